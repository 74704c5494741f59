"""The duration models of a selection, side by side."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from operator import call
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.features.duration.analysis_sample import Loaded, load_sample
from sabs_core.features.duration.analysis_workers import do_workers_differ
from sabs_core.features.duration.options import MODEL_NAMES, YARDSTICK, DurationOptions, DurationTerms
from sabs_core.features.regression.analysis import attributed, rounded
from sabs_core.language import msg
from sabs_core.progress import Progress, silent
from sabs_core.registry.episodes import count_episodes
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.survival.duration.fitting import MODELS, DurationFit, Method, check_model, fit_sample
from sabs_core.survival.duration.heterogeneity import differs_by_order
from sabs_core.survival.duration.typical_duration import baseline_by_order, typical_durations
from sabs_core.survival.threads import thread_map

_FEWEST_RETURNS_IN_A_STEP = 20
_STEP_GROWTH = 1.6
_HORIZONS = (365, 180, 90, 30, 14)


@dataclass(frozen=True)
class DurationResult:
    terms: DurationTerms
    ratios: pd.DataFrame
    """Each `fit.table`, with model, `typical_durations`, relative_bias and relative_width."""
    groups: pd.DataFrame
    models: pd.DataFrame
    """model, theta, theta_lower, theta_upper, theta_p, loglik, converged, intervals, seconds, mean_bias."""
    baseline: pd.DataFrame
    """order, first_day, last_day, events, rate. This and the next are the lead model's."""
    median_by_order: dict[int, float]
    episodes: int
    left_out: int
    """Selected but not fitted; 0 where counts are rounded."""


class _Fitted(NamedTuple):
    ratios: pd.DataFrame
    summary: dict[str, object]
    baseline: pd.DataFrame
    notes: tuple[str, ...]


def fit_durations(
    selection: ResolvedSelection, options: DurationOptions, progress: Progress = silent
) -> DurationResult:
    """Fit each of `options.models`. The fullest that converged leads."""
    names, method = list(dict.fromkeys(map(check_model, options.models))), options.method
    if not names:
        raise InputError("Choose at least one model: {models}.", models=", ".join(MODELS))
    loaded = load_sample(selection, options, progress)
    horizon, episodes = _horizon(loaded.selection), len(loaded.sample.stop)
    tasks: list[Callable[[], Any]] = [partial(_fit, loaded, method, horizon, name) for name in names]
    if any(MODELS[name].frailty for name in names):
        tasks.append(partial(do_workers_differ, loaded, options.audience.below))
    step, done = msg("Comparing the groups"), []
    progress(0.1, step)
    # The verdict is light, so beside a single fit it needs no room of its own.
    for outcome in thread_map(call, tasks, 2 if len(names) == 1 else loaded.fits_at_once):
        done.append(outcome)
        progress(0.1 + 0.9 * len(done) / len(tasks), step)
    fitted: dict[str, _Fitted] = dict(zip(names, done, strict=False))

    ratios = with_relative_differences(pd.concat([one.ratios for one in fitted.values()], ignore_index=True))
    models = pd.DataFrame([one.summary for one in fitted.values()])
    models["mean_bias"] = models["model"].map(ratios["relative_bias"].abs().groupby(ratios["model"]).mean())
    failed = tuple(name for name in names if not fitted[name].summary["converged"])
    lead = max(names, key=lambda k: (k not in failed, MODELS[k].frailty, MODELS[k].by_order, k == YARDSTICK))
    terms = DurationTerms(
        models={name: MODEL_NAMES[name] for name in names},
        lead=lead,
        unconverged=failed,
        is_rounded=loaded.is_rounded,
        notes=loaded.notes,
        model_notes=attributed({name.upper(): one.notes for name, one in fitted.items()}),
        max_order=loaded.max_order if MODELS[lead].by_order else 1,
        horizon=horizon,
        last_start=loaded.last_start,
        diagnoses=loaded.diagnoses,
        verdict=done[-1] if len(done) > len(names) else None,
        order_matters={YARDSTICK, "cm", "fm"} <= set(names) and differs_by_order(loaded.sample, method),
    )
    sizes = (rounded(episodes), 0) if loaded.is_rounded else (episodes, count_episodes(selection) - episodes)
    baseline = fitted[lead].baseline
    return DurationResult(terms, ratios, loaded.groups, models, baseline, _medians(baseline), *sizes)


