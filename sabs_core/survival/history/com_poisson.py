"""The Conway-Maxwell-Poisson distribution and its regression: P(y) is proportional to λ^y / (y!)^ν.

ν = 1 is the Poisson; below 1 the counts vary more, above 1 less. The normalising sum has no closed form, so
it is taken on the log scale over the counts that carry weight, however far from zero they lie.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import gammaln, ndtr

from sabs_core.errors import FitError

Floats = NDArray[np.float64]

MIN_NU, MAX_NU = 1e-3, 30.0
"""Beyond these the distribution is the geometric, or all but constant."""

MAX_MODE = 1e5
"""The sums are not attempted for distributions centred beyond this count."""

_NEGLIGIBLE = 38.0  # a term this far below the largest, in logs, is lost in double precision
_GRID_POINTS = 1500
_BLOCK_ROWS = 512
_BLOCK_CELLS = 2**18
_STEPS = np.unique(np.ceil(1.2 ** np.arange(4, 90)))


@dataclass(frozen=True)
class CountMoments:
    """log Z and the moments of Y and of L = log Y!, each shaped like the log λ they were computed for."""

    log_z: Floats
    mean: Floats
    variance: Floats
    mean_l: Floats
    variance_l: Floats
    covariance: Floats


def moments(log_lambda: Floats, nu: float) -> CountMoments:
    """Return the moments for each log λ, whose distribution must be centred below `MAX_MODE`."""
    distinct, position = np.unique(log_lambda, return_inverse=True)
    found = np.empty((6, len(distinct)))
    for rows, counts, weights, log_peak in _blocks(distinct, nu):
        # Measured from the block's central mode, so that the variances do not cancel away.
        centre = _mode(distinct[(rows.start + rows.stop) // 2], nu)
        y, ell = counts - centre, gammaln(counts + 1) - gammaln(centre + 1)
        sums = np.array([np.ones_like(y), y, y * y, ell, ell * ell, y * ell]) @ weights.T
        y1, y2, l1, l2, yl = sums[1:] / sums[0]
        found[:, rows] = (
            log_peak + np.log(sums[0]),
            weights @ counts / sums[0],
            y2 - y1 * y1,
            l1 + gammaln(centre + 1),
            l2 - l1 * l1,
            yl - y1 * l1,
        )
    return CountMoments(*found[:, position])


def log_lambda_for_mean(mean: Floats, nu: float) -> Floats:
    """Return the log λ that gives each positive mean, by Newton's method, kept inside a bracket."""
    target = np.log(mean)
    # Jensen's inequality on E[Y^ν] = λ, E[λ (Y+1)^(1-ν)] = mean and E[λ (Y+1)^-ν] = P(Y > 0).
    guess = target + (nu - 1) * np.log1p(mean)
    if nu <= 1:
        low, high = guess.copy(), np.minimum(target, nu * target)
    else:
        low, high = np.maximum(target, nu * target), np.minimum(target, 0) + nu * np.log1p(mean)
    if len(mean) > 4 * _GRID_POINTS:  # so close a start that one step is enough
        grid = np.linspace(target.min(), target.max(), _GRID_POINTS)
        guess = np.clip(np.interp(target, grid, log_lambda_for_mean(np.exp(grid), nu)), low, high)
    unsolved = np.arange(len(mean))
    for _ in range(100):
        at = guess[unsolved]
        found = moments(at, nu)
        excess = np.log(found.mean) - target[unsolved]
        low[unsolved] = below = np.where(excess < 0, at, low[unsolved])
        high[unsolved] = above = np.where(excess > 0, at, high[unsolved])
        newton = at - excess * found.mean / np.maximum(found.variance, 1e-300)
        inside = (newton >= below) & (newton <= above)
        solved = np.abs(excess) < np.where(inside, 1e-5, 1e-10)  # a last Newton step squares the error
        guess[unsolved] = np.where(inside, newton, np.where(solved, at, (below + above) / 2))
        unsolved = unsolved[~solved]
        if not len(unsolved):
            break
    return guess


