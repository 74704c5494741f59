"""Quasi-Poisson regression on a seasonal factor and a linear trend, for many series at once.

For a given slope each season's level has a closed form, so only the slope needs Newton's method.
"""

from dataclasses import dataclass, replace

import numpy as np

_MOST_STEPS = 40
_TOLERANCE = 1e-9
_LONGEST_STEP = 4.0


@dataclass(frozen=True)
class SeasonalBaseline:
    """The past weeks from which one week is predicted."""

    counts: np.ndarray
    """(series, weeks), zero where there is no data."""
    exposure: np.ndarray
    """(series, weeks): the population relative to that of the predicted week."""
    known: np.ndarray
    """(series, weeks)."""
    time: np.ndarray
    """(weeks,) from about -1, with the predicted week at 0."""
    seasons: np.ndarray
    """(weeks, seasons), one-hot. The predicted week is in season 0."""

    def take(self, rows: np.ndarray) -> "SeasonalBaseline":
        return replace(self, counts=self.counts[rows], exposure=self.exposure[rows], known=self.known[rows])


@dataclass(frozen=True)
class SeasonalFit:
    """Each of shape (series,), but for `fitted` and `leverage`, which are (series, weeks)."""

    fitted: np.ndarray
    leverage: np.ndarray
    dispersion: np.ndarray
    """Pearson's estimate, at least 1."""
    freedom: np.ndarray
    expected: np.ndarray
    converged: np.ndarray


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """Return top / bottom, and 0 where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)


def fit_seasonal(baseline: SeasonalBaseline, weights: np.ndarray, trend: bool) -> SeasonalFit:
    """Fit each series with these (series, weeks) `weights`, and predict the week at time 0."""
    counts, time, seasons = baseline.counts, baseline.time, baseline.seasons
    cases = (weights * counts) @ seasons
    slope, converged = np.zeros(len(counts)), np.ones(len(counts), dtype=bool)
    if trend:
        slope, converged = _solve_slope(baseline, weights, cases)
    shape = baseline.exposure * np.exp(np.outer(slope, time))
    levels = ratio(cases, (weights * shape) @ seasons)
    fitted = shape * (levels @ seasons.T)

    information = weights * fitted
    leverage = information * (ratio(np.ones(1), cases) @ seasons.T)
    if trend:
        centres = ratio((information * time) @ seasons, cases)
        spread = information * (time - centres @ seasons.T) ** 2
        leverage += ratio(spread, spread.sum(axis=1, keepdims=True))

    freedom = baseline.known.sum(axis=1) - (baseline.known @ seasons > 0).sum(axis=1) - trend
    pearson = (weights * ratio((counts - fitted) ** 2, fitted)).sum(axis=1)
    dispersion = np.maximum(ratio(pearson, freedom), 1.0)
    return SeasonalFit(fitted, leverage, dispersion, freedom, levels[:, 0], converged)


def _solve_slope(
    baseline: SeasonalBaseline, weights: np.ndarray, cases: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    time, seasons = baseline.time, baseline.seasons
    powers = np.hstack([seasons * time[:, None] ** power for power in range(3)])
    target = (weights * baseline.counts) @ time
    exposure = weights * baseline.exposure
    slope = np.zeros(len(cases))
    limit = np.full(len(cases), _LONGEST_STEP)
    previous = np.zeros(len(cases))
    moving = np.arange(len(cases))
    for _ in range(_MOST_STEPS):
        moments = (exposure[moving] * np.exp(np.outer(slope[moving], time))) @ powers
        total, first, second = np.hsplit(moments, 3)
        mean = ratio(first, total)
        score = target[moving] - (cases[moving] * mean).sum(axis=1)
        step = ratio(score, (cases[moving] * (ratio(second, total) - mean**2)).sum(axis=1))
        # A step back means that the last one overshot, so later ones are kept shorter.
        limit[moving] /= np.where(step * previous[moving] < 0, 2, 1)
        previous[moving] = np.clip(step, -limit[moving], limit[moving])
        slope[moving] += previous[moving]
        moving = moving[np.abs(step) > _TOLERANCE]
        if not len(moving):
            break
    return slope, ~np.isin(np.arange(len(cases)), moving)
