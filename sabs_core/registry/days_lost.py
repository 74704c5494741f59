"""The days that absences take, each of a person's days counted once. Day 0 is the first of the coverage."""

from datetime import date, timedelta
from typing import Literal

import numpy as np

from sabs_core.registry.contents import Source
from sabs_core.registry.health.completeness import complete_through
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.settings import Period


def covered_days(registry: Registry, source: Source = "episodes") -> np.ndarray:
    coverage = registry.coverage(source)
    return np.arange(np.datetime64(coverage.first), np.datetime64(coverage.through) + 1)


def is_within(days: np.ndarray, period: Period) -> np.ndarray:
    return (days >= np.datetime64(period.first)) & (days <= np.datetime64(period.through))


def selected_days(selection: ResolvedSelection, source: Source = "episodes") -> np.ndarray:
    """Which of `covered_days` lie within the selection's dates and outside any gap."""
    days = covered_days(selection.registry, source)
    selected = is_within(days, selection.window(source))
    for gap in selection.registry.settings.gaps if source == "episodes" else ():
        selected &= ~is_within(days, gap)
    return selected


def complete_days(selection: ResolvedSelection, in_what: Literal["days", "starts"]) -> np.ndarray:
    """`selected_days`, less the last ones that an extract of closed absences leaves short `in_what`."""
    selected = selected_days(selection, selection.used_source)
    if complete := complete_through(selection):
        selected &= covered_days(selection.registry) <= np.datetime64(getattr(complete, in_what))
    return selected


def span_of(registry: Registry, counted: np.ndarray, source: Source = "episodes") -> Period | None:
    """From the first to the last of the `counted` days."""
    days = covered_days(registry, source)[counted]
    return Period(days[0].item(), days[-1].item()) if len(days) else None


def absences_sql(
    selection: ResolvedSelection,
    columns: list[str],
    begun_from: date | None = None,
    around: np.ndarray | None = None,
) -> str:
    """A subquery of the selected episodes whatever their dates, with `columns` and three day numbers.

    An absence begins on `opens`, and its own days run from `own` up to, but without, `stop`. A day that it
    shares with an earlier selected absence of the same person is that one's. With no length it has no days.
    To save time, `around` leaves out most of those that miss all of these days.
    """
    condition = selection.where(dates=False)
    if begun_from:
        condition += f" AND start >= DATE '{begun_from}'"
    opens = f"(start - DATE '{selection.registry.coverage().first}')::INTEGER"
    stop = f"({opens} + coalesce(days, 0))"
    rows = "episodes" if around is None or around.all() else _episodes_around(selection.registry, around)
    listed = ", ".join([*dict.fromkeys(columns), f"{opens} AS opens", f"{stop} AS stop"])
    earlier = "PARTITION BY person ORDER BY rowid ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING"
    return f"""(
        SELECT {listed}, {opens} AS own FROM {rows} WHERE {condition} AND NOT shares_days
        UNION ALL
        SELECT {listed}, if(person IS NULL, {opens},
                            least(greatest({opens}, max({stop}) OVER ({earlier})), {stop})) AS own
        FROM episodes WHERE {condition} AND shares_days)"""


def _episodes_around(registry: Registry, days: np.ndarray) -> str:
    """Plain comparisons of stored dates let DuckDB skip nearly all of the table."""
    parts, since = ["is_open OR last_day IS NULL"], date.min
    for run in _runs(days):
        first, beyond = (registry.coverage().first + timedelta(days=day) for day in run)
        parts.append(f"start >= '{since}' AND start < '{beyond}' AND last_day >= '{first}' AND NOT is_open")
        since = beyond
    return f"({' UNION ALL '.join(f'FROM episodes WHERE {part}' for part in parts)})"


def overlaps_sql(first: str, last: str, counted: np.ndarray) -> str:
    """A condition that one of the `counted` days lies from day number `first` to `last`."""
    tests = [f"({last} >= {start} AND {first} < {beyond})" for start, beyond in _runs(counted)]
    return f"({' OR '.join(tests) or 'false'})"


def losses_sql(
    selection: ResolvedSelection, columns: list[str], counted: np.ndarray, begun_from: date | None = None
) -> str:
    """The rows of `absences_sql` that began on the `counted` days (`is_new`) or `lost` some of them."""
    # Most absences lie wholly inside, and testing for that first saves a third of a query's time.
    parts = [
        f"if(own >= {first} AND stop <= {beyond}, stop - own, "
        f"greatest(least(stop, {beyond}) - greatest(own, {first}), 0))"
        for first, beyond in _runs(counted)
    ]
    return f"""(
        SELECT *, {overlaps_sql("opens", "opens", counted)} AS is_new, {" + ".join(parts) or 0} AS lost
        FROM {absences_sql(selection, columns, begun_from)} WHERE is_new OR lost > 0)"""


def _runs(counted: np.ndarray) -> list[list[int]]:
    return np.flatnonzero(np.diff(counted, prepend=False, append=False)).reshape(-1, 2).tolist()
