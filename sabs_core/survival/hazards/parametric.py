"""Maximum likelihood for one family under many sets of weights at once.

With z = slope × log t - intercept, the log-likelihood of every family is concave in (intercept, slope),
so Newton's method with step halving reaches the maximum wherever there is one.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_ndtr

from sabs_core.survival.hazards.families import LOG_ROOT_TWO_PI, Family

_MOST_STEPS = 200
# Half of this is the log-likelihood still to gain, and the last step takes even that.
_DECREMENT = 1e-9


class Points(NamedTuple):
    log_time: np.ndarray
    event: np.ndarray


class Fits(NamedTuple):
    """One entry for each row of weights; NaN where the fit did not converge."""

    beta0: np.ndarray
    scale: np.ndarray
    loglik: np.ndarray


def has_maximum(points: Points, weights: np.ndarray) -> np.ndarray:
    """Whether each fit has a maximum, as it does if any row outlasts an event. Points are in time order."""
    present = weights > 0
    events = present & points.event
    latest = points.log_time[::-1][present[:, ::-1].argmax(axis=1)]
    return events.any(axis=1) & (points.log_time[events.argmax(axis=1)] < latest)


def fit_weighted(
    family: Family, points: Points, weights: np.ndarray, start: tuple[float, float] | None = None
) -> Fits:
    """Fit once for each row of `weights`, (fits, points), all from the (beta0, scale) in `start`."""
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
    return Fits(fits[0], fits[1], fits[2] - weights @ (points.log_time * points.event))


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
