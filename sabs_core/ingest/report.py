"""The quality report: what became of every row, and how each column was read."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sabs_core.ingest.recipe import Kind, Recipe
from sabs_core.ingest.text import first_few
from sabs_core.language import Language, Message, msg, term


class Caution(Message):
    """A note that, if ignored, may leave the figures wrong."""

    def __new__(cls, message: str) -> Any:
        return super().__new__(cls, Language.say, message)

    def __reduce__(self) -> tuple[Any, ...]:
        return Caution, self.parts


FILTERED = msg("Left out by the row filter", flag="--where")
NOT_SICKNESS = term("Other leave, or a request that did not go ahead")
NO_EARLIER_TOTAL = term("A running total with no usable total just before it")
TOTALS = term("A total of other rows")
REPEATED_HEADER = term("A repeat of the header")
MISSHAPEN = term("Too many or too few cells")
END_BEFORE_START = term("Ends before it starts")
ZERO_DAYS = term("Zero days")
TOO_LONG = term("Lasts more than 20 years")
IN_FUTURE = term("Starts in the future")
OUTSIDE = term("Outside the dates covered")
PART_WEEK = term("In a week that the file covers only in part")
DUPLICATE = term("Duplicate of another row")
MANGLED_ID = term("An id that a spreadsheet has rounded, like 1.2E+11")

OVERLAP = term("Overlaps another of the worker's rows")
ADDED_UP = term("Same week and group as another row: added together")
SMALL_TOTAL = term("A total that is less than its parts")

NOTHING_TO_FIX = (FILTERED, TOTALS, REPEATED_HEADER, NOT_SICKNESS, NO_EARLIER_TOTAL)


class Findings:
    """Line numbers by reason."""

    def __init__(self) -> None:
        self._lines: dict[str, list[np.ndarray]] = {}

    def add(self, reason: str, lines: ArrayLike) -> None:
        if len(found := np.asarray(lines, dtype=np.int32)):
            self._lines.setdefault(reason, []).append(found)

    def by_reason(self, without: ArrayLike = ()) -> dict[str, np.ndarray]:
        """The commonest reason first. A line that holds several rows, as of weeks across, may repeat."""
        found = {reason: np.sort(np.concatenate(parts)) for reason, parts in self._lines.items()}
        left = {reason: lines[~np.isin(lines, without)] for reason, lines in found.items()}
        return dict(sorted(((r, n) for r, n in left.items() if len(n)), key=lambda item: -len(item[1])))


@dataclass
class Ledger:
    """Kept while a file's rows pass through."""

    read: int = 0
    set_aside: Findings = field(default_factory=Findings)
    unreadable: set[str] = field(default_factory=set)
    """The reasons for setting aside that are a value which cannot be read."""
    flagged: Findings = field(default_factory=Findings)
    """Stored, but worth a look."""
    notes: list[str] = field(default_factory=list)
    days_seen: list[int] = field(default_factory=list)
    """Day numbers that the file is known to cover, even if their rows were set aside."""
    joined: dict[int, int] = field(default_factory=dict)
    """By the line of an absence's first day, how many further rows were joined to it."""


@dataclass(frozen=True)
class Merged:
    """What the rows that were fit to store did to the registry."""

    new: int
    corrected: int
    unchanged: int
    removed: int = 0
    """Stored counts that the file no longer has."""


@dataclass(frozen=True)
class ColumnReport:
    field: str
    """One of the recipe's fields, or `kept`."""
    column: str
    how: str
    examples: tuple[tuple[str, str], ...]
    """Texts in the file, each with what it was read as."""


@dataclass(frozen=True)
class ImportPreview:
    """What the registry holds for the year up to the file's last row, for a person to check by eye."""

    weeks: tuple[date, ...]
    """Their first days; for headcounts, the months'."""
    counts: tuple[float, ...]
    """New absences in each, or workers. NaN is no data."""
    usual: float
    """The mean of the whole weeks."""
    typical_days: float | None = None
    still_off: int = 0
    off_since: date | None = None
    never_closed: int | None = None
    """Blank ends that are not among those still off. None while that has not been worked out."""


@dataclass(frozen=True)
class FileReport:
    name: str
    kind: Kind
    layout: str
    recipe: Recipe
    """With every guess and answer filled in: it reads the file the same way again."""
    columns: tuple[ColumnReport, ...]
    not_stored: tuple[str, ...]
    read: int
    """Every row below the header that is not blank."""
    merged: Merged
    set_aside_lines: dict[str, np.ndarray]
    flagged_lines: dict[str, np.ndarray]
    notes: tuple[str, ...]
    preview: ImportPreview | None = None
    worth_keeping: tuple[str, ...] = ()
    """Columns that look like units or jobs, and were not kept."""

    def __post_init__(self) -> None:
        # Counted separately, so that a lost row stops the import instead of passing unseen.
        if self.read != self.stored + self.unchanged + self.set_aside:
            raise RuntimeError(f"{self.read} rows read, but {self.merged} and {self.set_aside} set aside")

    @property
    def stored(self) -> int:
        return self.merged.new + self.merged.corrected

    @property
    def unchanged(self) -> int:
        return self.merged.unchanged

    @property
    def set_aside(self) -> int:
        return sum(map(len, self.set_aside_lines.values()))

    @property
    def has_rows_to_fix(self) -> bool:
        return bool(self.flagged_lines or set(self.set_aside_lines) - set(NOTHING_TO_FIX))


def line_list(lines: np.ndarray, most: int = 5) -> str:
    return first_few(list(map(str, lines[:most])), len(lines))
