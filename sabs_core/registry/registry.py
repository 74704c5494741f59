"""One version of the data, open for reading."""

import json
import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd

from sabs_core.errors import InputError, MissingDataError, TooLargeError, WorkspaceError
from sabs_core.language import joined, msg
from sabs_core.registry.contents import Contents, Need, Source
from sabs_core.registry.diagnoses import CHAPTER_LEVELS
from sabs_core.registry.fields import Field, declared_fields, trait_columns
from sabs_core.registry.health.checks import Checks
from sabs_core.registry.schema import NOT_KNOWN, connect
from sabs_core.registry.settings import Period, Settings
from sabs_core.surveillance.weeks import Calendar

# The same for the life of the process, because DuckDB wants one configuration for each open file.
_SCRATCH_NAME = f"read-{os.getpid()}-{secrets.token_hex(4)}"


class Registry:
    """Safe to share between threads: the file never changes, and each query has a cursor of its own."""

    def __init__(self, path: Path, connection: duckdb.DuckDBPyConnection | None = None) -> None:
        """Given another registry's `connection` to the same file, the two are closed together."""
        self.derived: dict[object, Any] = {}
        """The results that `cache_per_version` keeps."""
        self.path = path
        self.version = path.stem
        """Unique to these data: a cache key."""
        self.number = int(self.version.partition("-")[0])
        """The version as users know it."""
        try:
            self._connection = connection or connect(path, path.parent / _SCRATCH_NAME, read_only=True)
            settings, contents = self.row("SELECT settings, contents FROM about")
        except duckdb.Error as error:
            raise WorkspaceError(
                "Version {number} of the data cannot be read ({error}). "
                "Undo the last import, or restore the workspace from a backup.",
                number=self.number,
                error=error,
            ) from error
        self.settings = Settings.from_json(settings)
        self.contents = Contents(**json.loads(contents))
        self.calendar = Calendar(self.settings.weeks)

    def __reduce__(self) -> tuple[type["Registry"], tuple[Path]]:
        return Registry, (self.path,)

    def close(self) -> None:
        """Let go of the file, whose data have been erased or undone."""
        self._connection.close()
        self.derived.clear()

    @contextmanager
    def cursor(self) -> Iterator[duckdb.DuckDBPyConnection]:
        try:
            with self._connection.cursor() as cursor:
                yield cursor
        except duckdb.ConnectionException as error:
            raise WorkspaceError("The data changed while they were being read. Try again.") from error
        except duckdb.IOException as error:
            raise WorkspaceError(
                "Version {number} of the data could not be read ({error}). "
                "Check that the disk has room; if it has, run 'sabs repair'.",
                number=self.number,
                error=error,
            ) from error
        except duckdb.OutOfMemoryException as error:
            raise TooLargeError(
                "This selection is too large for the memory available. Narrow it by diagnosis or dates."
            ) from error

    def frame(self, sql: str, parameters: Sequence[Any] = ()) -> pd.DataFrame:
        with self.cursor() as cursor:
            return cursor.execute(sql, parameters).df()

    def arrays(self, sql: str, parameters: Sequence[Any] = ()) -> dict[str, np.ndarray]:
        """Columns as NumPy arrays; one that holds a NULL comes back masked."""
        with self.cursor() as cursor:
            columns = cursor.execute(sql, parameters).fetchnumpy()
        return {str(name): np.asanyarray(column) for name, column in columns.items()}

    def row(self, sql: str, parameters: Sequence[Any] = ()) -> tuple[Any, ...]:
        with self.cursor() as cursor:
            return cursor.execute(sql, parameters).fetchall()[0]

    def require(self, *needs: Need, purpose: str) -> None:
        """Raise MissingDataError unless the registry has all `needs`. `purpose` names the analysis."""
        for need in needs:
            self.contents.require(need, purpose)

    @property
    def sources(self) -> tuple[Source, ...]:
        """The kinds of data here that give weekly counts, the default first."""
        kinds: tuple[Source, ...] = ("episodes", "counts")
        return tuple(kind for kind in kinds if getattr(self.contents, kind))

    def coverage(self, source: Source = "episodes") -> Period:
        if source == "counts" and self.contents.counts:
            return self._counts_coverage
        if source == "episodes" and self.settings.coverage:
            return self.settings.coverage
        if source == "counts":
            raise MissingDataError("No counts have been imported yet. Import a file of counts first.")
        raise MissingDataError("No episodes have been imported yet. Import a file of episodes first.")

    @cached_property
    def _counts_coverage(self) -> Period:
        first, last = self.row("SELECT min(week), max(week) FROM weekly_counts")
        return Period(self.calendar.start(first), self.calendar.end(last))

    @cached_property
    def checks(self) -> Checks:
        """What was measured, and assumed, when this version was derived."""
        return Checks.from_json(self.row("SELECT checks FROM checked")[0])

    @cached_property
    def diagnoses(self) -> pd.DataFrame:
        """Every diagnosis, with its title, category, block and chapter. Its id is its position."""
        return self.frame("SELECT * FROM diagnoses ORDER BY id")

    @cached_property
    def _fields(self) -> dict[str, Field]:
        stored = self.frame("SELECT field, label FROM levels ORDER BY code")
        levels = {column: (NOT_KNOWN, *rows["label"]) for column, rows in stored.groupby("field")}
        levels |= {"chapter": CHAPTER_LEVELS, "diagnosis": tuple(self.diagnoses["label"])}
        return {
            field.name: replace(field, levels=levels.get(field.column, field.levels))
            for field in declared_fields(self.settings.kept)
        }

    def field(self, name: str) -> Field:
        """A built-in field or a kept column, by name."""
        fields = self._fields
        found = fields.get(name) or next((fields[n] for n in fields if n.casefold() == name.casefold()), None)
        if found is None:
            names = ", ".join(fields)
            raise InputError(
                "There is no field called '{name}'. Choose one of: {names}.", name=name, names=names
            )
        return found

    def used_codes(self, field: Field, source: Source = "episodes") -> list[int]:
        """The field's codes that occur, in display order."""
        return field.in_display_order(self.contents.used_codes[source].get(field.column, []))

    def all_fields(self) -> list[Field]:
        return list(self._fields.values())

    def fields(self, source: Source = "episodes") -> list[Field]:
        """The fields that are known for at least one row."""
        used = self.contents.used_codes[source]
        return [field for field in self._fields.values() if any(used.get(field.column, []))]

    def worker_fields(self, source: Source = "episodes") -> list[Field]:
        """The known fields that divide people into groups: sector, age, sex, region and kept columns."""
        return [field for field in self.fields(source) if field.of_workers]

    @property
    def trait_columns(self) -> list[str]:
        return trait_columns(self.settings.kept)

    def known_field(self, name: str, source: Source = "episodes") -> Field:
        """As `field`, refusing one that the data leave blank throughout."""
        field = self.field(name)
        lacking = {
            "episodes": msg("These episodes have no {field}.", field=field.noun),
            "counts": msg("These counts have no {field}.", field=field.noun),
        }
        if field not in self.fields(source):
            remedy = msg("Import a file with that column to use it.")
            raise MissingDataError(joined([lacking[source], remedy]))
        return field
