"""What a sample shows without a model, and how far a fitted distribution departs from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from sabs_core.survival.hazards.families import Distribution
from sabs_core.survival.hazards.waits import Waits

FEWEST_EVENTS_A_POINT = 10
_RESIDUAL_POINTS = 40
_GAP_THAT_MATTERS = 0.05
_STANDARD_ERRORS = 3


def poisson_rate(events: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Return the rate and its exact 95% limits, as three rows."""
    lower = np.where(events > 0, gammaincinv(np.maximum(events, 1), 0.025), 0)
    return np.array([events, lower, gammaincinv(events + 1, 0.975)]) / exposure


def binned_hazard(sample: Waits, edges: np.ndarray) -> pd.DataFrame:
    """Return events ÷ time at risk in (start, stop], joining bins until each has enough events."""
    stops = np.r_[edges[edges < sample.time[-1]], sample.time[-1]]
    passed = np.searchsorted(sample.time, stops, side="right")
    events = np.r_[0, np.cumsum(sample.count * sample.event)][passed]
    kept = _steps(events, FEWEST_EVENTS_A_POINT)
    stops, events = stops[kept], np.diff(events[kept], prepend=0)
    exposure = np.diff(np.minimum.outer(stops, sample.time) @ sample.count, prepend=0)
    rate, lower, upper = poisson_rate(events, exposure)
    bins = {"start": np.r_[0, stops[:-1]], "stop": stops, "events": events}
    return pd.DataFrame(bins | {"estimate": rate, "lower": lower, "upper": upper})


def cox_snell(sample: Waits, fitted: Distribution) -> pd.DataFrame:
    """Return Cox-Snell residuals against their Nelson-Aalen cumulative hazard, at a few dozen times.

    Residuals rise with time, so their Nelson-Aalen estimate is that of the times themselves.
    """
    curve = sample.curve()
    nelson_aalen, events = np.cumsum(curve.events / curve.at_risk), np.cumsum(curve.events)
    levels = np.linspace(0, nelson_aalen[-1], _RESIDUAL_POINTS + 1)[1:]
    even = np.unique(np.searchsorted(nelson_aalen, levels))
    kept = even[_steps(events[even], FEWEST_EVENTS_A_POINT)]
    return pd.DataFrame(
        {
            "residual": fitted.cumulative_hazard(curve.time[kept]),
            "nelson_aalen": nelson_aalen[kept],
            "events": np.diff(events[kept], prepend=0),
        }
    )


@dataclass(frozen=True)
class Misfit:
    largest_gap: float
    """Between the fitted and the Kaplan-Meier share who have had the event."""
    is_poor: bool
    """Some gap is both beyond chance and large beside the share who ever have the event."""


def misfit(sample: Waits, fitted: Distribution) -> Misfit:
    curve = sample.curve()
    cumulative = fitted.cumulative_hazard(curve.time)
    survival = np.exp(-cumulative)
    gap = np.abs(survival - curve.survival)
    error = survival * np.sqrt(np.cumsum(np.diff(cumulative, prepend=0) / curve.at_risk))
    allowed = np.maximum(_GAP_THAT_MATTERS * (1 - curve.survival[-1]), _STANDARD_ERRORS * error)
    return Misfit(float(gap.max()), bool(np.any(gap > allowed)))


def _steps(running_total: np.ndarray, fewest: int) -> list[int]:
    """Return positions, ending with the last, between which the total grows by at least `fewest`."""
    kept, reached = [], 0
    for position, total in enumerate(running_total[:-1]):
        if total - reached >= fewest and running_total[-1] - total >= fewest:
            kept.append(position)
            reached = total
    return [*kept, len(running_total) - 1]
