"""Putting a file's typed rows into a draft, with ids hashed before anything reaches the disk."""

from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain
from typing import Any

import pyarrow as pa

from sabs_core.ingest.reading import KEPT
from sabs_core.ingest.recipe import IDENTIFIERS
from sabs_core.ingest.text import folded
from sabs_core.registry.building.draft import Draft
from sabs_core.registry.imports.identifiers import hashed_column
from sabs_core.registry.schema import STORED_TABLES, kept_column

# Several of DuckDB's row groups at a time, so that it writes them straight to the file, in parallel.
_ROWS_AT_A_TIME = 480_000


def first_row(draft: Draft, sql: str, parameters: object = None) -> tuple[Any, ...]:
    return draft.connection.execute(sql, parameters).fetchall()[0]


def kept_name(draft: Draft, column: str) -> str:
    """The name under which a column is kept: the earlier one, if only its case has changed."""
    return next((name for name in draft.settings.kept if folded(name) == folded(column)), column)


def stored_column(draft: Draft, name: str) -> str:
    return draft.keep(kept_name(draft, name.removeprefix(KEPT))) if name.startswith(KEPT) else name


def all_columns(draft: Draft, table: str) -> list[str]:
    return [*STORED_TABLES[table], *map(kept_column, range(len(draft.settings.kept)))]


def known_labels(draft: Draft, name: str) -> list[str]:
    """The labels already stored for a field or a kept column."""
    column = stored_column(draft, name)
    condition = "coding = 'text'" if name == "diagnosis" else f"{column} IS NOT NULL"
    tables = [table for table in STORED_TABLES if column in all_columns(draft, table)]
    found = " UNION ".join(f"SELECT DISTINCT {column} FROM {table} WHERE {condition}" for table in tables)
    return sorted(label for (label,) in draft.connection.execute(found).fetchall())


def append(draft: Draft, table: str, runs: Iterable[pa.Table], key: bytes) -> list[str]:
    """Add rows to `table`, marked by a `line` that stored rows lack. Returns the columns they supply."""
    runs = iter(runs)
    first = next(runs)
    names = [stored_column(draft, name) for name in first.column_names]
    draft.connection.execute(f"ALTER TABLE {table} ADD COLUMN line INTEGER")
    values = list(names)
    if table == "certificates" and "is_open" not in names:
        values += ["false AS is_open", "false AS returned"]
    statement = f"INSERT INTO {table} BY NAME SELECT {', '.join(values)} FROM arriving"

    def without_clear_ids(run: pa.Table) -> pa.Table:
        columns = zip(names, run.columns, strict=True)
        return pa.table(
            {n: hashed_column(key, c.combine_chunks()) if n in IDENTIFIERS else c for n, c in columns}
        )

    def insert(parts: list[pa.Table]) -> None:
        rows = pa.concat_tables(parts)
        draft.connection.register("arriving", pa.Table.from_batches(rows.to_batches(122_880), rows.schema))
        draft.connection.execute(statement)
        draft.connection.unregister("arriving")

    # DuckDB stores one lot while the next is being read.
    with ThreadPoolExecutor(1) as writer:
        busy: Future[None] | None = None
        waiting: list[pa.Table] = []
        for run in chain([first], runs, [None]):
            waiting += [] if run is None else [without_clear_ids(run)]
            if waiting and (run is None or sum(map(len, waiting)) >= _ROWS_AT_A_TIME):
                if busy:
                    busy.result()
                busy, waiting = writer.submit(insert, waiting), []
        if busy:
            busy.result()
    return names[1:]
