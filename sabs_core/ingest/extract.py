"""A file with its mapping: its rows, and the different values in each column that is to be stored."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sabs_core.errors import InputError, TooLargeError
from sabs_core.ingest import limits, report, vocabulary
from sabs_core.ingest.formats.sheet import Rows, Sheet, matching, tally_of
from sabs_core.ingest.mapping import Mapping
from sabs_core.ingest.recipe import DATE_FIELDS, IDENTIFIERS, Recipe
from sabs_core.ingest.report import Ledger
from sabs_core.ingest.text import folded, quote_some
from sabs_core.ingest.values import Reading, Tally
from sabs_core.ingest.values.dates import TIME_OF_DAY
from sabs_core.language import msg
from sabs_core.progress import Progress

_GROUP_FIELDS = ("sector", "region", "end_reason", "sex")


@dataclass
class Extract:
    sheet: Sheet
    recipe: Recipe
    mapping: Mapping
    readings: dict[str, Reading] = field(default_factory=dict, init=False)
    """By field, and for kept columns by KEPT and their name. Empty until the values are interpreted."""

    def column(self, *fields: str) -> str:
        """The column of the first of these fields that has one, or blank."""
        return next((self.mapping.columns[name] for name in fields if name in self.mapping.columns), "")

    @property
    def starts_day_after(self) -> bool:
        """Whether the column of starts holds the last day worked."""
        return self.mapping.kind == "episodes" and vocabulary.says(self.column("start"), "last_worked")

    @property
    def where(self) -> dict[str, list[str]]:
        wanted: dict[str, list[str]] = {}
        for column, value in self.recipe.where:
            wanted.setdefault(self.sheet.find(column), []).append(value)
        return wanted

    def cells(self, rows: Rows, column: str) -> pa.Array:
        """A column's cells, and for dates without any time of day."""
        cells = rows.cells[self.sheet.columns.index(column)]
        is_dated = column in map(self.column, DATE_FIELDS)
        # With their times, every row's date would be a different text.
        if is_dated and b":" in (cells.buffers()[2] or pa.py_buffer(b"")).to_pybytes():
            return pc.replace_substring_regex(cells, TIME_OF_DAY, "")
        return cells

    def rows(self, ledger: Ledger, progress: Progress, step: str) -> Iterator[Rows]:
        """The rows that pass the filter. All that are read, and those that do not pass, go in `ledger`."""
        position = self.sheet.columns.index
        wanted = {column: set(map(folded, values)) for column, values in self.where.items()}
        unticked: dict[str, set[str]] = {}
        for column, value, is_taken in self.recipe.ticks:
            if not is_taken:
                unticked.setdefault(self.sheet.find(column), set()).add(folded(value))
        seen: dict[str, dict[str, str]] = {column: {} for column in wanted}
        for rows in self.sheet.read():
            ledger.read += len(rows) + len(rows.misshapen)
            ledger.set_aside.add(report.MISSHAPEN, list(rows.misshapen))
            passes = np.ones(len(rows), dtype=bool)
            for column, values in wanted.items():
                cells = rows.cells[position(column)]
                passes &= _is_among(cells, values)
                if len(seen[column]) < limits.VALUES:
                    seen[column] |= {folded(text): text for text in cells.unique().to_pylist()}
            ledger.set_aside.add(report.FILTERED, rows.lines[~passes])
            for column, values in unticked.items():
                is_other = _is_among(rows.cells[position(column)], values)
                ledger.set_aside.add(report.NOT_SICKNESS, rows.lines[passes & is_other])
                passes &= ~is_other
            progress(min(ledger.read / max(self.sheet.size, 1), 1.0), step)
            if passes.any():
                yield rows.only(passes)
        for column, held in seen.items():
            # Beside a value that matches, a misspelt one would lose its rows unnoticed.
            absent = [value for value in self.where[column] if folded(value) not in held]
            if absent and len(held) < limits.VALUES:
                raise InputError(
                    "No row has '{value}' in '{column}'. Filter on a value that it has: {values}.",
                    value=absent[0],
                    column=column,
                    values=quote_some(sorted(held.values()), 12),
                )

    def survey(self, progress: Progress) -> dict[str, Tally]:
        """By column, how many rows hold each text. Ids are left out: they are never interpreted."""
        fields = {column: name for name, column in self.mapping.columns.items() if name not in IDENTIFIERS}
        tallies: dict[str, Counter[str]] = {column: Counter() for column in (*fields, *self.mapping.keep)}
        for rows in self.rows(Ledger(), progress, msg("Looking at the values")):
            for column, tally in tallies.items():
                tally.update(tally_of(self.cells(rows, column)))
                _check_variety(column, fields.get(column), len(tally))
        return {column: dict(tally) for column, tally in tallies.items()}


def _is_among(cells: pa.Array, values: set[str]) -> np.ndarray:
    return matching(cells, lambda text: folded(text) in values)


def _check_variety(column: str, name: str | None, count: int) -> None:
    limit = limits.LEVELS if name is None or name in _GROUP_FIELDS else limits.VALUES
    if count > limit:
        remedy = msg("Choose another column, or none.", flag=f"--map {name}=")
        raise TooLargeError(
            "'{column}' has more than {limit:,} different values, which is the limit. It may hold names or "
            "free text. {remedy}",
            column=column,
            limit=limit,
            remedy=remedy if name else msg("Do not keep it."),
        )
