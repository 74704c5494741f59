"""The index of any weeks of one set of counts, allowing for late reports, and the busiest of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from itertools import compress

import numpy as np
import pandas as pd

from sabs_core.features.eei.options import EeiOptions, Peak, Span, Timing
from sabs_core.language import Message, joined, msg
from sabs_core.present.table import messages_column
from sabs_core.registry.delays import Arrivals
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.settings import Settings
from sabs_core.registry.weekly import WeeklyCounts
from sabs_core.registry.working_days import holiday_names, touches
from sabs_core.surveillance.eei import Index, at_positions, baseline_weeks, eei, while_incomplete
from sabs_core.surveillance.weeks import Calendar

# While the delay is not known, a week is taken as complete this long after it ends.
_SETTLED_AFTER = timedelta(days=14)
_HALF_YEAR = 26
# A week this near the edge of the period, or of the data, may only be on the way to a peak.
_EDGE_WEEKS = 2
# From less of a week than this, a case or two would look like a peak.
_LEAST_SHARE = 0.25
_CLEAR_RATIO = 1.25
_CLEAR_DEVIATIONS = 3


@dataclass(frozen=True)
class Completeness:
    """How much of each week of the data has been reported."""

    is_incomplete: np.ndarray
    share: np.ndarray
    """1 where the delay is not known."""
    log_variance: np.ndarray
    """Of that share."""


def completeness_of(selection: ResolvedSelection, late: Arrivals, weeks: np.ndarray) -> Completeness:
    registry, source = selection.registry, selection.used_source
    # The day of import says nothing: an old extract may be imported late.
    taken = (source == "episodes" and registry.settings.as_of) or registry.coverage(source).through
    is_filling = np.isin(weeks, late.filling)
    is_recent = weeks >= registry.calendar.week_of(taken - _SETTLED_AFTER + timedelta(days=1))
    return Completeness(
        is_incomplete=is_filling if late.status.is_known else is_recent,
        share=np.where(is_filling, late.share_of(weeks), 1),
        log_variance=np.where(is_filling, late.spread_of(weeks) ** 2, 0),
    )


@dataclass(frozen=True)
class Reference:
    """The baseline, and all else that the total and its groups share."""

    calendar: Calendar
    settings: Settings
    data_weeks: np.ndarray
    candidates: np.ndarray
    """The weeks that may serve as a baseline."""
    completeness: Completeness
    options: EeiOptions

    def now(self, values: np.ndarray, weeks: np.ndarray) -> np.ndarray:
        """`values`, whose last axis is the data's weeks, in `weeks`. NaN outside the data."""
        return at_positions(values, np.where(np.isin(weeks, self.data_weeks), weeks - self.data_weeks[0], -1))

    def earlier(self, values: np.ndarray, weeks: np.ndarray) -> np.ndarray:
        """As `now`, with one more axis: the same week of each baseline year."""
        found, _ = baseline_weeks(self.calendar, weeks, self.candidates, self.options.left_out)
        return at_positions(values, np.r_[self.candidates - self.data_weeks[0], -1][found])

    def growth(self, workforce: np.ndarray, weeks: np.ndarray) -> np.ndarray:
        """(groups, weeks, years): each week's workforce over that of its baseline weeks."""
        latest = np.clip(weeks - self.data_weeks[0], 0, len(self.data_weeks) - 1)
        return workforce[:, latest, None] / self.earlier(workforce, weeks)

    def index(self, counts: np.ndarray, workforce: np.ndarray | None, weeks: np.ndarray) -> Index:
        baseline = self.earlier(counts, weeks)
        if workforce is not None:
            baseline = baseline * self.growth(workforce, weeks)
        share = np.nan_to_num(self.now(self.completeness.share, weeks), nan=1)
        log_variance = np.nan_to_num(self.now(self.completeness.log_variance, weeks))
        whole = eei(self.now(counts, weeks), baseline, self.options.interval)
        return while_incomplete(whole, share, log_variance)

    def rows(self, weekly: WeeklyCounts, workforce: np.ndarray | None, weeks: np.ndarray) -> pd.DataFrame:
        """A row for each group and week."""
        index, repeats = self.index(weekly.counts, workforce, weeks), len(weekly.groups)
        so_far = self.now(weekly.partial, weeks)
        is_incomplete = self.now(self.completeness.is_incomplete, weeks) == 1
        share = np.nan_to_num(self.now(self.completeness.share, weeks), nan=1)
        _, is_borrowed = baseline_weeks(self.calendar, weeks, self.candidates, self.options.left_out)
        lacks_cells = self.now(weekly.incomplete, weeks) == 1
        holidays = holiday_names(self.settings, np.r_[weeks[0] - 1, weeks])
        is_holiday = np.array([bool(names) for names in holidays])
        remarks = {
            msg("Part week"): ~np.isnan(so_far),
            msg("No data"): np.isnan(index.observed) & np.isnan(so_far),
            msg("No baseline"): index.years == 0,
            msg("None expected, so no index"): index.expected == 0,
            msg("One baseline year, so the interval is too narrow"): (index.years == 1) & (index.eei >= 0),
            msg("Baseline borrowed from week 52"): is_borrowed,
            msg("A few cells missing"): lacks_cells | (self.earlier(weekly.incomplete, weeks) == 1).any(-1),
            msg("Still arriving"): is_incomplete & ~np.isnan(index.observed),
            msg("Holiday week"): is_holiday[1:],
            msg("After a holiday"): is_holiday[:-1] & ~is_holiday[1:],
        }
        by_cell = {
            **{name: getattr(index, name) for name in ("observed", "expected", "eei", "lower", "upper")},
            "expected_by_now": np.where(share < 1, index.expected * share, np.nan),
            "baseline_min": index.minimum,
            "baseline_max": index.maximum,
            "baseline_years": index.years,
            "excess": index.observed - index.expected * share,
            "so_far": so_far,
        }
        return pd.DataFrame({name: values.ravel() for name, values in by_cell.items()}).assign(
            group=np.repeat(weekly.groups, len(weeks)),
            week=[self.calendar.label(week) for week in weeks] * repeats,
            week_start=[self.calendar.start(week) for week in weeks] * repeats,
            dates=messages_column([self.calendar.dates(week) for week in weeks] * repeats),
            incomplete=np.tile(is_incomplete, repeats),
            holiday=messages_column(holidays[1:] * repeats),
            holiday_before=messages_column(holidays[:-1] * repeats),
            note=_notes(remarks, so_far.shape),
        )


