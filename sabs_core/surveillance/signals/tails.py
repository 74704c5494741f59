"""How surprising a count is, when its mean is itself uncertain."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from sabs_core.surveillance.thresholds import count_quantile, upper_tail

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


def deviance(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Return the Poisson deviance of each count from its expected value."""
    return 2 * special.kl_div(observed, expected)


def benjamini_hochberg(by_chance: np.ndarray) -> np.ndarray:
    """Adjusted p-values, from p-values that are each divided by their share of the error rate."""
    order = np.argsort(by_chance)[::-1]
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum.accumulate(by_chance[order] / np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
