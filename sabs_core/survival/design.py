"""A user's columns, checked; and covariates as model terms, stored once for each combination of values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.language import joined, labelled, msg, term
from sabs_core.surveillance.checks import column, share_of_rows

NOT_KNOWN = term("Not known")
MAX_TERMS = 300


def refuse_rows(is_bad: np.ndarray, fault: str) -> None:
    """If any row is bad, raise the sentence `fault`, with their number and the remedy."""
    if is_bad.any():
        remedy = msg("Correct or leave out those rows: {bad:,} of {rows:,}.", **share_of_rows(is_bad))
        raise InputError(joined([fault, remedy]))


def numbers(frame: pd.DataFrame, name: str, role: str) -> np.ndarray:
    """Return a column of finite numbers, as floats."""
    series, said = column(frame, name, role).infer_objects(), {"name": repr(name), "role": role}
    if not pd.api.types.is_numeric_dtype(series):
        raise InputError("Column {name} ({role}) must hold numbers, not {kind}.", kind=series.dtype, **said)
    values = series.to_numpy(dtype=float, na_value=np.nan)
    refuse_rows(~np.isfinite(values), msg("Column {name} ({role}) has blank or infinite values.", **said))
    return values


def events(frame: pd.DataFrame, name: str) -> np.ndarray:
    """Return a column of 0/1 or False/True, as booleans."""
    values = numbers(frame, name, msg("the event"))
    if (wrong := values[(values != 0) & (values != 1)]).size:
        raise InputError(
            "Column {name} (the event) must be 1, or 0 where the row is censored, but also holds {value:g}.",
            name=repr(name),
            value=wrong[0],
        )
    return values == 1


def worker_codes(frame: pd.DataFrame, name: str, sort: bool = False) -> tuple[np.ndarray, pd.Index]:
    """Return each row's worker as 0, 1, 2..., sorted or in order of first appearance, and the ids."""
    codes, ids = pd.factorize(column(frame, name, msg("the worker")), sort=sort)
    refuse_rows(codes < 0, msg("Column {name} (the worker) is blank where it needs an id.", name=repr(name)))
    return codes, ids


@dataclass(frozen=True)
class Term:
    """One coefficient: a level against its reference, or (both None) one unit of a number."""

    covariate: str
    level: str | None = None
    reference: str | None = None
    heading: str = field(default="", compare=False)  # as in `Covariate`

    @property
    def name(self) -> str:
        return self.covariate if self.level is None else f"{self.covariate}={self.level}"

    @property
    def title(self) -> str:
        """In a note: `Sex: Female`, or for a script, which gives no heading, `sex=Female`."""
        if self.heading and self.level is not None:
            return labelled(self.heading, self.level)
        return self.heading or self.name


def titles(terms: Sequence[Term], chosen: np.ndarray) -> str:
    """List the terms that the mask `chosen` picks, for a note."""
    return joined((term.title for term in compress(terms, chosen)), ", ")


@dataclass(frozen=True)
class Design:
    """Row i of the design matrix is `patterns[pattern_of[i]]`."""

    terms: tuple[Term, ...]
    patterns: np.ndarray  # (distinct patterns, terms)
    pattern_of: np.ndarray  # (rows,)
    notes: tuple[str, ...] = ()

    def take(self, rows: np.ndarray) -> "Design":
        return replace(self, pattern_of=self.pattern_of[rows])

    def extended(self, terms: Sequence[Term], values: np.ndarray, codes: np.ndarray) -> "Design":
        """Return the design with further `terms`, for which row i has `values[codes[i]]`."""
        pattern_of, pairs = pd.factorize(self.pattern_of.astype(np.int64) * len(values) + codes)
        pattern, code = np.divmod(pairs, len(values))
        return Design((*self.terms, *terms), np.hstack([self.patterns[pattern], values[code]]), pattern_of)


