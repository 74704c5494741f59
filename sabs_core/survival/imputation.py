"""Draws of the number of episodes a worker had before follow-up began.

The regression has log(time) as an offset on log λ, which scales the mean by about time^(1/ν). Putting the
prior time in its place would therefore be far out. So the fit is turned into episodes a day over the
follow-up actually seen, and each count is drawn with mean rate × prior time.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sabs_core.errors import FitError
from sabs_core.survival.com_poisson import MAX_MODE, MAX_NU, MIN_NU, Floats, moments, sample
from sabs_core.survival.count_regression import CountModel

_FOLLOW_UP_POINTS = 16


@dataclass(frozen=True)
class Imputer:
    """The workers previously at risk: their expected earlier episodes, and how the parameters move them."""

    model: CountModel
    expected: Floats
    sensitivity: Floats  # workers × parameters: the derivatives of log(expected)

    def draw(self, rng: np.random.Generator) -> NDArray[np.int64]:
        """One imputation: fresh parameters from their sampling distribution, then a count a worker."""
        spread, axes = np.linalg.eigh(self.model.covariance)
        shift = axes @ (np.sqrt(np.maximum(spread, 0)) * rng.standard_normal(len(spread)))
        # Linear on the log scale: with a small ν, a mean recomputed from the drawn λ can be astronomical.
        log_mean = np.log(self.expected) + self.sensitivity @ shift
        if log_mean.max() > np.log(MAX_MODE):
            raise FitError(
                "Some workers would have more than 100,000 earlier episodes. Check that prior time is in "
                "the same unit as follow-up, and drop covariates that few workers have."
            )
        nu = float(np.clip(self.model.nu + shift[-1], MIN_NU, MAX_NU))
        return sample(np.exp(np.maximum(log_mean, -100)), nu, rng)


def prepare_imputer(model: CountModel, x: Floats, followed: Floats, prior_time: Floats) -> Imputer:
    """From the `x` and time `followed` that `model` was fitted to. Imputes where `prior_time` is positive."""
    unknown = prior_time > 0
    with_intercept = np.column_stack([np.ones(len(x)), x])
    predictor = with_intercept @ model.parameters[:-1]
    largest_fitted = (predictor + np.log(followed)).max()
    distinct, position = np.unique(predictor[unknown], return_inverse=True)

    times = _typical_follow_up(followed[unknown])
    log_lambda = np.minimum(distinct[:, None] + np.log(times), largest_fitted)  # never extrapolate
    found = moments(log_lambda.ravel(), model.nu)
    rate, by_predictor, by_nu = (
        (moment.reshape(log_lambda.shape) / times).mean(axis=1)[position]
        for moment in (found.mean, found.variance, -found.covariance)
    )
    sensitivity = np.column_stack([with_intercept[unknown] * by_predictor[:, None], by_nu]) / rate[:, None]
    return Imputer(model, rate * prior_time[unknown], sensitivity)


def _typical_follow_up(followed: Floats) -> Floats:
    """Follow-up lengths that each stand for an equal share of the total time followed."""
    shares = (np.arange(_FOLLOW_UP_POINTS) + 0.5) / _FOLLOW_UP_POINTS
    return np.quantile(followed, shares, weights=followed, method="inverted_cdf")
