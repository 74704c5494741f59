"""What Explore needs beside the measures. Days are numbered as in `days_lost`, and `counted` picks some."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from sabs_core.registry.days_lost import absences_sql, days_lost_sql, on_days_sql
from sabs_core.registry.episodes import Rows
from sabs_core.registry.fields import Field
from sabs_core.registry.selection import ResolvedSelection

# To tell a few people from many, it is enough to know which of this many slots they fall in.
_SLOTS = 1024
_NAMELESS = "count(*) - count(person)"
_IN_SLOTS = f"bitstring_agg(person & {_SLOTS - 1}, 0, {_SLOTS - 1})"


def sizes(
    selection: ResolvedSelection,
    field: Field,
    counted: np.ndarray,
    wanted: Sequence[str],
    begun_from: date | None = None,
) -> pd.DataFrame:
    """For each code, the `wanted` counts that say what is small, of the absences on the counted days."""
    sums = {
        "absences": "sum(is_new::INTEGER)",
        "people": f"coalesce(bit_count({_IN_SLOTS}), 0) + {_NAMELESS}",
        "nameless": _NAMELESS,
        "slots": f"coalesce({_IN_SLOTS}::BLOB, ''::BLOB)",
        "running_over": "sum((is_new AND lost < days)::INTEGER)",
    }
    absences = absences_sql(selection, ["person", "days", f"{field.column} AS code"], begun_from)
    found = selection.registry.frame(f"""
        SELECT code, {", ".join(f"{sums[name]} AS {name}" for name in wanted)}
        FROM (SELECT *, {on_days_sql("opens", counted)} AS is_new, {days_lost_sql(counted)} AS lost
              FROM {absences})
        WHERE is_new OR lost > 0 GROUP BY code""")
    types = {name: float for name in wanted if name != "slots"}
    by_code = found.set_index("code").astype(types).reindex(range(len(field.levels)))
    return by_code.fillna(dict.fromkeys(types, 0))


def slots_taken(slots: pd.Series) -> np.ndarray:
    """The column `slots` of `sizes` as rows of bytes, which can be joined by a bitwise or."""
    rows = [
        bytes(row if isinstance(row, bytes | bytearray) else 0).ljust(_SLOTS // 8, b"\0") for row in slots
    ]
    return np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), -1)


def length_tally(selection: ResolvedSelection, field: Field, counted: np.ndarray) -> Rows:
    """The count of absences of known length that began on the counted days, by code, days and returned."""
    opens = f"(start - DATE '{selection.registry.coverage().first}')"
    return selection.registry.arrays(f"""
        SELECT {field.column} AS code, days, returned, count(*) AS count FROM episodes
        WHERE {selection.where()} AND days > 0 AND {on_days_sql(opens, counted)} GROUP BY ALL""")


def open_absences(selection: ResolvedSelection, field: Field) -> Rows:
    """Their count by code, diagnosis and days so far."""
    return selection.registry.arrays(f"""
        SELECT {field.column} AS code, diagnosis, days, count(*) AS count FROM episodes
        WHERE {selection.where()} AND is_open AND days > 0 GROUP BY ALL""")


def counted_cases(selection: ResolvedSelection, field: Field, but_weeks: Sequence[int] = ()) -> pd.DataFrame:
    """From imported counts, for each code: absences, and how many of its cells were `missing`."""
    found = selection.registry.frame(f"""
        SELECT {field.column} AS code, coalesce(sum(count), 0) AS absences, count(*) - count(count) AS missing
        FROM weekly_counts WHERE {selection.where("counts")}
            AND NOT list_contains({list(but_weeks)}::INTEGER[], week) GROUP BY ALL""")
    return found.set_index("code").astype(float).reindex(range(len(field.levels)), fill_value=0)
