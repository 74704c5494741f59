"""The episodes themselves, with their categories in words."""

from collections.abc import Iterator

import pandas as pd

from sabs_core.registry.episodes import EPISODE_ORDER, ordered_episodes
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, diagnosis_condition

PAGE_ROWS = 100

_VECTORS_IN_A_BATCH = 50

# The prefix keeps a spreadsheet from reading a pseudonym as a number.
_PLAIN_COLUMNS = """'w' || lpad(lower(hex(worker)), 16, '0') AS worker, start, last_day AS "end", days,
    if(days IS NULL, NULL, returned::INTEGER) AS returned, is_open::INTEGER AS open, age,
    episode_order AS "order", certificates"""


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
    return rows.assign(
        **{column: field.decode(rows[column]) for column, field in listed_fields(registry).items()}
    )
