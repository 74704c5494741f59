"""A check of proportional hazards: does each hazard ratio differ early and late in an absence?"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from sabs_core.errors import FitError
from sabs_core.survival.design import Design
from sabs_core.survival.duration.fitting import MODELS, Method, estimate_sample, theta_to_use
from sabs_core.survival.duration.sample import Sample
from sabs_core.survival.hazard_ratios import hazard_ratio_table


@dataclass(frozen=True)
class Proportionality:
    day: float  # the last day of the early period: the median day of return
    early: pd.DataFrame  # hazard ratio tables, with the same terms
    late: pd.DataFrame
    tests: pd.DataFrame  # one row a covariate: covariate chi_square df p_value


def check_proportionality(sample: Sample, key: str, method: Method) -> Proportionality:
    """Refit with each coefficient free to change at the median, and test the changes by Wald's method.

    Residuals of a Cox fit would not do: under frailty, hazards are proportional only within workers.
    """
    day = float(np.quantile(sample.stop[sample.event], 0.5, method="lower"))
    # Decided before the split, whose two rows an episode would pass for repeated episodes.
    method = replace(method, theta=theta_to_use(sample, MODELS[key], method.theta)[0])
    estimates = estimate_sample(_split_at(sample, day), key, method, theta_interval=False)[0]
    covariance = (
        estimates.model_covariance if MODELS[key].frailty and method.theta == 0 else estimates.covariance
    )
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
        tests.append((covariate, statistic, df, float(special.chdtrc(df, statistic))))
    columns = ["covariate", "chi_square", "df", "p_value"]
    return Proportionality(day, table(early), table(late), pd.DataFrame(tests, columns=columns))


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
