"""A seeded synthetic cohort of recurrent absences, with the truth behind it."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Literal

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.language import either
from sabs_core.simulate.presets import PRESETS
from sabs_core.simulate.recurrence import for_episode, gamma_frailty, simulate_waits
from sabs_core.survival.hazards.families import Distribution

Distributions = Distribution | Sequence[Distribution]


def simulate_cohort(
    workers: int,
    episodes: str | Distributions = "all-causes",
    *,
    follow_up: float = 1095,
    censoring: Distributions = (),
    durations: Distributions = (),
    effects: Sequence[float] = (),
    effects_on: Literal["hazard", "time"] = "hazard",
    frailty: float = 0,
    at_risk_before: float = 0,
    longest_prior: float = 5475,
    staggered_entry: bool = False,
    seed: int = 1,
) -> pd.DataFrame:
    """One row for each wait at work seen during follow-up, on a clock from 0 to `follow_up` days.

    `episodes` (or a preset's name), `censoring` (the time to leaving) and `durations` (days off; none by
    default) hold a distribution for each episode number, the last serving all later ones. Each of `effects`
    adds a 0/1 covariate x1, x2... with that log hazard ratio, or log time ratio. `frailty` is the variance
    of a gamma multiplier of each worker's hazard. A share `at_risk_before` began up to `longest_prior` days
    before follow-up; the others begin at 0, or with `staggered_entry` at any time during it.

    Columns: worker, start, stop, event, time (stop - start), order (counted in follow-up), true_previous
    (counting the unseen episodes too), prior_days, days_off, frailty, x1...
    """
    for name, given, least in (("workers", workers, 1), ("seed", seed, 0)):
        if not (isinstance(given, Integral) and given >= least):
            raise InputError("{name} must be a whole number, {least} or more.", name=name, least=least)
    for name, days in (("follow_up", follow_up), ("longest_prior", longest_prior)):
        if not 0 < days < np.inf:
            raise InputError("{name} must be a finite number of days above zero.", name=name)
    if not 0 <= frailty < np.inf:
        raise InputError("frailty is a variance, and must be 0 or more.")
    if not 0 <= at_risk_before <= 1:
        raise InputError("at_risk_before is a share, and must be from 0 to 1.")
    if isinstance(episodes, str) and episodes not in PRESETS:
        raise InputError("There is no preset '{name}'. Choose {known}.", name=episodes, known=either(PRESETS))
    waiting = PRESETS[episodes] if isinstance(episodes, str) else _as_tuple(episodes, "episodes")
    if not waiting:
        raise InputError("episodes is empty. Give at least one Distribution, or the name of a preset.")
    days_off = _as_tuple(durations, "durations")
    if effects_on not in ("hazard", "time"):
        raise InputError("effects_on is '{given}'. Choose 'hazard' or 'time'.", given=effects_on)
    if np.ndim(effects) != 1 or not all(isinstance(e, Real) and np.isfinite(e) for e in effects):
        raise InputError("effects must be a list of finite numbers, one for each covariate.")

    random = np.random.default_rng(seed)
    exposed = random.integers(0, 2, (workers, len(effects)), dtype=np.int8)
    ratio = np.exp(exposed @ np.asarray(effects, dtype=float))
    frail = gamma_frailty(random, frailty, workers)
    prior = longest_prior * (1 - random.random(workers)) * (random.random(workers) < at_risk_before)
    entry = follow_up * random.random(workers) * staggered_entry

    def absence(ill: np.ndarray, previous: int, onset: np.ndarray) -> np.ndarray:
        return for_episode(days_off, previous).time_at(random.standard_exponential(len(ill)))

    waits = simulate_waits(
        random,
        waiting,
        np.where(prior > 0, -prior, entry),
        np.full(workers, float(follow_up)),
        hazard_ratio=frail * ratio if effects_on == "hazard" else frail,
        time_ratio=ratio if effects_on == "time" else None,
        censoring=_as_tuple(censoring, "censoring"),
        absence=absence if days_off else None,
    )
    seen = np.flatnonzero(waits.stop > 0)
    seen = seen[np.argsort(waits.worker[seen], kind="stable")]
    worker, start, stop = waits.worker[seen], np.maximum(waits.start[seen], 0), waits.stop[seen]
    return pd.DataFrame(
        {
            "worker": worker + 1,
            "start": start,
            "stop": stop,
            "event": waits.event[seen].astype(int),
            "time": stop - start,
            "order": np.arange(len(worker)) - np.searchsorted(worker, worker) + 1,
            "true_previous": waits.previous[seen],
            "prior_days": prior[worker],
            "days_off": waits.days_off[seen],
            "frailty": frail[worker],
            **{f"x{n + 1}": exposed[worker, n].astype(int) for n in range(len(effects))},
        }
    )


def _as_tuple(given: Distributions, name: str) -> tuple[Distribution, ...]:
    if isinstance(given, Distribution):
        return (given,)
    if isinstance(given, Sequence) and all(isinstance(item, Distribution) for item in given):
        return tuple(given)
    raise InputError("{name} must be a Distribution, or a list with one for each episode number.", name=name)
