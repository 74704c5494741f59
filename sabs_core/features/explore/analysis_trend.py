"""Any measure by week, month or year, or over a rolling twelve months."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from sabs_core.errors import EmptySelectionError, TooLargeError
from sabs_core.features.explore import analysis
from sabs_core.features.explore.analysis_days import Periods, measured
from sabs_core.features.explore.options import Step, TrendOptions
from sabs_core.progress import Progress, silent
from sabs_core.registry.delays import DelayStatus, Probable, arrivals
from sabs_core.registry.fields import Field
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.working_days import holiday_names

_MOST_CELLS = 12_000_000


@dataclass(frozen=True)
class Late:
    """Of a trend that runs to the end of the data."""

    status: DelayStatus
    share: float
    """Of the newest week's absences, that should be in."""
    filling_from: date | None
    probable: dict[date, Probable]
    """By a week's first day. Only for all new absences by week."""


@dataclass(frozen=True)
class Trend:
    options: TrendOptions
    field: Field | None
    rows: pd.DataFrame
    """group, title, size, period, first_day, last_day, value, so_far, behind, note and holiday. `value` is
    blank unless the whole period is known, and `behind` is the number of absences that it describes."""
    in_full_time: bool
    starts_with_the_data: bool
    late: Late | None


def trend(selection: ResolvedSelection, options: TrendOptions, progress: Progress = silent) -> Trend:
    registry = selection.registry
    analysis.require_measure(selection, options.measure)
    field, source = analysis.field_named(selection, options.by), selection.used_source
    coverage = registry.coverage(source)
    if field and len(field.levels) * (coverage.through - coverage.first).days > _MOST_CELLS:
        raise TooLargeError(f"{len(field.levels):,} groups are too many to follow. Split by another field.")
    first, beyond, labels = _periods(selection, options.step)
    origin = np.datetime64(coverage.first)
    periods = Periods((first - origin).astype(int), (beyond - origin).astype(int), options.step)
    value, behind, days_known = measured(selection, field, options.measure, periods)
    groups = analysis.group_rows(selection, field, analysis.sizes(selection, field))
    value, behind = value[groups.index], behind[groups.index]
    known = np.broadcast_to(days_known, (len((field or analysis.NO_FIELD).levels), len(first)))[groups.index]
    is_whole = known == periods.beyond - periods.first
    weeks = np.array([registry.calendar.week_of(day) for day in first.tolist()])
    holidays = holiday_names(registry.settings, weeks) if options.step == "week" else [""] * len(first)
    by_period = {"period": labels, "first_day": first, "last_day": beyond - 1, "holiday": holidays}
    cells = {
        "value": np.where(is_whole, value, np.nan),
        "so_far": np.where(is_whole | (known == 0), np.nan, value),
        "behind": np.where(known > 0, behind, np.nan),
        "note": np.select([is_whole, known > 0], ["", "Part of the period"], "No data"),
    }
    rows = pd.DataFrame(
        {name: np.tile(groups[name], len(first)) for name in ("group", "title", "size")}
        | {name: np.repeat(values, len(groups)) for name, values in by_period.items()}
        | {name: values.T.ravel() for name, values in cells.items()}
    )
    starts_with_the_data = selection.window(source).first == coverage.first
    return Trend(
        options,
        field,
        rows,
        analysis.in_full_time(selection),
        starts_with_the_data,
        _late(selection, options),
    )


def _late(selection: ResolvedSelection, options: TrendOptions) -> Late | None:
    late, calendar = arrivals(selection), selection.registry.calendar
    source = selection.used_source
    last = calendar.week_of(selection.window(source).through)
    filling = [week for week in late.filling.tolist() if week <= last]
    is_newest = last == calendar.week_of(selection.registry.coverage(source).through)
    if not filling and (late.status.is_known or not is_newest):
        return None
    weeks = filling if options == TrendOptions("absences", "week") else []
    probable = {calendar.start(week): found for week in weeks if (found := late.probable(week))}
    return Late(
        late.status,
        float(late.share_of([last])[0]),
        calendar.start(filling[0]) if filling else None,
        probable,
    )


def _periods(selection: ResolvedSelection, step: Step) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Each one's first day, the day after its last, and its name."""
    days, calendar = selection.window(selection.used_source), selection.registry.calendar
    if days.through < days.first:
        raise EmptySelectionError("These dates lie outside the data. Widen them.")
    if step == "week":
        weeks = range(calendar.week_of(days.first), calendar.week_of(days.through) + 1)
        first = np.array([calendar.start(week) for week in weeks], dtype="datetime64[D]")
        return first, first + 7, [calendar.label(week) for week in weeks]
    unit = "Y" if step == "year" else "M"
    ends = np.array([days.first, days.through], dtype=f"datetime64[{unit}]")
    named = np.arange(ends[0], ends[1] + 1)
    first = (named - (11 if step == "rolling" else 0)).astype("datetime64[D]")
    beyond = (named + 1).astype("datetime64[D]")
    fits = (first >= np.datetime64(days.first)) & (beyond - 1 <= np.datetime64(days.through))
    kept = fits | (step != "rolling")
    if not kept.any():
        raise EmptySelectionError(
            "A rolling figure needs twelve whole months. Widen the dates, or go by month."
        )
    return first[kept], beyond[kept], named[kept].astype(str).tolist()
