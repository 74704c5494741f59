"""Looking inside a version's file without trusting it, and leaving a copy of the pointer there."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from sabs_core.registry.schema import STORED_TABLES, connect, quoted
from sabs_core.registry.settings import Settings
from sabs_core.registry.storage.pointer import Pointer


def stamp(path: Path, pointer: Pointer) -> None:
    """A new file carries the pointer that publishes it, from which a lost one is rebuilt."""
    with connect(path, path.parent / "spill") as connection:
        connection.execute("CREATE TABLE pointer AS SELECT ? AS text", [pointer.to_json()])
        connection.execute("CHECKPOINT")


def stamped_pointer(path: Path) -> Pointer | None:
    try:
        with _attached(path) as connection:
            return Pointer.from_json(connection.execute("SELECT text FROM held.pointer").fetchall()[0][0])
    except (duckdb.Error, ValueError, IndexError, FileNotFoundError):
        return None


def settings_of(path: Path) -> Settings | None:
    """None unless the file was written to its end. Quick, as it reads no rows."""
    try:
        with _attached(path) as connection:
            if "about" not in _tables(connection):
                return None
            return Settings.from_json(connection.execute("SELECT settings FROM held.about").fetchall()[0][0])
    except (duckdb.Error, ValueError, TypeError, LookupError, AttributeError, FileNotFoundError):
        return None


def format_of(path: Path) -> int:
    with _attached(path) as connection:
        return connection.execute("SELECT format FROM held.about").fetchall()[0][0]


def stored_rows(path: Path) -> int | None:
    """None if any part is missing or damaged: every block is read, and DuckDB checks its checksum."""
    if settings_of(path) is None:
        return None
    try:
        with _attached(path) as connection:
            rows = {
                table: connection.execute(
                    "SELECT count(*), max(hash(COLUMNS(*))) FROM query_table(?)", [f"held.{table}"]
                ).fetchall()[0][0]
                for table in _tables(connection)
            }
    except duckdb.OutOfMemoryException:
        raise
    except duckdb.Error:
        return None
    return sum(rows.get(table, 0) for table in STORED_TABLES)


def is_whole(path: Path) -> bool:
    return stored_rows(path) is not None


def _tables(connection: duckdb.DuckDBPyConnection) -> list[str]:
    found = connection.execute(
        "SELECT table_name FROM duckdb_tables() WHERE database_name = 'held' AND schema_name = 'main'"
    )
    return [name for (name,) in found.fetchall()]


@contextmanager
def _attached(path: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    # A file that we may not read is not a damaged one, and DuckDB's errors would not tell them apart.
    path.open("rb").close()
    with connect(":memory:", path.parent / "write-scratch" / "spill") as connection:
        connection.execute(f"ATTACH {quoted(path)} AS held (READ_ONLY, TYPE duckdb)")
        connection.execute("SET enable_external_access = false")
        yield connection