def sample(mean: Floats, nu: float, rng: np.random.Generator) -> NDArray[np.int64]:
    """Draw one count for each positive mean, by inverting the distribution function."""
    distinct, position = np.unique(mean, return_inverse=True)
    log_lambda = log_lambda_for_mean(distinct, nu)[position]
    order = np.argsort(position)  # log λ rises with the mean
    uniform = rng.random(len(mean))[order]
    drawn = np.empty(len(mean), dtype=np.int64)
    for rows, counts, weights, _ in _blocks(log_lambda[order], nu):
        cumulative = np.cumsum(weights, axis=1, out=weights)
        passed = cumulative < (uniform[rows] * cumulative[:, -1])[:, None]
        drawn[order[rows]] = counts[0] + passed.sum(axis=1)
    return drawn


def _blocks(log_lambda: Floats, nu: float) -> Iterator[tuple[slice, Floats, Floats, Floats]]:
    """Yield runs of ascending log λ: the rows, their counts, each term over the largest, and its log."""
    first = 0
    while first < len(log_lambda):
        size = min(_BLOCK_ROWS, len(log_lambda) - first)
        lowest = _edge(log_lambda[first], nu, -1)
        highest = _edge(log_lambda[first + size - 1], nu, +1)
        while size > 1 and size * (highest - lowest) > _BLOCK_CELLS:
            size //= 2
            highest = _edge(log_lambda[first + size - 1], nu, +1)
        rows = slice(first, first + size)
        counts = np.arange(lowest, highest + 1, dtype=float)
        terms = np.multiply.outer(log_lambda[rows], counts)
        terms -= nu * gammaln(counts + 1)
        log_peak = terms.max(axis=1)
        terms -= log_peak[:, None]
        np.maximum(terms, -700, out=terms)  # exp is slow where it underflows
        yield rows, counts, np.exp(terms, out=terms), log_peak
        first += size


def _mode(log_lambda: float, nu: float) -> float:
    return float(np.floor(np.exp(log_lambda / nu)))


def _edge(log_lambda: float, nu: float, direction: int) -> int:
    """Return a count beyond which, going away from the mode, the terms are negligible."""
    mode = _mode(log_lambda, nu)
    counts = np.maximum(mode + direction * _STEPS, 0)
    fall = nu * (gammaln(counts + 1) - gammaln(mode + 1)) - (counts - mode) * log_lambda
    return int(counts[np.argmax((fall > _NEGLIGIBLE) | (counts == 0))])


@dataclass(frozen=True)
class CountModel:
    """log λ = intercept + xβ + log(time). `parameters` and `covariance` run: intercept, `terms`, ν."""

    terms: tuple[str, ...]
    parameters: Floats
    covariance: Floats
    loglik: float
    converged: bool

    @property
    def nu(self) -> float:
        """Dispersion: 1 is Poisson, less is overdispersed."""
        return float(self.parameters[-1])

    @property
    def nu_at_limit(self) -> bool:
        """Whether ν ran to the end of its range, where it is held fixed."""
        return not MIN_NU < self.nu < MAX_NU

    @property
    def table(self) -> pd.DataFrame:
        """term, coef, se, z, p: the intercept first and log ν last, whose test is that of the Poisson."""
        coef = np.append(self.parameters[:-1], np.log(self.nu))
        se = np.sqrt(np.diag(self.covariance))
        se[-1] = np.nan if self.nu_at_limit else se[-1] / self.nu
        terms = ["intercept", *self.terms, "log_nu"]
        z = coef / se
        return pd.DataFrame({"term": terms, "coef": coef, "se": se, "z": z, "p": 2 * ndtr(-np.abs(z))})


@dataclass(frozen=True)
class _Point:
    parameters: Floats
    loglik: float
    score: Floats
    information: Floats


