"""An axis worked out: numbers, dates and categories as positions, with limits and labelled ticks.

Neither chart library chooses or words a tick, so both show the same ones, in the reader's language.
"""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from sabs_core.language import in_words
from sabs_core.present.charts import Axis

_EPOCH = date(1970, 1, 1)
_MOST_TICKS = 7
_MOST_CATEGORIES_ACROSS = 14


def broken(text: str, width: int, lines: int = 1) -> str:
    """`text` in words, in lines of at most `width` letters, ending in an ellipsis if it is cut."""
    parts = textwrap.wrap(in_words(text), width)
    return "\n".join(parts[:lines]) + ("…" if len(parts) > lines else "")


@dataclass
class Scale:
    """Positions are numbers as they are, days since 1970, or the ranks of categories."""

    axis: Axis
    values: Sequence[Any]
    """Everything that is drawn along it."""
    is_upright: bool = False
    room: tuple[float, float] = (0.04, 0.04)
    """Left free beyond the least and the greatest value, as shares of the range."""

    def __post_init__(self) -> None:
        hints = [*self.values, *(self.axis.limits or ()), *(self.axis.ticks or ())]
        first = next((value for value in hints if not pd.isna(value)), None)
        self.has_dates = isinstance(first, date | np.datetime64)
        names = [value for value in self.values if isinstance(value, str)]
        self.categories = {name: rank for rank, name in enumerate(dict.fromkeys(names))}
        self.has_grid = not self.categories and (self.is_upright or self.axis.is_log)
        self.limits = self._limits()
        self.low, self.high = sorted(self.limits)
        self.ticks = {at: text for at, text in self._ticks().items() if self.low <= at <= self.high}

    def positions(self, values: Any) -> np.ndarray:
        """NaN where a value is missing."""
        if self.categories:
            values = [self.categories.get(v) if isinstance(v, str) else v for v in values]
        elif self.has_dates:
            values = (pd.to_datetime(list(values)) - pd.Timestamp(_EPOCH)) / pd.Timedelta(days=1)
        return np.array([np.nan if pd.isna(value) else value for value in values], dtype=float)

    def points(self, values: Any) -> np.ndarray:
        """As `positions`, and NaN too for what has no place on the axis."""
        at = self.positions(values)
        return np.where(self._has_place(at), at, np.nan)

    def ends(self, values: Any) -> np.ndarray:
        """As `positions`, for an interval's ends: one with no place, such as infinity, runs off the edge."""
        if self.axis.is_log:
            return self.positions(values).clip(self.low / 100, self.high * 100)
        beyond = 100 * (self.high - self.low)
        return self.positions(values).clip(self.low - beyond, self.high + beyond)

    def shares(self, at: Any) -> np.ndarray:
        """How far along the axis each position is, from 0 to 1."""
        first, last = self._stretched(self.limits)
        return (self._stretched(at) - first) / (last - first)

    def say(self, at: float) -> str:
        if self.has_dates:
            return in_words(_EPOCH + timedelta(at))
        if self.categories:
            return in_words(list(self.categories)[round(at)])
        return in_words(at, self.axis.format or (",.0f" if abs(at) >= 100 else ".3g"))

    def _has_place(self, at: np.ndarray) -> np.ndarray:
        return np.isfinite(at) & (at > (0 if self.axis.is_log else -np.inf))

    def _stretched(self, at: Any) -> np.ndarray:
        return np.log10(at) if self.axis.is_log else np.asarray(at, dtype=float)

    def _limits(self) -> tuple[float, float]:
        at = self.positions(self.values)
        known = self._stretched(at[self._has_place(at)])
        low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
        is_from_zero = self.axis.from_zero and not self.axis.is_log
        if is_from_zero:
            low, high = min(low, 0), max(high, 0)
        span = (high - low) or max(abs(high) * (not self.has_dates), 10)
        below, above = (0.6, 0.6) if self.categories else span * np.array(self.room)
        fitted = np.array([low - below * (low != 0 or not is_from_zero), high + above])
        if self.categories and self.is_upright:
            fitted = fitted[::-1]
        fitted = 10**fitted if self.axis.is_log else fitted
        given = self.points(self.axis.limits or (None, None))
        first, last = np.where(np.isnan(given), fitted, given).tolist()
        return first, last + (first == last)

    def _ticks(self) -> dict[float, str]:
        if self.axis.ticks is not None:
            texts = map(in_words, self.axis.ticks.values())
            return dict(zip(self.positions(self.axis.ticks).tolist(), texts, strict=True))
        if self.categories:
            every = 1 if self.is_upright else math.ceil(len(self.categories) / _MOST_CATEGORIES_ACROSS)
            width = 26 if self.is_upright else 12
            return {at: broken(name, width, 2) for name, at in self.categories.items() if at % every == 0}
        if self.has_dates:
            return _date_ticks(self.low, self.high)
        if self.axis.is_log and self.high > 3 * self.low:
            ticks = _log_ticks(self.low, self.high)
        else:
            ticks = _round_ticks(self.low, self.high, self.axis.format)
        # A logarithmic axis needs more decimals at one end than any one format gives.
        spec = "" if self.axis.is_log and "%" not in self.axis.format else self.axis.format
        return {tick: in_words(tick, spec or ",.10g") for tick in ticks}


def _round_ticks(low: float, high: float, spec: str) -> list[float]:
    """Multiples of 1, 2 or 5, no closer than the format can tell apart."""
    decimals = re.search(r"\.(\d)([f%])", spec)
    finest = 10.0 ** -(int(decimals[1]) + 2 * (decimals[2] == "%")) if decimals else 0
    least = max((high - low) / _MOST_TICKS, finest)
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    return [round(n * step, 12) for n in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _log_ticks(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for factors in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)):
        ticks = [
            tick for power in powers for factor in factors if low <= (tick := factor * 10.0**power) <= high
        ]
        if len(ticks) <= _MOST_TICKS:
            return ticks
    return ticks[:: math.ceil(len(ticks) / _MOST_TICKS)]


def _date_ticks(low: float, high: float) -> dict[float, str]:
    """Days, Mondays, months or years. The year has a line of its own, so that labels fit on a phone."""
    least = (high - low) / _MOST_TICKS
    first, last = _EPOCH + timedelta(math.ceil(low)), _EPOCH + timedelta(math.floor(high))
    if least <= 14:
        step = next(days for days in (1, 2, 7, 14) if days >= least)
        ordinals = range(first.toordinal(), last.toordinal() + 1)
        days, pattern = [date.fromordinal(n) for n in ordinals if (n - 1) % step == 0], "d MMM"
    else:
        step = next((months for months in (1, 2, 3, 6, 12, 24, 60) if 30.5 * months >= least), 120)
        months = range(12 * first.year + first.month - (first.day == 1), 12 * last.year + last.month)
        days = [date(n // 12, n % 12 + 1, 1) for n in months if n % step == 0]
        pattern = "LLL" if step < 12 else "y"
    ticks: dict[float, str] = {}
    for before, day in zip([date.min, *days], days, strict=False):
        year = f"\n{day.year}" if pattern != "y" and day.year != before.year else ""
        ticks[(day - _EPOCH).days] = in_words(day, pattern) + year
    return ticks
