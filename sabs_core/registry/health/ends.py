"""Which absences have ended: what the extract could have known, and which blank ends nobody closed.

Only the derived episodes are changed, never the stored certificates.
"""

import re
from datetime import date, timedelta
from enum import IntEnum
from math import sqrt

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from sabs_core.registry.diagnoses import CHAPTER_CODES
from sabs_core.registry.health import lengths as model
from sabs_core.registry.health.checks import Basis, ExtractCheck, UnclosedCheck
from sabs_core.registry.settings import Settings

# Data that end this close to their import are a current extract, not a cohort followed up.
_CURRENT_DAYS = 60
# With this many expected, none running by chance has odds of about one in a thousand.
_FEWEST_RUNNING = 7
# Colds, influenza, acute bronchitis, and viral and intestinal infections.
_ACUTE = {"icd10": r"A0\d|B34|J0\d|J1[01]|J2[0-2]", "icd9": r"00\d|079|46[0-6]|487"}
_LASTING = {CHAPTER_CODES[key] for key in ("neoplasms", "mental", "nervous", "circulatory")}
_ENOUGH_TO_JUDGE = 100_000


class Unclosed(IntEnum):
    """`episodes.unclosed`: why a blank end is not taken as an absence that still runs."""

    NO = 0
    LEFT = 1
    ABSENT_AGAIN = 2
    TOO_LONG = 3


def settle_ends(connection: Connection, settings: Settings) -> tuple[ExtractCheck, UnclosedCheck]:
    """Leave in `episodes` only the ends that have happened, and as open only what still runs."""
    if settings.coverage is None:
        return ExtractCheck(), UnclosedCheck()
    imported_on = settings.imported_on or date.today()
    known_through = settings.as_of or settings.coverage.through
    basis = "stated" if settings.as_of else _basis(connection, known_through, imported_on)
    unclosed = _settle_blank_ends(connection, known_through)
    running = model.read_running(connection, known_through)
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
    running = model.read_running(connection, through)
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


def _settle_blank_ends(connection: Connection, known_through: date) -> UnclosedCheck:
    """Give each open episode its `days`, or end it without a return."""
    blank = _blank_ends(connection, known_through)
    if blank.empty:
        return UnclosedCheck()
    priors, categories = _categories(connection)
    category = categories[blank["diagnosis"].to_numpy()]
    ended = _tally(connection, "days", f"NOT is_open AND last_day <= DATE '{known_through}'", categories)
    mid_week = f"(DATE '{known_through}' - start) // 7 * 7 + 4"
    aged = _tally(connection, mid_week, "is_open OR days IS NOT NULL", categories)
    lengths = model.estimate_lengths(ended, aged, priors)
    days, known, has_left = (blank[name].to_numpy() for name in ("days", "known", "has_left"))
    again = blank["is_absent_again"].to_numpy()
    if again.any() and _overlaps_are_ordinary(connection, ended.sum()):
        again = again & (days > lengths.longest[category])
    chances = lengths.chance(category, days, known)
    # Bayes' rule: an end is blank because the absence goes on, or because it ended unrecorded.
    still_off = chances / (chances + model.share_left_blank(lengths, aged, chances, again) * (1 - chances))
    too_long = days - known > lengths.most_days[category]
    too_long |= has_left & (still_off < 0.5)
    too_long |= model.presumed_ended(still_off * ~has_left, ~(has_left | again | too_long))
    reason = np.select([again, has_left, too_long], [Unclosed.ABSENT_AGAIN, Unclosed.LEFT, Unclosed.TOO_LONG])
    settled = pd.DataFrame(
        {"id": blank["id"], "reason": reason, "days": np.where(again | too_long, known, days)}
    )
    connection.register("settled", settled)
    connection.execute("""
        UPDATE episodes SET unclosed = reason, is_open = reason = 0, days = nullif(s.days, 0),
               last_day = if(reason > 0 AND s.days > 0, start + s.days::INTEGER - 1, NULL)
        FROM settled s WHERE s.id = episodes.rowid""")
    connection.unregister("settled")
    return UnclosedCheck(*np.bincount(reason, minlength=len(Unclosed))[1:].tolist())


def _blank_ends(connection: Connection, known_through: date) -> pd.DataFrame:
    """`days` run to the leaving date or the last day known; `known` are those that certificates show."""
    return connection.execute(
        """
        WITH blank AS (
            SELECT rowid AS id, person, diagnosis, start, coalesce(last_day, start) AS seen,
                   if(last_day IS NULL, 0, least(last_day, $1) - start + 1) AS known
            FROM episodes WHERE is_open),
        spells AS (FROM staff SEMI JOIN blank USING (person)),
        departures AS (
            SELECT person, left_on FROM spells s WHERE left_on < $1 AND NOT EXISTS (
                FROM spells next WHERE next.person = s.person AND next.hired <= s.left_on + 3
                                   AND coalesce(next.left_on > s.left_on, true))),
        leaving AS (SELECT id, min(left_on) AS left_on FROM blank JOIN departures USING (person)
                    WHERE left_on >= start GROUP BY id),
        next AS (SELECT id, min(e.start) AS next_start FROM blank JOIN episodes e USING (person)
                 WHERE e.start > seen GROUP BY id)
        SELECT id, diagnosis, greatest(known, 0) AS known, left_on IS NOT NULL AS has_left,
               greatest(coalesce(left_on, $1) - start + 1, known, 0) AS days,
               coalesce(next_start <= coalesce(left_on, $1), false) AS is_absent_again
        FROM blank LEFT JOIN leaving USING (id) LEFT JOIN next USING (id) ORDER BY id""",
        [known_through],
    ).df()


def _categories(connection: Connection) -> tuple[list[model.LengthPrior], np.ndarray]:
    """Each three-character category's prior, and by diagnosis id, its category's position."""
    rows = connection.execute(
        "SELECT category_id, code, coding, chapter FROM diagnoses ORDER BY id"
    ).fetchall()
    _, firsts, positions = np.unique([row[0] for row in rows], return_index=True, return_inverse=True)
    return [_prior(*rows[first][1:]) for first in firsts], positions


def _prior(code: str, coding: str, chapter: int) -> model.LengthPrior:
    if chapter in _LASTING:
        return model.LASTING
    if chapter not in CHAPTER_CODES.values():
        return model.UNKNOWN
    return model.ACUTE if coding in _ACUTE and re.match(_ACUTE[coding], code) else model.ORDINARY


def _tally(connection: Connection, days: str, condition: str, categories: np.ndarray) -> np.ndarray:
    found = connection.execute(
        f"SELECT diagnosis, {days} AS length, count(*) AS count FROM episodes WHERE {condition} GROUP BY 1, 2"
    ).fetchnumpy()
    tally = np.zeros((categories.max() + 1, len(model.STEPS)))
    steps = model.step_of(np.asarray(found["length"]))
    np.add.at(tally, (categories[found["diagnosis"]], steps), found["count"])
    return tally


def _overlaps_are_ordinary(connection: Connection, ended: float) -> bool:
    """Some systems record a cold in the middle of a long absence. There a next absence proves no end."""
    one_in = 1 + int(ended // _ENOUGH_TO_JUDGE)
    (nested,) = connection.execute(f"""
        SELECT count(*) FROM (
            SELECT 1 FROM episodes SEMI JOIN adjoining USING (worker)
            WHERE NOT is_open AND person % {one_in} = 0
            QUALIFY last_day < max(last_day) OVER (
                PARTITION BY person ORDER BY start, last_day ROWS UNBOUNDED PRECEDING))""").fetchall()[0]
    return nested >= max(5, 0.005 * ended / one_in)
