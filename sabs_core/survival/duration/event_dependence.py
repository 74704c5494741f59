"""Does a second or later absence run differently from a first, beyond chance?"""

from dataclasses import replace

import numpy as np
from scipy import special

from sabs_core.errors import FitError
from sabs_core.survival.design import Term
from sabs_core.survival.duration.fitting import Method, estimate_sample
from sabs_core.survival.duration.sample import Sample

_MOST_EPISODES = 300_000
_SIGNIFICANCE = 0.05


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
    return bool(special.chdtrc(len(own), statistic) < _SIGNIFICANCE)
