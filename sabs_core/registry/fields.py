"""A field by which episodes can be filtered or broken down."""

from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sabs_core.errors import InputError

# Name, as users and scripts give it: label, and column of the derived tables.
BUILT_IN_FIELDS = {
    "sector": ("Sector", "sector"),
    "age": ("Age", "age_band"),
    "sex": ("Sex", "sex"),
    "region": ("Region", "region"),
    "chapter": ("Diagnosis chapter", "chapter"),
    "diagnosis": ("Diagnosis", "diagnosis"),
    "end_reason": ("Reason for ending", "end_reason"),
}

_SEX_SPELLINGS = {"f": "female", "women": "female", "m": "male", "men": "male"}


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    column: str
    """The integer column in the derived tables. Safe to put in SQL, unlike a kept column's name."""
    levels: tuple[str, ...]
    """Labels by code. Code 0 is "Not known"."""

    def decode(self, codes: ArrayLike) -> pd.Categorical:
        """Labels for codes, in display order with "Not known" last, and no unused level."""
        positions = (np.asarray(codes, dtype=np.int64) - 1) % len(self.levels)
        ordered = pd.Index([*self.levels[1:], self.levels[0]])
        if not ordered.is_unique:
            return pd.Categorical(ordered[positions])
        return pd.Categorical.from_codes(positions, ordered).remove_unused_categories()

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
            f"These data have no {self.label.lower()} called '{label}'. "
            f"Choose one that they have, such as: {'; '.join(choices)}."
        )
