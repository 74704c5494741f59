"""Merging a file's weekly counts or monthly headcounts, a cell for each period and group, with those stored.

The file's cells wait in the table `arriving`, where `rows` is how many of its rows each one holds.
"""

from dataclasses import replace

import pyarrow as pa

from sabs_core.errors import InputError
from sabs_core.ingest.recipe import FIELD_LABELS
from sabs_core.ingest.report import Caution, Ledger, Merged
from sabs_core.language import joined, msg
from sabs_core.registry.building.draft import Draft
from sabs_core.registry.imports.loading import all_columns, first_row, stored_column
from sabs_core.registry.schema import kept_column
from sabs_core.surveillance.weeks import WeekSystem

COUNT_MEASURES = ("week_start", "count", "population", "revisions")


def use_weeks(draft: Draft, system: WeekSystem) -> None:
    """Episodes can be counted in either system of weeks, but weekly counts cannot be converted."""
    if system != draft.settings.weeks and draft.connection.execute("FROM counts LIMIT 1").fetchall():
        raise InputError(
            "The counts already in this workspace are in {stored} weeks, and cannot be mixed with {new} "
            "weeks. Use another workspace, or replace them.",
            stored=draft.settings.weeks.upper(),
            new=system.upper(),
            flag="--replace",
        )
    draft.settings = replace(draft.settings, weeks=system)


def merge_counts(draft: Draft, cells: pa.Table) -> Merged:
    """For the weeks and the strata that it mentions, the file replaces what is stored."""
    execute = draft.connection.execute
    supplied = _arrive(draft, "counts", cells)
    _check_same_breakdown(draft, supplied)
    same_stratum = _same([column for column in all_columns(draft, "counts") if column not in COUNT_MEASURES])
    same_cell = f"n.week_start = s.week_start AND {same_stratum}"
    execute(f"UPDATE arriving n SET count = s.count FROM counts s WHERE n.rows = 0 AND {same_cell}")
    if "population" not in supplied:
        execute(f"UPDATE arriving n SET population = s.population FROM counts s WHERE {same_cell}")
    mentioned = (
        f"week_start IN (SELECT week_start FROM arriving) AND EXISTS (FROM arriving n WHERE {same_stratum})"
    )
    return _replace(draft, "counts", same_cell, _same(["count", "population"]), mentioned)


def merge_headcounts(draft: Draft, cells: pa.Table, ledger: Ledger) -> Merged:
    """For the months and the groups that it names, the file replaces what is stored."""
    _arrive(draft, "headcounts", cells)
    groups = [c for c in all_columns(draft, "headcounts") if c not in ("month", "headcount", "fte")]
    known = ", ".join(f"count({column}) > 0" for column in groups)
    clear_other_breakdowns = f"""
        DELETE FROM headcounts WHERE month IN (
            SELECT month FROM (SELECT month, [{known}] AS fields FROM headcounts GROUP BY month) s
            JOIN (SELECT month, [{known}] AS fields FROM arriving GROUP BY month) n USING (month)
            WHERE s.fields <> n.fields)"""
    if first_row(draft, clear_other_breakdowns)[0]:
        warning = msg(
            "The headcounts stored for its months were broken down another way, and would count the same "
            "workers twice. It takes their place."
        )
        ledger.notes.append(Caution(warning))
    same_cell = _same(["month", *groups])
    named = f"EXISTS (FROM arriving n WHERE {same_cell})"
    return _replace(draft, "headcounts", same_cell, _same(["headcount", "fte"]), named)


def _same(columns: list[str]) -> str:
    return " AND ".join(f"n.{column} IS NOT DISTINCT FROM s.{column}" for column in columns)


def _arrive(draft: Draft, table: str, cells: pa.Table) -> list[str]:
    """Make `arriving`, with the columns of `table`. Returns those that the file supplies."""
    supplied = [stored_column(draft, name) for name in cells.column_names]
    draft.connection.register("cells", cells.rename_columns(supplied))
    draft.connection.execute(
        f"CREATE OR REPLACE TEMP TABLE arriving AS SELECT *, 0 AS rows FROM {table} LIMIT 0"
    )
    draft.connection.execute("INSERT INTO arriving BY NAME FROM cells")
    draft.connection.unregister("cells")
    return supplied


def _replace(draft: Draft, table: str, same_cell: str, same_values: str, giving_way: str) -> Merged:
    """Store `arriving` in place of the cells `giving_way`. In the conditions, n is new and s stored."""
    pairs = f"arriving n JOIN {table} s ON {same_cell}"
    (rows,) = first_row(draft, "SELECT sum(rows) FROM arriving")
    sums = f"coalesce(sum(rows), 0), coalesce(sum(rows) FILTER ({same_values}), 0), count(*)"
    paired, unchanged, paired_cells = first_row(draft, f"SELECT {sums} FROM {pairs}")
    (deleted,) = first_row(draft, f"DELETE FROM {table} s WHERE {giving_way}")
    draft.connection.execute(
        f"INSERT INTO {table} SELECT * EXCLUDE (rows) FROM arriving; DROP TABLE arriving"
    )
    return Merged(rows - paired, paired - unchanged, unchanged, deleted - paired_cells)


def _check_same_breakdown(draft: Draft, supplied: list[str]) -> None:
    """Counts by region and counts by age are the same cases, and would be added to each other."""
    fields = {name: name for name in ("diagnosis", "sex", "sector", "region", "age")}
    fields |= {name: kept_column(position) for position, name in enumerate(draft.settings.kept)}
    known = ", ".join(f"count({c}){' + count(age_band)' * (c == 'age')} > 0" for c in fields.values())
    shared = "WHERE week_start IN (SELECT week_start FROM arriving INTERSECT SELECT week_start FROM counts)"
    tables = (f"counts {shared}", f"arriving {shared}", "counts")
    found = [first_row(draft, f"SELECT {known} FROM {table}") for table in tables]
    for name, in_stored, in_new, in_any_week in zip(fields, *found, strict=True):
        field = name if name in draft.settings.kept else FIELD_LABELS[name]
        if in_stored and fields[name] not in supplied:
            problem = msg("The stored counts are broken down by '{field}' and this file is not.", field=field)
        elif in_new and not in_any_week:
            problem = msg("This file is broken down by '{field}' and those stored are not.", field=field)
        else:
            continue
        remedy = msg(
            "The same cases would be counted twice. Map the same columns as before, or replace the stored "
            "counts.",
            flag="--replace",
        )
        raise InputError(joined([problem, remedy]))
