"""The Cox model: a baseline hazard that jumps at each event time of each stratum."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from sabs_core.survival.baseline import Moments

_MOST_STRATA_TO_LOOP = 16
# Tied events, counted back from the last, are taken singly and then in blocks that each grow by an eighth.
_BLOCK_EDGES = np.unique(np.r_[0:48, 48 * 1.125 ** np.arange(160)].astype(np.int64))


@dataclass(frozen=True)
class _Terms:
    """The denominators of the partial likelihood, in order of event time."""

    per_time: np.ndarray
    share_gone: np.ndarray  # of each tied event, already out of the risk set
    weight: np.ndarray  # the events that it stands for


def _efron_terms(events: np.ndarray) -> _Terms:
    """Return Efron's denominators: by the k-th of d tied events, a share k/d of each has left.

    The terms are smooth in k, so Gauss's three-point rule for sums gives a block's total to nine digits.
    """
    blocks = np.searchsorted(_BLOCK_EDGES, events)
    first, tied = np.cumsum(blocks) - blocks, np.repeat(events, blocks)
    block = np.arange(len(tied)) - np.repeat(first, blocks)
    size = (np.minimum(_BLOCK_EDGES[block + 1], tied) - _BLOCK_EDGES[block]).astype(float)
    reach = np.sqrt(np.abs(3 * size**2 - 7) / 20)
    outer = size * (size**2 - 1) / (24 * reach**2)
    from_last = (_BLOCK_EDGES[block] + (size + 1) / 2)[:, None] + np.outer(reach, [-1, 0, 1])
    weight = np.column_stack([outer, size - 2 * outer, outer])
    used = weight > 1e-9
    return _Terms(
        np.add.reduceat(used.sum(axis=1), first), (1 - from_last / tied[:, None])[used], weight[used]
    )


class RiskSets:
    """Two cells an event time: rows last at risk then without an event, and its events.

    One more cell, the last, takes rows that are in no risk set and entries before the first.
    """

    def __init__(
        self, start: np.ndarray | None, stop: np.ndarray, event: np.ndarray, strata: np.ndarray, efron: bool
    ) -> None:
        moments = Moments(strata, start, stop)
        events_at = np.bincount(moments.exits[event], minlength=len(moments.time))
        is_event_time = events_at > 0
        self.events = events_at[is_event_time]
        self.stratum, self.time = moments.stratum[is_event_time], moments.time[is_event_time]
        self._edges = np.r_[0, np.flatnonzero(np.diff(self.stratum)) + 1, len(self.stratum)]

        times = len(self.events)
        self.cells = 2 * times + 1
        latest = np.cumsum(is_event_time) - 1
        latest[(latest < 0) | (self.stratum[latest] != moments.stratum)] = self.cells - 1
        self.exit_cell = latest[moments.exits] + times * event
        self.entry_cell = None if moments.entries is None else latest[moments.entries]

        breslow = _Terms(np.ones(times, int), np.zeros(times), self.events)
        self.terms = _efron_terms(self.events) if efron else breslow

    def totals(self, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return, at each event time, the total over the risk set and over its events."""
        times = len(self.events)
        tied = sums[times:-1]
        return _restarting_sum((sums[:times] + tied)[::-1], times - self._edges[::-1])[::-1], tied

    def spread(self, at_risk: np.ndarray, tied: np.ndarray) -> np.ndarray:
        """Apply the transpose of `totals`."""
        accumulated = _restarting_sum(at_risk, self._edges)
        return np.concatenate([accumulated, accumulated + tied, np.zeros_like(tied[:1])])

    def profile(self, sums: np.ndarray) -> "PartialLikelihood":
        return PartialLikelihood(self, sums)


class PartialLikelihood:
    """The sums over the denominators of the partial likelihood."""

    def __init__(self, sets: RiskSets, sums: np.ndarray) -> None:
        self._sets = sets
        at_risk, tied = sets.totals(sums)
        at_risk = np.maximum(at_risk, tied)  # subtracting late entries can round below it
        terms = sets.terms
        self._first_term, gone = np.cumsum(terms.per_time) - terms.per_time, terms.share_gone
        denominator = np.repeat(at_risk, terms.per_time) - gone * np.repeat(tied, terms.per_time)
        self.value = float(terms.weight @ np.log(denominator))
        inverse = terms.weight / denominator
        square = inverse / denominator
        self._jump = self._per_time(inverse)
        self._tied_relief = self._per_time(gone * inverse)
        self._risk_risk = self._per_time(square)
        self._risk_tied = self._per_time(gone * square)
        self._tied_tied = self._per_time(gone * gone * square)
        self.cumulative_hazard = sets.spread(self._jump, -self._tied_relief)[:, 0]

    def _per_time(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._first_term)[:, None]

    def curvature(self, change: np.ndarray) -> np.ndarray:
        at_risk, tied = self._sets.totals(change)
        return self._sets.spread(
            self._risk_risk * at_risk - self._risk_tied * tied,
            self._tied_tied * tied - self._risk_tied * at_risk,
        )

    def event_means(self, sums: np.ndarray) -> np.ndarray:
        at_risk, tied = self._sets.totals(sums)
        means = np.zeros_like(sums)
        means[len(tied) : -1] = (self._jump * at_risk - self._tied_relief * tied) / self._sets.events[:, None]
        return means

    def steps(self) -> pd.DataFrame:
        sets = self._sets
        steps = {"stratum": sets.stratum, "start": sets.time, "stop": sets.time, "events": sets.events}
        return pd.DataFrame(steps).assign(increment=self._jump[:, 0])


def _restarting_sum(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return cumulative sums down the first axis that start again at each of `edges`."""
    if len(edges) <= _MOST_STRATA_TO_LOOP + 1:
        total = np.empty(values.shape)
        for first, stop in pairwise(edges):
            np.cumsum(values[first:stop], axis=0, out=total[first:stop])
        return total
    # One pass is faster for many strata, at the price of a few digits lost in the subtraction.
    total = np.cumsum(values, axis=0)
    total[edges[1] :] -= np.repeat(total[edges[1:-1] - 1], np.diff(edges[1:]), axis=0)
    return total
