"""The duration models of a selection, side by side, and whether its workers differ."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from operator import call
from typing import Any

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.features.duration.analysis_sample import Loaded, load_sample
from sabs_core.features.duration.options import MODEL_NAMES, YARDSTICK, DurationOptions, DurationTerms
from sabs_core.features.duration.query import duration_rows, followed_from_hire
from sabs_core.features.regression.analysis import attributed, rounded
from sabs_core.language import msg
from sabs_core.progress import Progress, silent
from sabs_core.registry.episodes import Rows, count_episodes
from sabs_core.registry.fields import Field
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.survival.design import Covariate, build_design
from sabs_core.survival.duration.diagnostics import Verdict, differs_by_order, judge_heterogeneity
from sabs_core.survival.duration.fitting import MODELS, DurationFit, Method, check_model, fit_sample
from sabs_core.survival.duration.sample import Sample
from sabs_core.survival.duration.typical_duration import baseline_by_order, typical_durations
from sabs_core.survival.threads import thread_map

_FEWEST_RETURNS_IN_A_STEP = 20
_STEP_GROWTH = 1.6
_HORIZONS = (365, 180, 90, 30, 14)

_MOST_EPISODES = 40_000
_HIGHEST_ORDER = 12
_FEWEST_IN_A_DIAGNOSIS = 30
_FEWEST_RETURNS_IN_A_LEVEL = 10
_MOST_LEVELS, _MOST_TERMS = 60, 150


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
    fits: dict[str, DurationFit] = {fit.model: fit for fit, _ in done[: len(names)]}

    ratios = with_relative_differences(pd.concat([own for _, own in done[: len(names)]], ignore_index=True))
    models = pd.DataFrame(map(_summary, fits.values()))
    models["mean_bias"] = models["model"].map(ratios["relative_bias"].abs().groupby(ratios["model"]).mean())
    lead = max(
        names, key=lambda k: (fits[k].converged, MODELS[k].frailty, MODELS[k].by_order, k == YARDSTICK)
    )
    terms = DurationTerms(
        models={name: MODEL_NAMES[name] for name in names},
        lead=lead,
        unconverged=tuple(name for name in names if not fits[name].converged),
        is_rounded=loaded.is_rounded,
        notes=tuple(loaded.notes),
        model_notes=attributed({name.upper(): fit.notes for name, fit in fits.items()}),
        max_order=loaded.max_order if MODELS[lead].by_order else 1,
        horizon=horizon,
        last_start=loaded.last_start,
        diagnoses=loaded.diagnoses,
        verdict=done[-1] if len(done) > len(names) else None,
        order_matters={YARDSTICK, "cm", "fm"} <= set(names) and differs_by_order(loaded.sample, method),
    )
    sizes = (rounded(episodes), 0) if loaded.is_rounded else (episodes, count_episodes(selection) - episodes)
    baseline = _baseline_rates(baseline_by_order(loaded.sample, fits[lead]))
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


def _fit(loaded: Loaded, method: Method, horizon: int, name: str) -> tuple[DurationFit, pd.DataFrame]:
    fitted = fit_sample(loaded.sample, name, method if MODELS[name].frailty else replace(method, theta=None))
    ratios = fitted.table.merge(typical_durations(loaded.sample, fitted, horizon), how="left", on="term")
    return fitted, ratios.assign(model=name)


def _summary(fitted: DurationFit) -> dict[str, object]:
    lower, upper = fitted.theta_interval or (np.nan, np.nan)
    return {name: getattr(fitted, name) for name in ("model", "loglik", "converged", "seconds")} | {
        "theta": fitted.theta if MODELS[fitted.model].frailty else np.nan,
        "theta_lower": lower,
        "theta_upper": upper,
        "theta_p": np.nan if fitted.theta_p is None else fitted.theta_p,
        "intervals": np.nan if fitted.cuts is None else len(fitted.cuts) + 1,
    }


def _medians(baseline: pd.DataFrame) -> dict[int, float]:
    medians = {}
    for _, steps in baseline.groupby("order"):
        days = np.r_[0, steps["last_day"]]
        cumulative = np.r_[0, np.cumsum(steps["rate"].to_numpy() * np.diff(days))]
        if cumulative[-1] > np.log(2):
            medians[int(steps["order"].iloc[0])] = float(np.interp(np.log(2), cumulative, days))
    return medians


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


def do_workers_differ(loaded: Loaded, fewest_workers: int) -> Verdict:
    """Allowing for all that the data know, whatever is compared. If many, on a fixed sample of workers."""
    registry, one_in = loaded.selection.registry, -(-len(loaded.sample.stop) // _MOST_EPISODES)
    traits = sorted(registry.worker_fields(), key=lambda field: field not in loaded.fields)
    illness = [registry.field("diagnosis"), registry.field("chapter")]
    rows = duration_rows(loaded.selection, [*traits, *illness], one_in)
    if not rows["returned"].any():
        return Verdict.TOO_FEW
    sample = Sample(
        build_design(_covariates(rows, traits), len(rows["days"]), {}),
        start=rows["entry"].astype(float) if rows["entry"].any() else None,
        stop=rows["days"].astype(float),
        event=rows["returned"],
        worker=pd.factorize(rows["person"])[0],
        order=np.minimum(rows["episode_order"], _HIGHEST_ORDER).astype(np.int64),
        notes=(),
        kind=_kinds(rows),
    )
    from_hire = np.isin(rows["person"], followed_from_hire(registry, one_in))
    return judge_heterogeneity(sample, from_hire, fewest_workers)


def _kinds(rows: Rows) -> np.ndarray:
    """The diagnosis, or its chapter where it is rare."""
    is_common = np.bincount(rows["diagnosis"])[rows["diagnosis"]] >= _FEWEST_IN_A_DIAGNOSIS
    return pd.factorize(np.where(is_common, rows["diagnosis"], -1 - rows["chapter"]))[0]


def _covariates(rows: Rows, traits: list[Field]) -> list[Covariate]:
    """The year and as many of the workers' traits as can be afforded. Thin levels join the largest."""
    covariates, terms = [], 0
    for column in ["year", *(field.column for field in traits)]:
        codes = pd.factorize(rows[column])[0]
        returns = np.bincount(codes, rows["returned"])
        largest = np.argsort(-returns, kind="stable")[:_MOST_LEVELS]
        largest = largest[returns[largest] >= _FEWEST_RETURNS_IN_A_LEVEL]
        level = np.zeros(len(returns), dtype=np.int64)
        level[largest] = np.arange(len(largest))
        if len(largest) > 1 and (terms := terms + len(largest)) <= _MOST_TERMS:
            covariates.append(Covariate(column, level[codes], np.arange(len(largest)), is_numeric=False))
    return covariates
