"""Indirect standardisation, and the textbook limits of a count.

Breslow NE, Day NE (1987). Statistical Methods in Cancer Research, Volume II: The Design and Analysis of
Cohort Studies. IARC Scientific Publications 82. Chapter 2 gives the ratio and Byar's approximation.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtri

from sabs_core.surveillance.seasonal_fit import ratio

_EXACT_BELOW = 10


def count_limits(count: ArrayLike, confidence: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
    """Return the interval of a Poisson count: exact below 10, and Byar's from 10."""
    counts = np.asarray(count, dtype=float)
    tail = (1 - confidence) / 2

    def limit(shape: np.ndarray, share: float) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            byar = shape * (1 - 1 / (9 * shape) + ndtri(share) / (3 * np.sqrt(shape))) ** 3
        return np.where(shape == 0, 0, np.where(counts < _EXACT_BELOW, gammaincinv(shape, share), byar))

    return limit(counts, tail), limit(counts + 1, 1 - tail)


def expected_counts(time: np.ndarray, reference_count: np.ndarray, reference_time: np.ndarray) -> np.ndarray:
    """Return what the reference's rates would give `time`. Strata run along the last axis."""
    return time * ratio(reference_count, reference_time)