@dataclass(frozen=True)
class Covariate:
    """A column as codes into its distinct `values`, which are labels or numbers."""

    name: str
    codes: np.ndarray
    values: np.ndarray
    is_numeric: bool
    heading: str = ""  # what a page calls it

    @property
    def title(self) -> str:
        return self.heading or self.name

    def take(self, rows: np.ndarray) -> "Covariate":
        return replace(self, codes=self.codes[rows])

    def counts(self, weights: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(self.codes, weights, minlength=len(self.values))

    def label(self, code: int | np.integer) -> str:
        return f"{self.values[code]:g}" if self.is_numeric else str(self.values[code])


def read_covariates(
    frame: pd.DataFrame, names: Sequence[str], labels: Mapping[str, str] | None = None
) -> list[Covariate]:
    """Code the named columns. `labels` says what notes call them, in place of their names."""
    wanted = [names] if isinstance(names, str) else list(names)
    for name in wanted:
        if wanted.count(name) > 1:
            raise InputError("The covariate {name} is listed twice. List it once.", name=repr(name))
    return [replace(_read_covariate(frame, name), heading=(labels or {}).get(name, "")) for name in wanted]


def check_references(covariates: list[Covariate], reference: Mapping[str, object] | None) -> dict[str, str]:
    """Return the reference levels as text, refusing any that is not a level of a listed covariate."""
    levels = {c.name: list(c.values) for c in covariates if not c.is_numeric}
    chosen = {name: str(level) for name, level in (reference or {}).items()}
    for name, level in chosen.items():
        if name not in levels:
            raise InputError(
                "{name} has a reference level but is not a text or categorical covariate. Remove that level.",
                name=repr(name),
            )
        if level not in levels[name]:
            said = {"name": name, "level": repr(level), "known": joined(levels[name][:30], ", ")}
            raise InputError(
                "{name} has no level {level} to use as reference. Its levels are: {known}.", **said
            )
    return chosen


def build_design(covariates: list[Covariate], rows: int, reference: Mapping[str, str]) -> Design:
    """Give a number one term, and a category one for each level but its reference. Leave out constants."""
    varying, notes = [], []
    for covariate in covariates:
        present = np.flatnonzero(covariate.counts())
        if len(present) > 1:
            varying.append((covariate, present))
        elif rows:
            name, only = covariate.title, covariate.label(present[0])
            notes.append(msg("No hazard ratio for {name}: it is constant ({level}).", name=name, level=only))
    _check_size(varying)
    pattern_of, example_row = _find_patterns([covariate for covariate, _ in varying], rows)
    terms, blocks = [], [np.empty((len(example_row), 0))]
    for covariate, present in varying:
        codes = covariate.codes[example_row, None]
        if covariate.is_numeric:
            terms.append(Term(covariate.name, heading=covariate.heading))
            blocks.append(covariate.values[codes])
            continue
        wanted = reference.get(covariate.name)
        base = next((code for code in present if covariate.label(code) == wanted), present[0])
        used, others = covariate.label(base), present[present != base]
        if wanted not in (None, used):
            note = msg(
                "The reference for {name} is {used}, because {wanted} has no finished episode here.",
                name=covariate.title,
                used=used,
                wanted=wanted,
            )
            notes.append(note)
        terms += [Term(covariate.name, covariate.label(code), used, covariate.heading) for code in others]
        blocks.append(codes == others)
    return Design(tuple(terms), np.hstack(blocks), pattern_of, tuple(notes))


def _read_covariate(frame: pd.DataFrame, name: str) -> Covariate:
    series = column(frame, name, msg("a covariate"))
    if series.dtype == object:
        series = series.infer_objects()
    if pd.api.types.is_numeric_dtype(series):
        codes, values = pd.factorize(numbers(frame, name, msg("a covariate")))
        return Covariate(str(name), codes, values, is_numeric=True)
    if series.dtype.kind in "mM":
        raise InputError(
            "Column {name} holds dates or times. Turn it into a number or a category first.", name=repr(name)
        )
    if isinstance(series.dtype, pd.CategoricalDtype):
        codes, found = series.cat.codes.to_numpy(), [str(level) for level in series.cat.categories]
        ordered = found
    else:
        codes, distinct = pd.factorize(series)
        found = [str(level) for level in distinct]
        ordered = sorted(set(found))
    # Last, so that it is never the default reference. A blank has code -1, which picks the last entry.
    levels = [level for level in ordered if level != NOT_KNOWN]
    if NOT_KNOWN in found or (codes < 0).any():
        levels.append(NOT_KNOWN)
    position = pd.Index(levels).get_indexer([*found, NOT_KNOWN]).astype(np.int32)
    return Covariate(str(name), position[codes], np.array(levels, dtype=object), is_numeric=False)


def _check_size(varying: list[tuple[Covariate, np.ndarray]]) -> None:
    sizes = {c.title: 1 if c.is_numeric else len(present) - 1 for c, present in varying}
    if sum(sizes.values()) > MAX_TERMS:
        widest = max(sizes, key=sizes.__getitem__)
        raise InputError(
            "The covariates need {terms:,} hazard ratios, {own:,} of them for {name}, and the limit is "
            "{limit}. Leave {name} out, or group its levels.",
            terms=sum(sizes.values()),
            own=sizes[widest],
            name=widest,
            limit=MAX_TERMS,
        )


def _find_patterns(covariates: list[Covariate], rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's pattern, and one row that has each pattern."""
    key, span = np.zeros(rows, dtype=np.int64), 1
    for covariate in covariates:
        if span * len(covariate.values) >= 2**62:
            key, span = pd.factorize(key)[0], rows
        key *= len(covariate.values)
        key += covariate.codes
        span *= len(covariate.values)
    pattern_of, distinct = pd.factorize(key)
    example_row = np.empty(len(distinct), dtype=np.intp)
    example_row[pattern_of] = np.arange(rows)
    return pattern_of, example_row