class _Likelihood:
    """Concave in (β, ν), the family's natural parameters, so Newton's method finds the one maximum."""

    def __init__(self, counts: Floats, x: Floats, time: Floats) -> None:
        # Workers with the same covariates and time share a distribution, so each such set is one row.
        key = pd.DataFrame(x).assign(time=time)
        row = key.groupby(list(key), sort=False).ngroup().to_numpy()
        example = np.empty(row.max() + 1, dtype=np.intp)
        example[row] = np.arange(len(row))
        self.x = np.column_stack([np.ones(len(example)), x[example]])
        self.offset = np.log(time[example])
        self.workers, self.counts = np.bincount(row), np.bincount(row, counts)
        self.log_factorials = float(gammaln(counts + 1).sum())

    def at(self, parameters: Floats) -> _Point | None:
        """Evaluate the likelihood, or return None where a step too long has made the means absurd."""
        log_lambda, nu = self.x @ parameters[:-1] + self.offset, float(parameters[-1])
        if not log_lambda.max() <= nu * np.log(MAX_MODE):
            return None
        found = moments(log_lambda, nu)
        loglik = self.counts @ log_lambda - nu * self.log_factorials - self.workers @ found.log_z
        score = np.append(
            (self.counts - self.workers * found.mean) @ self.x,
            self.workers @ found.mean_l - self.log_factorials,
        )
        information = np.empty((len(parameters), len(parameters)))
        information[:-1, :-1] = self.x.T @ (self.x * (self.workers * found.variance)[:, None])
        information[-1, :-1] = information[:-1, -1] = -(self.workers * found.covariance) @ self.x
        information[-1, -1] = self.workers @ found.variance_l
        return _Point(parameters, float(loglik), score, information)


def fit_counts(counts: Floats, x: Floats, time: Floats, terms: Sequence[str]) -> CountModel:
    """Regress `counts` (n), each seen over a positive `time`, on `x` (n × terms, full rank, no intercept)."""
    if not counts.any():
        raise FitError("No worker has an episode, so there is nothing to estimate earlier episodes from.")
    likelihood = _Likelihood(counts, x, time)
    poisson = np.concatenate([[np.log(counts.sum() / time.sum())], np.zeros(x.shape[1]), [1.0]])
    point = likelihood.at(poisson)
    if point is None:
        raise FitError("The counts run to more than 100,000 a worker. Check the worker ids.")
    converged = False
    for _ in range(200):
        step = _newton_step(point)
        gain = float(step @ point.score)
        better = _line_search(likelihood, point, step)
        point = better or point
        converged = gain < 1e-8 * max(1.0, abs(point.loglik) / 1e4)
        if converged or better is None:
            break
    held = not MIN_NU < point.parameters[-1] < MAX_NU
    covariance = _inverse(point.information, held)
    return CountModel(tuple(terms), point.parameters, covariance, point.loglik, converged)


def _inverse(information: Floats, nu_held: bool) -> Floats:
    """Invert over the free parameters, scaled first since covariates come in any units."""
    free = slice(0, -1 if nu_held else None)
    scale = np.sqrt(np.maximum(np.diag(information)[free], 1e-150))
    scales = np.outer(scale, scale)
    inverse = np.zeros_like(information)
    inverse[free, free] = np.linalg.pinv(information[free, free] / scales, hermitian=True) / scales
    return inverse


def _newton_step(point: _Point) -> Floats:
    step = _inverse(point.information, nu_held=False) @ point.score
    nu = point.parameters[-1]
    if (nu <= MIN_NU and step[-1] < 0) or (nu >= MAX_NU and step[-1] > 0):
        return _inverse(point.information, nu_held=True) @ point.score
    return step


def _line_search(likelihood: _Likelihood, point: _Point, step: Floats) -> _Point | None:
    """Return the first of the step's halvings that is no worse, stopping at the limits of ν."""
    nu = point.parameters[-1]
    reached = float(np.clip(nu + step[-1], MIN_NU, MAX_NU))
    if reached != nu + step[-1]:
        step = step * (reached - nu) / step[-1]
    parameters = np.append(point.parameters[:-1] + step[:-1], reached)
    for _ in range(40):
        trial = likelihood.at(parameters)
        if trial is not None and trial.loglik >= point.loglik - 1e-12 * abs(point.loglik):
            return trial
        parameters = (parameters + point.parameters) / 2
    return None
