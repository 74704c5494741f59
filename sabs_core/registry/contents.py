"""What a version holds, and so which analyses it allows."""

import json
from dataclasses import asdict, dataclass, field
from typing import Literal

import duckdb

from sabs_core.errors import MissingDataError
from sabs_core.language import joined, msg
from sabs_core.registry.fields import declared_fields, trait_columns

Source = Literal["episodes", "counts"]
Need = Literal["episodes", "durations", "worker_ids", "spells", "diagnoses"]

SOURCE_TABLES: dict[Source, str] = {"episodes": "episodes", "counts": "weekly_counts"}

_REMEDIES: dict[Need, str] = {
    "episodes": msg("Import an episodes file, with a row for each absence."),
    "durations": msg("Import episodes with an end date, a return date or days absent."),
    "worker_ids": msg("Import episodes with a worker id."),
    "spells": msg("Import one with each worker's id and hire date, and the date they left."),
    "diagnoses": msg("Import data with an ICD-10 or ICD-9 code, or a reason for absence."),
}


@dataclass(frozen=True)
class Contents:
    """Numbers of rows; zero means that the registry lacks that kind of data."""

    episodes: int
    durations: int
    worker_ids: int
    spells: int
    counts: int
    populations: int
    diagnoses: int
    people: int
    """The highest `person` number."""
    used_codes: dict[str, dict[str, list[int]]]
    """By source and column, the codes that occur."""
    imported_bands: dict[str, list[int]]
    """By source, the age bands of rows that came without an exact age."""
    headcounts: int = 0
    part_time_spells: int = 0
    known_in_workers: list[str] = field(default_factory=list)
    """The fields' columns that the workers file fills."""
    known_in_headcounts: list[str] = field(default_factory=list)

    def require(self, need: Need, purpose: str) -> None:
        """Raise MissingDataError unless there are such rows. `purpose` names the analysis."""
        lacking = {
            "episodes": msg("{purpose} needs individual episodes.", purpose=purpose),
            "durations": msg("{purpose} needs the length of each absence.", purpose=purpose),
            "worker_ids": msg("{purpose} needs to know which episodes are one worker's.", purpose=purpose),
            "spells": msg("{purpose} needs a workers file.", purpose=purpose),
            "diagnoses": msg("{purpose} needs diagnoses.", purpose=purpose),
        }
        if not getattr(self, need):
            raise MissingDataError(joined([lacking[need], _REMEDIES[need]]))

    def to_json(self) -> str:
        return json.dumps(asdict(self))


def take_stock(connection: duckdb.DuckDBPyConnection, kept: tuple[str, ...]) -> Contents:
    def count(sql: str) -> int:
        return connection.execute(sql).fetchall()[0][0] or 0

    def used(table: str, column: str, condition: str = "true") -> list[int]:
        sql = f"SELECT {column} FROM {table} WHERE {condition} GROUP BY 1 ORDER BY 1"
        return [code for (code,) in connection.execute(sql).fetchall()]

    def known(table: str, age: str) -> list[str]:
        tests = {column: f"{column} > 0" for column in trait_columns(kept)} | {"age_band": age}
        return [c for c, test in tests.items() if count(f"SELECT EXISTS (FROM {table} WHERE {test})")]

    columns = [declared.column for declared in declared_fields(kept)]
    return Contents(
        episodes=count("SELECT count(*) FROM episodes"),
        durations=count("SELECT count(days) FROM episodes"),
        worker_ids=count("SELECT count(person) FROM episodes"),
        spells=count("SELECT count(*) FROM staff"),
        counts=count("SELECT count(*) FROM counts"),
        populations=count("SELECT count(population) FROM counts"),
        diagnoses=count("SELECT count(*) - 1 FROM diagnoses"),
        people=count("SELECT greatest((SELECT max(person) FROM episodes), (SELECT max(person) FROM staff))"),
        used_codes={
            source: {c: used(table, c) for c in columns if (source, c) != ("counts", "end_reason")}
            for source, table in SOURCE_TABLES.items()
        },
        imported_bands={
            source: used(table, "age_band", "age IS NULL AND age_band > 0")
            for source, table in (*SOURCE_TABLES.items(), ("headcounts", "monthly_workforce"))
        },
        headcounts=count("SELECT count(*) FROM headcounts"),
        part_time_spells=count("SELECT count(*) FROM staff WHERE fte <> 1"),
        known_in_workers=known("staff", "birth_date IS NOT NULL"),
        known_in_headcounts=known("monthly_workforce", "age_band > 0"),
    )
