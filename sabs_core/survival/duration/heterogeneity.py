"""Whether the same workers return slowly time after time, and whether later absences run differently.

A frailty variance above 0 does not show it: θ also takes up hazards that are not proportional, and earlier
absences that the data do not reach. So the verdict rests on whether one absence foretells the next.
"""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from scipy import special

from sabs_core.errors import FitError
from sabs_core.survival.cox import RiskSets
from sabs_core.survival.design import Design, Term
from sabs_core.survival.duration.fitting import Method, estimate_sample
from sabs_core.survival.duration.sample import Sample
from sabs_core.survival.engine import fit_hazard
from sabs_core.survival.likelihood import Likelihood

_FEWEST_REPEATERS = 30
_LEVEL = 0.005
_SLIGHT_CORRELATION = 0.03  # what a model's small errors can leave in a large sample
_ORDER_STEPS = 4
_WORKERS_OVER_ORDER = 3.0
_MOST_EPISODES = 300_000
_LEVEL_FOR_ORDER = 0.05


class Verdict(StrEnum):
    WORKERS_DIFFER = "workers-differ"
    NO_SIGN = "no-sign"
    TOO_FEW = "too-few"
    HISTORY_UNSEEN = "history-unseen"
    """Lengths are alike within workers, but unseen earlier absences could be the cause."""


@dataclass(frozen=True)
class WithinWorkerCorrelation:
    """Of an absence's martingale residual with the mean of the same worker's earlier ones."""

    correlation: float
    p_value: float

    @property
    def is_clear(self) -> bool:
        return self.p_value < _LEVEL and self.correlation > _SLIGHT_CORRELATION


def judge_heterogeneity(sample: Sample, from_hire: np.ndarray, fewest: int = 0) -> Verdict:
    """Judge rows in order of worker and time. `from_hire` marks those whose `order` counts all absences."""
    fewest = max(fewest, _FEWEST_REPEATERS)
    everyone = _within_worker_correlation(sample, fewest)
    if everyone is None:
        return Verdict.TOO_FEW
    if not everyone.is_clear:
        return Verdict.NO_SIGN
    known = everyone if from_hire.all() else _within_worker_correlation(sample.take(from_hire), fewest)
    if (known and known.is_clear) or _order_matters_little(sample):
        return Verdict.WORKERS_DIFFER
    return Verdict.HISTORY_UNSEEN


def _within_worker_correlation(sample: Sample, fewest_repeaters: int) -> WithinWorkerCorrelation | None:
    """Run a score test, or return None with too few rows. A residual has mean 0 given the worker's past."""
    if np.count_nonzero(np.bincount(sample.worker) > 1) < fewest_repeaters or not sample.event.any():
        return None
    sets = RiskSets(sample.start, sample.stop, sample.event, sample.strata(by_order=True), efron=True)
    try:
        fitted = fit_hazard(sets, sample.design, sample.event, sample.worker, 0.0)
    except FitError:
        return None
    model = Likelihood(sets, sample.design, sample.event, sample.worker)
    residual = model.event - model.expected(model.at(fitted.coef_no_frailty * model.scale, np.empty(0)))
    first = np.flatnonzero(np.diff(model.worker_of, prepend=-1))[model.worker_of]
    before, earlier = np.cumsum(residual) - residual, np.arange(len(residual)) - first
    products = model.by_worker(residual * (before - before[first]) / np.maximum(earlier, 1))
    spread, variance = np.sqrt(products @ products), np.square(residual[earlier > 0]).sum()
    if not (fitted.converged and spread > 1e-9):
        return None
    return WithinWorkerCorrelation(
        float(products.sum() / variance), float(special.ndtr(-products.sum() / spread))
    )


def _order_matters_little(sample: Sample) -> bool:
    """Unseen absences make workers differ only so far as each absence changes the next, which can be seen."""
    steps = np.arange(_ORDER_STEPS + 1)[:, None] / _ORDER_STEPS
    design = Design((Term("order"),), steps, np.minimum(sample.order - 1, _ORDER_STEPS))
    # Order comes first, so that it is kept if a covariate says the same.
    design = design.extended(sample.design.terms, sample.design.patterns, sample.design.pattern_of)
    try:
        fitted = estimate_sample(replace(sample, design=design), "fm", Method(), False)[0]
    except FitError:
        return False
    change = abs(fitted.coef[0]) - np.sqrt(fitted.covariance[0, 0])
    return bool(fitted.converged and np.sqrt(fitted.theta) > _WORKERS_OVER_ORDER * change)


def differs_by_order(sample: Sample, method: Method) -> bool:
    """Wald's test of episode order as a covariate in the frailty model, on one worker in n if they are many.

    Stratifying by order moves the hazard ratios of a small sample whether or not order matters.
    """
    sample = sample.take(sample.worker % -(-len(sample.stop) // _MOST_EPISODES) == 0)
    if sample.orders < 2:
        return False
    later = [Term("episode order", str(order), "1") for order in range(2, sample.orders + 1)]
    design = sample.design.extended(later, np.eye(sample.orders)[:, 1:], sample.order - 1)
    try:
        fit = estimate_sample(replace(sample, design=design), "fm", method, False)[0]
    except FitError:
        return False
    own = np.flatnonzero(fit.estimable[len(sample.design.terms) :]) + len(sample.design.terms)
    if not (fit.converged and len(own)):
        return False
    statistic = fit.coef[own] @ np.linalg.pinv(fit.model_covariance[np.ix_(own, own)]) @ fit.coef[own]
    return bool(special.chdtrc(len(own), statistic) < _LEVEL_FOR_ORDER)