def _notes(remarks: Mapping[Message, np.ndarray], shape: tuple[int, ...]) -> pd.Series:
    """Each cell's remarks as one text. Thousands of cells share a few combinations."""
    bits = np.zeros(shape, dtype=int)
    for place, applies in enumerate(remarks.values()):
        bits |= applies.astype(int) << place
    combinations, which = np.unique(bits.ravel(), return_inverse=True)
    texts = [joined(compress(remarks, each >> np.arange(len(remarks)) & 1), "; ") for each in combinations]
    return messages_column(texts[each] for each in which.tolist())


def reference_for(
    settings: Settings,
    weeks: np.ndarray,
    series: np.ndarray,
    completeness: Completeness,
    period: Span,
    baseline: Span | None,
    options: EeiOptions,
) -> Reference:
    """Its candidates are the baseline's `weeks` that have a complete count in `series`, and were normal."""
    calendar, (first, last) = Calendar(settings.weeks), baseline or (0, -1)
    is_usable = (~np.isnan(series) & (completeness.share == 1)).any(axis=0)
    is_usable &= (weeks >= first) & (weeks <= last) & ((weeks < period[0]) | (weeks > period[1]))
    candidates = weeks[is_usable & ~touches(calendar, weeks, settings.left_out)]
    return Reference(calendar, settings, weeks, candidates, completeness, options)


def busiest_week(
    reference: Reference, counts: np.ndarray, workforce: np.ndarray | None, weeks: np.ndarray
) -> Peak | None:
    """With whether it can be said to have come early or late. `counts` is (1, the data's weeks)."""
    in_the_end = counts[0] / np.maximum(reference.completeness.share, _LEAST_SHARE)
    in_period = reference.now(in_the_end, weeks)
    if not (in_period > 0).any():
        return None
    week = int(weeks[np.nanargmax(in_period)])
    around = np.arange(week - _HALF_YEAR, week + _HALF_YEAR)
    index = reference.index(counts, workforce, around)
    count, expected = float(index.observed[0, _HALF_YEAR]), index.expected[0]
    is_incomplete = bool(reference.completeness.is_incomplete[week - reference.data_weeks[0]])
    if np.isnan(expected).all() or not _is_clearly_more(np.nanmax(expected), np.nanmedian(expected)):
        return Peak(week, count, is_incomplete)

    usual = int(np.nanargmax(expected))
    seen, known = reference.now(in_the_end, around), weeks[~np.isnan(in_period)]
    timing: Timing = "unclear"
    if not known[0] <= around[usual] <= known[-1]:
        timing = "usual_is_outside"
    elif is_incomplete or week > known[-1] - _EDGE_WEEKS:
        timing = "still_rising"
    elif count < expected[usual] / 2:
        timing = "short"
    elif abs(usual - _HALF_YEAR) <= 1:
        timing = "usual"
    elif (
        count >= np.nanmax(seen)
        and index.minimum[0, usual] > np.nanmedian(expected)
        and _is_clearly_more(count, expected[_HALF_YEAR])
        and _is_clearly_more(count, seen[usual])
        and _is_clearly_more(expected[usual], expected[_HALF_YEAR])
    ):
        timing = "earlier" if usual > _HALF_YEAR else "later"
    return Peak(week, count, is_incomplete, timing, int(around[usual]), float(expected[usual]))


def _is_clearly_more(count: float, other: float) -> bool:
    return bool(count > _CLEAR_RATIO * other and count - other > _CLEAR_DEVIATIONS * np.sqrt(count + other))
