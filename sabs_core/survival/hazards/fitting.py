"""Bootstrap fits whose cost does not grow with the number of workers.

A resample is a vector of counts over the distinct (time, event) pairs. Each pair's log-likelihood is a
smooth function of log time, so it equals its interpolating polynomial to about ten digits, and the counts
can be moved onto the polynomial's few nodes before any Newton step is taken.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy import sparse
from scipy.special import expit, log_ndtr

from sabs_core.survival.hazards.families import LOG_ROOT_TWO_PI, Family
from sabs_core.survival.hazards.waits import Waits

_MOST_STEPS = 200
# Half of this is the log-likelihood still to gain, and the last step takes even that.
_DECREMENT = 1e-9

MOST_PAIRS = 2000
"""Beyond this, pairs whose log times all but coincide are drawn together."""
_POOLS = 500
_NODES = chebpts1(12)
_TO_NODES = np.linalg.inv(chebvander(_NODES, len(_NODES) - 1))

Starts = dict[Family, tuple[float, float]]


class Points(NamedTuple):
    log_time: np.ndarray
    event: np.ndarray


def has_maximum(points: Points, weights: np.ndarray) -> np.ndarray:
    """Whether each fit has a maximum, as it does if any row outlasts an event. Points are in time order."""
    present = weights > 0
    events = present & points.event
    latest = points.log_time[::-1][present[:, ::-1].argmax(axis=1)]
    return events.any(axis=1) & (points.log_time[events.argmax(axis=1)] < latest)


def fit_weighted(
    family: Family, points: Points, weights: np.ndarray, start: tuple[float, float] | None = None
) -> np.ndarray:
    """Return beta0, scale and log-likelihood as (3, rows of `weights`), NaN where a fit did not converge.

    With z = slope × log t - intercept, every family's log-likelihood is concave, so Newton's method with
    step halving reaches the maximum wherever there is one. It begins at the (beta0, scale) in `start`.
    """
    centre = float(np.mean(points.log_time[points.event]))
    x = points.log_time - centre
    # So wide a scale keeps every z moderate at the start.
    beta0, scale = start or (points.log_time.max(), max(float(np.ptp(x)) / 4, 1e-6))
    fits = np.full((3, len(weights)), np.nan)
    rows = np.arange(len(weights))
    at = np.tile([(beta0 - centre) / scale, 1 / scale], (len(rows), 1))
    step, reached = np.zeros_like(at), np.full(len(rows), -np.inf)
    for _ in range(_MOST_STEPS):
        trial = at + step
        with np.errstate(all="ignore"):
            loglik, onward, decrement = _newton(family, x, points.event, weights[rows], trial)
            better = (loglik >= reached - 1e-11 * np.abs(reached)) & (decrement >= 0)
        at[better], reached[better] = trial[better], loglik[better]
        step = np.where(better[:, None], onward, step / 2)
        done = better & (decrement < _DECREMENT)
        intercept, slope = (at + step)[done].T
        fits[:, rows[done]] = centre + intercept / slope, 1 / slope, (loglik + decrement / 2)[done]
        going = ~done & np.isfinite(reached)
        rows, at, step, reached = rows[going], at[going], step[going], reached[going]
        if not len(rows):
            break
    # The density of t, as other software reports it, rather than that of log t.
    fits[2] -= weights @ (points.log_time * points.event)
    return fits


def _newton(
    family: Family, x: np.ndarray, event: np.ndarray, weights: np.ndarray, at: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the log-likelihood, the Newton step and its decrement."""
    intercept, slope = at.T
    value, first, curvature = _TERMS[family](np.outer(slope, x) - intercept[:, None], event)
    powers = np.column_stack([np.ones_like(x), x, x * x])
    events = weights @ event
    loglik = (weights * value).sum(axis=1) + events * np.log(slope)
    by_intercept, by_slope = ((weights * first) @ powers[:, :2]).T
    by_intercept, by_slope = -by_intercept, by_slope + events / slope
    aa, ab, bb = ((weights * curvature) @ powers).T
    bb = bb + events / slope**2
    step = np.column_stack([bb * by_intercept + ab * by_slope, ab * by_intercept + aa * by_slope])
    step /= (aa * bb - ab * ab)[:, None]
    return loglik, step, step[:, 0] * by_intercept + step[:, 1] * by_slope


# Each gives the log density of an event or the log survival of a censored row, its derivative in z,
# and minus its second derivative.
Terms = tuple[np.ndarray, np.ndarray, np.ndarray]


def _weibull(z: np.ndarray, event: np.ndarray) -> Terms:
    # Capped so that a point of zero weight adds 0, not 0 × infinity.
    cumulative = np.exp(np.minimum(z, 300))
    return z * event - cumulative, event - cumulative, cumulative


