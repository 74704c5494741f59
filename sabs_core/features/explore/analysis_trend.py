"""Measures over time: the overall rate beside the year before, and any measure by week, month or year."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sabs_core.errors import EmptySelectionError, InputError, TooLargeError
from sabs_core.features.explore import analysis
from sabs_core.features.explore.options import RateTerms, Step, TrendOptions, TrendTerms
from sabs_core.language import either, term
from sabs_core.progress import Progress, silent
from sabs_core.registry.days_lost import covered_days, is_within, span_of
from sabs_core.registry.delays import DelayStatus, Probable, arrivals
from sabs_core.registry.health.completeness import complete_through
from sabs_core.registry.measures import MEASURES, Measured, measured, require
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.settings import Period
from sabs_core.registry.workforce import has_fte
from sabs_core.registry.working_days import holiday_names

_MOST_CELLS = 12_000_000
_PART = term("Part of the period")
_IN_THE_LEAD = ("rate", "days", "absences", "mean-length")
# With more of either year unknown, their seasons would differ.
_DAYS_TO_COMPARE = 350


@dataclass(frozen=True)
class OverallRate:
    terms: RateTerms
    figures: dict[str, Measured]
    """By key: the rate, and others if they cover the same days."""
    periods: int
    """2 if the year before can be set beside it."""


@dataclass(frozen=True)
class Trend:
    terms: TrendTerms
    rows: pd.DataFrame
    """group, title, size, period, first_day, last_day, value, so_far, behind, note and holiday. `value` is
    blank unless the whole period is known, and `behind` is the number of absences that it describes."""
    delay: tuple[DelayStatus, float] | None
    """Where late reports bear on it: what is known of them, and the share of the newest week that is in."""
    probable: dict[date, Probable]
    """By a week's first day. Only for all new absences by week."""


def overall_rate(
    selection: ResolvedSelection, _: None = None, progress: Progress = silent
) -> OverallRate | None:
    """For the chosen dates, or else the last twelve months and those before. None if it cannot be known."""
    registry = selection.registry
    if not MEASURES["rate"].is_possible(selection) or (window := selection.window()).through < window.first:
        return None
    periods = [window]
    if is_last_year := not (selection.first or selection.last):
        complete = complete_through(selection)
        last = min(window.through, complete.days if complete else date.max)
        ends = [(pd.Timestamp(last) - pd.DateOffset(years=back)).date() for back in range(3)]
        periods = [Period(ends[back + 1] + timedelta(days=1), ends[back]) for back in range(2)]
    found = measured(selection, _IN_THE_LEAD, periods, as_recorded=True)
    inside = is_within(covered_days(registry), periods[0])
    if not (span := span_of(registry, found["rate"].known & inside)):
        return None
    is_compared = is_last_year and found["rate"].days_known.min() >= _DAYS_TO_COMPARE
    starts_with_the_data = is_compared and (periods[1].first - window.first).days < 365
    terms = RateTerms(
        span, is_last_year and span == periods[0], has_fte(registry), bool(starts_with_the_data)
    )
    alike = {key: one for key, one in found.items() if (one.known == found["rate"].known)[inside].all()}
    return OverallRate(terms, alike, 1 + int(is_compared))


def trend(selection: ResolvedSelection, options: TrendOptions, progress: Progress = silent) -> Trend:
    registry, source = selection.registry, selection.used_source
    if not (measure := MEASURES.get(options.measure)):
        raise InputError(
            "There is no measure '{name}'. Choose {keys}.", name=options.measure, keys=either(MEASURES)
        )
    require(selection, measure)
    field, coverage = analysis.field_named(selection, options.by), registry.coverage(source)
    if len(field.levels) * (coverage.through - coverage.first).days > _MOST_CELLS:
        raise TooLargeError(
            "{groups:,} groups are too many to follow. Split by another field.", groups=len(field.levels)
        )
    first, last, labels = _periods(selection, options.step)
    periods = list(map(Period, first.tolist(), last.tolist()))
    found = measured(selection, [measure], periods, analysis.split(field))[measure.key]
    groups = analysis.group_rows(selection, field, analysis.group_sizes(selection, field))
    weeks = np.array([registry.calendar.week_of(period.first) for period in periods])
    holidays = holiday_names(registry.settings, weeks) if options.step == "week" else [""] * len(first)
    by_period: dict[str, ArrayLike] = {
        "period": labels,
        "first_day": first,
        "last_day": last,
        "holiday": np.array(holidays, object),
    }
    has_data = found.days_known > 0
    cells = {
        "value": found.whole,
        "so_far": np.where(has_data & ~found.is_whole, found.value, np.nan),
        "behind": np.where(has_data, found.behind, np.nan),
        "note": np.select([found.is_whole, has_data], ["", _PART], analysis.NO_DATA),
    }
    rows = pd.DataFrame(
        {name: np.tile(groups[name], len(first)) for name in ("group", "title", "size")}
        | {name: np.repeat(values, len(groups)) for name, values in by_period.items()}
        | {name: values[groups.index].T.ravel() for name, values in cells.items()}
    )

    late, calendar, window = arrivals(selection), registry.calendar, selection.window(source)
    newest = calendar.week_of(window.through)
    filling = [week for week in late.filling.tolist() if week <= newest]
    may_grow = filling or (not late.status.is_known and newest == calendar.week_of(coverage.through))
    nowcast = filling if options == TrendOptions("absences", "week") else []
    filling_from = calendar.start(filling[0]) if filling else None
    return Trend(
        TrendTerms(
            measure, options.step, analysis.split(field), window.first == coverage.first, filling_from
        ),
        rows,
        (late.status, float(late.share_of([newest])[0])) if may_grow else None,
        {calendar.start(week): probable for week in nowcast if (probable := late.probable(week))},
    )


def _periods(selection: ResolvedSelection, step: Step) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Each one's first day, its last, and its name."""
    days, calendar = selection.window(selection.used_source), selection.registry.calendar
    if days.through < days.first:
        raise EmptySelectionError("These dates lie outside the data. Widen them.")
    if step == "week":
        weeks = range(calendar.week_of(days.first), calendar.week_of(days.through) + 1)
        first = np.array([calendar.start(week) for week in weeks], dtype="datetime64[D]")
        return first, first + 6, [calendar.label(week) for week in weeks]
    unit = "Y" if step == "year" else "M"
    ends = np.array([days.first, days.through], dtype=f"datetime64[{unit}]")
    named = np.arange(ends[0], ends[1] + 1)
    first = (named - (11 if step == "rolling" else 0)).astype("datetime64[D]")
    last = (named + 1).astype("datetime64[D]") - 1
    fits = (first >= np.datetime64(days.first)) & (last <= np.datetime64(days.through))
    kept = fits | (step != "rolling")
    if not kept.any():
        raise EmptySelectionError(
            "A rolling figure needs twelve whole months. Widen the dates, or go by month."
        )
    return first[kept], last[kept], named[kept].astype(str).tolist()
