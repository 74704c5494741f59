"""Bootstrap fits whose cost does not grow with the number of workers.

A resample is a vector of counts over the distinct (time, event) pairs. Each pair's log-likelihood is a
smooth function of log time, so it equals its interpolating polynomial to about ten digits, and the counts
can be moved onto the polynomial's few nodes before any Newton step is taken.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy import sparse

from sabs_core.survival.hazards.families import Family
from sabs_core.survival.hazards.parametric import Fits, Points, fit_weighted, has_maximum
from sabs_core.survival.hazards.waits import Waits

MOST_PAIRS = 2000
"""Beyond this, pairs whose log times all but coincide are drawn together."""
_POOLS = 500
_NODES = chebpts1(12)
_TO_NODES = np.linalg.inv(chebvander(_NODES, len(_NODES) - 1))

Starts = dict[Family, tuple[float, float]]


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
        drawn = (
            self._rows[random.integers(0, size, (resamples, size))] + width * np.arange(resamples)[:, None]
        )
        return np.bincount(drawn.ravel(), minlength=resamples * width).reshape(resamples, width)

    def fit(self, counts: np.ndarray) -> np.ndarray:
        """Return beta0, scale and log-likelihood as (families, 3, resamples), NaN where there is no fit."""
        results = np.full((len(self._starts), len(Fits._fields), len(counts)), np.nan)
        possible = has_maximum(self.points, counts)
        weights = counts[possible].astype(float)
        saves_work = len(self._nodes.event) < len(self.counts)
        on_nodes = np.ascontiguousarray((self._to_nodes @ weights.T).T) if saves_work else None
        for result, (family, start) in zip(results, self._starts.items(), strict=True):
            fits = np.full((len(Fits._fields), len(weights)), np.nan)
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
