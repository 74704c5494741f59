"""The piecewise Poisson model: a baseline hazard that is constant within intervals of time.

It needs no row per interval, because an interval's rate can be profiled out like a Cox jump.
"""

from collections.abc import Sequence
from numbers import Real

import numpy as np
import pandas as pd
from scipy import sparse

from sabs_core.errors import InputError
from sabs_core.survival.baseline import Moments

Cuts = str | float | Sequence[float]

MOST_INTERVALS = 5_000
_AUTO_INTERVALS = 40
_AUTO_EVENTS_EACH = 10


def cut_points(cuts: Cuts, event_times: np.ndarray, longest: float) -> np.ndarray:
    """Return the boundaries between intervals, all inside (0, longest), from "auto", a width or a list."""
    if isinstance(cuts, str) and cuts == "auto":
        points = _automatic_cuts(event_times)
    elif isinstance(cuts, Real):
        if not 0 < float(cuts) < np.inf:
            raise InputError("The interval width must be above 0, not {width}.", width=str(cuts))
        points = float(cuts) * np.arange(1, min(longest // float(cuts), MOST_INTERVALS) + 1)
    else:
        points = _listed_cuts(cuts)
    points = points[(points > 0) & (points < longest)]
    if len(points) >= MOST_INTERVALS:
        raise InputError("That makes over {n:,} intervals. Use wider ones, or a Cox model.", n=MOST_INTERVALS)
    return points


def _automatic_cuts(event_times: np.ndarray) -> np.ndarray:
    """Space the cuts geometrically, since the hazard of returning changes fastest in the first days."""
    count = int(np.clip(len(event_times) // _AUTO_EVENTS_EACH, 1, _AUTO_INTERVALS))
    points = np.geomspace(event_times.min(), event_times.max(), count + 1)[:-1]
    if np.all(event_times == np.floor(event_times)):
        return np.unique(np.round(points))
    return np.unique(points[1:])


def _listed_cuts(cuts: Cuts) -> np.ndarray:
    try:
        points = np.asarray(cuts, dtype=float)
    except (TypeError, ValueError):
        points = np.array(np.nan)
    if points.ndim != 1 or np.isnan(points).any() or (points < 0).any() or (np.diff(points) <= 0).any():
        raise InputError(
            "cuts must be 'auto', a width, or increasing days such as 7, 30, 90; not {cuts}.", cuts=repr(cuts)
        )
    return points


class Intervals:
    """A grid of strata × intervals, each open on the left. A cell is a distinct stratum and time."""

    def __init__(
        self,
        start: np.ndarray | None,
        stop: np.ndarray,
        event: np.ndarray,
        strata: np.ndarray,
        points: np.ndarray,
    ) -> None:
        moments = Moments(strata, start, stop)
        self.cells, self.exit_cell, self.entry_cell = len(moments.time), moments.exits, moments.entries
        self.strata, stratum = np.unique(moments.stratum, return_inverse=True)
        self.edges = np.r_[0, points, max(stop.max(), points.max(initial=0))]
        self._widths = np.diff(self.edges)[:, None]
        interval = np.searchsorted(points, moments.time)
        self.slot = stratum * len(self._widths) + interval  # each cell's place in the grid
        self._time_in_slot = (moments.time - self.edges[interval])[:, None]
        slots = len(self.strata) * len(self._widths)
        self._ending_in = sparse.csc_array(
            (np.ones(self.cells), self.slot, np.arange(self.cells + 1)), (slots, self.cells)
        )
        self.events = self._ending_in @ np.bincount(self.exit_cell[event], minlength=self.cells)

    def exposure(self, sums: np.ndarray) -> np.ndarray:
        """Return, for each slot, the total of `sums` × time at risk in it."""
        ending = self._as_grid(self._ending_in @ sums)
        total = self._as_grid(self._ending_in @ (sums * self._time_in_slot))
        total[:, :-1] += self._widths[:-1] * np.cumsum(ending[:, :0:-1], axis=1)[:, ::-1]
        return total.reshape(len(self.events), sums.shape[1])

    def accumulate(self, rates: np.ndarray) -> np.ndarray:
        """Apply the transpose of `exposure`: each cell's integral of `rates` up to its time."""
        before = np.zeros_like(self._as_grid(rates))
        np.cumsum(self._as_grid(rates)[:, :-1] * self._widths[:-1], axis=1, out=before[:, 1:])
        return before.reshape(rates.shape)[self.slot] + rates[self.slot] * self._time_in_slot

    def _as_grid(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(len(self.strata), len(self._widths), values.shape[1])

    def profile(self, sums: np.ndarray) -> "ProfiledRates":
        return ProfiledRates(self, sums)


class ProfiledRates:
    """Each slot's rate at its maximum, events / exposure. A slot with no event has rate 0 and drops out."""

    def __init__(self, intervals: Intervals, sums: np.ndarray) -> None:
        self._intervals = intervals
        events = intervals.events[:, None]
        exposure = intervals.exposure(sums[:, None])
        self._per_exposure = np.divide(1, exposure, out=np.zeros_like(exposure), where=events > 0)
        self._rates = events * self._per_exposure
        self.value = float(events[events > 0] @ (1 - np.log(self._rates[events > 0])))
        self.cumulative_hazard = intervals.accumulate(self._rates)[:, 0]

    def curvature(self, change: np.ndarray) -> np.ndarray:
        intervals = self._intervals
        return intervals.accumulate(self._rates * self._per_exposure * intervals.exposure(change))

    def event_means(self, sums: np.ndarray) -> np.ndarray:
        return (self._per_exposure * self._intervals.exposure(sums))[self._intervals.slot]

    def steps(self) -> pd.DataFrame:
        edges, strata = self._intervals.edges, self._intervals.strata
        start, stop = np.tile(edges[:-1], len(strata)), np.tile(edges[1:], len(strata))
        steps = pd.DataFrame({"stratum": np.repeat(strata, len(edges) - 1), "start": start, "stop": stop})
        events = self._intervals.events.astype(np.int64)
        return steps.assign(events=events, increment=self._rates[:, 0] * (stop - start))
