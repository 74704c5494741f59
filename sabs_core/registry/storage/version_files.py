"""Looking inside a version's file without trusting it, and leaving a copy of the pointer there."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import duckdb

from sabs_core.registry.schema import STORED_TABLES, connect, quoted
from sabs_core.registry.settings import Settings
from sabs_core.registry.storage.pointer import DamagedWorkspaceError, Pointer, number_of

Value = TypeVar("Value")


def damaged_version(path: Path) -> DamagedWorkspaceError:
    named: dict[str, Any] = {"number": number_of(path.name), "path": path}
    if not path.exists():
        return DamagedWorkspaceError("Version {number} of the data, {path}, is missing.", **named)
    return DamagedWorkspaceError("Version {number} of the data, {path}, is damaged.", **named)


def embed_pointer(path: Path, pointer: Pointer) -> None:
    """A new file carries the pointer that publishes it, from which a lost one is rebuilt."""
    with connect(path, path.parent / "spill") as connection:
        connection.execute("CREATE TABLE pointer AS SELECT ? AS text", [pointer.to_json()])
        connection.execute("CHECKPOINT")


def embedded_pointer(path: Path) -> Pointer | None:
    return _read_cell(path, "pointer", "text", Pointer.from_json)


def settings_of(path: Path) -> Settings | None:
    """None unless the file was written to its end. Quick, as it reads no rows."""
    return _read_cell(path, "about", "settings", Settings.from_json)


def format_of(path: Path) -> int | None:
    return _read_cell(path, "about", "format", int)


def stored_rows(path: Path) -> int | None:
    """None if any part is missing or damaged: every block is read, and DuckDB checks its checksum."""
    if settings_of(path) is None:
        return None
    reading = "SELECT count(*), max(hash(COLUMNS(*))) FROM query_table(?)"
    try:
        with _attached(path) as (connection, tables):
            rows = {name: connection.execute(reading, [f"held.{name}"]).fetchall()[0][0] for name in tables}
    except duckdb.OutOfMemoryException:
        raise
    except duckdb.Error:
        return None
    return sum(rows.get(table, 0) for table in STORED_TABLES)


def is_whole(path: Path) -> bool:
    return stored_rows(path) is not None


def _read_cell(path: Path, table: str, column: str, parse: Callable[[Any], Value]) -> Value | None:
    """None if it is missing or damaged, or if a view has been put in the table's place."""
    faults = (duckdb.Error, ValueError, TypeError, LookupError, AttributeError, FileNotFoundError)
    with suppress(*faults), _attached(path) as (connection, tables):
        if table in tables:
            return parse(connection.execute(f"SELECT {column} FROM held.{table}").fetchall()[0][0])
    return None


@contextmanager
def _attached(path: Path) -> Iterator[tuple[duckdb.DuckDBPyConnection, list[str]]]:
    """A connection that can reach only this file, as `held`, and the names of its tables."""
    # A file that we may not read is not a damaged one, and DuckDB's errors would not tell them apart.
    path.open("rb").close()
    with connect(":memory:", path.parent / "write-scratch" / "spill") as connection:
        connection.execute(f"ATTACH {quoted(path)} AS held (READ_ONLY, TYPE duckdb)")
        connection.execute("SET enable_external_access = false")
        listing = "SELECT table_name FROM duckdb_tables() WHERE (database_name, schema_name) = (?, ?)"
        yield connection, [name for (name,) in connection.execute(listing, ["held", "main"]).fetchall()]
