"""Compared groups and their hazard ratios in words."""

import numpy as np
import pandas as pd

from sabs_core.features.regression.age_bands import OTHER_AGES
from sabs_core.registry.fields import BUILT_IN_FIELDS
from sabs_core.registry.schema import NOT_KNOWN


def in_a_sentence(name: str, label: str) -> str:
    """A kept column is spelt as its file spells it."""
    return label.lower() if name in BUILT_IN_FIELDS else label


def who(row: pd.Series, level: str, noun: str) -> str:
    if level not in (NOT_KNOWN, OTHER_AGES):
        match row["covariate"]:
            case "sex":
                return {"Female": "women", "Male": "men"}.get(level, level)
            case "age":
                return f"{noun} aged {level}"
            case "sector" | "region":
                return f"{noun} in {level}"
    return f"{noun} with {in_a_sentence(row['covariate'], row['label'])} “{level}”"


def capitalised(sentence: str) -> str:
    return sentence[:1].upper() + sentence[1:]


def ratio_text(hr: float, lower: float, upper: float) -> str:
    """`0.66 (0.64–0.68)`."""
    point, low, high = (
        "<0.01" if v < 0.005 else ">999" if v > 999 else f"{v:.2f}" for v in (hr, lower, upper)
    )
    return f"{point} ({low}–{high})"


def ratio_texts(rows: pd.DataFrame) -> list[str | None]:
    triples = zip(rows["hr"], rows["lower"], rows["upper"], strict=True)
    return [None if np.isnan(triple[0]) else ratio_text(*triple) for triple in triples]


def small_groups_note(smallest: int) -> str:
    """Said whether or not there were any, since a viewer must not learn which."""
    if smallest <= 1:
        return ""
    return f"Any group with fewer than {smallest} absent workers is left out, and counts may be rounded."
