"""The next version while it is written: begun as a copy of the last, and finished by deriving its tables."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from sabs_core.registry.ages import age_on_sql
from sabs_core.registry.building.derive import derive
from sabs_core.registry.contents import take_stock
from sabs_core.registry.schema import FORMAT_VERSION, STORED_TABLES, create_stored_tables, kept_column, quoted
from sabs_core.registry.settings import Period, Settings


@dataclass
class Draft:
    """Stored tables to change, and settings to replace."""

    connection: duckdb.DuckDBPyConnection
    settings: Settings
    scratch: Path
    change: dict[str, Any] = field(default_factory=dict)
    """What to remember about this write, as JSON values."""
    abandoned: bool = False
    """Set to leave the workspace as it was."""

    def keep(self, name: str) -> str:
        """The column that holds the user's column `name`, added to every stored table if it is new."""
        if name not in self.settings.kept:
            for table in STORED_TABLES:
                self.connection.execute(
                    f"ALTER TABLE {table} ADD COLUMN {kept_column(len(self.settings.kept))} VARCHAR"
                )
            self.settings = replace(self.settings, kept=(*self.settings.kept, name))
        return kept_column(self.settings.kept.index(name))

    def append(self, table: str, rows: pa.Table) -> None:
        """Add rows that need no cleaning. A certificate's birth_date is stored as the age at its start."""
        with_age = f"* EXCLUDE (birth_date), {age_on_sql('start', 'birth_date')} AS age"
        columns = with_age if table == "certificates" else "*"
        self.connection.register("new_rows", rows)
        self.connection.execute(f"INSERT INTO {table} BY NAME SELECT {columns} FROM new_rows")
        self.connection.unregister("new_rows")


def start_from(connection: duckdb.DuckDBPyConnection, previous: Path | None, without: int | None) -> Settings:
    """Copy the stored rows, apart from one worker's. What an earlier format lacked is left blank."""
    if previous is None:
        create_stored_tables(connection)
        return Settings()
    connection.execute(f"ATTACH {quoted(previous)} AS previous (READ_ONLY)")
    settings = Settings.from_json(connection.execute("SELECT settings FROM previous.about").fetchall()[0][0])
    create_stored_tables(connection, len(settings.kept))
    held = connection.execute("SELECT table_name FROM duckdb_tables() WHERE database_name = 'previous'")
    for table in STORED_TABLES.keys() & {name for (name,) in held.fetchall()}:
        is_erasing = without is not None and "worker" in STORED_TABLES[table]
        others = f"WHERE worker IS DISTINCT FROM {without}" if is_erasing else ""
        connection.execute(f"INSERT INTO {table} BY NAME FROM previous.{table} {others}")
    connection.execute("DETACH previous")
    return settings


def finish(draft: Draft) -> None:
    """Derive the tables that analyses read. `about` comes last, and marks the file as complete."""
    connection, settings = draft.connection, draft.settings
    if settings.coverage is None:
        first, last = connection.execute("SELECT min(start), max(start) FROM certificates").fetchall()[0]
        settings = replace(settings, coverage=Period(first, last) if first else None)
    derive(connection, settings)
    connection.execute(
        "CREATE TABLE about AS SELECT ? AS format, ? AS settings, ? AS contents",
        [FORMAT_VERSION, settings.to_json(), take_stock(connection, settings.kept).to_json()],
    )
    connection.execute("CHECKPOINT")
