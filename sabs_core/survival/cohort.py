"""Workers' intervals at risk of a recurring event, checked and put in order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sabs_core.errors import FitError, InputError
from sabs_core.survival.columns import events, numbers, worker_codes
from sabs_core.survival.design import Covariate, Design, build_design, check_references, read_covariates


@dataclass(frozen=True)
class Cohort:
    """Rows are at risk over (start, stop], in order of worker and time. Workers are numbered from 0."""

    start: np.ndarray
    stop: np.ndarray
    event: np.ndarray
    worker: np.ndarray
    seen: np.ndarray  # the worker's events in follow-up before this row
    design: Design  # the covariates, then prior time
    prior_name: str
    ids: pd.Index  # this and the rest have one entry a worker
    first_row: np.ndarray
    prior_time: np.ndarray

    @property
    def unknown(self) -> np.ndarray:
        """The workers who were at risk before follow-up."""
        return self.prior_time > 0

    def total(self, by_row: np.ndarray) -> np.ndarray:
        return np.bincount(self.worker, by_row)

    def gap_times(self) -> tuple[np.ndarray | None, np.ndarray]:
        """Entry and exit on a clock that restarts at each event, and runs on across rows without one."""
        length = self.stop - self.start
        restarts = np.append(True, self.event[:-1])
        restarts[self.first_row] = True
        since_event = pd.Series(length).groupby(np.cumsum(restarts)).cumsum().to_numpy()
        # Subtraction leaves dust, as in 0.3 - 0.1, that would break ties.
        leaves = np.round(since_event, 12 - int(np.ceil(np.log10(np.abs([self.start, self.stop]).max()))))
        enters = np.where(restarts, 0.0, np.roll(leaves, 1))
        return None if restarts.all() else enters, np.maximum(leaves, np.nextafter(enters, np.inf))


def read_cohort(
    frame: pd.DataFrame,
    start: str,
    stop: str,
    event: str,
    worker: str,
    prior_time: str,
    covariates: Sequence[str],
    reference: Mapping[str, object] | None = None,
) -> Cohort:
    """The arguments after `frame` name its columns. Rows may come in any order."""
    begins, ends = numbers(frame, start, "the start"), numbers(frame, stop, "the stop")
    happened, prior = events(frame, event), numbers(frame, prior_time, "the prior time")
    worker_codes(frame, worker)  # refuses blanks
    if not happened.any():
        raise FitError("No worker has an episode during follow-up. Widen the selection.")
    # Sorted ids, so that a seed gives the same draws whatever the order of the rows.
    codes, ids = pd.factorize(frame[worker], sort=True)
    order = np.lexsort((begins, codes))
    begins, ends, happened, prior, codes = (a[order] for a in (begins, ends, happened, prior, codes))
    first_row = np.flatnonzero(np.diff(codes, prepend=-1))
    _check_intervals(begins, ends, codes, ids)
    _check_prior_time(prior, prior[first_row][codes], codes, ids, prior_time)

    listed = [covariates] if isinstance(covariates, str) else list(covariates)
    names = [name for name in listed if name != prior_time] + [prior_time] * bool(prior.any())
    coded = [covariate.take(order) for covariate in read_covariates(frame, names)]
    references = _first_levels_with_events(coded, happened) | check_references(coded, reference)
    before = np.cumsum(happened) - happened
    return Cohort(
        start=begins,
        stop=ends,
        event=happened,
        worker=codes,
        seen=before - before[first_row][codes],
        design=build_design(coded, len(order), references),
        prior_name=str(prior_time),
        ids=ids.rename(worker),
        first_row=first_row,
        prior_time=prior[first_row],
    )


def _first_levels_with_events(covariates: list[Covariate], event: np.ndarray) -> dict[str, str]:
    """Against a reference with no event, every hazard ratio would be infinite."""
    return {c.name: c.label(int(np.argmax(c.counts(event) > 0))) for c in covariates if not c.is_numeric}


def _check_intervals(start: np.ndarray, stop: np.ndarray, worker: np.ndarray, ids: pd.Index) -> None:
    if (empty := stop <= start).any():
        raise InputError(
            f"{empty.sum():,} of {len(stop):,} rows stop on or before their start, the first for worker "
            f"{ids[worker[empty][0]]}. Correct them, or leave them out."
        )
    dust = 1e-9 * np.abs(stop[:-1])
    if (overlap := (worker[1:] == worker[:-1]) & (start[1:] < stop[:-1] - dust)).any():
        raise InputError(
            f"{overlap.sum():,} rows start before the same worker's previous row stops, the first for worker "
            f"{ids[worker[1:][overlap][0]]}. Give start and stop on one clock that runs through follow-up; "
            "gap times are worked out from them."
        )


def _check_prior_time(
    prior: np.ndarray, on_first_row: np.ndarray, worker: np.ndarray, ids: pd.Index, name: str
) -> None:
    if (negative := prior < 0).any():
        raise InputError(
            f"Column {name!r} (the prior time) is negative in {negative.sum():,} rows. Give the time "
            "at risk before follow-up, and 0 for a worker followed from hire."
        )
    if (changes := prior != on_first_row).any():
        raise InputError(
            f"Column {name!r} (the prior time) changes between the rows of worker {ids[worker[changes][0]]}. "
            "Give each worker's time at risk before follow-up on every one of their rows."
        )
