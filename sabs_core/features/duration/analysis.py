"""The duration models of a selection, side by side."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from operator import call
from typing import Any

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.features.duration.analysis_sample import Loaded, load_sample
from sabs_core.features.duration.analysis_workers import do_workers_differ
from sabs_core.features.duration.options import YARDSTICK, Diagnoses, DurationOptions
from sabs_core.progress import Progress, silent
from sabs_core.registry.episodes import count_episodes
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.survival.duration.event_dependence import differs_by_order
from sabs_core.survival.duration.fitting import MODELS, DurationFit, check_model, fit_sample
from sabs_core.survival.duration.heterogeneity import Verdict
from sabs_core.survival.duration.typical_duration import baseline_by_order, typical_durations
from sabs_core.survival.threads import thread_map

_FEWEST_RETURNS_IN_A_STEP = 20
_STEP_GROWTH = 1.6
_HORIZONS = (365, 180, 90, 30, 14)


@dataclass(frozen=True)
class DurationResult:
    ratios: pd.DataFrame
    """Each `fit.table`, with model, episodes, `typical_durations`, relative_bias and relative_width."""
    models: pd.DataFrame
    """model, theta, theta_lower, theta_upper, theta_p, loglik, converged, intervals, seconds, mean_bias."""
    baselines: pd.DataFrame
    """model, order, first_day, last_day, events, rate."""
    median_by_order: dict[int, float]
    """For an average worker, in the lead model."""
    lead: str
    """The model that speaks for the rest: the fullest that converged."""
    levels: pd.DataFrame
    labels: dict[str, str]
    selected: int
    episodes: int
    """Those fitted. The notes say why any were left out."""
    max_order: int
    horizon: int
    """The days of each absence that a mean counts."""
    last_start: date | None
    diagnoses: Diagnoses
    verdict: Verdict | None
    """None where no model with a frailty was asked for."""
    order_matters: bool
    """Tested only where the CFM, CM and FM were all asked for."""
    is_rounded: bool
    notes: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return list(self.models["model"])


@dataclass(frozen=True)
class _Fitted:
    ratios: pd.DataFrame
    summary: dict[str, object]
    baseline: pd.DataFrame
    notes: tuple[str, ...]


def fit_durations(
    selection: ResolvedSelection, options: DurationOptions, progress: Progress = silent
) -> DurationResult:
    names = list(dict.fromkeys(map(check_model, options.models)))
    if not names:
        raise InputError(f"Choose at least one model: {', '.join(MODELS)}.")
    progress(0.0, "Reading the absences")
    loaded = load_sample(selection, options)
    horizon = _horizon(loaded.selection.resolve(selection.registry))
    tasks: list[Callable[[], Any]] = [partial(_fit, loaded, options, horizon, name) for name in names]
    if any(MODELS[name].frailty for name in names):
        tasks.append(partial(do_workers_differ, selection.registry, loaded, options))
    step, done = f"Fitting the {', '.join(map(str.upper, names))}", []
    progress(0.1, step)
    # The verdict is light, so beside a single fit it needs no room of its own.
    for outcome in thread_map(call, tasks, 2 if len(names) == 1 else loaded.fits_at_once):
        done.append(outcome)
        progress(0.1 + 0.9 * len(done) / len(tasks), step)
    fitted: dict[str, _Fitted] = dict(zip(names, done, strict=False))

    ratios = with_relative_differences(pd.concat([one.ratios for one in fitted.values()], ignore_index=True))
    models = pd.DataFrame([one.summary for one in fitted.values()])
    models["mean_bias"] = models["model"].map(ratios["relative_bias"].abs().groupby(ratios["model"]).mean())
    lead = max(
        names,
        key=lambda k: (fitted[k].summary["converged"], MODELS[k].frailty, MODELS[k].by_order, k == YARDSTICK),
    )
    has_both_halves = {YARDSTICK, "cm", "fm"} <= set(names)
    return DurationResult(
        ratios=ratios,
        models=models,
        baselines=pd.concat([one.baseline for one in fitted.values()], ignore_index=True),
        median_by_order=_medians(fitted[lead].baseline),
        lead=lead,
        levels=loaded.levels,
        labels=loaded.labels,
        selected=count_episodes(selection),
        episodes=len(loaded.sample.stop),
        max_order=loaded.max_order,
        horizon=horizon,
        last_start=loaded.last_start,
        diagnoses=loaded.diagnoses,
        verdict=done[-1] if len(done) > len(names) else None,
        order_matters=has_both_halves and differs_by_order(loaded.sample, options.method),
        is_rounded=loaded.is_rounded,
        notes=(*loaded.notes, *_attributed({name: one.notes for name, one in fitted.items()})),
    )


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


def _fit(loaded: Loaded, options: DurationOptions, horizon: int, name: str) -> _Fitted:
    method = options.method if MODELS[name].frailty else replace(options.method, theta=None)
    fitted = fit_sample(loaded.sample, name, method)
    ratios = fitted.table.merge(typical_durations(loaded.sample, fitted, horizon), how="left", on="term")
    ratios = ratios.merge(loaded.levels, how="left", on=["covariate", "level"]).assign(model=name)
    baseline = _baseline_rates(name, baseline_by_order(loaded.sample, fitted))
    return _Fitted(ratios, _summary(fitted), baseline, fitted.notes)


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


def _baseline_rates(model: str, baseline: pd.DataFrame) -> pd.DataFrame:
    """The baseline hazard a day, over steps long enough to be steady. A thin tail is left off."""
    rows = []
    for order, steps in baseline.groupby("order"):
        since, events, hazard = 0.0, 0, 0.0
        for step in steps.itertuples():
            events, hazard = events + step.events, hazard + step.increment
            if events >= _FEWEST_RETURNS_IN_A_STEP and step.stop >= _STEP_GROWTH * since:
                days = int(since) + 1, int(np.ceil(step.stop))
                rows.append((model, order, *days, events, hazard / (step.stop - since)))
                since, events, hazard = step.stop, 0, 0.0
    types = {"model": "str", "order": int, "first_day": int, "last_day": int, "events": int, "rate": float}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _attributed(notes: dict[str, tuple[str, ...]]) -> list[str]:
    """Each note once, with the models it is about unless that is all of them."""
    about: dict[str, list[str]] = {}
    for name, own in notes.items():
        for note in own:
            about.setdefault(note, []).append(name.upper())
    return [
        note if len(names) == len(notes) else f"{', '.join(names)}: {note}" for note, names in about.items()
    ]
