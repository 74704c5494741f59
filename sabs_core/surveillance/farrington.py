"""The improved Farrington method for one weekly series. `thresholds.py` computes it, and cites it."""

from datetime import date
from numbers import Real

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.surveillance.checks import check_whole
from sabs_core.surveillance.thresholds import HALF_WINDOW, farrington_thresholds, year_lags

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
        raise InputError(
            "alpha is {value}. Give a probability between 0 and 1, such as 0.01.", value=repr(alpha)
        )
    weekly = _weekly(counts, "counts")
    first_day: date | None = weekly.index[0].date() if isinstance(weekly.index, pd.DatetimeIndex) else None
    first = len(weekly) - last
    needed = last + HALF_WINDOW + year_lags(first_day, max(first, 0), years)[-1]
    if len(weekly) < needed:
        raise InputError(
            "Checking the last {last} weeks against {years} years needs {needed} weeks of counts, and there "
            "are {given}. Lower years or last.",
            last=last,
            years=years,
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
        raise InputError(
            "{name} must be a pandas Series, indexed by the day each week starts, and not empty.", name=name
        )
    try:
        values = pd.to_numeric(series).to_numpy(dtype=float, na_value=np.nan)
    except (ValueError, TypeError):
        raise InputError(
            "{name} holds values that are not numbers. Use NaN for a week with no data.", name=name
        ) from None
    if ((values < 0) | (values > _LARGEST_COUNT)).any():
        raise InputError(
            "{name} holds negative or impossibly large values. Use NaN for a week with no data.", name=name
        )
    ordered = pd.Series(values, _week_index(series.index, name)).sort_index()
    if not ordered.index.is_unique:
        raise InputError("{name} lists a week more than once. Add up each week's rows first.", name=name)
    start, end = ordered.index[0], ordered.index[-1]
    dated = isinstance(ordered.index, pd.DatetimeIndex)
    every_week = pd.date_range(start, end, freq="7D") if dated else pd.RangeIndex(start, end + 1)
    if not ordered.index.isin(every_week).all():
        raise InputError(
            "The dates of {name} are not whole weeks apart. Add the counts up by week first.", name=name
        )
    return ordered.reindex(every_week).rename_axis(series.index.name)


def _week_index(index: pd.Index, name: str) -> pd.Index:
    if pd.api.types.is_integer_dtype(index):
        if len(index) > 1 and not (np.diff(np.unique(index)) == 1).all():
            raise InputError(
                "The week numbers of {name} have gaps. Index it by the day each week starts.", name=name
            )
        return index
    try:
        days = (
            index.start_time if isinstance(index, pd.PeriodIndex) else pd.to_datetime(index, format="ISO8601")
        )
    except (ValueError, TypeError):
        days = None
    if days is None or days.hasnans:
        raise InputError(
            "The index of {name} is not dates. Index it by the day each week starts: 2024-03-25.", name=name
        )
    return days.tz_localize(None).normalize()


def _population(population: pd.Series, weekly: pd.Series) -> np.ndarray:
    people = _weekly(population, "population").reindex(weekly.index)
    if not (people[weekly.notna()] > 0).all():
        raise InputError("population must be above zero in every week that has a count. Fill in the gaps.")
    return people.to_numpy()
