"""The improved Farrington method, for a user's own weekly series or for many at once.

Noufaily, Enki, Farrington, Garthwaite, Andrews and Charlett, "An improved algorithm for outbreak detection in
multiple surveillance systems", Statistics in Medicine 32:1206-1222, 2013, doi:10.1002/sim.5595.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from numbers import Real

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.surveillance.checks import check_whole
from sabs_core.surveillance.seasonal_fit import SeasonalBaseline, SeasonalFit, fit_seasonal, ratio
from sabs_core.surveillance.signals.tails import count_quantile

HALF_WINDOW = 3
PERIODS = 10
RECENT_WEEKS_LEFT_OUT = 26
OUTBREAK_RESIDUAL = 2.58
YEARS_FOR_TREND = 3
FEWEST_CASES, FEWEST_CASES_WEEKS = 5, 4

_LARGEST_COUNT = 1e12


def farrington(
    counts: pd.Series,
    last: int = 52,
    years: int = 4,
    alpha: float = 0.01,
    population: pd.Series | None = None,
) -> pd.DataFrame:
    """Compare each of the `last` weeks with the `years` before it (Noufaily and others, 2013).

    `counts` is indexed by the day each week starts, or by consecutive week numbers, when a year is taken
    as 52 weeks. A week that is missing or NaN is no data. `population`, indexed alike, is an offset.

    Returns a row a week: `observed`, `expected`, `upper` (the 1 - `alpha` quantile) and `alarm`, which
    needs `observed` above `upper` and at least 5 cases in that week and the three before.
    """
    check_whole(last, "last", 1)
    check_whole(years, "years", 1)
    if not isinstance(alpha, Real) or not 1e-12 <= alpha < 1:
        raise InputError("alpha is {value}. Give a probability, such as 0.01.", value=repr(alpha))
    weekly = _weekly(counts, "counts")
    first_day: date | None = weekly.index[0].date() if isinstance(weekly.index, pd.DatetimeIndex) else None
    first = len(weekly) - last
    needed = last + HALF_WINDOW + year_lags(first_day, max(first, 0), years)[-1]
    if len(weekly) < needed:
        raise InputError(
            "The method needs {needed} weeks of counts, and there are {given}. Lower years or last.",
            needed=needed,
            given=len(weekly),
        )
    people = None if population is None else _population(population, weekly)
    series, assess = weekly.to_numpy()[None], np.arange(first, len(weekly))
    found = farrington_thresholds(series, assess, first_day, people, years=years, alpha=alpha, fewest_years=1)
    columns = {"expected": found.expected[0], "upper": found.upper[0], "alarm": found.alarm[0]}
    return pd.DataFrame({"observed": weekly.iloc[first:], **columns})


def _weekly(series: pd.Series, name: str) -> pd.Series:
    """Return the series in order, with a row for every week from its first to its last."""
    if not isinstance(series, pd.Series) or series.empty:
        raise InputError("{name} must be a pandas Series with a row a week, and not empty.", name=name)
    try:
        values = pd.to_numeric(series).to_numpy(dtype=float, na_value=np.nan)
    except (ValueError, TypeError):
        raise InputError("Some of {name} are not numbers. Use NaN for no data.", name=name) from None
    if ((values < 0) | (values > _LARGEST_COUNT)).any():
        raise InputError("Some of {name} are negative or impossibly large. Use NaN for no data.", name=name)
    ordered = pd.Series(values, _week_index(series.index, name)).sort_index()
    if not ordered.index.is_unique:
        raise InputError("{name} lists a week more than once. Add up each week's rows first.", name=name)
    start, end = ordered.index[0], ordered.index[-1]
    dated = isinstance(ordered.index, pd.DatetimeIndex)
    every_week = pd.date_range(start, end, freq="7D") if dated else pd.RangeIndex(start, end + 1)
    if not ordered.index.isin(every_week).all():
        raise InputError("The dates of {name} are not whole weeks apart. Add it up by week.", name=name)
    return ordered.reindex(every_week).rename_axis(series.index.name)


def _week_index(index: pd.Index, name: str) -> pd.Index:
    if pd.api.types.is_integer_dtype(index):
        if len(index) > 1 and not (np.diff(np.unique(index)) == 1).all():
            raise InputError("The week numbers of {name} have gaps. Index it by date instead.", name=name)
        return index
    starts = index.start_time if isinstance(index, pd.PeriodIndex) else index
    try:
        days = pd.to_datetime(starts, format="ISO8601")
    except (ValueError, TypeError):
        days = None
    if days is None or days.hasnans:
        raise InputError("The index of {name} is not dates. Use each first day, as 2024-03-25.", name=name)
    return days.tz_localize(None).normalize()


def _population(population: pd.Series, weekly: pd.Series) -> np.ndarray:
    people = _weekly(population, "population").reindex(weekly.index)
    if not (people[weekly.notna()] > 0).all():
        raise InputError("population must be above zero in every week that has a count. Fill in the gaps.")
    return people.to_numpy()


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
    is_too_high = fit.expected > baseline.counts.max(axis=1, initial=0)
    flat = (years < YEARS_FOR_TREND) | ~fit.converged | is_too_high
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
    scale = np.where(first.leverage < 1 - 1e-9, scale, 0)
    residuals = 1.5 * ratio(np.cbrt(baseline.counts) ** 2 - root**2, scale)
    weights = baseline.known / np.where(residuals > OUTBREAK_RESIDUAL, residuals**2, 1)
    weights *= ratio(baseline.known.sum(axis=1), weights.sum(axis=1))[:, None]
    return fit_seasonal(baseline, weights, trend)
