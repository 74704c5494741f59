"""Numbering the categories of a new version, so that queries hold integers and never users' text."""

import duckdb
import pandas as pd

from sabs_core.registry.ages import STANDARD_BANDS, age_bounds
from sabs_core.registry.diagnoses import block_of, category_of, chapter_of, diagnosis_label, title_of
from sabs_core.registry.schema import NOT_KNOWN, STORED_TABLES

_DIAGNOSIS_COLUMNS = {
    "id": "INTEGER",
    "code": "VARCHAR",
    "coding": "VARCHAR",
    "chapter": "TINYINT",
    "label": "VARCHAR",
    "title": "VARCHAR",
    "category": "VARCHAR",
    "category_id": "INTEGER",
    "category_title": "VARCHAR",
    "block": "VARCHAR",
    "block_title": "VARCHAR",
}


def number_levels(connection: duckdb.DuckDBPyConnection, columns: list[str]) -> dict[str, dict[str, int]]:
    """Write the `levels` table and return each column's codes by label. Code 0 is left for not known."""
    codes = {}
    for column in columns:
        tables = [t for t, stored in STORED_TABLES.items() if column in stored or column.startswith("kept_")]
        found = " UNION ".join(f"SELECT DISTINCT {column} FROM {table}" for table in tables)
        labels = {label for (label,) in connection.execute(found).fetchall()} - {None, NOT_KNOWN}
        if column == "age_band":
            ordered = sorted(labels | set(STANDARD_BANDS), key=lambda band: (age_bounds(band), band))
        else:
            ordered = sorted(labels, key=_natural_order)
        codes[column] = {label: code for code, label in enumerate(ordered, start=1)}
    rows = [(column, code, label) for column in columns for label, code in codes[column].items()]
    _store(connection, "levels", rows, {"field": "VARCHAR", "code": "INTEGER", "label": "VARCHAR"})
    return codes


def number_diagnoses(connection: duckdb.DuckDBPyConnection) -> None:
    """Write the `diagnoses` table, ordered so that a chapter or a range is a short run of ids."""
    found = connection.execute(
        "SELECT DISTINCT diagnosis, coding FROM certificates WHERE diagnosis IS NOT NULL "
        "UNION SELECT DISTINCT diagnosis, coding FROM counts WHERE diagnosis IS NOT NULL"
    ).fetchall()
    ordered = sorted((chapter_of(code, coding), coding, code) for code, coding in found)
    rows = [(0, "", "", 0, NOT_KNOWN, "", "", 0, "", "", "")]
    categories: dict[tuple[str, str], int] = {}
    for number, (chapter, coding, code) in enumerate(ordered, start=1):
        category = category_of(code, coding)
        category_id = categories.setdefault((coding, category), number)
        is_icd10 = coding == "icd10"
        block = block_of(code) if is_icd10 else ""
        title, category_title, block_title = (
            title_of(c) if is_icd10 else "" for c in (code, category, block)
        )
        named = (diagnosis_label(code, coding), title, diagnosis_label(category, coding))
        rows.append((number, code, coding, chapter, *named, category_id, category_title, block, block_title))
    _store(connection, "diagnoses", rows, _DIAGNOSIS_COLUMNS)


def _natural_order(label: str) -> tuple[bool, int, str, str]:
    is_number = label.isdecimal() and len(label) < 19
    return not is_number, int(label) if is_number else 0, label.casefold(), label


def _store(connection: duckdb.DuckDBPyConnection, table: str, rows: list, columns: dict[str, str]) -> None:
    connection.register("new_rows", pd.DataFrame(rows, columns=list(columns)))
    typed = ", ".join(f"{name}::{kind} AS {name}" for name, kind in columns.items())
    connection.execute(f"CREATE TABLE {table} AS SELECT {typed} FROM new_rows")
    connection.unregister("new_rows")
