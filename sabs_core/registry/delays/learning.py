"""The reporting triangle of a selection, and the delay that it shows."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from sabs_core.registry.cache import cache_per_version
from sabs_core.registry.contents import Source
from sabs_core.registry.delays.record import Record, record_of
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.working_days import touches
from sabs_core.surveillance.forecasting.delay import WEEKS_READ, Delay, learn_delay
from sabs_core.surveillance.forecasting.triangle import Reports, Triangle, triangle

MAX_DELAY = 8
"""Weeks after which a count is taken as final."""

_EPOCH = date(1970, 1, 1)


def opening_day(registry: Registry, source: Source, weekday_of: date) -> date:
    """The first day of the weeks that the delay is learnt from."""
    as_of = record_of(registry, source).as_of
    day = min(max(as_of - timedelta(weeks=WEEKS_READ), registry.coverage(source).first), as_of)
    return day - timedelta(days=(day - weekday_of).days % 7)


def learnt_delay(selection: ResolvedSelection, source: Source, opens: date) -> tuple[Triangle, Delay] | None:
    registry = selection.registry
    record, condition = record_of(registry, source), selection.where(source)
    if record.kind == "imports" and len(record.extracts) < 2:
        return None
    own = _triangle(registry, source, condition, opens)
    return own, learn_delay(own, None if condition == "true" else _triangle(registry, source, "true", opens))


@cache_per_version()
def _triangle(registry: Registry, source: Source, condition: str, opens: date) -> Triangle:
    record, calendar = record_of(registry, source), registry.calendar
    extracts = np.array([_number(day) for day in record.extracts]) if record.kind == "imports" else None
    reports = _reports(registry, source, record, condition, opens)
    found = triangle(reports, _number(opens), _number(record.as_of), MAX_DELAY, extracts)
    # Once the coverage has ended only stragglers arrive, which is no missed upload.
    weeks = calendar.week_of(record.as_of) - np.arange(len(found.known))[::-1]
    is_covered = weeks <= calendar.week_of(registry.coverage(source).through + timedelta(days=6))
    is_covered &= ~touches(calendar, weeks, registry.settings.gaps)
    return replace(found, watched=found.watched & is_covered)


def _reports(registry: Registry, source: Source, record: Record, condition: str, opens: date) -> Reports:
    """What the first import brought has no day of its own, and arrived by that import's."""
    loaded = f"DATE '{record.extracts[0] if record.extracts else opens}'"
    if source == "counts":
        week_opens = f"DATE '{registry.calendar.start(0)}' + 7 * week"
        cells = f"FROM weekly_counts WHERE week >= {registry.calendar.week_of(opens)} AND {condition}"
        rows = f"""
            SELECT {week_opens} AS start, {loaded} AS arrived,
                   count - coalesce(list_sum([r.change FOR r IN revisions]), 0) AS count {cells}
            UNION ALL
            SELECT start, r.day, r.change FROM (SELECT {week_opens} AS start, unnest(revisions) AS r {cells})
            """
    else:
        arrived = "reported" if record.kind == "reported" else f"coalesce(first_seen, {loaded})"
        rows = f"""
            SELECT start, {arrived} AS arrived, 1 AS count FROM episodes
            WHERE start >= DATE '{opens}' AND {condition}"""
    return Reports(
        **registry.arrays(f"""
            SELECT start - DATE '{_EPOCH}' AS start, arrived - DATE '{_EPOCH}' AS arrived, count
            FROM (SELECT start, arrived, sum(count)::DOUBLE AS count FROM ({rows})
                  WHERE arrived IS NOT NULL AND count IS NOT NULL GROUP BY start, arrived)""")
    )


def _number(day: date) -> int:
    return (day - _EPOCH).days
