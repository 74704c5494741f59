"""Right-censored times, what they show without a model, and how far a fitted curve departs from that."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from sabs_core.errors import InputError
from sabs_core.language import msg
from sabs_core.surveillance.lengths import KaplanMeier
from sabs_core.survival.design import refuse_rows
from sabs_core.survival.hazards.families import Distribution

_FEWEST_EVENTS_A_POINT = 10
_RESIDUAL_POINTS = 40
_GAP_THAT_MATTERS = 0.05
_STANDARD_ERRORS = 3


@dataclass(frozen=True)
class Waits:
    """Distinct (time, event) pairs and how many rows each stands for, in order of time, events first."""

    time: np.ndarray
    event: np.ndarray
    count: np.ndarray

    @property
    def size(self) -> int:
        return int(self.count.sum())

    @property
    def events(self) -> int:
        return int(self.count[self.event].sum())

    def curve(self) -> KaplanMeier:
        return KaplanMeier.of(self.time, self.event, self.count)

    def cut(self, min_at_risk: int) -> "Waits":
        """Censor at the last time at which `min_at_risk` are still at risk. There must be that many."""
        at_risk = np.cumsum(self.count[::-1])[::-1]
        last = self.time[at_risk >= min_at_risk][-1]
        return _merged(np.minimum(self.time, last), self.event & (self.time <= last), self.count)


def count_waits(time: ArrayLike, event: ArrayLike, count: ArrayLike | None = None) -> Waits:
    """Check a caller's rows, and merge the equal ones."""
    times, events = _numbers(time, "time"), _numbers(event, "event")
    counts = np.ones(len(times)) if count is None else _numbers(count, "count")
    for name, values in (("event", events), ("count", counts)):
        if len(values) != len(times):
            said = {"rows": len(times), "name": name, "own": len(values)}
            raise InputError("time has {rows:,} values and {name} {own:,}. Give one each a row.", **said)
    refuse_rows(times <= 0, msg("time has zero or negative values, but the first day at risk is day 1."))
    if not np.all((events == 0) | (events == 1)):
        raise InputError("event must be 1 where the absence happened and 0 where the row is censored.")
    if count is not None and np.any((counts < 0) | (counts % 1 != 0)):
        raise InputError("count must hold whole numbers, 0 or more.")
    return _merged(times, events == 1, counts)


def _numbers(given: ArrayLike, name: str) -> np.ndarray:
    try:
        values = np.asarray(given)
        if values.ndim != 1 or values.dtype.kind not in "biufO":
            raise TypeError
        values = values.astype(float)
    except (TypeError, ValueError):
        raise InputError("{name} must be one column of plain numbers, with no blanks.", name=name) from None
    refuse_rows(~np.isfinite(values), msg("{name} has blank or infinite values.", name=name))
    return values


def _merged(time: np.ndarray, event: np.ndarray, count: np.ndarray) -> Waits:
    times, position = np.unique(time, return_inverse=True)
    totals = np.bincount(2 * position + ~event, count, 2 * len(times)).astype(np.int64)
    used = np.flatnonzero(totals)
    return Waits(times[used // 2], used % 2 == 0, totals[used])


def poisson_rate(events: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Return the rate and its exact 95% limits, as three rows."""
    lower = np.where(events > 0, gammaincinv(np.maximum(events, 1), 0.025), 0)
    return np.array([events, lower, gammaincinv(events + 1, 0.975)]) / exposure


def binned_hazard(sample: Waits, edges: np.ndarray) -> pd.DataFrame:
    """Return events ÷ time at risk in (start, stop], joining bins until each has enough events."""
    stops = np.r_[edges[edges < sample.time[-1]], sample.time[-1]]
    passed = np.searchsorted(sample.time, stops, side="right")
    events = np.r_[0, np.cumsum(sample.count * sample.event)][passed]
    kept = _steps(events)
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
    kept = even[_steps(events[even])]
    points = {"residual": fitted.cumulative_hazard(curve.time[kept]), "nelson_aalen": nelson_aalen[kept]}
    return pd.DataFrame(points).assign(events=np.diff(events[kept], prepend=0))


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


def _steps(running_total: np.ndarray) -> list[int]:
    """Return positions, ending with the last, between which the total grows by enough events for a point."""
    kept, reached = [], 0
    for position, total in enumerate(running_total[:-1]):
        if min(total - reached, running_total[-1] - total) >= _FEWEST_EVENTS_A_POINT:
            kept.append(position)
            reached = total
    return [*kept, len(running_total) - 1]
