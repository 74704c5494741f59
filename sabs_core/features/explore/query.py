"""The episodes themselves, and what Explore needs beside the measures. `counted` picks `covered_days`."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd

from sabs_core.registry.days_lost import losses_sql, overlaps_sql
from sabs_core.registry.episodes import EPISODE_ORDER, Rows, ordered_episodes
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, diagnosis_condition

PAGE_ROWS = 100

# To tell a few people from many, it is enough to know which of this many slots they fall in.
_SLOTS = 1024
_NAMELESS = "count(*) - count(person)"
_IN_SLOTS = f"bitstring_agg(person & {_SLOTS - 1}, 0, {_SLOTS - 1})"
_VECTORS_IN_A_BATCH = 50
# The prefix keeps a spreadsheet from reading a pseudonym as a number.
_PLAIN_COLUMNS = """'w' || lpad(lower(hex(worker)), 16, '0') AS worker, start, last_day AS "end", days,
    if(days IS NULL, NULL, returned::INTEGER) AS returned, is_open::INTEGER AS open, age,
    episode_order AS "order", certificates"""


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
    columns = ", ".join(f"{sums[name]} AS {name}" for name in wanted)
    absences = losses_sql(selection, ["person", "days", f"{field.column} AS code"], counted, begun_from)
    found = selection.registry.frame(f"SELECT code, {columns} FROM {absences} GROUP BY code")
    types = {name: float for name in wanted if name != "slots"}
    by_code = found.set_index("code").astype(types).reindex(range(len(field.levels)))
    return by_code.fillna(dict.fromkeys(types, 0))


def slots_taken(slots: pd.Series) -> np.ndarray:
    """The column `slots` of `sizes` as rows of bytes, which can be joined by a bitwise or."""
    rows = [bytes(row).ljust(_SLOTS // 8, b"\0") for row in slots.fillna(b"")]
    return np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), -1)


def length_tally(selection: ResolvedSelection, field: Field, counted: np.ndarray) -> Rows:
    """The count of absences of known length that began on the counted days, by code, days and returned."""
    opens = f"(start - DATE '{selection.registry.coverage().first}')"
    return selection.registry.arrays(f"""
        SELECT {field.column} AS code, days, returned, count(*) AS count FROM episodes
        WHERE {selection.where()} AND days > 0 AND {overlaps_sql(opens, opens, counted)} GROUP BY ALL""")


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


def listed_fields(registry: Registry) -> dict[str, Field]:
    """The categorical columns of a listing, by the column of `episodes` that holds each."""
    return {field.column: field for field in registry.all_fields() if field.name != "chapter"}


def episode_batches(selection: ResolvedSelection) -> Iterator[pd.DataFrame]:
    """Every selected episode, oldest first, in at least one frame, so that all need not fit in memory."""
    registry = selection.registry
    with registry.cursor() as cursor:
        cursor.execute(f"{_select(registry)} FROM {ordered_episodes(selection)} ORDER BY start, person")
        yield _in_words(registry, cursor.fetch_df_chunk(_VECTORS_IN_A_BATCH))
        while len(batch := cursor.fetch_df_chunk(_VECTORS_IN_A_BATCH)):
            yield _in_words(registry, batch)


def episode_page(selection: ResolvedSelection, skip: int, rows: int = PAGE_ROWS) -> pd.DataFrame:
    """Some of the selected episodes, newest first. Only their own workers' histories are sorted."""
    registry = selection.registry
    page = registry.frame(f"""
        WITH wanted AS (SELECT rowid AS id FROM episodes WHERE {selection.where()}
                        ORDER BY rowid DESC LIMIT {int(rows)} OFFSET {int(skip)}),
        page AS (SELECT id, e.* FROM episodes e JOIN wanted ON id = e.rowid),
        orders AS (SELECT rowid AS id, {EPISODE_ORDER} AS position FROM episodes
                   WHERE {diagnosis_condition(registry, selection.diagnosis)}
                     AND person IN (SELECT person FROM page))
        {_select(registry)}
        FROM (SELECT *, coalesce(position, 1) AS episode_order FROM page LEFT JOIN orders USING (id))
        ORDER BY id DESC""")
    return _in_words(registry, page)


def _select(registry: Registry) -> str:
    return f"SELECT {_PLAIN_COLUMNS}, {', '.join(listed_fields(registry))}"


def _in_words(registry: Registry, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(**{name: field.decode(rows[name]) for name, field in listed_fields(registry).items()})
