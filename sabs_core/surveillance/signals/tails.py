"""How surprising a count is, when its mean is itself uncertain."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

ALPHA = 0.01


@dataclass(frozen=True)
class Forecast:
    """A negative binomial for each of some counts. `expected` is NaN where nothing can be said."""

    expected: np.ndarray
    spread: np.ndarray
    """The squared coefficient of variation beyond Poisson's: variance = expected + spread × expected²."""
    freedom: np.ndarray
    """The degrees of freedom of that variance, as an estimate."""

    def __getitem__(self, rows: Any) -> "Forecast":
        return Forecast(self.expected[rows], self.spread[rows], self.freedom[rows])

    def times(self, factor: np.ndarray | float) -> "Forecast":
        return Forecast(self.expected * factor, self.spread, self.freedom)

    def p_value(self, observed: np.ndarray) -> np.ndarray:
        """Of at least this many, read as Student's t. 1 for a count that is no more than expected."""
        found = np.where(np.isnan(observed + self.expected), np.nan, 1.0)
        high = observed > np.maximum(self.expected, 0.5)
        mean = self.expected[high]
        tail = upper_tail(np.maximum(observed[high] - 1, 0), mean, 1 + self.spread[high] * mean)
        found[high] = special.stdtr(self.freedom[high], special.ndtri(np.clip(tail, 1e-300, 1 - 1e-16)))
        return found

    def threshold(self, chance: np.ndarray | float = ALPHA) -> np.ndarray:
        """The count that is exceeded with no more than this chance."""
        tail = np.maximum(special.ndtr(special.stdtrit(self.freedom, chance)), 1e-12)
        return count_quantile(1 - tail, self.expected, 1 + self.spread * self.expected)


def upper_tail(count: np.ndarray, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
    """Return P(Y > count) for a negative binomial with variance dispersion × mean; Poisson at 1."""
    extra = np.maximum(dispersion - 1, 1e-8)
    return np.where(mean == 0, 0.0, special.betainc(count + 1, mean / extra, extra / (1 + extra)))


def count_quantile(level: float | np.ndarray, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
    """Return the smallest count whose cumulative probability reaches `level`, by bisection."""
    # By Cantelli's inequality the quantile lies no further above the mean than this.
    high = np.ceil(mean + np.sqrt(mean * dispersion * level / (1 - level)))
    low, tail = np.full_like(high, -1.0), np.broadcast_to(1 - level, high.shape)
    while (unsettled := high - low > 1).any():
        middle = np.floor((low[unsettled] + high[unsettled]) / 2)
        reached = upper_tail(middle, mean[unsettled], dispersion[unsettled]) <= tail[unsettled]
        high[unsettled] = np.where(reached, middle, high[unsettled])
        low[unsettled] = np.where(reached, low[unsettled], middle)
    return high


def deviance(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Return the Poisson deviance of each count from its expected value."""
    return 2 * special.kl_div(observed, expected)


def benjamini_hochberg(by_chance: np.ndarray) -> np.ndarray:
    """Adjusted p-values, from p-values that are each divided by their share of the error rate."""
    order = np.argsort(by_chance)[::-1]
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum.accumulate(by_chance[order] / np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
