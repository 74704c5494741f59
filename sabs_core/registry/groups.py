"""The groups that a field divides a selection into: their titles, and the filter that picks each."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from sabs_core.registry.ages import OLDEST, age_bounds
from sabs_core.registry.diagnoses import CHAPTER_CODES, CHAPTER_LEVELS
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.schema import NOT_KNOWN
from sabs_core.registry.selection import ResolvedSelection, Selection, age_ranges, diagnosis_ids

DIAGNOSIS_LEVELS = ("chapter", "block", "category", "code")

# A kept column with no more groups than this, such as a type of contract, is seldom a unit.
_MOST_KINDS = 3
_CHAPTER_KEYS = {code: key for key, code in CHAPTER_CODES.items()}


def diagnosis_levels(registry: Registry) -> pd.DataFrame:
    """A row for each diagnosis id. For each of DIAGNOSIS_LEVELS, its value as a filter and its `_title`.

    A diagnosis that has no block takes its category's place there.
    """
    found = registry.diagnoses

    def titled(codes: pd.Series, titles: pd.Series) -> pd.Series:
        return (codes + " " + titles).str.strip()

    category = found["category"].where(found["category"] != "", found["label"])
    category_title = titled(category, found["category_title"])
    has_block = found["block"] != ""
    return pd.DataFrame(
        {
            "chapter": [_CHAPTER_KEYS.get(code, CHAPTER_LEVELS[code]) for code in found["chapter"]],
            "chapter_title": [CHAPTER_LEVELS[code] for code in found["chapter"]],
            "block": found["block"].where(has_block, category),
            "block_title": titled(found["block"], found["block_title"]).where(has_block, category_title),
            "category": category,
            "category_title": category_title,
            "code": found["label"],
            "code_title": titled(found["label"], found["title"]),
        }
    )


def field_headings(selection: ResolvedSelection) -> dict[str, str]:
    """The fields that the data have, by name."""
    return {field.name: field.heading for field in selection.registry.fields(selection.used_source)}


def first_free_field(selection: ResolvedSelection) -> str | None:
    """The first field that the filters do not fix to one value. None if the data have no field."""
    return min(field_headings(selection), key=lambda name: len(selection.chosen(name)) == 1, default=None)


def likeliest_unit(selection: ResolvedSelection, names: Iterable[str]) -> str | None:
    """Of these fields, the one that the filters leave free and is most like a department."""
    registry = selection.registry

    def suitability(name: str) -> tuple[bool, ...]:
        field = registry.field(name)
        groups = len(selection.chosen(name) or registry.used_codes(field, selection.used_source))
        is_place = field.of_workers and name not in ("age", "sex")
        return groups > 1, is_place, field.is_kept and groups > _MOST_KINDS, field.of_workers

    return max(names, key=suitability, default=None)


def group_titles(registry: Registry, field: Field) -> np.ndarray:
    """By code, as people read them: `M54.5 Low back pain`."""
    titles = diagnosis_levels(registry)["code_title"] if field.name == "diagnosis" else field.levels
    return np.array(titles, dtype=object)


def possible_codes(selection: ResolvedSelection, field: Field) -> list[int]:
    """The groups that the filters allow, in display order, whether or not anyone in them was absent."""
    registry = selection.registry
    used = registry.used_codes(field, selection.used_source)
    if field.name in ("diagnosis", "chapter"):
        ids = diagnosis_ids(registry, selection.diagnosis)
        allowed = set(ids if field.name == "diagnosis" else registry.diagnoses["chapter"].to_numpy()[ids])
    elif field.name == "age":
        allowed = {code for code in used if _ages_within(field.levels[code], selection.age)}
    else:
        allowed = set(map(field.code, selection.chosen(field.name)) if selection.chosen(field.name) else used)
    return [code for code in used if code in allowed]


def narrowed(selection: ResolvedSelection, field: Field, group: str) -> Selection | None:
    """The part of the selection that is in `group`. None where no filter can say that."""
    if field.name == "age":
        ages = _ages_within(group, selection.age)
        return selection.choosing("age", ages) if ages else None
    if field.name not in ("diagnosis", "chapter"):
        return selection.choosing(field.name, group)
    choice = _CHAPTER_KEYS.get(field.code(group), group) if field.name == "chapter" else group
    picked, allowed = (diagnosis_ids(selection.registry, each) for each in ((choice,), selection.diagnosis))
    return selection.choosing("diagnosis", choice) if np.isin(picked, allowed).all() else None


def _ages_within(band: str, chosen: tuple[str, ...]) -> list[str]:
    ranges = age_ranges(chosen)
    if not chosen or band == NOT_KNOWN:
        return [band] if not chosen or len(ranges) < len(chosen) else []
    low, high = age_bounds(band)
    shared = [(max(low, youngest), min(high, oldest)) for youngest, oldest in ranges]
    if (low, high) in shared:
        return [band]
    return [f"{a}+" if b == OLDEST else f"{a}-{b}" for a, b in shared if a <= b]
