"""What the newest weeks' counts will be once the late reports are in.

A gamma prior on the week's level and Poisson arrivals, after Höhle M and an der Heiden M (2014), Bayesian
nowcasting during the STEC O104:H4 outbreak in Germany, 2011, Biometrics 70(4):993-1002,
doi:10.1111/biom.12194. Here the prior follows recent weeks, and the week's own share is uncertain too.
"""

import numpy as np
from scipy import special

from sabs_core.surveillance.forecasting.delay import Delay

_SMOOTHINGS = np.array([0.1, 0.2, 0.35, 0.6, 0.9])
_WEEKS_REPLAYED = 52
# A week may be nothing like the last ones. This part of the prior lets an outbreak show in full.
_SURPRISE, _SURPRISE_SHAPE = 0.04, 2.0
_STEPS = np.linspace(-6, 6, 49)
_TAIL_DEGREES = 6
_NEARLY_ALL = 0.9995
_OUTER = 0.05


def final_counts(
    seen: np.ndarray, share: np.ndarray, spread: np.ndarray, delay: Delay, quantiles: np.ndarray
) -> np.ndarray:
    """Return (weeks, quantiles), for consecutive weeks with `share` of their count in. NaN is no data."""
    found = np.repeat(seen[:, None], len(quantiles), axis=1).astype(float)
    totals = np.where(share >= 0.5, seen / np.maximum(share, 0.5), np.nan)
    for week in np.flatnonzero((np.abs(share - 1) > 1 - _NEARLY_ALL) & ~np.isnan(seen)):
        if delay.goes_down and share[week] > 0.95:
            wobble = np.hypot(spread[week], np.sqrt(abs(1 - share[week]) / max(seen[week], 1)))
            found[week] = np.round(seen[week] / share[week] * np.exp(wobble * special.ndtri(quantiles)))
        elif share[week] < 1:
            prior = _level_prior(totals[:week], seen[week] / max(share[week], 0.05))
            found[week] += _still_to_come(seen[week], share[week], spread[week], prior, quantiles)
    return found


def _level_prior(totals: np.ndarray, fallback: float) -> tuple[float, float]:
    """Return the mean and shape of a gamma: recent weeks smoothed, and as sure as that has proved to be."""
    totals = totals[~np.isnan(totals)][-_WEEKS_REPLAYED - 8 :]
    if len(totals) < 4:
        return max(fallback, 0.5), 0.5
    levels = np.empty((len(totals) + 1, len(_SMOOTHINGS)))
    levels[0] = totals[:4].mean()
    for week, total in enumerate(totals):
        levels[week + 1] = levels[week] + _SMOOTHINGS * (total - levels[week])
    levels = np.maximum(levels, 0.1)
    errors = (totals[:, None] - levels[:-1]) ** 2
    best = np.argmin(errors.sum(axis=0))
    guesses = levels[:-1, best]
    excess = (errors[:, best] - guesses).sum() / (guesses**2).sum()
    least = _SMOOTHINGS[best] / (2 - _SMOOTHINGS[best]) / levels[-1, best] + 0.05 / len(totals)
    return levels[-1, best], 1 / max(excess, least)


def _still_to_come(
    seen: float, share: float, spread: float, prior: tuple[float, float], quantiles: np.ndarray
) -> np.ndarray:
    """Return quantiles of a mixture of negative binomials, one for each possible share and each prior."""
    share = max(share, 1e-4)
    width = min(spread / (share * (1 - share)), 1.0) * np.sqrt(1 - 2 / _TAIL_DEGREES)
    shares = special.expit(special.logit(share) + width * _STEPS)[:, None]
    mean, shape = prior
    shapes = np.array([shape, min(shape, _SURPRISE_SHAPE)])
    rates = shapes / mean
    log_weights = (
        -(_TAIL_DEGREES + 1) / 2 * np.log1p(_STEPS[:, None] ** 2 / _TAIL_DEGREES)
        + np.log([1 - _SURPRISE, _SURPRISE])
        + special.gammaln(shapes + seen)
        - special.gammaln(shapes)
        + shapes * np.log(rates / (rates + shares))
        + seen * np.log(shares / (rates + shares))
    )
    weights = special.softmax(log_weights)
    matters = weights > 1e-7
    sizes = np.broadcast_to(shapes + seen, weights.shape)[matters]
    chances = ((rates + shares) / (rates + 1))[matters]

    def at_most(counts: np.ndarray) -> np.ndarray:
        return special.betainc(sizes, counts[:, None] + 1, chances) @ weights[matters]

    # By bisection. Outer quantiles go by mid-p, or small counts' intervals would be too wide.
    highest = np.ceil(((sizes + 10 * np.sqrt(sizes) + 20) / chances).max())
    low, high = np.full(len(quantiles), -1.0), np.full(len(quantiles), highest)
    while (high - low > 1).any():
        middle = np.ceil((low + high) / 2)
        is_enough = at_most(middle) >= quantiles
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    midway = (at_most(high) + np.where(high > 0, at_most(np.maximum(high - 1, 0)), 0)) / 2
    high += (quantiles <= _OUTER) & (midway < quantiles)
    high -= (quantiles >= 1 - _OUTER) & (midway > quantiles)
    return np.sort(high)[np.argsort(np.argsort(quantiles))]
