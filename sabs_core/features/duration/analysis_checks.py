"""Checks on the duration models: the choice of intervals, and proportional hazards."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sabs_core.errors import FitError
from sabs_core.features.duration.analysis import with_relative_differences
from sabs_core.features.duration.analysis_sample import load_sample
from sabs_core.features.duration.options import (
    AS_PUBLISHED,
    MOST_EPISODES_CHECKED,
    YARDSTICK,
    DurationOptions,
)
from sabs_core.features.regression.options import AUTOMATIC
from sabs_core.language import msg
from sabs_core.present.table import messages_column
from sabs_core.progress import Progress, silent
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.survival.duration.diagnostics import Proportionality, check_proportionality
from sabs_core.survival.duration.fitting import DurationFit, fit_sample
from sabs_core.survival.duration.piecewise import MOST_INTERVALS
from sabs_core.survival.duration.sample import Sample

_WIDTHS = (7, 30, 90, 180)


@dataclass(frozen=True)
class IntervalCheck:
    settings: pd.DataFrame
    """setting, last_day, intervals, empty, theta, largest_bias, converged: the CFPM under each."""
    events: list[pd.DataFrame]
    """For each setting: first_day, last_day, order, events."""
    chosen: int
    """The place of the setting in use."""
    yardstick_theta: float
    max_order: int


@dataclass(frozen=True)
class ProportionalityCheck:
    check: Proportionality
    groups: pd.DataFrame
    is_sampled: bool


def check_intervals(
    selection: ResolvedSelection, options: DurationOptions, progress: Progress = silent
) -> IntervalCheck:
    """The CFPM against the CFM, under the intervals in use and several others."""
    loaded = load_sample(selection, options, progress)
    sample = _with_terms(loaded.sample)
    if options.audience.hides_zero and options.audience.below > 1:
        sample = _without_the_longest(sample, options.audience.below)
    yardstick = fit_sample(sample, YARDSTICK, options.method, theta_interval=False)
    settings: dict[tuple, str] = {("auto", 0.5): AUTOMATIC, AS_PUBLISHED: msg("As published")}
    widths = [width for width in _WIDTHS if sample.stop.max() / width < MOST_INTERVALS]
    settings |= {(width, 0.5): msg("Every {days} days", days=width) for width in widths}
    in_use = (options.method.cuts, options.method.last_day or 0.5)
    settings.setdefault(in_use, msg("Your own"))
    rows, events = [], []
    for done, (cuts, last_day) in enumerate(settings, start=1):
        progress(done / (len(settings) + 1), msg("Trying other time intervals"))
        method = replace(options.method, cuts=cuts, last_day=last_day)
        fitted = fit_sample(sample, "cfpm", method, theta_interval=False)
        rows.append({"last_day": last_day, **_against(yardstick, fitted)})
        steps = fitted.baseline
        days = {"first_day": steps["start"].astype(int) + 1, "last_day": np.ceil(steps["stop"]).astype(int)}
        order = (steps["order"] - 1) % sample.orders + 1  # kinds of illness are added up
        events.append(steps[["events"]].assign(order=order, **days))
    table = pd.DataFrame(rows).assign(setting=messages_column(settings.values()))
    return IntervalCheck(table, events, list(settings).index(in_use), yardstick.theta, loaded.max_order)


def check_hazards(
    selection: ResolvedSelection, options: DurationOptions, progress: Progress = silent
) -> ProportionalityCheck:
    """Of the CFM. Past MOST_EPISODES_CHECKED, on a fixed random sample of workers."""
    loaded = load_sample(selection, options, progress)
    sample = _with_terms(loaded.sample)
    if is_sampled := len(sample.stop) > MOST_EPISODES_CHECKED:
        draws = np.random.default_rng(1).random(sample.worker.max() + 1)
        sample = sample.take(draws[sample.worker] < MOST_EPISODES_CHECKED / len(sample.stop))
    progress(0.3, msg("Comparing early and late in an absence"))
    check = check_proportionality(sample, YARDSTICK, options.method)
    return ProportionalityCheck(check, loaded.groups, is_sampled)


def _without_the_longest(sample: Sample, workers: int) -> Sample:
    """Follow-up ends while `workers` are still off, or the last interval would give one person's length."""
    day = pd.Series(sample.stop).groupby(sample.worker).max().nlargest(workers).min()
    cut = replace(sample, stop=np.minimum(sample.stop, day), event=sample.event & (sample.stop <= day))
    return cut if cut.start is None else cut.take(cut.start < day)


def _with_terms(sample: Sample) -> Sample:
    if not sample.design.terms:
        raise FitError("There are no hazard ratios to check. Compare by something that varies here.")
    return sample


def _against(yardstick: DurationFit, fitted: DurationFit) -> dict[str, object]:
    tables = [one.table.assign(model=one.model) for one in (yardstick, fitted)]
    bias = with_relative_differences(pd.concat(tables, ignore_index=True))["relative_bias"]
    return {
        "intervals": len(fitted.cuts or ()) + 1,
        "empty": float((fitted.baseline["events"] == 0).mean()),
        "theta": fitted.theta,
        "largest_bias": bias.abs().max(),
        "converged": fitted.converged and yardstick.converged,
    }
