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
from sabs_core.ingest.formats.sheet import Rows, tally_of
from sabs_core.ingest.mapping import could_hold
from sabs_core.ingest.recipe import DATE_FIELDS, Choices, NeedsAnswer, Recipe
from sabs_core.ingest.report import Ledger
from sabs_core.ingest.values import Parsed, Reading
from sabs_core.ingest.values.dates import TIME_OF_DAY, parse_dates
from sabs_core.ingest.values.numbers import parse_numbers
from sabs_core.progress import silent

# Enough to show a file's shape, and quick whatever its size.
_ROWS_LOOKED_AT = 100_000


@dataclass
class FileInspection(Extract):
    earlier: Recipe
    """How this layout was read last time."""
    _looked_at: tuple[Any, pd.DataFrame] | None = None

    def date_columns(self, besides: str = "") -> list[str]:
        dated = (c for name, c in self.mapping.columns.items() if name in DATE_FIELDS and name != besides)
        return list(dict.fromkeys(dated))

    def spare_columns(self, like: str = "") -> list[str]:
        """Those that hold no field. With `like`, only those whose values have the form of that field."""
        spare = [column for column in self.sheet.columns if column not in self.mapping.columns.values()]
        return [column for column in spare if not like or could_hold(self.sheet, column, like)]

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

    def ask(
        self, question: str, option: str, choices: Choices, about: str = "", takes_others: bool = False
    ) -> str:
        """What the user has `said` to `option`. If nothing, raises NeedsAnswer."""
        if (answer := self.said(option, about)) is None:
            raise NeedsAnswer(question, option, choices, takes_others)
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
            for rows in self.rows(Ledger(), silent, ""):
                parts.append(pa.table(rows.cells, self.sheet.columns).to_pandas().set_index(rows.lines))
                if (size := size + len(rows)) >= most:
                    break
            empty = pd.DataFrame(columns=self.sheet.columns, dtype=str)
            self._looked_at = state, pd.concat(parts)[:most] if parts else empty
        return self._looked_at[1]

    def numbers(self, column: str) -> np.ndarray:
        """For each row of `table`; NaN where there is none."""
        cells = self._cells(column)
        try:
            parsed = parse_numbers(column, tally_of(cells), self.recipe.decimal, whole=True)
        except NeedsAnswer:
            # Asked when the column is read. Either mark shows its shape.
            parsed = parse_numbers(column, tally_of(cells), "point")
        return _as_numbers(cells, parsed)

    def days(self, column: str) -> np.ndarray:
        """As `numbers`, for dates."""
        cells = {
            name: pc.replace_substring_regex(self._cells(name), TIME_OF_DAY, "")
            for name in dict.fromkeys([*self.date_columns(besides="birth_date"), column])
        }
        tallies = {name: tally_of(texts) for name, texts in cells.items()}
        try:
            parsed = parse_dates(tallies, self.recipe.date_order)
        except NeedsAnswer as question:
            if self.earlier.date_order not in question.choices:
                raise
            parsed = parse_dates(tallies, self.earlier.date_order)
        return _as_numbers(cells[column], parsed[column])

    def _cells(self, column: str) -> pa.Array:
        return pa.array(self.table[column].tolist(), pa.string())


def _as_numbers(cells: pa.Array, parsed: Parsed) -> np.ndarray:
    reading = Reading("", tally_of(cells), parsed)
    return reading.numbers[reading.positions(cells)]
