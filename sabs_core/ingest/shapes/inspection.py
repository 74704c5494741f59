"""A file under examination: what a rule may look at, and what it may change."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sabs_core.ingest import limits
from sabs_core.ingest.extract import Extract
from sabs_core.ingest.formats.sheet import Rows, Sheet
from sabs_core.ingest.mapping import DATE_FIELDS, Mapping
from sabs_core.ingest.reading import Reading
from sabs_core.ingest.recipe import NeedsAnswer, Recipe
from sabs_core.ingest.report import Ledger
from sabs_core.ingest.values.dates import TIME_OF_DAY, parse_dates
from sabs_core.ingest.values.numbers import parse_numbers
from sabs_core.ingest.values.parsed import Parsed, Tally
from sabs_core.progress import silent

# Enough to show a file's shape, and quick whatever its size.
_ROWS_LOOKED_AT = 100_000


@dataclass
class FileInspection:
    sheet: Sheet
    recipe: Recipe
    mapping: Mapping
    earlier: Recipe
    starts_day_after: bool = False
    _looked_at: tuple[Any, pd.DataFrame] | None = None

    def extract(self) -> Extract:
        return Extract(self.sheet, self.recipe, self.mapping, self.starts_day_after)

    def column(self, *fields: str) -> str:
        """The column of the first of these fields that has one, or blank."""
        return next((self.mapping.columns[name] for name in fields if name in self.mapping.columns), "")

    def spare_columns(self) -> list[str]:
        return [column for column in self.sheet.columns if column not in self.mapping.columns.values()]

    def note(self, text: str) -> None:
        self.mapping.notes.append(text)

    def decide(self, **answers: Any) -> None:
        self.recipe = replace(self.recipe, **answers)

    def said(self, option: str, about: str = "") -> str | None:
        """The user's answer, now or last time. An old one lapses if the field it is `about` has moved."""
        if getattr(self.recipe, option) is None and getattr(self.earlier, option) is not None:
            before = (self.earlier.columns.get(about) or self.column(about)).casefold()
            if before == self.column(about).casefold():
                self.decide(**{option: getattr(self.earlier, option)})
        return getattr(self.recipe, option)

    def ask(self, question: NeedsAnswer, about: str = "") -> str:
        if (answer := self.said(question.option, about)) is None:
            raise question
        return answer

    def rewrite(self, columns: list[str], change: Callable[[Rows, pa.Array], pa.Array]) -> None:
        """From here on, read these columns' cells as `change` gives them."""
        positions = [self.sheet.columns.index(column) for column in columns]
        self.sheet = self.sheet.rewritten(
            lambda runs: (r.with_cells({n: change(r, r.cells[n]) for n in positions}) for r in runs)
        )

    @property
    def table(self) -> pd.DataFrame:
        """The first rows that pass the filters, as text, by line. Counts are taken whole."""
        state = (self.sheet.read, self.recipe.ticks, self.mapping.kind)
        if self._looked_at is None or self._looked_at[0] != state:
            most = limits.COUNT_ROWS if self.mapping.kind == "counts" else _ROWS_LOOKED_AT
            parts, size = [], 0
            for rows in self.extract().rows(Ledger(), silent, ""):
                parts.append(pa.table(rows.cells, self.sheet.columns).to_pandas().set_index(rows.lines))
                if (size := size + len(rows)) >= most:
                    break
            empty = pd.DataFrame(columns=self.sheet.columns, dtype=str)
            self._looked_at = state, pd.concat(parts)[:most] if parts else empty
        return self._looked_at[1]

    def numbers(self, column: str) -> np.ndarray:
        """For each row of `table`; NaN where there is none."""
        cells = pa.array(self.table[column].tolist(), pa.string())
        try:
            parsed = parse_numbers(column, _tally(cells), self.recipe.decimal, whole=True)
        except NeedsAnswer:
            # Asked when the column is read. Either mark shows its shape.
            parsed = parse_numbers(column, _tally(cells), "point")
        return _as_numbers(column, cells, parsed)

    def days(self, column: str) -> np.ndarray:
        """As `numbers`, for dates."""
        dated = [
            c for name, c in self.mapping.columns.items() if name in DATE_FIELDS and name != "birth_date"
        ]
        cells = {
            name: pc.replace_substring_regex(
                pa.array(self.table[name].tolist(), pa.string()), TIME_OF_DAY, ""
            )
            for name in dict.fromkeys([*dated, column])
        }
        tallies = {name: _tally(texts) for name, texts in cells.items()}
        try:
            parsed = parse_dates(tallies, self.recipe.date_order)
        except NeedsAnswer as question:
            if not question.allows(self.earlier.date_order):
                raise
            parsed = parse_dates(tallies, self.earlier.date_order)
        return _as_numbers(column, cells[column], parsed[column])


def _tally(cells: pa.Array) -> Tally:
    texts, counts = cells.value_counts().flatten()
    return dict(zip(texts.to_pylist(), counts.to_pylist(), strict=True))


def _as_numbers(column: str, cells: pa.Array, parsed: Parsed) -> np.ndarray:
    reading = Reading(column, _tally(cells), parsed)
    return reading.numbers[reading.positions(cells)]


def text_by_text(change: Callable[[str], str]) -> Callable[[Rows, pa.Array], pa.Array]:
    """For `FileInspection.rewrite`: each different text is changed once."""

    def changed(_: Rows, cells: pa.Array) -> pa.Array:
        encoded = cells.dictionary_encode()
        return pa.array(map(change, encoded.dictionary.to_pylist()), pa.string()).take(encoded.indices)

    return changed
