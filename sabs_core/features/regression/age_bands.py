"""Ages grouped into bands of the user's choice."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.language import msg, term
from sabs_core.registry.ages import OLDEST, age_bounds
from sabs_core.registry.schema import NOT_KNOWN

# Torá-Rocamora and others (2013).
PAPER_BANDS = ("<29", "29-35", "36-45", ">45")
OTHER_AGES = term("Other ages")


def check_bands(bands: Sequence[str]) -> tuple[str, ...]:
    """The bands, youngest first. Bare numbers, such as 30 and 50, are the ages at which a new band starts."""
    if all(band.isdecimal() for band in bands):
        starts = sorted(map(int, bands))
        between = [f"{first}-{following - 1}" for first, following in pairwise(starts)]
        bands = [f"<{starts[0]}", *between, f"{starts[-1]}+"]
    ordered = sorted((band.replace(" ", "") for band in bands), key=age_bounds)
    for younger, older in pairwise(ordered):
        if age_bounds(younger)[1] >= age_bounds(older)[0]:
            raise InputError(
                "The age bands {a} and {b} overlap. Put each age in just one.", a=younger, b=older
            )
    return tuple(ordered)


def banded_ages(
    age: np.ndarray, imported: np.ndarray, imported_bands: Sequence[str], bands: Sequence[str]
) -> pd.Categorical:
    """`age` is negative where not exact; there `imported` is a code into `imported_bands`, 0 if not known.

    An imported band joins the band that holds it whole, and otherwise stays a level of its own.
    """

    def holding(youngest: int, oldest: int) -> str | None:
        return next((b for b in bands if age_bounds(b)[0] <= youngest and oldest <= age_bounds(b)[1]), None)

    by_year = [holding(year, year) or OTHER_AGES for year in range(OLDEST + 1)]
    by_code = [NOT_KNOWN, *(holding(*age_bounds(band)) or band for band in imported_bands[1:])]
    named = sorted({*by_year, *by_code} - {OTHER_AGES, NOT_KNOWN}, key=age_bounds)
    levels = pd.Index([*named, OTHER_AGES, NOT_KNOWN])
    lookup = levels.get_indexer([*by_year, *by_code]).astype(np.int16)
    codes = lookup[np.where(age >= 0, np.minimum(age, OLDEST), OLDEST + 1 + imported.astype(np.int32))]
    return pd.Categorical.from_codes(codes, levels.map(band_in_words))


def band_in_words(band: str) -> str:
    """`over 45` for `>45`, since a term called age=>45 would be misread. It takes its own English back."""
    if under := re.fullmatch(r"(?:<|under) *(\d+)", band):
        return msg("under {age}", age=under[1])
    over = re.fullmatch(r"(?:>|over) *(\d+)", band)
    return msg("over {age}", age=over[1]) if over else band
