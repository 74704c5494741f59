"""The tables that hold data as imported, and how a database file is opened."""

from pathlib import Path

import duckdb

from sabs_core.language import term

FORMAT_VERSION = 2

# A newer DuckDB would otherwise write files that the oldest one sabs allows could not read.
STORAGE_VERSION = "v2.0.0"

NOT_KNOWN = term("Not known")

_DIAGNOSIS = {"diagnosis": "VARCHAR", "coding": "VARCHAR"}
_AGE = {"age": "SMALLINT", "age_band": "VARCHAR"}
_PLACE = {"sector": "VARCHAR", "region": "VARCHAR"}

# NULL is "not known" throughout. Every table also has a VARCHAR kept_N for each of Settings.kept.
STORED_TABLES: dict[str, dict[str, str]] = {
    "certificates": {
        "worker": "UBIGINT",
        "episode_id": "UBIGINT",
        "start": "DATE",
        "last_day": "DATE",
        "is_open": "BOOLEAN",
        "returned": "BOOLEAN",
        "end_reason": "VARCHAR",
        "reported": "DATE",
        "first_seen": "DATE",
        **_DIAGNOSIS,
        "sex": "VARCHAR",
        **_AGE,
        **_PLACE,
    },
    "workers": {
        "worker": "UBIGINT",
        "hired": "DATE",
        "left_on": "DATE",
        "birth_date": "DATE",
        "fte": "DOUBLE",
        "sex": "VARCHAR",
        **_PLACE,
    },
    "counts": {
        "week_start": "DATE",
        "count": "BIGINT",
        "population": "DOUBLE",
        "revisions": "STRUCT(day DATE, change BIGINT)[]",
        **_DIAGNOSIS,
        "sex": "VARCHAR",
        **_AGE,
        **_PLACE,
    },
    "extracts": {"source": "VARCHAR", "day": "DATE", "through": "DATE"},
    "headcounts": {
        "month": "DATE",
        "headcount": "DOUBLE",
        "fte": "DOUBLE",
        "sex": "VARCHAR",
        **_AGE,
        **_PLACE,
    },
}


def kept_column(position: int) -> str:
    """Users' column names never appear in SQL: kept columns go by position."""
    return f"kept_{position}"


def create_stored_tables(connection: duckdb.DuckDBPyConnection, kept: int = 0) -> None:
    kept_columns = dict.fromkeys(map(kept_column, range(kept)), "VARCHAR")
    for table, columns in STORED_TABLES.items():
        definition = ", ".join(f"{name} {kind}" for name, kind in (columns | kept_columns).items())
        connection.execute(f"CREATE TABLE {table} ({definition})")


def quoted(text: str | Path) -> str:
    """A string literal, for the few statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def connect(
    path: Path | str, scratch: Path, *, read_only: bool = False, memory: str = "1GB"
) -> duckdb.DuckDBPyConnection:
    """Open a database that never fetches an extension, and spills to `scratch` past `memory`."""
    connection = duckdb.connect(
        str(path),
        read_only=read_only,
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "memory_limit": memory,
            # Lets a tally by week and group, or by days and return, index an array instead of hashing.
            "perfect_ht_threshold": 16,
            "storage_compatibility_version": STORAGE_VERSION,
            "temp_directory": str(scratch),
        },
    )
    connection.execute("SET enable_progress_bar = false")
    return connection
