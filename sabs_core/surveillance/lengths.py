"""The Kaplan-Meier estimate for one sample or many groups, with Greenwood's interval on the log scale.

Kaplan EL, Meier P (1958). Nonparametric estimation from incomplete observations. Journal of the American
Statistical Association 53(282), 457-481. doi:10.1080/01621459.1958.10501452
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

Z_95 = float(ndtri(0.975))
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class KaplanMeier:
    """Arrays are (times,) for one sample, or (groups, times). A value holds from its time until the next."""

    time: np.ndarray
    """Distinct and rising."""
    seen: np.ndarray
    """How many were last seen at each time."""
    events: np.ndarray
    """How many of them had the event there. The others are censored."""

    @classmethod
    def of(cls, time: ArrayLike, event: ArrayLike, count: ArrayLike = 1.0) -> "KaplanMeier":
        """Estimate one sample's curve. Each (time, event) pair stands for `count` rows."""
        times, position = np.unique(np.asarray(time), return_inverse=True)
        weight = np.ones(len(position)) * np.asarray(count)
        return cls(times, *(np.bincount(position, n) for n in (weight, weight * np.asarray(event, bool))))

    @classmethod
    def tallied(
        cls, group: np.ndarray, groups: int, days: np.ndarray, ended: np.ndarray, count: np.ndarray
    ) -> "KaplanMeier":
        """Estimate each group's curve from whole days, without sorting. An entry stands for `count` rows."""
        occurs = np.bincount(days, minlength=2) > 0
        occurs[1] = True
        width = int(occurs.sum())
        cell = group.astype(np.int64) * width + (np.cumsum(occurs) - 1)[days]
        seen, over = (np.bincount(cell, n, groups * width).reshape(-1, width) for n in (count, count * ended))
        return cls(np.flatnonzero(occurs), seen, over)

    def group(self, code: int) -> "KaplanMeier":
        """Return one group's curve, at its own times only."""
        occurs = self.seen[code] > 0
        return KaplanMeier(self.time[occurs], self.seen[code, occurs], self.events[code, occurs])

    def merged(self, into: np.ndarray) -> "KaplanMeier":
        """Add each group to the larger one that `into` numbers."""
        seen, events = np.zeros((2, into.max() + 1, len(self.time)))
        np.add.at(seen, into, self.seen)
        np.add.at(events, into, self.events)
        return KaplanMeier(self.time, seen, events)

    @cached_property
    def at_risk(self) -> np.ndarray:
        return np.cumsum(self.seen[..., ::-1], axis=-1)[..., ::-1]

    @cached_property
    def survival(self) -> np.ndarray:
        return np.cumprod(1 - self.events / np.maximum(self.at_risk, 1), axis=-1)

    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the 95% limits of `survival`, which are NaN once nobody is left."""
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = np.cumsum(self.events / (self.at_risk * (self.at_risk - self.events)), axis=-1)
            factor = np.exp(Z_95 * np.sqrt(variance))
            lower = np.where(self.survival > 0, self.survival / factor, np.nan)
            return lower, np.minimum(self.survival * factor, 1)

    def at(self, time: float) -> np.ndarray:
        """Return the share that last beyond `time`: NaN past the longest seen, unless nobody was left."""
        share = self._survival_at(time)
        return np.where(self.seen[..., self.time >= time].any(axis=-1) | (share == 0), share, np.nan)

    def lasting_beyond(self, time: float) -> np.ndarray:
        """Return how many were seen to last beyond `time`."""
        return self.seen[..., self.time > time].sum(axis=-1)

    def quantile(self, share: float) -> np.ndarray:
        """Return the time by which `share` have had the event, or NaN if that is never reached."""
        return self._crossing(self.survival, 1 - share)

    def quantile_interval(self, share: float) -> list[np.ndarray]:
        """Return the 95% limits of `quantile`."""
        return [self._crossing(limit, 1 - share) for limit in self.interval()]

    def mean_within(self, longest: int) -> np.ndarray:
        """Return the restricted mean: the days lost within the first 0, 1, ... `longest` days."""
        return np.insert(np.cumsum(self._survival_at(np.arange(longest)), axis=-1), 0, 0, axis=-1)

    def _survival_at(self, time: ArrayLike) -> np.ndarray:
        return np.insert(self.survival, 0, 1, axis=-1)[..., np.searchsorted(self.time, time, side="right")]

    def _crossing(self, curve: np.ndarray, level: float) -> np.ndarray:
        if not len(self.time):
            return np.full(curve.shape[:-1], np.nan)[()]
        # A curve that rests exactly on the level gives the middle of that stretch, like a plain median.
        reached, passed = curve <= level + _TOLERANCE, curve < level - _TOLERANCE
        longest = np.maximum((self.at_risk > 0).sum(axis=-1) - 1, 0)
        until = np.where(passed.any(axis=-1), passed.argmax(axis=-1), longest)
        middle = (self.time[reached.argmax(axis=-1)] + self.time[until]) / 2
        return np.where(reached.any(axis=-1), middle, np.nan)[()]
