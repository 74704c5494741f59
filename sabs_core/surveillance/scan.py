"""Which of many strata are unusually high in one week, with false discoveries kept in check."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import date

import numpy as np
from scipy import special

from sabs_core.surveillance.seasonal_fit import ratio
from sabs_core.surveillance.thresholds import (
    FEWEST_CASES,
    HALF_WINDOW,
    Thresholds,
    count_quantile,
    farrington_thresholds,
    recent_cases,
    upper_tail,
)

ALPHA = 0.01
FALSE_DISCOVERY_RATES = {"low": 0.01, "normal": 0.1, "high": 0.3}

# The simpler rule looks this many weeks back. The latest two are skipped, lest a rise hide itself.
RECENT_LAGS = np.arange(3, 15)
FEWEST_RECENT_WEEKS = 4


@dataclass(frozen=True)
class Scan:
    """Each of shape (strata,). The numbers are NaN for a stratum that could not be assessed."""

    observed: np.ndarray
    expected: np.ndarray
    upper: np.ndarray
    is_seasonal: np.ndarray
    """Judged by Farrington's method rather than against recent weeks."""
    q_value: np.ndarray
    """The lowest false discovery rate at which the stratum would pass."""
    by_chance: np.ndarray
    """How many strata would be as extreme as this one by chance alone: its p-value times their number."""
    strength: np.ndarray
    """The excess in standard deviations. Unlike a p-value, it still ranks the very largest."""
    is_signal: np.ndarray


def scan_week(
    counts: np.ndarray,
    week: int,
    first_day: date | None,
    population: np.ndarray | None = None,
    *,
    years: int = 5,
    sensitivity: str = "normal",
    min_cases: int = 5,
) -> Scan:
    """Scan column `week` of `counts`, which is (strata, consecutive weeks) with NaN for no data."""
    found = best_thresholds(counts, [week], first_day, population, years)
    expected, dispersion, log_variance, freedom, years_found = (
        values[:, 0]
        for values in (found.expected, found.dispersion, found.log_variance, found.freedom, found.years)
    )
    observed = counts[:, week]
    # Nothing seen before does not mean that nothing can happen: allow half a case over the baseline.
    least = 0.5 / np.where(years_found > 0, years_found * (2 * HALF_WINDOW + 1), np.maximum(freedom + 1, 1))
    mean = np.maximum(expected, least)
    spread = dispersion + mean * np.where(expected < least, 2, log_variance)
    tail = np.where(observed == 0, 1, upper_tail(np.maximum(observed - 1, 0), mean, spread))
    deviance = 2 * special.kl_div(observed, mean) / spread
    strength = np.sign(observed - mean) * np.sqrt(np.abs(deviance))
    # Read as Student's t, because the dispersion is an estimate too.
    p_value = special.stdtr(freedom, special.ndtri(np.clip(tail, 1e-300, 1 - 1e-16)))
    has_cases = observed >= min_cases
    q_value = np.where(np.isnan(p_value), np.nan, 1.0)
    # Strata that are nearly always empty raise nothing, and would only blunt the test for the rest.
    counted = np.isfinite(p_value) & (has_cases | (expected >= 1))
    q_value[counted] = benjamini_hochberg(np.where(has_cases, p_value, 1)[counted])
    is_signal = found.alarm[:, 0] & has_cases & (q_value <= FALSE_DISCOVERY_RATES[sensitivity])
    by_chance = p_value * counted.sum()
    return Scan(
        observed, expected, found.upper[:, 0], years_found > 0, q_value, by_chance, strength, is_signal
    )


def benjamini_hochberg(p_values: np.ndarray) -> np.ndarray:
    """Adjusted p-values. SciPy has them too, but its statistics package takes a second to load."""
    order = np.argsort(p_values)[::-1]
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum.accumulate(p_values[order] * len(order) / np.arange(len(order), 0, -1))
    return adjusted


def best_thresholds(
    counts: np.ndarray,
    assess: Sequence[int] | np.ndarray,
    first_day: date | None,
    population: np.ndarray | None,
    years: int,
) -> Thresholds:
    """Farrington's thresholds given two years of history, and else the simpler rule's, with `years` 0."""
    seasonal = farrington_thresholds(counts, assess, first_day, population, years=years, alpha=ALPHA)
    lacking = np.isnan(seasonal.expected)
    if not lacking.any():
        return seasonal
    recent = recent_thresholds(counts, assess, population)
    return Thresholds(
        *(np.where(lacking, getattr(recent, f.name), getattr(seasonal, f.name)) for f in fields(Thresholds))
    )


def recent_thresholds(
    counts: np.ndarray, assess: Sequence[int] | np.ndarray, population: np.ndarray | None = None
) -> Thresholds:
    """The simpler rule: a negative binomial with the mean and variance of recent weeks."""
    people = np.ones_like(counts) if population is None else population
    weeks = np.asarray(assess, dtype=int)[:, None] - RECENT_LAGS
    past = counts[:, np.maximum(weeks, 0)]
    exposure = ratio(people[:, np.maximum(weeks, 0)], people[:, assess, None])
    known = (weeks >= 0) & np.isfinite(past) & (exposure > 0)
    past, exposure, size = np.where(known, past, 0), np.where(known, exposure, 0), known.sum(axis=2)
    expected = np.where(size >= FEWEST_RECENT_WEEKS, ratio(past.sum(axis=2), exposure.sum(axis=2)), np.nan)
    fitted = expected[..., None] * exposure
    dispersion = np.maximum(ratio(ratio((past - fitted) ** 2, fitted).sum(axis=2), size - 1), 1)
    upper = count_quantile(1 - ALPHA, expected, dispersion)
    alarm = (counts[:, assess] > upper) & (recent_cases(counts, assess) >= FEWEST_CASES)
    log_variance = ratio(dispersion, past.sum(axis=2))
    return Thresholds(expected, upper, alarm, dispersion, log_variance, size - 1.0, np.zeros(size.shape))
