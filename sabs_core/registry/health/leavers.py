"""Whether the workers file holds the people who have left, and from which day it can be trusted if not."""

from datetime import timedelta

import duckdb
import numpy as np

from sabs_core.registry.health.checks import WorkersCheck
from sabs_core.registry.settings import Period

# A workforce that is short by more than this gives no rate.
SHORTFALL_ALLOWED = 0.05

_FEWEST_MISSING = 3
_FEWEST_HIRING_WEEKS = 12


def check_workers_file(connection: duckdb.DuckDBPyConnection, coverage: Period | None) -> WorkersCheck:
    if coverage is None or not connection.execute("FROM staff LIMIT 1").fetchall():
        return WorkersCheck()
    connection.execute("""
        CREATE TEMP TABLE unlisted AS SELECT person, start FROM episodes
        SEMI JOIN (FROM people ANTI JOIN staff USING (person)) USING (person)""")
    (missing,) = connection.execute("SELECT count(DISTINCT person) FROM unlisted").fetchall()[0]
    everyone = _by_day(connection, "start", "episodes WHERE person IS NOT NULL", coverage)
    unlisted = _by_day(connection, "start", "unlisted", coverage)
    # Without ids that match, the absences cannot show that the file is whole.
    can_match = unlisted.sum() < 0.9 * everyone.sum()
    short_days = 0
    if missing >= _FEWEST_MISSING or not can_match:
        short_days = _days_short_by_hires(connection, coverage, 1 if can_match else _FEWEST_HIRING_WEEKS)
    if missing >= _FEWEST_MISSING and can_match:
        short_days = max(short_days, _days_short_by_absences(unlisted, everyone, missing))
    share = unlisted[short_days:].sum() / max(everyone[short_days:].sum(), 1)
    trusted_from = min(coverage.first + timedelta(days=short_days), coverage.through)
    return WorkersCheck(trusted_from if short_days else None, missing, float(share))


def _by_day(connection: duckdb.DuckDBPyConnection, day: str, rows: str, coverage: Period) -> np.ndarray:
    found = connection.execute(
        f"SELECT day - $1 AS position, n FROM (SELECT {day} AS day, count(*) AS n FROM {rows} GROUP BY 1) "
        "WHERE day BETWEEN $1 AND $2",
        [coverage.first, coverage.through],
    ).fetchnumpy()
    counts = np.zeros(coverage.days)
    counts[found["position"]] = found["n"]
    return counts


def _days_short_by_hires(connection: duckdb.DuckDBPyConnection, coverage: Period, fewest_weeks: int) -> int:
    """In a file where people come and nobody goes, each hire is taken to have replaced someone unseen."""
    hires, leavers = (_by_day(connection, day, "staff", coverage) for day in ("hired", "left_on"))
    hires[0] = leavers[-1] = 0
    if leavers.sum() > 0.1 * hires.sum() or len(np.unique(np.flatnonzero(hires) // 7)) < fewest_weeks:
        return 0
    (employed,) = connection.execute(
        "SELECT count(*) FROM staff WHERE $1 BETWEEN hired AND coalesce(left_on, $1)", [coverage.through]
    ).fetchall()[0]
    return int((hires.sum() - hires.cumsum() > SHORTFALL_ALLOWED * employed).sum())


def _days_short_by_absences(unlisted: np.ndarray, everyone: np.ndarray, workers: int) -> int:
    """Leavers' absences make up more of the total the further back one looks. Agency workers' do not."""
    passed = everyone.cumsum() / everyone.sum()
    early, late = passed <= 1 / 3, passed > 2 / 3
    if not everyone[early].sum():
        return 0
    before, after = (unlisted[days].sum() / everyone[days].sum() for days in (early, late))
    # One worker's absences are not independent, so the variance is widened by their number.
    variance = (before + after) / (everyone.sum() / 3) * unlisted.sum() / workers
    if before - after < max(3 * np.sqrt(variance), SHORTFALL_ALLOWED / 2):
        return 0
    newest = passed > 0.95
    allowed = min(unlisted[newest].sum() / everyone[newest].sum(), after) + SHORTFALL_ALLOWED
    # Where a falling curve fitted to the shares (isotonic regression) crosses what is allowed.
    return int(np.argmax(np.r_[0, np.cumsum(unlisted - allowed * everyone)]))
