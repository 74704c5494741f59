"""Episodes checked and coded once, ready for any of the duration models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sabs_core.errors import FitError, InputError
from sabs_core.language import joined, msg
from sabs_core.surveillance.checks import check_whole
from sabs_core.survival.design import (
    Covariate,
    Design,
    build_design,
    check_references,
    events,
    numbers,
    read_covariates,
    refuse_rows,
    worker_codes,
)

_EVENTS_PER_TERM = 10


@dataclass(frozen=True)
class Sample:
    """One entry a row. `worker` counts from 0; `order` is already collapsed."""

    design: Design
    start: np.ndarray | None
    stop: np.ndarray
    event: np.ndarray
    worker: np.ndarray
    order: np.ndarray
    notes: tuple[str, ...]
    kind: np.ndarray | None = None
    """Codes from 0. Each kind, such as a chapter of diagnoses, has baseline hazards of its own."""

    def take(self, rows: np.ndarray) -> "Sample":
        start = None if self.start is None else self.start[rows]
        stop, event, worker, order = (v[rows] for v in (self.stop, self.event, self.worker, self.order))
        kind = None if self.kind is None else self.kind[rows]
        return Sample(self.design.take(rows), start, stop, event, worker, order, self.notes, kind)

    def strata(self, by_order: bool) -> np.ndarray:
        """Number each row's baseline hazard: its order, plus `orders` for each step in its kind."""
        order = self.order if by_order else np.ones_like(self.order)
        return order if self.kind is None else order + self.orders * self.kind

    @cached_property
    def orders(self) -> int:
        return int(self.order.max())

    @cached_property
    def workers(self) -> int:
        return int(np.count_nonzero(np.bincount(self.worker)))

    @cached_property
    def whole_days(self) -> bool:
        return all(np.all(times == np.floor(times)) for times in (self.start, self.stop) if times is not None)


def read_sample(
    frame: pd.DataFrame,
    *,
    time: str,
    event: str | None,
    worker: str | None,
    order: str | None,
    covariates: Sequence[str],
    start: str | None = None,
    max_order: int = 5,
    reference: Mapping[str, object] | None = None,
    kind: np.ndarray | None = None,
    labels: Mapping[str, str] | None = None,
) -> Sample:
    """Check and code the columns, as `fit` documents. `labels` says what notes call each covariate."""
    if isinstance(frame, pd.DataFrame) and not len(frame):
        raise FitError("There are no episodes to fit. Widen the selection.")
    stop = _times(frame, time, msg("the duration"))
    entry = None if start is None else _times(frame, start, msg("the start of the time at risk"))
    ended = np.ones(len(stop), dtype=bool) if event is None else events(frame, event)
    check_rows(entry, stop, ended)
    person = np.arange(len(stop)) if worker is None else worker_codes(frame, worker)[0]
    rank = _orders(frame, order, max_order)
    coded = read_covariates(frame, covariates, labels)
    references = check_references(coded, reference)

    kept, notes = _without_eventless_levels(coded, ended)
    if notes:
        coded = [covariate.take(kept) for covariate in coded]
        entry = None if entry is None else entry[kept]
        kind = None if kind is None else kind[kept]
        stop, ended, person, rank = stop[kept], ended[kept], person[kept], rank[kept]
    design = build_design(coded, len(stop), references)
    notes += [*design.notes, *_check_size(int(ended.sum()), len(design.terms))]
    return Sample(design, entry, stop, ended, person, rank, tuple(notes), kind)


def check_rows(start: np.ndarray | None, stop: np.ndarray, event: np.ndarray) -> None:
    """Refuse rows that are never at risk, and a sample with no event."""
    if start is not None:
        refuse_rows(stop <= start, msg("Some rows end on or before their start, so they are never at risk."))
    if not event.any():
        raise FitError("No episode has ended yet: all are censored, with no event. Widen the selection.")


def _times(frame: pd.DataFrame, name: str, role: str) -> np.ndarray:
    values = numbers(frame, name, role)
    refuse_rows(values < 0, msg("Column {name} ({role}) has negative values.", name=repr(name), role=role))
    return values


def _orders(frame: pd.DataFrame, name: str | None, max_order: int) -> np.ndarray:
    check_whole(max_order, msg("The highest episode order"), 1)
    if name is None:
        return np.ones(len(frame), dtype=np.int64)
    values = numbers(frame, name, msg("the episode order"))
    if (wrong := (values < 1) | (values != np.floor(values))).any():
        raise InputError(
            "Column {name} (the episode order) must count each worker's episodes 1, 2, 3..., not {value:g}.",
            name=repr(name),
            value=values[wrong][0],
        )
    return np.minimum(values, max_order).astype(np.int64)


def _without_eventless_levels(covariates: list[Covariate], event: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Mark the rows to keep. Such a level's hazard ratio tends to 0, where its rows carry no weight."""
    kept = np.ones(len(event), dtype=bool)
    notes: list[str] = []
    for covariate in covariates:
        if covariate.is_numeric and len(covariate.values) > 2:
            continue
        eventless = (covariate.counts() > 0) & (covariate.counts(event) == 0)
        if eventless.any():
            kept &= ~eventless[covariate.codes]
            note = msg(
                "Episodes with {name} {levels} were left out: none ends in a return to work (no event), so "
                "no hazard ratio can be estimated for them.",
                name=covariate.title,
                levels=joined(map(covariate.label, np.flatnonzero(eventless)), ", "),
            )
            notes.append(note)
    return kept, notes


def _check_size(returns: int, terms: int) -> list[str]:
    if returns < max(terms + 1, 2):
        raise FitError(
            "Too few episodes end in a return to work (the event) to estimate the hazard ratios. "
            "Widen the selection, or use fewer covariates."
        )
    rough = msg(
        "There are fewer than {fewest} finished episodes for each hazard ratio, so the estimates are rough. "
        "Widen the selection, or use fewer covariates.",
        fewest=_EVENTS_PER_TERM,
    )
    return [rough] if returns < _EVENTS_PER_TERM * terms else []
