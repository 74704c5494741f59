"""Aggregates for exploring a selection. Days are numbered as in `days_lost`, and `counted` picks some."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from sabs_core.features.explore.options import LONG_TERM_DAYS
from sabs_core.registry.days_lost import absences_sql, days_lost_sql, on_days_sql
from sabs_core.registry.fields import Field
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.totals import distinct_workers_sql
from sabs_core.registry.workforce import has_fte

Arrays = dict[str, np.ndarray]

# A bitmap for each group outgrows DISTINCT at about this many bits.
_MOST_BITS = 100_000_000
# To tell a few people from many, it is enough to know which of this many slots they fall in.
_SLOTS = 1024

_COLUMNS = ["person", "days", "is_open", "returned", "fte", "days_before"]
_IS_LONG = f"days_before + days > {LONG_TERM_DAYS}"
_NAMELESS = "count(*) - count(person)"
_IN_SLOTS = f"bitstring_agg(person & {_SLOTS - 1}, 0, {_SLOTS - 1})"

_DAILY = {
    "absences": "count(*)",
    "full_time": "sum(fte)",
    "long": f"count(*) FILTER ({_IS_LONG})",
    "ended": "count(*) FILTER (NOT is_open)",
    "ended_days": "coalesce(sum(days) FILTER (NOT is_open), 0)",
}


def _code(field: Field | None) -> str:
    return field.column if field else "0"


def _absences(selection: ResolvedSelection, field: Field | None, begun_from: date | None = None) -> str:
    return absences_sql(selection, [*_COLUMNS, f"{_code(field)} AS code"], begun_from)


def totals(
    selection: ResolvedSelection,
    field: Field | None,
    counted: np.ndarray,
    wanted: Sequence[str],
    *,
    rated: np.ndarray | None = None,
    begun_from: date | None = None,
) -> pd.DataFrame:
    """The `wanted` sums for each of the field's codes. Those for rates are over the `rated` days."""
    registry = selection.registry
    levels = len(field.levels) if field else 1
    is_compact = levels * registry.contents.people <= _MOST_BITS
    distinct = distinct_workers_sql(registry) if is_compact else "count(DISTINCT person)"
    rated = counted if rated is None else rated
    has_ended = f"NOT is_open AND days > 0 AND {on_days_sql('stop - 1', counted)}"
    sums = {
        "absences": "sum(is_new::INTEGER)",
        "days_lost": "sum(lost)",
        "with_days": "sum((lost > 0)::INTEGER)",
        "whole_lengths": "sum(days * is_new::INTEGER)",
        "running_over": "sum((is_new AND lost < days)::INTEGER)",
        "without_length": "count(*) - count(days)",
        "people": f"{distinct} + {_NAMELESS}",
        "people_at_least": f"coalesce(bit_count({_IN_SLOTS}), 0) + {_NAMELESS}",
        "nameless": _NAMELESS,
        "slots": f"coalesce({_IN_SLOTS}::BLOB, ''::BLOB)",
        "rated_absences": f"sum({on_days_sql('opens', rated)}::INTEGER)",
        "rated_days": f"sum({'fte' if has_fte(registry) else 1} * {days_lost_sql(rated)})",
        "long": f"sum((lost > 0 AND {_IS_LONG})::INTEGER)",
        "long_days": f"sum(lost * ({_IS_LONG})::INTEGER)",
        "ended": f"sum(({has_ended})::INTEGER)",
        "ended_days": f"sum(days * ({has_ended})::INTEGER)",
    }
    found = registry.frame(f"""
        SELECT code, {", ".join(f'{sums[name]} AS "{name}"' for name in wanted)}
        FROM (SELECT *, {on_days_sql("opens", counted)} AS is_new, {days_lost_sql(counted)} AS lost
              FROM {_absences(selection, field, begun_from)})
        WHERE is_new OR lost > 0 GROUP BY code""")
    types = {name: float for name in wanted if name != "slots"}
    return found.set_index("code").astype(types).reindex(range(levels)).fillna(dict.fromkeys(types, 0))


def slots_taken(slots: pd.Series) -> np.ndarray:
    """The column `slots` of `totals` as rows of bytes, which can be joined by a bitwise or."""
    rows = [
        bytes(row if isinstance(row, bytes | bytearray) else 0).ljust(_SLOTS // 8, b"\0") for row in slots
    ]
    return np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), -1)


def by_day(selection: ResolvedSelection, field: Field | None, day: str, wanted: Sequence[str]) -> Arrays:
    """By code and `day` (opens, own or stop), sums over absences. All but `opens` need one with a length."""
    return selection.registry.arrays(f"""
        SELECT code, {day} AS day, {", ".join(f'{_DAILY[name]}::DOUBLE AS "{name}"' for name in wanted)}
        FROM {_absences(selection, field)} WHERE {"true" if day == "opens" else "days > 0"}
        GROUP BY code, {day}""")


def stretches_off(selection: ResolvedSelection, field: Field | None, counted: np.ndarray) -> Arrays:
    """For each absence on the counted days: code, person (0 if none), and its first and last day."""
    first, last = np.flatnonzero(counted)[[0, -1]]
    return selection.registry.arrays(f"""
        SELECT code, coalesce(person, 0) AS person, greatest(opens, {first}) AS first,
               least(greatest(stop - 1, opens), {last}) AS last
        FROM {_absences(selection, field)}
        WHERE {on_days_sql("opens", counted)} OR {days_lost_sql(counted)} > 0""")


def length_tally(selection: ResolvedSelection, field: Field | None, period: str = "0") -> Arrays:
    """Absences of known length (count) by code, days, returned and `period`, which is SQL on `episodes`."""
    keys = [key for key in (_code(field), period) if key != "0"]
    return selection.registry.arrays(f"""
        SELECT {_code(field)} AS code, {period} AS period, days, returned, count(*) AS count
        FROM episodes WHERE {selection.where()} AND days > 0
        GROUP BY {", ".join([*keys, "days", "returned"])}""")


def monthly_length_tally(selection: ResolvedSelection, field: Field | None) -> Arrays:
    """Months are counted from January 1970, as NumPy counts them."""
    return length_tally(selection, field, "((year(start) - 1970) * 12 + month(start) - 1)")


def open_absences(selection: ResolvedSelection, field: Field | None) -> Arrays:
    """Their count by code, diagnosis and days so far."""
    return selection.registry.arrays(f"""
        SELECT {_code(field)} AS code, diagnosis, days, count(*) AS count FROM episodes
        WHERE {selection.where()} AND is_open AND days > 0 GROUP BY ALL""")


def counted_cases(
    selection: ResolvedSelection, field: Field | None, but_weeks: Sequence[int] = ()
) -> pd.DataFrame:
    """From imported counts, for each code: absences, and how many of its cells were `missing`."""
    found = selection.registry.frame(f"""
        SELECT {_code(field)} AS code, coalesce(sum(count), 0) AS absences, count(*) - count(count) AS missing
        FROM weekly_counts WHERE {selection.where("counts")}
            AND NOT list_contains({list(but_weeks)}::INTEGER[], week) GROUP BY ALL""")
    return (
        found.set_index("code").astype(float).reindex(range(len(field.levels) if field else 1), fill_value=0)
    )
