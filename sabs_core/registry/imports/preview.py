"""What the dashboard will believe after an import, in a few figures that a person can check."""

from dataclasses import replace
from datetime import date, timedelta

import duckdb
import numpy as np

from sabs_core.ingest.report import FileReport, ImportPreview
from sabs_core.registry.building.derive import derive
from sabs_core.registry.building.draft import Draft
from sabs_core.registry.health.checks import Checks, ExtractCheck
from sabs_core.registry.imports.loading import first_row
from sabs_core.registry.settings import MergeRule
from sabs_core.registry.working_days import touches
from sabs_core.surveillance.weeks import Calendar

_WEEKS = 52
_MONTHS = 24
# Joining renewals means sorting, so a very large registry is shown for a quarter only.
_MOST_ROWS, _FEWEST_WEEKS = 300_000, 13
# Past this, deriving would make a dry run as slow as the import.
_MOST_IN_A_DRY_RUN = 300_000
# A draft has no table of diagnoses yet, so this spells out what `category_of` gives.
_SAME_ILLNESS: dict[MergeRule, str] = {
    "code": "diagnosis",
    "category": "if(coding IN ('icd10', 'icd9'), diagnosis[:3], diagnosis)",
    "any": "''",
}


def preview_of_episodes(draft: Draft, latest: date, as_of: date | None) -> ImportPreview | None:
    """The year up to `latest`, with renewals joined."""
    settings, execute = draft.settings, draft.connection.execute
    if settings.coverage is None:
        return None
    calendar = Calendar(settings.weeks)
    last = calendar.week_of(latest)
    year = [calendar.start(last - _WEEKS + 1), latest]
    ((rows,),) = execute("SELECT count(*) FROM certificates WHERE start BETWEEN ? AND ?", year).fetchall()
    shown = _WEEKS if rows <= _MOST_ROWS else _FEWEST_WEEKS
    weeks = np.arange(max(last - shown + 1, min(calendar.week_of(settings.coverage.first), last)), last + 1)
    since, known_through = calendar.start(weeks[0]), as_of or settings.coverage.through
    series = "PARTITION BY worker, illness ORDER BY start, last_day, id"
    execute(
        f"""
        CREATE OR REPLACE TEMP TABLE previewed AS
        SELECT min(start) AS start, if(bool_or(is_open), NULL, max(last_day) - min(start) + 1) AS days
        FROM (SELECT *, sum(opens::INTEGER) OVER ({series} ROWS UNBOUNDED PRECEDING) AS episode
              FROM (SELECT *, worker IS NULL OR coalesce(start - max(last_day) OVER (
                           {series} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) > $days, true) AS opens
                    FROM (SELECT rowid AS id, worker, hash({_SAME_ILLNESS[settings.merge_rule]}) AS illness,
                                 start, last_day, is_open
                          FROM certificates WHERE coalesce(last_day, start) >= $since)))
        GROUP BY worker, illness, episode""",
        {"days": settings.merge_days, "since": since - timedelta(days=settings.merge_days or 0)},
    )
    within = "FROM previewed WHERE start BETWEEN ? AND ?"
    counts = np.zeros(len(weeks))
    for day, count in execute(f"SELECT start, count(*) {within} GROUP BY 1", [since, latest]).fetchall():
        counts[calendar.week_of(day) - weeks[0]] += count
    ((typical,),) = execute(f"SELECT quantile_disc(days, 0.5) {within}", [since, latest]).fetchall()
    execute("DROP TABLE previewed")
    running = "certificates WHERE start <= $1 AND (is_open OR last_day > $1)"
    sql = f"SELECT count(DISTINCT worker) + count(*) - count(worker), min(start) FROM {running}"
    off, off_since = first_row(draft, sql, [known_through])
    in_gap = touches(calendar, weeks, settings.gaps)
    covered = calendar.whole_weeks(settings.coverage.first, settings.coverage.through)
    is_whole = np.array([week in covered for week in weeks.tolist()]) & ~in_gap
    usual = float(counts[is_whole].mean() if is_whole.any() else counts.mean())
    counts[in_gap & (counts == 0)] = np.nan
    starts = tuple(map(calendar.start, weeks.tolist()))
    return ImportPreview(starts, tuple(counts.tolist()), usual, typical, off, off_since)


def preview_of_counts(draft: Draft, latest: date) -> ImportPreview | None:
    sql = "SELECT week_start, sum(count) FROM counts WHERE week_start <= ? GROUP BY 1 HAVING count(count) > 0"
    totals = dict(draft.connection.execute(sql, [latest]).fetchall())
    weeks = [latest - timedelta(weeks=back) for back in reversed(range(_WEEKS))]
    if not totals.keys() & weeks:
        return None
    weeks = [week for week in weeks if week >= min(totals)]
    counts = [float(totals.get(week, np.nan)) for week in weeks]
    return ImportPreview(tuple(weeks), tuple(counts), float(np.nanmean(counts)))


def preview_of_headcounts(draft: Draft) -> ImportPreview:
    sql = f"SELECT month, sum(headcount) FROM headcounts GROUP BY 1 ORDER BY 1 DESC LIMIT {_MONTHS}"
    months, counts = zip(*reversed(draft.connection.execute(sql).fetchall()), strict=True)
    return ImportPreview(months, counts, float(np.mean(counts)))


def dry_run(draft: Draft, reports: list[FileReport]) -> tuple[list[FileReport], ExtractCheck | None]:
    """Derive a draft that will be thrown away. Returns `with_still_off`, and how its day was settled."""
    sql = "SELECT count(*), bool_or(is_open OR last_day IS NOT NULL) FROM certificates"
    ((rows, has_ends),) = draft.connection.execute(sql).fetchall()
    if not has_ends or rows > _MOST_IN_A_DRY_RUN:
        return reports, None
    derive(draft.connection, draft.settings)
    return with_still_off(draft.connection, reports), _checks(draft.connection).extract


def with_still_off(connection: duckdb.DuckDBPyConnection, reports: list[FileReport]) -> list[FileReport]:
    """The reports, with those still off as the dashboard counts them from the derived episodes."""
    ((off, since),) = connection.execute(
        "SELECT count(DISTINCT person) + count(*) - count(person), min(start) FROM episodes "
        "WHERE is_open AND days > 0"
    ).fetchall()
    unclosed = _checks(connection).unclosed.total
    return [
        replace(r, preview=replace(r.preview, still_off=off, off_since=since, never_closed=unclosed))
        if r.preview and r.kind == "episodes"
        else r
        for r in reports
    ]


def _checks(connection: duckdb.DuckDBPyConnection) -> Checks:
    return Checks.from_json(connection.execute("SELECT checks FROM checked").fetchall()[0][0])
