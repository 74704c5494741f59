"""The level of each covariate with which the others are compared."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.features.regression.age_bands import band_in_words
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.schema import NOT_KNOWN

_FEWEST_IN_REFERENCE = 5

_FEWEST_IN_USUAL_REFERENCE = 30


def references(
    registry: Registry,
    categories: dict[str, pd.Categorical],
    returned: np.ndarray,
    asked: Sequence[tuple[str, str]],
    notes: list[str],
) -> dict[str, str]:
    """The user's choice; or men and the youngest, as in the paper; or else the commonest level."""
    wanted = {registry.field(name).name: level for name, level in asked}
    if numbers := set(wanted) - set(categories):
        raise InputError(f"{numbers.pop()} enters as a number, so it has no reference level. Remove that.")
    chosen = {}
    for name, values in categories.items():
        counts = np.bincount(values.codes[returned], minlength=len(values.categories))
        finished = pd.Series(counts, values.categories)
        known = finished.drop(NOT_KNOWN, errors="ignore").loc[lambda count: count > 0]
        if not len(known):
            continue
        chosen[name] = known.idxmax()
        usual = {"sex": "Male", "age": known.index[0]}.get(name)
        if known.get(usual, 0) >= _FEWEST_IN_USUAL_REFERENCE:
            chosen[name] = usual
        if name not in wanted:
            continue
        level = _named_level(registry.field(name), wanted[name], finished.index)
        if finished.get(level, 0) >= min(_FEWEST_IN_REFERENCE, finished.max()):
            chosen[name] = level
        else:
            notes.append(
                f"The reference for {name} is {chosen[name]}, because {level} has too few finished "
                "episodes here."
            )
    return chosen


def _named_level(field: Field, text: str, levels: pd.Index) -> str:
    if field.name != "age":
        return field.levels[field.code(text)]
    wanted = band_in_words(text).replace(" ", "").casefold()
    for level in levels:
        if level.replace(" ", "").casefold() == wanted:
            return level
    raise InputError(f"'{text}' is not one of the age bands. Choose from: {', '.join(levels)}.")
