"""What tells when rows arrived, and the day of the newest extract."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from sabs_core.registry.cache import cache_per_version
from sabs_core.registry.contents import Source
from sabs_core.registry.registry import Registry

RecordKind = Literal["reported", "imports"]

# The file's own dates are used when at least this share of the last half year's absences have one.
_ENOUGH_REPORTED = 0.5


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