def with_relative_differences(ratios: pd.DataFrame) -> pd.DataFrame:
    """The paper's %RB and %RW: each hazard ratio, and the width of its interval, against the CFM's."""
    yardstick = ratios[ratios["model"] == YARDSTICK].set_index("term").reindex(ratios["term"])
    width, yardstick_width = (np.asarray(rows["upper"] - rows["lower"]) for rows in (ratios, yardstick))
    return ratios.assign(
        relative_bias=100 * (ratios["hr"] / yardstick["hr"].to_numpy() - 1),
        relative_width=100 * (width / yardstick_width - 1),
    )


def _horizon(selection: ResolvedSelection) -> int:
    """A year, or less where half the selected dates could not have been followed for that long."""
    days, through = selection.window(), selection.registry.coverage().through
    followed = (through - days.through).days + (days.through - days.first).days / 2
    return next((horizon for horizon in _HORIZONS if horizon <= followed + 1), _HORIZONS[-1])


def _fit(loaded: Loaded, method: Method, horizon: int, name: str) -> _Fitted:
    fitted = fit_sample(loaded.sample, name, method if MODELS[name].frailty else replace(method, theta=None))
    ratios = fitted.table.merge(typical_durations(loaded.sample, fitted, horizon), how="left", on="term")
    baseline = _baseline_rates(baseline_by_order(loaded.sample, fitted))
    return _Fitted(ratios.assign(model=name), _summary(fitted), baseline, fitted.notes)


def _medians(baseline: pd.DataFrame) -> dict[int, float]:
    medians = {}
    for _, steps in baseline.groupby("order"):
        days = np.r_[0, steps["last_day"]]
        cumulative = np.r_[0, np.cumsum(steps["rate"].to_numpy() * np.diff(days))]
        if cumulative[-1] > np.log(2):
            medians[int(steps["order"].iloc[0])] = float(np.interp(np.log(2), cumulative, days))
    return medians


def _summary(fitted: DurationFit) -> dict[str, object]:
    lower, upper = fitted.theta_interval or (np.nan, np.nan)
    return {
        "model": fitted.model,
        "theta": fitted.theta if MODELS[fitted.model].frailty else np.nan,
        "theta_lower": lower,
        "theta_upper": upper,
        "theta_p": np.nan if fitted.theta_p is None else fitted.theta_p,
        "loglik": fitted.loglik,
        "converged": fitted.converged,
        "intervals": np.nan if fitted.cuts is None else len(fitted.cuts) + 1,
        "seconds": fitted.seconds,
    }


def _baseline_rates(baseline: pd.DataFrame) -> pd.DataFrame:
    """The baseline hazard a day, over steps long enough to be steady. A thin tail is left off."""
    rows = []
    for order, steps in baseline.groupby("order"):
        since, events, hazard = 0.0, 0, 0.0
        for step in steps.itertuples():
            events, hazard = events + step.events, hazard + step.increment
            if events >= _FEWEST_RETURNS_IN_A_STEP and step.stop >= _STEP_GROWTH * since:
                days = int(since) + 1, int(np.ceil(step.stop))
                rows.append((order, *days, events, hazard / (step.stop - since)))
                since, events, hazard = step.stop, 0, 0.0
    types = {"order": int, "first_day": int, "last_day": int, "events": int, "rate": float}
    return pd.DataFrame(rows, columns=list(types)).astype(types)
