"""Tests of what the duration models assume: that workers differ, order matters and hazards are proportional.

A frailty variance above 0 does not show that workers differ: θ also takes up hazards that are not
proportional, and absences before the data. So that verdict rests on whether one absence foretells the next.
"""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
import pandas as pd
from scipy import special

from sabs_core.errors import FitError
from sabs_core.survival.cox import RiskSets
from sabs_core.survival.design import Design, Term
from sabs_core.survival.duration.fitting import MODELS, Method, estimate_sample, theta_to_use
from sabs_core.survival.duration.sample import Sample
from sabs_core.survival.engine import HazardFit, fit_hazard, hazard_ratio_table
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


def judge_heterogeneity(sample: Sample, from_hire: np.ndarray, fewest: int = 0) -> Verdict:
    """Judge rows in order of worker and time. `from_hire` marks those whose `order` counts all absences."""
    fewest = max(fewest, _FEWEST_REPEATERS)
    in_everyone = _foretells_the_next(sample, fewest)
    if not in_everyone:
        return Verdict.TOO_FEW if in_everyone is None else Verdict.NO_SIGN
    if (
        from_hire.all()
        or _foretells_the_next(sample.take(from_hire), fewest)
        or _order_matters_little(sample)
    ):
        return Verdict.WORKERS_DIFFER
    return Verdict.HISTORY_UNSEEN


def _foretells_the_next(sample: Sample, fewest_repeaters: int) -> bool | None:
    """Test the correlation of a martingale residual with the mean of the same worker's earlier ones.

    It is a score test: a residual has mean 0 given the worker's past. None with too few rows.
    """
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
    score = products.sum()
    return bool(special.ndtr(-score / spread) < _LEVEL and score / variance > _SLIGHT_CORRELATION)


def _order_matters_little(sample: Sample) -> bool:
    """Unseen absences make workers differ only so far as each absence changes the next, which can be seen."""
    steps = np.arange(_ORDER_STEPS + 1)[:, None] / _ORDER_STEPS
    design = Design((Term("order"),), steps, np.minimum(sample.order - 1, _ORDER_STEPS))
    # Order comes first, so that it is kept if a covariate says the same.
    design = design.extended(sample.design.terms, sample.design.patterns, sample.design.pattern_of)
    if not (fit := _frailty_fit(replace(sample, design=design), Method())):
        return False
    change = abs(fit.coef[0]) - np.sqrt(fit.covariance[0, 0])
    return bool(np.sqrt(fit.theta) > _WORKERS_OVER_ORDER * change)


def _frailty_fit(sample: Sample, method: Method) -> HazardFit | None:
    """Return the frailty model's estimates, if they converge."""
    try:
        fit = estimate_sample(sample, "fm", method)[0]
    except FitError:
        return None
    return fit if fit.converged else None


def differs_by_order(sample: Sample, method: Method) -> bool:
    """Wald's test of episode order as a covariate in the frailty model, on one worker in n if they are many.

    Stratifying by order moves the hazard ratios of a small sample whether or not order matters.
    """
    sample = sample.take(sample.worker % -(-len(sample.stop) // _MOST_EPISODES) == 0)
    if sample.orders < 2:
        return False
    later = [Term("episode order", str(order), "1") for order in range(2, sample.orders + 1)]
    design = sample.design.extended(later, np.eye(sample.orders)[:, 1:], sample.order - 1)
    fit, first = _frailty_fit(replace(sample, design=design), method), len(sample.design.terms)
    if not fit or not len(own := np.flatnonzero(fit.estimable[first:]) + first):
        return False
    statistic = fit.coef[own] @ np.linalg.pinv(fit.model_covariance[np.ix_(own, own)]) @ fit.coef[own]
    return bool(special.chdtrc(len(own), statistic) < _LEVEL_FOR_ORDER)


@dataclass(frozen=True)
class Proportionality:
    day: float  # the last day of the early period: the median day of return
    early: pd.DataFrame  # hazard ratio tables, with the same terms
    late: pd.DataFrame
    tests: pd.DataFrame  # one row a covariate: covariate, p_value, and factor, its largest change in a ratio


def check_proportionality(sample: Sample, key: str, method: Method) -> Proportionality:
    """Refit with each coefficient free to change at the median, and test the changes by Wald's method.

    Residuals of a Cox fit would not do: under frailty, hazards are proportional only within workers.
    """
    day = float(np.quantile(sample.stop[sample.event], 0.5, method="lower"))
    # Decided before the split, whose two rows an episode would pass for repeated episodes.
    method = replace(method, theta=theta_to_use(sample, MODELS[key], method.theta)[0])
    estimates = estimate_sample(_split_at(sample, day), key, method)[0]
    is_held_at_zero = MODELS[key].frailty and method.theta == 0
    covariance = estimates.model_covariance if is_held_at_zero else estimates.covariance
    terms = sample.design.terms
    early = np.flatnonzero(estimates.estimable.reshape(2, -1).all(axis=0))
    late = early + len(terms)
    if not estimates.converged or not len(early):
        raise FitError("Too few early and late returns to compare them. Widen the selection.")

    def table(columns: np.ndarray) -> pd.DataFrame:
        se, se_fixed = (np.sqrt(np.diag(v)[columns]) for v in (covariance, estimates.model_covariance))
        return hazard_ratio_table([terms[column] for column in early], estimates.coef[columns], se, se_fixed)

    tests = []
    covariates = np.array([terms[column].covariate for column in early])
    for covariate in dict.fromkeys(covariates.tolist()):
        own = np.r_[early[covariates == covariate], late[covariates == covariate]]
        df = len(own) // 2
        contrast = np.hstack([-np.eye(df), np.eye(df)])
        change = contrast @ estimates.coef[own]
        variance = contrast @ covariance[np.ix_(own, own)] @ contrast.T
        statistic = float(change @ np.linalg.pinv(variance) @ change)
        tests.append((covariate, special.chdtrc(df, statistic), np.exp(np.abs(change).max())))
    tested = pd.DataFrame(tests, columns=["covariate", "p_value", "factor"])
    return Proportionality(day, table(early), table(late), tested)


def _split_at(sample: Sample, day: float) -> Sample:
    """Split each row into its time up to `day` and after, each part with its own copy of the terms."""
    start = np.zeros_like(sample.stop) if sample.start is None else sample.start
    early, late = np.flatnonzero(start < day), np.flatnonzero(sample.stop > day)
    rows = np.r_[early, late]
    design = sample.design
    return replace(
        sample.take(rows),
        design=Design(
            design.terms * 2,
            np.kron(np.eye(2), design.patterns),
            np.r_[design.pattern_of[early], design.pattern_of[late] + len(design.patterns)],
        ),
        start=np.r_[start[early], np.maximum(start[late], day)],
        stop=np.r_[np.minimum(sample.stop[early], day), sample.stop[late]],
        event=np.r_[sample.event[early] & (sample.stop[early] <= day), sample.event[late]],
    )
