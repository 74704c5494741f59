"""COM-Poisson regression by maximum likelihood: log λ = intercept + xβ + log(time observed)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammaln, ndtr

from sabs_core.errors import FitError
from sabs_core.survival.history.com_poisson import MAX_NU, MIN_NU, Floats, moments, within_reach


@dataclass(frozen=True)
class CountModel:
    """A fitted regression. `parameters` and `covariance` run: intercept, `terms`, ν."""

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
        if not within_reach(log_lambda, nu):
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
    return CountModel(
        tuple(terms), point.parameters, _inverse(point.information, held), point.loglik, converged
    )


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
