"""Workers' intervals at risk of a recurring event, checked, put in order and stratified by history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sabs_core.errors import FitError
from sabs_core.language import msg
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


@dataclass(frozen=True)
class Cohort:
    """Rows are at risk over (start, stop], in order of worker and time. Workers are numbered from 0."""

    start: np.ndarray
    stop: np.ndarray
    gap_start: np.ndarray  # the same, on a clock that restarts at each event
    gap_stop: np.ndarray
    event: np.ndarray
    worker: np.ndarray
    seen: np.ndarray  # the worker's events in follow-up before this row
    design: Design  # the covariates, then prior time
    prior_name: str
    ids: pd.Index  # this and the rest have one entry a worker
    prior_time: np.ndarray
    episodes: np.ndarray
    followed: np.ndarray

    @property
    def unknown(self) -> np.ndarray:
        """The workers who were at risk before follow-up."""
        return self.prior_time > 0

    def times(self, clock: str) -> tuple[np.ndarray | None, np.ndarray]:
        """Return entry and exit on the "gap" or "counting" clock. Entry is None if all rows start at 0."""
        start, stop = (self.gap_start, self.gap_stop) if clock == "gap" else (self.start, self.stop)
        return start if start.any() else None, stop


def read_cohort(
    frame: pd.DataFrame,
    start: str,
    stop: str,
    event: str,
    worker: str,
    prior_time: str,
    covariates: Sequence[str],
    reference: Mapping[str, object] | None = None,
    selected: np.ndarray | None = None,
    labels: Mapping[str, str] | None = None,
) -> Cohort:
    """Check and code the named columns, in any order of rows. `labels` says what notes call each.

    Rows that are not `selected` only add to their worker's history. Each worker needs one that is.
    """
    begins, ends = numbers(frame, start, msg("the start")), numbers(frame, stop, msg("the stop"))
    happened, prior = events(frame, event), numbers(frame, prior_time, msg("the prior time"))
    # Sorted ids, so that a seed gives the same draws whatever the order of the rows.
    codes, ids = worker_codes(frame, worker, sort=True)
    if not happened.any():
        raise FitError("No worker has an episode during follow-up. Widen the selection.")
    is_in_order = np.all((codes[1:] > codes[:-1]) | ((codes[1:] == codes[:-1]) & (begins[1:] >= begins[:-1])))
    order = np.arange(len(codes)) if is_in_order else np.lexsort((begins, codes))
    begins, ends, happened, prior, codes = (a[order] for a in (begins, ends, happened, prior, codes))
    first_row = first_rows(codes)
    _check_rows(begins, ends, prior, codes, ids)

    kept = slice(None) if selected is None else selected[order]
    asked = [covariates] if isinstance(covariates, str) else list(covariates)
    names = [name for name in asked if name != prior_time] + [prior_time] * bool(prior.any())
    coded = [covariate.take(order[kept]) for covariate in read_covariates(frame, names, labels)]
    references = _first_levels_with_events(coded, happened[kept]) | check_references(coded, reference)
    gap_start, gap_stop = _gap_times(begins, ends, happened, first_row)
    before = np.cumsum(happened) - happened
    return Cohort(
        start=begins[kept],
        stop=ends[kept],
        gap_start=gap_start[kept],
        gap_stop=gap_stop[kept],
        event=happened[kept],
        worker=codes[kept],
        seen=(before - before[first_row][codes])[kept],
        design=build_design(coded, len(codes[kept]), references),
        prior_name=str(prior_time),
        ids=ids.rename(worker),
        prior_time=prior[first_row],
        episodes=np.bincount(codes, happened),
        followed=np.bincount(codes, ends - begins),
    )


def strata_by_history(cohort: Cohort, earlier: np.ndarray, max_previous: int | None) -> np.ndarray:
    """Number each row's stratum: (at risk before) × (previous episodes, the imputed `earlier` included)."""
    before_follow_up = np.zeros(len(cohort.ids), dtype=np.int64)
    before_follow_up[cohort.unknown] = earlier
    previous = before_follow_up[cohort.worker] + cohort.seen
    if max_previous is not None:
        previous = np.minimum(previous, max_previous)
    return 2 * previous + cohort.unknown[cohort.worker]


def thinness(
    start: np.ndarray | None, stop: np.ndarray, event: np.ndarray, strata: np.ndarray
) -> dict[str, int]:
    """Count the strata, the events with nobody else at risk in theirs, and the strata with only such."""
    start = np.zeros_like(stop) if start is None else start
    # Each stratum gets a stretch of one time line to itself.
    shift = strata * (2 * (stop.max() - start.min()))
    entries, exits = start + shift, stop + shift
    moments = np.sort(exits[event])
    at_risk = np.searchsorted(np.sort(entries), moments) - np.searchsorted(np.sort(exits), moments)
    in_use = int(np.count_nonzero(np.bincount(strata)))
    informative = int(np.count_nonzero(np.bincount(np.sort(strata[event])[at_risk > 1])))
    return {"strata": in_use, "thin_strata": in_use - informative, "lone_events": int((at_risk <= 1).sum())}


def first_rows(worker: np.ndarray) -> np.ndarray:
    """Return where each worker's run of rows begins."""
    return np.flatnonzero(np.diff(worker, prepend=-1))


def _gap_times(
    start: np.ndarray, stop: np.ndarray, event: np.ndarray, first_row: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return entry and exit in time since the last event, which runs on across rows that end without one."""
    restarts = np.append(True, event[:-1])
    restarts[first_row] = True
    since_event = pd.Series(stop - start).groupby(np.cumsum(restarts)).cumsum().to_numpy()
    # Subtraction leaves dust, as in 0.3 - 0.1, that would break ties.
    leaves = np.round(since_event, 12 - int(np.ceil(np.log10(max(-start.min(), stop.max())))))
    enters = np.where(restarts, 0.0, np.roll(leaves, 1))
    return enters, np.maximum(leaves, np.nextafter(enters, np.inf))


def _first_levels_with_events(covariates: list[Covariate], event: np.ndarray) -> dict[str, str]:
    """Choose the default references. Against a level with no event, every hazard ratio would be infinite."""
    return {c.name: c.label(int(np.argmax(c.counts(event) > 0))) for c in covariates if not c.is_numeric}


def _check_rows(
    start: np.ndarray, stop: np.ndarray, prior: np.ndarray, worker: np.ndarray, ids: pd.Index
) -> None:
    """Refuse what cannot be a worker's follow-up. Rows are in order of worker and start."""
    follows, previous_stop = np.diff(worker, prepend=-1) == 0, np.roll(stop, 1)
    overlaps = follows & (start < previous_stop - 1e-9 * np.abs(previous_stop))
    changes = follows & (prior != np.roll(prior, 1))
    for is_bad, fault in (
        (stop <= start, msg("Some rows stop on or before their start.")),
        (overlaps, msg("A row starts before the previous one stops. Give one clock, not gap times.")),
        (prior < 0, msg("The prior time is negative. It is 0 for a worker followed from hire.")),
        (changes, msg("The prior time changes between the rows. It must be the same on each.")),
    ):
        if is_bad.any():
            refuse_rows(is_bad, msg("Worker {id}: {fault}", id=str(ids[worker[is_bad][0]]), fault=fault))
