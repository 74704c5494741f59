"""The Kaplan-Meier estimate from a tally of times, with Greenwood's interval on the log scale."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

_TOLERANCE = 1e-9


@dataclass(frozen=True)
class SurvivalCurve:
    """One entry for each distinct time, in order. Values hold from that time until the next."""

    time: np.ndarray
    at_risk: np.ndarray
    events: np.ndarray
    survival: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def quantile(self, share: float) -> float:
        """When `share` have had the event; NaN if that is never reached."""
        return self._crossing(self.survival, 1 - share)

    def quantile_interval(self, share: float) -> tuple[float, float]:
        return self._crossing(self.lower, 1 - share), self._crossing(self.upper, 1 - share)

    def at(self, times: ArrayLike) -> np.ndarray:
        """The share without the event at `times`; NaN beyond follow-up, unless nobody was left."""
        wanted = np.asarray(times)
        values = np.r_[1.0, self.survival][np.searchsorted(self.time, wanted, side="right")]
        return np.where((wanted > self.time.max(initial=0)) & (values > 0), np.nan, values)

    def _crossing(self, curve: np.ndarray, level: float) -> float:
        reached = np.flatnonzero(curve <= level + _TOLERANCE)
        if not len(reached):
            return np.nan
        # A curve that rests exactly on the level gives the middle of that stretch, like a plain median.
        passed = np.flatnonzero(curve < level - _TOLERANCE)
        return float(self.time[reached[0]] + self.time[passed[0] if len(passed) else -1]) / 2


def kaplan_meier(time: ArrayLike, event: ArrayLike, count: ArrayLike | None = None) -> SurvivalCurve:
    """`count` says how many rows each (time, event) pair stands for."""
    times, position = np.unique(np.asarray(time), return_inverse=True)
    weight = np.ones(len(position)) if count is None else np.asarray(count, dtype=float)
    events = np.bincount(position, weight * np.asarray(event, dtype=bool), len(times))
    at_risk = np.cumsum(np.bincount(position, weight, len(times))[::-1])[::-1]
    with np.errstate(divide="ignore", invalid="ignore"):
        survival = np.cumprod(1 - events / at_risk)
        factor = np.exp(ndtri(0.975) * np.sqrt(np.cumsum(events / (at_risk * (at_risk - events)))))
        lower = np.where(survival > 0, survival / factor, np.nan)
        return SurvivalCurve(times, at_risk, events, survival, lower, np.minimum(survival * factor, 1))
