"""A column's texts to dates, numbers, codes and categories.

Each parser sees a column's different texts once, as a `Tally`, so the file's size costs nothing.
"""

from dataclasses import dataclass
from typing import Any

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
