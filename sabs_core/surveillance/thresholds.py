"""Farrington thresholds for many weekly series at once.

Noufaily, Enki, Farrington, Garthwaite, Andrews and Charlett, "An improved algorithm for outbreak detection in
multiple surveillance systems", Statistics in Medicine 32:1206-1222, 2013, doi:10.1002/sim.5595.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy import special

from sabs_core.surveillance.seasonal_fit import SeasonalBaseline, SeasonalFit, fit_seasonal, ratio

HALF_WINDOW = 3
PERIODS = 10
RECENT_WEEKS_LEFT_OUT = 26
OUTBREAK_RESIDUAL = 2.58
YEARS_FOR_TREND = 3
FEWEST_CASES, FEWEST_CASES_WEEKS = 5, 4


@dataclass(frozen=True)
class Thresholds:
    """Each of shape (series, weeks assessed). The numbers are NaN where a week cannot be assessed."""

    expected: np.ndarray
    upper: np.ndarray
    alarm: np.ndarray
    years: np.ndarray
    """How many earlier years had data for this time of year."""


def farrington_thresholds(
    counts: np.ndarray,
    assess: Sequence[int] | np.ndarray,
    first_day: date | None,
    population: np.ndarray | None = None,
    *,
    years: int = 5,
    alpha: float = 0.01,
    fewest_years: int = 2,
) -> Thresholds:
    """Assess the columns `assess` of `counts`, (series, consecutive weeks) with NaN for no data.

    `first_day` starts the first column's week; without it a year is 52 weeks. Each week is compared with
    as many of the `years` before it as there are, and not at all with fewer than `fewest_years`.
    """
    counts = np.asarray(counts, dtype=float)
    population = np.ones_like(counts) if population is None else np.broadcast_to(population, counts.shape)
    numbers = np.full((3, len(counts), len(assess)), np.nan)
    for column, week in enumerate(assess):
        lags = [lag for lag in year_lags(first_day, int(week), years) if lag + HALF_WINDOW <= week]
        if len(lags) >= fewest_years:
            numbers[:, :, column] = _predict(counts, population, int(week), lags, fewest_years)
    expected, dispersion, years_found = numbers
    upper = count_quantile(1 - alpha, expected, dispersion)
    alarm = (counts[:, assess] > upper) & (recent_cases(counts, assess) >= FEWEST_CASES)
    return Thresholds(expected, upper, alarm, np.nan_to_num(years_found))


def year_lags(first_day: date | None, week: int, years: int) -> list[int]:
    """Return how many weeks back the same date falls in each earlier year. Week 53 shifts nothing."""
    if first_day is None:
        return [52 * back for back in range(1, years + 1)]
    day = date.fromordinal(first_day.toordinal() + 7 * week)
    # Counted from the first of the month, 29 February becomes 1 March in other years.
    return [
        round((day - date(day.year - back, day.month, 1)).days / 7 - (day.day - 1) / 7)
        for back in range(1, min(years, day.year - 1) + 1)
    ]


def recent_cases(counts: np.ndarray, assess: Sequence[int] | np.ndarray) -> np.ndarray:
    """Return the cases in each assessed week and the three before it."""
    weeks = np.asarray(assess, dtype=int)[:, None] - np.arange(FEWEST_CASES_WEEKS)
    return np.nansum(np.where(weeks >= 0, counts[:, np.maximum(weeks, 0)], 0), axis=2)


def upper_tail(count: np.ndarray, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
    """Return P(Y > count) for a negative binomial with variance dispersion × mean; Poisson at 1."""
    extra = np.maximum(dispersion - 1, 1e-8)
    return np.where(mean == 0, 0.0, special.betainc(count + 1, mean / extra, extra / (1 + extra)))


def count_quantile(level: float | np.ndarray, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
    """Return the smallest count whose cumulative probability reaches `level`, by bisection."""
    # By Cantelli's inequality the quantile lies no further above the mean than this.
    high = np.ceil(mean + np.sqrt(mean * dispersion * level / (1 - level)))
    low, tail = np.full_like(high, -1.0), np.broadcast_to(1 - level, high.shape)
    while (unsettled := high - low > 1).any():
        middle = np.floor((low[unsettled] + high[unsettled]) / 2)
        reached = upper_tail(middle, mean[unsettled], dispersion[unsettled]) <= tail[unsettled]
        high[unsettled] = np.where(reached, middle, high[unsettled])
        low[unsettled] = np.where(reached, low[unsettled], middle)
    return high


def _seasons_by_lag(lags: list[int]) -> np.ndarray:
    """Return each past week's season, by weeks back: 0 around the anniversaries, 1 to 9 between them."""
    seasons = np.zeros(lags[-1] + HALF_WINDOW + 1, dtype=int)
    for later, earlier in zip([0, *lags], lags, strict=False):
        between = np.arange(earlier - HALF_WINDOW - 1, later + HALF_WINDOW, -1)
        for season, block in enumerate(np.array_split(between, PERIODS - 1), start=1):
            seasons[block] = season
    return seasons


def _predict(
    counts: np.ndarray, population: np.ndarray, week: int, lags: list[int], fewest_years: int
) -> np.ndarray:
    """Return three rows: each series' expected count, its dispersion, and the years that had data."""
    back = np.arange(RECENT_WEEKS_LEFT_OUT + 1, lags[-1] + HALF_WINDOW + 1)
    past, exposure = counts[:, week - back], ratio(population[:, week - back], population[:, [week]])
    known = np.isfinite(past) & (exposure > 0)
    seasons = np.eye(PERIODS)[_seasons_by_lag(lags)[back]]
    baseline = SeasonalBaseline(
        np.where(known, past, 0), np.where(known, exposure, 0), known, -back / back[-1], seasons
    )
    years = sum(known[:, np.abs(back - lag) <= HALF_WINDOW].any(axis=1) for lag in lags) + np.zeros(len(past))

    fit = _fit_without_outbreaks(baseline, trend=True)
    # As in Farrington and others (1996), a trend may not lead above anything seen before.
    flat = (
        (years < YEARS_FOR_TREND) | ~fit.converged | (fit.expected > baseline.counts.max(axis=1, initial=0))
    )
    numbers = np.array([fit.expected, fit.dispersion, fit.freedom])
    if flat.any():
        fit = _fit_without_outbreaks(baseline.take(flat), trend=False)
        numbers[:, flat] = fit.expected, fit.dispersion, fit.freedom
    numbers[:, (years < fewest_years) | (numbers[2] < 1)] = np.nan
    return np.vstack([numbers[:2], years])


def _fit_without_outbreaks(baseline: SeasonalBaseline, trend: bool) -> SeasonalFit:
    """Fit, weight down the weeks with large Anscombe residuals, and fit again."""
    first = fit_seasonal(baseline, baseline.known.astype(float), trend)
    root = np.cbrt(first.fitted)
    scale = np.sqrt(root * first.dispersion[:, None] * np.maximum(1 - first.leverage, 0))
    residuals = 1.5 * ratio(
        np.cbrt(baseline.counts) ** 2 - root**2, np.where(first.leverage < 1 - 1e-9, scale, 0)
    )
    weights = baseline.known / np.where(residuals > OUTBREAK_RESIDUAL, residuals**2, 1)
    weights *= ratio(baseline.known.sum(axis=1), weights.sum(axis=1))[:, None]
    return fit_seasonal(baseline, weights, trend)
