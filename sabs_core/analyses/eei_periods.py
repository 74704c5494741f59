"""Which weeks the EEI studies and which it compares them with."""

import numpy as np

from sabs_core.errors import EmptySelectionError, InputError
from sabs_core.registry.selection import Selection
from sabs_core.registry.weekly import WeeklyCounts
from sabs_core.surveillance.weeks import Calendar

Span = tuple[int, int]

PERIOD_WEEKS = 26
BASELINE_YEARS = 5


def study_period(calendar: Calendar, total: WeeklyCounts, selection: Selection, chosen: str | None) -> Span:
    """The span chosen, or else the selection's dates, or else the last 26 weeks with a count."""
    first, last = int(total.weeks[0]), int(total.weeks[-1])
    covered = f"The data cover {calendar.label(first)} to {calendar.label(last)}"
    if chosen:
        start, end = calendar.parse_span(chosen)
        if start > last or end < first:
            raise InputError(f"{covered}. Choose a study period within that.")
        return max(start, first), min(end, last)
    from_week = calendar.week_of(selection.first) if selection.first else first
    to_week = calendar.week_of(selection.last) if selection.last else last
    known = total.weeks[~np.isnan(total.counts[0]) & (total.weeks >= from_week) & (total.weeks <= to_week)]
    if not len(known):
        raise EmptySelectionError(
            f"No whole week of this selection has a count. {covered}. Widen the dates, or choose other groups."
        )
    end = int(known[-1])
    return (max(from_week, first) if selection.first else max(end - PERIOD_WEEKS + 1, first)), end


def baseline_period(calendar: Calendar, total: WeeklyCounts, period: Span, chosen: str | None) -> Span | None:
    """The span chosen, or else up to five years before the study period. None if the data start with it."""
    first, last = int(total.weeks[0]), int(total.weeks[-1])
    if chosen:
        start, end = calendar.parse_span(chosen)
        if start > last or end < first:
            raise InputError(
                f"The baseline lies outside the data, which cover {calendar.label(first)} to "
                f"{calendar.label(last)}. Choose a baseline within that."
            )
        return max(start, first), min(end, last)
    year, number = calendar.year_and_number(period[0])
    start = max(calendar.week(year - BASELINE_YEARS, min(number, 52)), first)
    return (start, period[0] - 1) if start < period[0] else None
