"""A file as a table of text, whatever its format."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from hashlib import sha256
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sabs_core.errors import InputError
from sabs_core.ingest import limits
from sabs_core.ingest.text import clean, folded, quote_some
from sabs_core.language import joined, msg

SAMPLE_ROWS = 2_000
ADDED_COLUMNS = ("sabs line", "sabs outcome", "sabs problem")
"""What the file of rows to fix has besides the user's columns."""


@dataclass(frozen=True)
class Rows:
    """A run of rows, none of them blank. Lines are numbered as a spreadsheet would number the file's rows."""

    lines: np.ndarray
    cells: list[pa.Array]
    """A string array for each column, with no nulls."""
    misshapen: dict[int, list[str]] = field(default_factory=dict)
    """By line, the rows that have too many or too few cells."""

    def __len__(self) -> int:
        return len(self.lines)

    def only(self, wanted: np.ndarray) -> "Rows":
        if wanted.all():
            return self
        mask = pa.array(wanted)
        return Rows(self.lines[wanted], [column.filter(mask) for column in self.cells], self.misshapen)

    def with_cells(self, changed: dict[int, pa.Array]) -> "Rows":
        return Rows(self.lines, [changed.get(n, old) for n, old in enumerate(self.cells)], self.misshapen)

    def sample(self) -> list[list[str]]:
        return self.only(np.arange(len(self)) < SAMPLE_ROWS).as_lists()

    def as_lists(self) -> list[list[str]]:
        return [list(row) for row in zip(*(column.to_pylist() for column in self.cells), strict=True)]


@dataclass(frozen=True)
class Sheet:
    columns: list[str]
    """Clean, and each different from the rest."""
    sample: list[list[str]]
    """The first rows, each as long as `columns`."""
    layout: str
    """How the file was read, in words."""
    size: int
    """Roughly how many rows there are."""
    read: Callable[[], Iterator[Rows]]
    meanings: dict[str, str] = field(default_factory=dict)
    """Column by field, where the table's layout shows what its headers do not."""
    opens_with_heading: bool = False
    """The first row below the header has one cell only."""

    @property
    def signature(self) -> str:
        """The same for next week's file, as long as it has the same columns."""
        own = sorted(folded(column) for column in self.columns if column not in ADDED_COLUMNS)
        return sha256("\n".join(own).encode()).hexdigest()[:20]

    def find(self, name: str) -> str:
        """The column that the user means by `name`."""
        if name in self.columns:
            return name
        if same := [column for column in self.columns if folded(column) == folded(name)]:
            return same[0]
        problem = msg("It has no column called '{name}'.", name=name)
        guesses = [msg("Did you mean '{name}'?", name=c) for c in get_close_matches(name, self.columns, n=1)]
        known = msg("Its columns are {columns}.", columns=quote_some(self.columns, 40))
        raise InputError(joined([problem, *guesses, known]))

    def sampled(self, column: str) -> list[str]:
        position = self.columns.index(column)
        return [row[position] for row in self.sample]

    def rewritten(self, rewrite: Callable[[Iterator[Rows]], Iterator[Rows]], **changes: Any) -> "Sheet":
        """The sheet with every reading of it passed through `rewrite`."""
        head = next((rows for rows in rewrite(self.read()) if len(rows)), None)
        sample = head.sample() if head else []
        return replace(self, sample=sample, read=lambda: rewrite(self.read()), **changes)


def make_rows(
    lines: np.ndarray, cells: list[pa.Array], misshapen: dict[int, list[str]] | None = None
) -> Rows:
    """Rows without the blank ones, and within the limit on a cell's length."""
    for column in cells:
        if (pc.max(pc.binary_length(column)).as_py() or 0) > limits.CELL_CHARACTERS:
            too_long = pc.utf8_length(column).to_numpy() > limits.CELL_CHARACTERS
            if too_long.any():
                raise limits.cell_too_long(int(lines[too_long][0]))
    blank = np.flatnonzero(_is_blank(cells[0]))
    for column in cells[1:]:
        blank = blank[_is_blank(column.take(blank))]
    wanted = np.ones(len(lines), dtype=bool)
    wanted[blank] = False
    return Rows(lines, cells, misshapen or {}).only(wanted)


def _is_blank(column: pa.Array) -> np.ndarray:
    return np.asarray(pc.or_(pc.equal(column, ""), pc.utf8_is_space(column)))


def matching(cells: pa.Array, test: Callable[[str], bool]) -> np.ndarray:
    """Whether each cell passes `test`, which sees each different text once."""
    encoded = cells.dictionary_encode()
    return np.array([test(text) for text in encoded.dictionary.to_pylist()], bool)[encoded.indices.to_numpy()]


def converted(cells: pa.Array, convert: Callable[[str], str]) -> pa.Array:
    """Each cell as `convert` gives it, which sees each different text once."""
    encoded = cells.dictionary_encode()
    return pa.array(map(convert, encoded.dictionary.to_pylist()), pa.string()).take(encoded.indices)


def tally_of(cells: pa.Array) -> dict[str, int]:
    texts, counts = cells.value_counts().flatten()
    return dict(zip(texts.to_pylist(), counts.to_numpy().tolist(), strict=True))


def column_names(header: list[str], width: int) -> list[str]:
    """Names for `width` columns: blanks are named by position, and repeats are numbered."""
    limits.check_columns(width)
    names: dict[str, str] = {}
    for position, cell in enumerate(padded(header, width), start=1):
        name = base = clean(cell)[: limits.LABEL_CHARACTERS] or f"Column {position}"
        repeat = 1
        while folded(name) in names:
            repeat += 1
            name = f"{base} ({repeat})"
        names[folded(name)] = name
    return list(names.values())


def padded(row: list[str], width: int) -> list[str]:
    return row[:width] + [""] * (width - len(row))


def filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)
