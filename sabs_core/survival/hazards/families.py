"""Weibull, log-normal and log-logistic waiting times: log T = beta0 + scale × a standard error term.

The ancillary parameter follows table 2 of Navarro and others (2012): p = 1 / scale for the Weibull,
and σ or γ = scale for the other two.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp

from sabs_core.errors import InputError

Family = Literal["weibull", "lognormal", "loglogistic"]
FAMILIES: tuple[Family, ...] = ("weibull", "lognormal", "loglogistic")

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def scale_of(family: Family, ancillary: ArrayLike) -> np.ndarray:
    """Turn the ancillary parameter into the scale of log time, or the scale back into it."""
    values = np.asarray(ancillary, dtype=float)
    return 1 / values if family == "weibull" else values


def cumulative_hazard(family: Family, beta0: ArrayLike, ancillary: ArrayLike, time: ArrayLike) -> np.ndarray:
    """Return the cumulative hazard. The arguments broadcast, so that many resamples are evaluated at once."""
    z = _standardised(family, beta0, ancillary, time)
    if family == "weibull":
        return np.exp(z)
    return -log_ndtr(-z) if family == "lognormal" else np.logaddexp(0, z)


def hazard(family: Family, beta0: ArrayLike, ancillary: ArrayLike, time: ArrayLike) -> np.ndarray:
    """Return the hazard per unit of `time`, which must be above zero."""
    z = _standardised(family, beta0, ancillary, time)
    if family == "weibull":
        log_hazard = z
    elif family == "lognormal":
        log_hazard = -z * z / 2 - LOG_ROOT_TWO_PI - log_ndtr(-z)
    else:
        log_hazard = -np.logaddexp(0, -z)
    return np.exp(log_hazard) / (scale_of(family, ancillary) * np.asarray(time))


def _standardised(family: Family, beta0: ArrayLike, ancillary: ArrayLike, time: ArrayLike) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return (np.log(time) - np.asarray(beta0)) / scale_of(family, ancillary)


@dataclass(frozen=True)
class Distribution:
    """A waiting time. With times in days, `beta0` is in log days."""

    family: Family
    beta0: float
    ancillary: float

    def __post_init__(self) -> None:
        if self.family not in FAMILIES:
            name, names = repr(self.family), ", ".join(FAMILIES)
            raise InputError("There is no family {name}. Choose one of: {names}.", name=name, names=names)
        if not (np.isfinite(self.beta0) and 0 < self.ancillary < np.inf):
            raise InputError("A distribution needs a finite beta0 and an ancillary parameter above zero.")

    def cumulative_hazard(self, time: ArrayLike) -> np.ndarray:
        return cumulative_hazard(self.family, self.beta0, self.ancillary, time)

    def hazard(self, time: ArrayLike) -> np.ndarray:
        return hazard(self.family, self.beta0, self.ancillary, time)

    def survival(self, time: ArrayLike) -> np.ndarray:
        return np.exp(-self.cumulative_hazard(time))

    def time_at(self, cumulative: ArrayLike) -> np.ndarray:
        """Return when the cumulative hazard reaches these values. Exponential draws give waiting times."""
        level = np.asarray(cumulative, dtype=float)
        with np.errstate(divide="ignore", over="ignore"):
            if self.family == "weibull":
                z = np.log(level)
            else:
                z = -ndtri_exp(-level) if self.family == "lognormal" else np.log(np.expm1(level))
            return np.exp(self.beta0 + scale_of(self.family, self.ancillary) * z)
