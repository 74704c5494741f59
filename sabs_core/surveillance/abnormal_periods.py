"""Stretches of a weekly series that are unlike the same season of other years, such as a pandemic's."""

import warnings
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_COVID = (np.datetime64("2020-03-01"), np.datetime64("2022-06-30"))
_YEAR = 365.25 / 7
_YEARS_EACH_SIDE = 5
_SMOOTHING_WEEKS = 5
_FEWEST_WEEKS = 4
_JOINED_WITHIN_WEEKS = 52
_SD_OVER_MAD = 1.4826


class _Evidence(NamedTuple):
    """How far beyond other years a stretch must go: `ratio`, and then `spreads` standard deviations."""

    ratio: float
    spreads: float
    leeway_weeks: int
    """An ordinary winter may come this much early or late."""
    sides: int
    """2 asks for both earlier and later years, which alone tells a passing shock from a lasting step."""
    winter_room: float = 0.6
    """Winters differ more than summers, so the seasonal part of a count gets this much more room."""


_AT_ANY_TIME = _Evidence(ratio=1.5, spreads=3, leeway_weeks=5, sides=2)
_DURING_COVID = _Evidence(ratio=1.15, spreads=2.5, leeway_weeks=3, sides=1)


@dataclass(frozen=True)
class AbnormalPeriod:
    first: date
    through: date
    highest: float | None
    """Its worst wave, over the most that other years have near that date. None if it has no wave."""
    lowest: float | None
    """Its deepest trough, over the least that other years have near that date. None if it has no trough."""


def abnormal_periods(
    counts: np.ndarray, first_day: date, workforce: np.ndarray | None = None
) -> list[AbnormalPeriod]:
    """Return the periods to keep out of baselines, in order.

    `counts` has consecutive weeks from `first_day`, with NaN for no data or for what is left out already.
    """
    counts = np.asarray(counts, dtype=float)
    if len(counts) <= _YEAR:
        return []
    middles = np.datetime64(first_day) + 7 * np.arange(len(counts)) + 3
    in_covid = (middles >= _COVID[0]) & (middles <= _COVID[1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # Weeks with nothing to compare become NaN, as meant.
        size = np.ones(len(counts)) if workforce is None else workforce / np.nanmean(workforce)
        cases = np.where(np.isnan(counts), np.nan, np.nanmean(_around(counts, _SMOOTHING_WEEKS // 2), axis=1))
        level = np.log((cases + 0.5) / size)
        ordinary = np.where(in_covid, np.nan, level)
        suspect = np.where(in_covid, level, np.nan)
        departure = _departures(suspect, ordinary, size, _DURING_COVID)
        if departure.any():  # Once the pandemic plainly shows, its odd winters lose the benefit of the doubt.
            departure = _departures(suspect, ordinary, size, _DURING_COVID._replace(winter_room=0))
        departure += _departures(ordinary, ordinary, size, _AT_ANY_TIME)
    periods = []
    for weeks in _runs(np.flatnonzero(departure), _JOINED_WITHIN_WEEKS):
        highest, lowest = float(np.exp(departure[weeks].max())), float(np.exp(departure[weeks].min()))
        first, through = (first_day + timedelta(int(days)) for days in (7 * weeks[0], 7 * weeks[-1] + 6))
        wave, trough = highest if highest > 1 else None, lowest if lowest < 1 else None
        periods.append(AbnormalPeriod(first, through, wave, trough))
    return periods


def _departures(level: np.ndarray, ordinary: np.ndarray, size: np.ndarray, needed: _Evidence) -> np.ndarray:
    """Return the log of how far each abnormal week of `level` lies beyond other years, and 0 for the rest."""
    near = _around(ordinary, needed.leeway_weeks)
    highs, lows = (
        _other_years(np.where(np.isnan(ordinary), np.nan, extreme(near, axis=1)))
        for extreme in (np.nanmax, np.nanmin)
    )
    ceiling, floor = np.nanmax(_yardsticks(highs), axis=0), np.nanmin(_yardsticks(lows), axis=0)
    is_known = ~np.isnan(highs)
    is_comparable = (is_known.any(axis=1).sum(axis=0) >= needed.sides) & (is_known.sum(axis=(0, 1)) >= 2)
    beyond = np.nan_to_num(np.where(is_comparable, level - np.clip(level, floor, ceiling), 0))

    change = ordinary - _other_years(ordinary)[0, 0]
    between_years = _SD_OVER_MAD * np.nanmedian(np.abs(change - np.nanmedian(change))) / np.sqrt(2)
    by_chance = 1 / np.sqrt(_SMOOTHING_WEEKS * np.exp(level - beyond / 2) * size)
    limit = np.log(needed.ratio) + needed.spreads * np.fmax(between_years, by_chance)
    seasonal_share = 1 - np.exp(np.fmin(np.nanquantile(ordinary, 0.25) - ceiling, 0))
    limit += np.log1p(needed.winter_room * seasonal_share)

    found = np.zeros(len(level))
    for sign in (1, -1):
        for weeks in _runs(np.flatnonzero(sign * beyond > limit / 3), 1):
            if len(weeks) >= _FEWEST_WEEKS and (sign * beyond[weeks] > limit[weeks]).any():
                found[weeks] = beyond[weeks]
    return found


def _around(values: np.ndarray, reach: int) -> np.ndarray:
    return sliding_window_view(np.pad(values, reach, constant_values=np.nan), 2 * reach + 1)


def _other_years(values: np.ndarray) -> np.ndarray:
    """Return the values on each week's anniversaries, as (earlier or later, years away, weeks)."""
    lags = np.round(np.outer([-1, 1], np.arange(1, _YEARS_EACH_SIDE + 1)) * _YEAR).astype(int)
    padded = np.pad(values, lags.max(), constant_values=np.nan)
    return padded[lags.max() + lags[..., None] + np.arange(len(values))]


def _yardsticks(years: np.ndarray) -> np.ndarray:
    """Return the median earlier and later year, and the nearest of each, which follows a trend."""
    nearest = np.take_along_axis(years, np.argmax(~np.isnan(years), axis=1, keepdims=True), axis=1)
    return np.vstack([np.nanmedian(years, axis=1), nearest[:, 0]])


def _runs(weeks: np.ndarray, longest_step: int) -> list[np.ndarray]:
    return np.split(weeks, np.flatnonzero(np.diff(weeks) > longest_step) + 1) if len(weeks) else []
