"""Strata by previous episodes, and how much of the data they leave without a comparison."""

import numpy as np

from sabs_core.survival.history.cohort import Cohort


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
    in_use = np.count_nonzero(np.bincount(strata))
    informative = np.count_nonzero(np.bincount(np.sort(strata[event])[at_risk > 1]))
    return {
        "strata": int(in_use),
        "thin_strata": int(in_use - informative),
        "lone_events": int(np.count_nonzero(at_risk <= 1)),
    }
