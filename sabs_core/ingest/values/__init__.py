"""A column's texts to dates, numbers, codes and categories.

Each parser sees a column's different texts once, as a `Tally`, so the file's size costs nothing.
"""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sabs_core.errors import InputError
from sabs_core.ingest.text import clean
from sabs_core.language import day, msg, number

EPOCH = date(1970, 1, 1)
Tally = dict[str, int]
"""How many rows hold each of a column's different texts."""


@dataclass(frozen=True)
class Parsed:
    values: dict[str, Any]
    """By text. None is a blank or a mark for "none"; a text that cannot be read is left out."""
    how: str = ""
    """What was assumed, in words."""
    answer: str | None = None
    """What the column showed about a matter that could have needed asking, to remember for next time."""


def day_number(when: date) -> int:
    return (when - EPOCH).days


@dataclass(frozen=True)
class Reading:
    """Arrays here have an item for each of the column's different texts."""

    column: str
    tally: Tally
    parsed: Parsed

    @cached_property
    def _texts(self) -> pa.Array:
        return pa.array(list(self.tally), pa.string())

    @cached_property
    def values(self) -> list[Any]:
        return [self.parsed.values.get(text) for text in self.tally]

    @cached_property
    def unreadable(self) -> np.ndarray:
        return np.array([text not in self.parsed.values for text in self.tally], dtype=bool)

    @cached_property
    def numbers(self) -> np.ndarray:
        """Dates as day numbers; NaN for whatever is not a number or a date."""
        numbers = [day_number(value) if isinstance(value, date) else value for value in self.values]
        return np.array([n if isinstance(n, int | float) else np.nan for n in numbers], dtype=float)

    @cached_property
    def labels(self) -> pa.Array:
        labels = [value[0] if isinstance(value, tuple) else value for value in self.values]
        return pa.array([label if isinstance(label, str) else None for label in labels], pa.string())

    @cached_property
    def codings(self) -> pa.Array:
        return pa.array([value and value[1] for value in self.values], pa.string())

    def positions(self, cells: pa.Array) -> np.ndarray:
        found = pc.index_in(cells, self._texts)
        if found.null_count:
            raise InputError("It changed while it was being read. Wait until it is complete, then try again.")
        return found.to_numpy()

    def examples(self, most: int = 3) -> tuple[tuple[str, str], ...]:
        """The commonest texts, and the commonest that could not be read, with what each became."""
        common = sorted(self.tally, key=lambda text: (not text.strip(), -self.tally[text]))
        chosen = [text for text in common if text in self.parsed.values][:most]
        chosen += [text for text in common if text not in self.parsed.values][:1]
        return tuple((clean(text)[:60], self._meaning(text)) for text in chosen)

    def _meaning(self, text: str) -> str:
        if text not in self.parsed.values:
            return msg("not usable")
        value = self.parsed.values[text]
        if isinstance(value, date | float):
            return day(value) if isinstance(value, date) else number(value, ".12g")
        return msg("none") if value is None else str(value[0] if isinstance(value, tuple) else value)
