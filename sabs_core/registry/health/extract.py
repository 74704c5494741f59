"""What the extract could have known: which ends had happened, and whether running absences are in it."""

from datetime import date, timedelta
from math import sqrt

from duckdb import DuckDBPyConnection as Connection

from sabs_core.registry.health.checks import Basis, ExtractCheck, UnclosedCheck
from sabs_core.registry.health.lengths import read_running
from sabs_core.registry.health.unclosed import settle_blank_ends
from sabs_core.registry.settings import Settings

# Data that end this close to their import are a current extract, not a cohort followed up.
_CURRENT_DAYS = 60
# With this many expected, none running by chance has odds of about one in a thousand.
_FEWEST_RUNNING = 7


def settle_ends(connection: Connection, settings: Settings) -> tuple[ExtractCheck, UnclosedCheck]:
    """Leave in `episodes` only the ends that have happened, and as open only what still runs."""
    if settings.coverage is None:
        return ExtractCheck(), UnclosedCheck()
    imported_on = settings.imported_on or date.today()
    known_through = settings.as_of or settings.coverage.through
    basis = "stated" if settings.as_of else _basis(connection, known_through, imported_on)
    unclosed = settle_blank_ends(connection, known_through)
    running = read_running(connection, known_through)
    last_return = imported_on if basis == "followed" else known_through
    if not settings.as_of:
        last_return = min(last_return, imported_on)
    going_on = _count(
        connection, f"start <= DATE '{known_through}' AND (is_open OR last_day > DATE '{known_through}')"
    )
    lacks_running = running.expected() >= _FEWEST_RUNNING and going_on <= running.expected() / 10
    if lacks_running and _is_clipped(connection, known_through, running.expected()):
        basis, lacks_running, last_return = "clipped", False, known_through - timedelta(days=1)
    planned = _reopen(connection, last_return, max(last_return, known_through))
    later_returns = _count(connection, f"last_day > DATE '{known_through}'")
    missing = round(running.missing()) if lacks_running else 0
    return ExtractCheck(known_through, basis, planned, later_returns, lacks_running, missing), unclosed


def _count(connection: Connection, condition: str) -> int:
    return connection.execute(f"SELECT count(*) FROM episodes WHERE {condition}").fetchall()[0][0]


def _basis(connection: Connection, through: date, imported_on: date) -> Basis:
    """Ends after the data's last day are either the ends of current certificates or true returns."""

    def ending_after(day: date) -> int:
        return _count(connection, f"NOT is_open AND start <= DATE '{through}' AND last_day > DATE '{day}'")

    if not (later := ending_after(through)):
        return "import"
    if (imported_on - through).days <= _CURRENT_DAYS and ending_after(imported_on):
        return "plans"
    # Certificates run out within weeks, whereas true returns trail off as earlier absences did.
    running = read_running(connection, through)
    for days_on in (7, 14, 28, 56):
        expected = later * running.expected(days_on) / max(running.expected(), 1)
        if ending_after(through + timedelta(days=days_on)) < min(expected / 2, expected - 3 * sqrt(expected)):
            return "plans"
    return "followed"


def _is_clipped(connection: Connection, day: date, expected: float) -> bool:
    """Some reports end every running absence on their own last day."""
    last, *earlier = (_count(connection, f"last_day = DATE '{day}' - {7 * weeks}") for weeks in range(5))
    return last - max(earlier) > max(expected / 2, 3 * sqrt(max(earlier)))


def _reopen(connection: Connection, last_return: date, counted_to: date) -> int:
    return connection.execute(
        """UPDATE episodes SET planned_end = last_day, last_day = NULL, is_open = true, returned = false,
                  days = if(start <= $2, $2 - start + 1, NULL)
           WHERE last_day > $1 AND unclosed = 0""",
        [last_return, counted_to],
    ).fetchall()[0][0]
