"""A field by which episodes can be filtered or broken down."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sabs_core.errors import InputError
from sabs_core.language import in_lower_case, joined, msg
from sabs_core.registry.schema import NOT_KNOWN, kept_column

_SEX_SPELLINGS = {"f": "female", "women": "female", "m": "male", "men": "male"}


@dataclass(frozen=True)
class Field:
    name: str
    """As users and scripts give it."""
    label: str
    column: str
    """The integer column in the derived tables. Safe to put in SQL, unlike a kept column's name."""
    levels: tuple[str, ...] = (NOT_KNOWN,)
    """Labels by code. Code 0 is "Not known"."""
    of_workers: bool = True
    """It describes the person rather than the absence, so a workforce can be split by it too."""
    is_kept: bool = False

    @property
    def heading(self) -> str:
        return self.label[:1].upper() + self.label[1:] if self.is_kept else self.label

    @property
    def noun(self) -> str:
        """Its name within a sentence, where no article or adjective may depend on it: "by {field}".

        A kept column is spelt as its file spells it.
        """
        return self.label if self.is_kept else in_lower_case(self.label)

    def decode(self, codes: ArrayLike) -> pd.Categorical:
        """Labels for codes, in display order with "Not known" last, and no unused level."""
        positions = np.roll(np.arange(len(self.levels)), 1).take(np.asarray(codes, dtype=np.intp))
        ordered = pd.Index([*self.levels[1:], self.levels[0]])
        if not ordered.is_unique:
            return pd.Categorical(ordered[positions])
        # Counting is far quicker than pandas' own removal of unused levels, which sorts.
        is_used = np.bincount(positions, minlength=len(ordered)) > 0
        return pd.Categorical.from_codes((np.cumsum(is_used) - 1).take(positions), ordered[is_used])

    def in_display_order(self, codes: ArrayLike) -> list[int]:
        return sorted(np.unique(codes).tolist(), key=lambda code: (code == 0, code))

    def code(self, label: str) -> int:
        """The code of a level, whatever its case. An unknown one is refused: it must not widen a filter."""
        if label in self.levels:
            return self.levels.index(label)
        wanted = " ".join(label.split()).casefold()
        if self.name == "sex":
            wanted = _SEX_SPELLINGS.get(wanted, wanted)
        folded = [level.casefold() for level in self.levels]
        if wanted in folded:
            return folded.index(wanted)
        choices = get_close_matches(label, self.levels, n=3) or (self.levels[1:9] or self.levels)
        raise InputError(
            "These data have no {field} called '{value}'. Choose one that they have, such as: {choices}.",
            field=self.noun,
            value=label,
            choices=joined(choices, "; "),
        )


BUILT_IN_FIELDS = {
    field.name: field
    for field in (
        Field("sector", msg("Sector"), "sector"),
        Field("age", msg("Age"), "age_band"),
        Field("sex", msg("Sex"), "sex"),
        Field("region", msg("Region"), "region"),
        Field("chapter", msg("Diagnosis chapter"), "chapter", of_workers=False),
        Field("diagnosis", msg("Diagnosis"), "diagnosis", of_workers=False),
        Field("end_reason", msg("Reason for ending"), "end_reason", of_workers=False),
    )
}


def declared_fields(kept: Sequence[str]) -> list[Field]:
    """The built-in fields and these kept columns, without their levels."""
    own = [
        Field(
            f"{name} (kept)" if name in BUILT_IN_FIELDS else name, name, kept_column(position), is_kept=True
        )
        for position, name in enumerate(kept)
    ]
    return [*BUILT_IN_FIELDS.values(), *own]


def trait_columns(kept: Sequence[str]) -> list[str]:
    """The columns that describe a worker and, unlike age, are stored as they stand."""
    return [field.column for field in declared_fields(kept) if field.of_workers and field.name != "age"]