def _loglogistic(z: np.ndarray, event: np.ndarray) -> Terms:
    share, twice_if_event = expit(z), 1.0 + event
    cumulative = np.maximum(z, 0) + np.log1p(np.exp(-np.abs(z)))
    scaled = twice_if_event * share
    return z * event - twice_if_event * cumulative, event - scaled, scaled * (1 - share)


def _lognormal(z: np.ndarray, event: np.ndarray) -> Terms:
    value, first, curvature = -z * z / 2 - LOG_ROOT_TWO_PI, -z, np.ones_like(z)
    censored = ~event
    log_survival = log_ndtr(first[:, censored])
    hazard = np.exp(value[:, censored] - log_survival)
    value[:, censored], first[:, censored] = log_survival, -hazard
    curvature[:, censored] = hazard * (hazard - z[:, censored])
    return value, first, curvature


_TERMS = {"weibull": _weibull, "lognormal": _lognormal, "loglogistic": _loglogistic}


class Resampler:
    def __init__(self, sample: Waits, starts: Starts) -> None:
        """`starts` holds each family's (beta0, scale) in the sample itself."""
        self._starts = starts
        self._scale = min(scale for _, scale in starts.values())
        pairs = Points(np.log(sample.time), sample.event)
        pooling, self.counts, self.points = _pooled(pairs, sample.count, self._scale)
        self._nodes, to_nodes = _interpolation(pairs, self._scale)
        self._to_nodes = (pooling @ to_nodes).T.tocsr()
        size = int(self.counts.sum())
        # Drawing rows is the quicker way when few of them are tied.
        has_few_waits = size < 6 * len(self.counts)
        self._rows = np.repeat(np.arange(len(self.counts)), self.counts) if has_few_waits else None

    def draw(self, random: np.random.Generator, resamples: int) -> np.ndarray:
        """Return how often each point is in each resample, as (resamples, points)."""
        size, width = int(self.counts.sum()), len(self.counts)
        if self._rows is None:
            return random.multinomial(size, self.counts / size, resamples)
        drawn = self._rows[random.integers(0, size, (resamples, size))]
        drawn += width * np.arange(resamples)[:, None]
        return np.bincount(drawn.ravel(), minlength=resamples * width).reshape(resamples, width)

    def fit(self, counts: np.ndarray) -> np.ndarray:
        """Return beta0, scale and log-likelihood as (families, 3, resamples), NaN where there is no fit."""
        results = np.full((len(self._starts), 3, len(counts)), np.nan)
        possible = has_maximum(self.points, counts)
        weights = counts[possible].astype(float)
        saves_work = len(self._nodes.event) < len(self.counts)
        on_nodes = np.ascontiguousarray((self._to_nodes @ weights.T).T) if saves_work else None
        for result, (family, start) in zip(results, self._starts.items(), strict=True):
            fits = np.full((3, len(weights)), np.nan)
            if on_nodes is not None:
                fits[:] = fit_weighted(family, self._nodes, on_nodes, start)
            # The nodes are too far apart for a resample much narrower than the sample.
            directly = ~(fits[1] > 0.6 * self._scale)
            if directly.any():
                fits[:, directly] = fit_weighted(family, self.points, weights[directly], start)
            result[:, possible] = fits
        return results


def _pooled(pairs: Points, counts: np.ndarray, scale: float) -> tuple[sparse.csr_array, np.ndarray, Points]:
    """Return each pair's share of its pool, then the pools' counts and mean log times, in time order."""
    x = pairs.log_time
    if len(x) <= MOST_PAIRS:
        return sparse.eye_array(len(x), format="csr"), counts, pairs
    width = min(float(np.ptp(x)) / _POOLS, scale / 25)
    keys, pool = np.unique(2 * ((x - x[0]) / width).astype(np.int64) + pairs.event, return_inverse=True)
    totals = np.bincount(pool, counts)
    shares = sparse.csr_array((counts / totals[pool], (pool, np.arange(len(x)))))
    means = shares @ x
    order = np.argsort(means, kind="stable")
    return shares[order], totals[order].astype(np.int64), Points(means[order], keys[order] % 2 == 1)


def _interpolation(pairs: Points, scale: float) -> tuple[Points, sparse.csr_array]:
    """Return Chebyshev nodes on panels two scales wide, and the (pairs, nodes) interpolating weights."""
    x, per_panel = pairs.log_time, len(_NODES)
    place, within = np.divmod(x - x[0], 2 * scale)
    keys, panel = np.unique(2 * place.astype(np.int64) + pairs.event, return_inverse=True)
    nodes = x[0] + scale * (2 * (keys[:, None] // 2) + 1 + _NODES)
    weights = chebvander(within / scale - 1, per_panel - 1) @ _TO_NODES
    columns = panel[:, None] * per_panel + np.arange(per_panel)
    matrix = sparse.csr_array((weights.ravel(), columns.ravel(), np.arange(len(x) + 1) * per_panel))
    return Points(nodes.ravel(), np.repeat(keys % 2 == 1, per_panel)), matrix
