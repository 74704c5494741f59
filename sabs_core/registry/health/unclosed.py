"""Telling absences that still run from those that nobody closed. The stored certificates are not touched."""

import re
from datetime import date
from enum import IntEnum

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from sabs_core.registry.diagnoses import CHAPTER_CODES
from sabs_core.registry.health import lengths as model
from sabs_core.registry.health.checks import UnclosedCheck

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


def settle_blank_ends(connection: Connection, known_through: date) -> UnclosedCheck:
    """Give each open episode its `days`, or end it without a return."""
    blank = _blank_ends(connection, known_through)
    if blank.empty:
        return UnclosedCheck()
    priors, categories = _categories(connection)
    category = categories[blank["diagnosis"].to_numpy()]
    ended, aged = (
        _tally(connection, days, condition, categories)
        for days, condition in (
            ("days", f"NOT is_open AND last_day <= DATE '{known_through}'"),
            (f"(DATE '{known_through}' - start) // 7 * 7 + 4", "is_open OR days IS NOT NULL"),
        )
    )
    lengths = model.estimate_lengths(ended, aged, priors)
    days, known, has_left = (blank[name].to_numpy() for name in ("days", "known", "has_left"))
    again = blank["is_absent_again"].to_numpy()
    if again.any() and _overlaps_are_ordinary(connection, ended.sum()):
        again = again & (days > lengths.longest[category])
    chances = lengths.chance(category, days, known)
    still_off = model.chance_still_off(chances, model.share_left_blank(lengths, aged, chances, again))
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
    np.add.at(
        tally, (categories[found["diagnosis"]], model.step_of(np.asarray(found["length"]))), found["count"]
    )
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
