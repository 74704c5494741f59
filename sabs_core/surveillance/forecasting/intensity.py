"""When a seasonal epidemic has begun, and how intense it is against earlier seasons.

The Moving Epidemic Method: Vega T, Lozano JE, Meerhoff T, et al. (2013), Influenza surveillance in Europe:
establishing epidemic thresholds by the Moving Epidemic Method, Influenza and Other Respiratory Viruses
7(4):546-558, doi:10.1111/j.1750-2659.2012.00422.x; and (2015), Influenza surveillance in Europe: comparing
intensity levels calculated using the moving epidemic method, 9(5):234-246, doi:10.1111/irv.12330.

Levels from peaks alone: Bracher J and Littek JM (2024), An empirical assessment of influenza intensity
thresholds obtained from the moving epidemic and WHO methods.
"""

from dataclasses import dataclass
from datetime import date
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy import special

from sabs_core.errors import InputError

Method = Literal["peaks", "mem"]

FEWEST_SEASONS, MOST_SEASONS = 3, 10
PANDEMICS = ((date(2009, 6, 1), date(2010, 3, 31)), (date(2020, 3, 1), date(2022, 6, 30)))
"""Influenza A(H1N1) and COVID-19, first and last day. No season is learnt from them."""

_LEVELS = np.array([0.4, 0.9, 0.975])
_VALUES_POOLED = 30
_LEAST_GAIN = 2.8
_FEWEST_WEEKS = 10


@dataclass(frozen=True)
class EpidemicLevels:
    """Weekly values, in the units of the data."""

    epidemic: float
    """Above this the season has begun."""
    post_epidemic: float
    """Below this it has ended."""
    medium: float
    high: float
    very_high: float


def epidemic_levels(seasons: pd.DataFrame, method: Method = "peaks") -> EpidemicLevels:
    """Return thresholds from earlier seasons of an infection: a row a week, a column a season, oldest first.

    The last ten seasons are used, and blank weeks are skipped. With "peaks", 60%, 10% and 2.5% of seasons
    are expected to pass medium, high and very high. "mem" is the Moving Epidemic Method as published,
    whose levels more seasons pass, and which may come out of order.
    """
    if method not in get_args(Method):
        raise InputError("There is no method {name}. Choose 'peaks' or 'mem'.", name=repr(method))
    curves = _checked(seasons)[-MOST_SEASONS:]
    each = max(round(_VALUES_POOLED / len(curves)), 1)
    before, inside, after = (
        np.concatenate([np.sort(part)[::-1][:each] for part in parts])
        for parts in zip(*map(_split_at_epidemic, curves), strict=True)
    )
    outside = np.r_[before, after]
    if len(outside) < 2:
        raise InputError("The epidemics fill these seasons. Include some quiet weeks before and after each.")
    epidemic, post_epidemic = (
        float(values.mean() + special.ndtri(0.95) * values.std(ddof=1))
        for values in (part if len(part) > 1 else outside for part in (before, after))
    )
    if method == "mem":
        levels = _log_normal(inside, special.ndtri(_LEVELS))
    else:
        peaks = np.array([curve.max() for curve in curves])
        reach = special.stdtrit(len(peaks) - 1, _LEVELS) * np.sqrt(1 + 1 / len(peaks))
        levels = np.maximum(_log_normal(peaks, reach), epidemic)
    return EpidemicLevels(epidemic, post_epidemic, *map(float, levels))


def _checked(seasons: pd.DataFrame) -> list[np.ndarray]:
    if not isinstance(seasons, pd.DataFrame):
        raise InputError("The seasons must be a pandas DataFrame, not {kind}.", kind=type(seasons).__name__)
    curves = []
    for season, column in seasons.infer_objects().items():
        name = repr(season)
        if not pd.api.types.is_numeric_dtype(column):
            raise InputError("Season {name} must hold numbers. Give a column a season.", name=name)
        curve = column.dropna().to_numpy(dtype=float)
        if not np.isfinite(curve).all() or (curve < 0).any():
            raise InputError("Season {name} has a negative or infinite value. Correct it.", name=name)
        if len(curve) < _FEWEST_WEEKS or not curve.any():
            raise InputError(
                "Season {name} has no cases, or under {fewest} weeks (rows) with a value. Leave it out.",
                name=name,
                fewest=_FEWEST_WEEKS,
            )
        curves.append(curve)
    if len(curves) < FEWEST_SEASONS:
        raise InputError(
            "Levels need at least {fewest} earlier seasons, not {given}. Add a column for each.",
            fewest=FEWEST_SEASONS,
            given=len(curves),
        )
    return curves


def _split_at_epidemic(curve: np.ndarray) -> list[np.ndarray]:
    """Return the weeks before, in and after the shortest run to which one more week would add little."""
    lengths = np.arange(len(curve) + 1)
    runs = [np.convolve(curve, np.ones(length), "valid") for length in lengths[1:]]
    held = np.r_[0, [run.max() for run in runs]] * 100 / curve.sum()
    apart = lengths - lengths[:, None]
    near = np.exp(-0.5 * apart**2)
    slope, spread = (near * apart).sum(axis=1, keepdims=True), (near * apart**2).sum(axis=1, keepdims=True)
    local_line = near * (spread - apart * slope)
    gains = np.diff(np.maximum(local_line @ held / local_line.sum(axis=1), 0))
    length = max(int(np.argmax(np.r_[gains < _LEAST_GAIN, True])), 1)
    first = int(np.argmax(runs[length - 1]))
    return np.split(curve, [first, first + length])


def _log_normal(values: np.ndarray, reach: np.ndarray) -> np.ndarray:
    shift = float((values == 0).any())
    logs = np.log(values + shift)
    return np.exp(logs.mean() + reach * logs.std(ddof=1)) - shift


def in_pandemic(first_days: np.ndarray) -> np.ndarray:
    """Mark which of the weeks that open on these days (datetime64) touch a pandemic."""
    first, last = np.array(PANDEMICS, "datetime64[D]").T
    return ((first_days[..., None] + 6 >= first) & (first_days[..., None] <= last)).any(axis=-1)
