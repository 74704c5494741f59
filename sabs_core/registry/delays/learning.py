"""What tells when rows arrived, the reporting triangle of a selection, and the delay that it shows."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal

import numpy as np

from sabs_core.registry.cache import cache_per_version
from sabs_core.registry.contents import Source
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.working_days import touches
from sabs_core.surveillance.forecasting.delay import WEEKS_READ, Delay, learn_delay
from sabs_core.surveillance.forecasting.triangle import Reports, Triangle, triangle

MAX_DELAY = 8
"""Weeks after which a count is taken as final."""

_EPOCH = date(1970, 1, 1)
# The file's own dates are used when at least this share of the last half year's absences have one.
_ENOUGH_REPORTED = 0.5

RecordKind = Literal["reported", "imports"]


@dataclass(frozen=True)
class Record:
    """What tells when rows arrived: the file's reported dates, or else the imports themselves."""

    kind: RecordKind
    as_of: date
    """The day of the newest extract, as stated or as far as the data show it."""
    extracts: tuple[date, ...]
    """The days of all the extracts imported, oldest first."""


@cache_per_version()
def record_of(registry: Registry, source: Source) -> Record:
    through = registry.coverage(source).through
    extracts = tuple(day for day, _ in extracts_of(registry, source))
    stated = registry.settings.as_of if source == "episodes" else None
    if source == "episodes" and (reported := _last_reported(registry, through)):
        return Record("reported", stated or max(through, reported), extracts)
    return Record("imports", max(filter(None, [stated, *extracts[-1:]]), default=through), extracts)


def extracts_of(registry: Registry, source: Source) -> list[tuple[date, date]]:
    """Each one's day, and the last day that it covered."""
    if not registry.row("SELECT count(*) FROM duckdb_tables() WHERE table_name = 'extracts'")[0]:
        return []
    with registry.cursor() as cursor:
        sql = "SELECT day, max(through) FROM extracts WHERE source = ? GROUP BY day ORDER BY day"
        return cursor.execute(sql, [source]).fetchall()


def _last_reported(registry: Registry, through: date) -> date | None:
    """The last day on which reports were still coming in. One mistyped date far ahead does not count."""
    recent = f"FROM episodes WHERE start > DATE '{through}' - 182"
    absences, dated = registry.row(f"SELECT count(*), count(reported) {recent}")
    if not dated or dated < _ENOUGH_REPORTED * absences:
        return None
    latest = registry.settings.imported_on or date.today()
    return registry.row(f"""
        SELECT coalesce(max(reported), DATE '{through}') FROM (
            SELECT reported, lag(reported, 1, DATE '{through}') OVER (ORDER BY reported) AS before
            FROM (SELECT DISTINCT reported {recent}
                  AND reported BETWEEN DATE '{through}' + 1 AND DATE '{latest}'))
        WHERE reported - before <= 4""")[0]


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
