"""The one gate between results and readers.

A feature describes its result as a report: a frozen dataclass whose figures about people are all inside a
`Table`, a `Count` or a `Guarded`. Its words and figures get only what `Audience.see` makes of that.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sabs_core.language import msg, number
from sabs_core.present.suppression import is_small, suppress
from sabs_core.present.table import Table

Report = TypeVar("Report")
Value = TypeVar("Value")


@dataclass(frozen=True)
class Audience:
    below: int = 0
    """Counts under this are hidden. 0 or 1 hides nothing."""
    hides_zero: bool = False
    """For those who can choose filters, to whom "none" would tell as much as "a few"."""

    def is_small(self, counts: ArrayLike) -> np.ndarray:
        return is_small(counts, self.below, self.hides_zero)

    def see(self, report: Report) -> Report:
        """The report as this audience may see it. A part with rules of its own gives them as `seen_by`."""
        return self._seen(report)

    def _seen(self, part: Any) -> Any:
        if hasattr(part, "seen_by"):
            return part.seen_by(self)
        if isinstance(part, Table):
            return suppress(part, self.below, self.hides_zero)
        if isinstance(part, pd.DataFrame | pd.Series | np.ndarray):
            raise TypeError("A report's frames and arrays belong in a Table or a Guarded.")
        if is_dataclass(part) and not isinstance(part, type):
            return replace(part, **{own.name: self._seen(getattr(part, own.name)) for own in fields(part)})
        if isinstance(part, dict):
            return {key: self._seen(value) for key, value in part.items()}
        if isinstance(part, list | tuple):
            return getattr(part, "_make", type(part))(map(self._seen, part))
        return part


@dataclass(frozen=True)
class Count:
    """A number of people or episodes, for a sentence."""

    value: int | None
    """None once it is hidden."""
    hidden_below: int = 0

    def seen_by(self, audience: Audience) -> "Count":
        is_hidden = self.value is not None and audience.is_small(self.value)
        return Count(None, audience.below) if is_hidden else self

    @property
    def text(self) -> str:
        """`1,204`, or `fewer than 5`. Say it where no plural depends on it, as in "Absences: {count}"."""
        return self.of(number)

    def of(self, counted: Callable[[int], str]) -> str:
        """`1,204 absences` or `fewer than 5 absences`, where `counted` gives a number with its noun."""
        if self.value is None:
            return msg("fewer than {some}", some=counted(self.hidden_below))
        return counted(self.value)


@dataclass(frozen=True)
class Guarded(Generic[Value]):
    """Anything that describes `people` people, and is withheld whole when they are few."""

    value: Value | None
    people: float

    def seen_by(self, audience: Audience) -> "Guarded[Value]":
        return Guarded(None, np.nan) if audience.is_small(self.people) else self
