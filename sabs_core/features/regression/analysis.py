"""Before and after a fit: reference levels, small groups, the size of each group, and the fits' notes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.features.regression.age_bands import band_in_words
from sabs_core.language import joined, labelled, msg
from sabs_core.present.audience import Audience
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.schema import NOT_KNOWN
from sabs_core.survival.design import Design

_FEWEST_IN_REFERENCE, _FEWEST_IN_USUAL_REFERENCE = 5, 30
_ROUNDED_TO = 10


def check_among(registry: Registry, names: Iterable[str], covariates: Sequence[Field]) -> None:
    """Refuse a setting, such as a reference level, for a field that is not compared."""
    for name in names:
        if registry.field(name) not in covariates:
            raise InputError("'{name}' has a setting but is not among the covariates. Add it.", name=name)


def references(
    registry: Registry,
    categories: dict[str, pd.Categorical],
    is_event: np.ndarray,
    asked: Sequence[tuple[str, str]],
    notes: list[str],
) -> dict[str, str]:
    """By covariate: the user's choice; or men and the youngest, as in the paper; or else the commonest level.

    A choice with too few events is overruled, and a sentence is added to `notes`.
    """
    wanted = {registry.field(name).name: level for name, level in asked}
    for name in wanted.keys() - categories.keys():
        raise InputError("{name} enters as a number, so it has no reference level. Remove that.", name=name)
    chosen = {}
    for name, values in categories.items():
        counts = np.bincount(values.codes[is_event], minlength=len(values.categories))
        events, field = pd.Series(counts, values.categories), registry.field(name)
        known = events.drop(NOT_KNOWN, errors="ignore").loc[lambda count: count > 0]
        if not len(known):
            continue
        usual = {"sex": "Male", "age": known.index[0]}.get(name, "")
        chosen[name] = usual if known.get(usual, 0) >= _FEWEST_IN_USUAL_REFERENCE else known.idxmax()
        if name not in wanted:
            continue
        level = _named_level(field, wanted[name], events.index)
        if events.get(level, 0) >= min(_FEWEST_IN_REFERENCE, events.max()):
            chosen[name] = level
        else:
            overruled = msg(
                "The reference is {chosen}, because {asked} has too few finished absences here.",
                chosen=_group_name(name, chosen[name]),
                asked=_group_name(name, level),
            )
            notes.append(labelled(field.label, overruled))
    return chosen


def _named_level(field: Field, text: str, levels: pd.Index) -> str:
    if field.name != "age":
        return field.levels[field.code(text)]
    wanted = band_in_words(text).replace(" ", "").casefold()
    for level in levels:
        if level.replace(" ", "").casefold() == wanted:
            return level
    bands = joined(map(band_in_words, levels), ", ")
    raise InputError("'{text}' is not one of the age bands. Choose from: {bands}.", text=text, bands=bands)


def _group_name(covariate: str, level: str) -> str:
    return band_in_words(level) if covariate == "age" else level


def group_sizes(
    design: Design, labels: Mapping[str, str], unit: str, counts: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    """covariate, term, label, group, reference and each of `counts`, which has a value a row of the design.

    A covariate's reference comes first, with no term. A number's group is `unit`, and holds everyone.
    """
    by_pattern = np.array([np.bincount(design.pattern_of, c, len(design.patterns)) for c in counts.values()])
    sizes, everyone = (by_pattern @ design.patterns).T, by_pattern.sum(axis=1)
    rows: list[tuple] = []
    for name in dict.fromkeys(term.covariate for term in design.terms):
        own = {place: term for place, term in enumerate(design.terms) if term.covariate == name}
        if (level := design.terms[min(own)].reference) is None:
            rows.append((name, name, labels[name], unit, None, *everyone))
            continue
        against = _group_name(name, level)
        rows.append((name, None, labels[name], against, None, *(everyone - sizes[list(own)].sum(axis=0))))
        rows += [
            (name, term.name, labels[name], _group_name(name, str(term.level)), against, *sizes[place])
            for place, term in own.items()
        ]
    columns = ["covariate", "term", "label", "group", "reference", *counts]
    return pd.DataFrame(rows, dtype=object, columns=columns).astype(dict.fromkeys(counts, "int64"))


def attributed(notes: Mapping[Any, Iterable[str]]) -> tuple[str, ...]:
    """The models' notes, each once, with the names of those that made it unless they all did."""
    about: dict[str, list[str]] = {}
    for name, own in notes.items():
        for note in dict.fromkeys(own):
            about.setdefault(note, []).append(name)
    return tuple(
        note if len(names) == len(notes) else labelled(joined(names, "; "), note)
        for note, names in about.items()
    )


def in_large_groups(
    person: np.ndarray, counts: np.ndarray, levels: Sequence[np.ndarray], smallest: int
) -> np.ndarray:
    """The rows whose every level has `smallest` workers with a row that `counts`, among those same rows.

    `levels` has each covariate's codes. The others leave a model before it is fitted, so that no estimate,
    note or error can name them. Pooling would not do: a pool shows that someone is in it.
    """
    kept, size = np.ones(len(person), dtype=bool), -1
    while size != (size := int(kept.sum())):
        for codes in levels or [np.zeros(len(person), dtype=np.int8)]:
            rows, width = kept & counts, int(codes.max(initial=0)) + 1
            pairs = pd.unique(person[rows].astype(np.int64) * width + codes[rows])
            kept &= (np.bincount(pairs % width, minlength=width) >= smallest)[codes]
    return kept


def rounded(counts: Any) -> Any:
    """Up to the next ten. Exact counts, taken from the selection's total, would give those left out."""
    return -(-counts // _ROUNDED_TO) * _ROUNDED_TO


def may_mention(episodes: int, audience: Audience) -> bool:
    """Whether a note may say that some were left out, which to a viewer would tell of a few."""
    return bool(episodes and not (audience.hides_zero and audience.is_small(episodes)))
