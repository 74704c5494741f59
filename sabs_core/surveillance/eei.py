"""The endemic-epidemic index: observed over the baseline median.

Torá-Rocamora I, Delclos GL, Martínez JM, Jardí J, Alberti C, Manzanera R, Yasui Y, Clèries R, Tobías A,
Benavides FG. Occupational health impact of the 2009 H1N1 flu pandemic: surveillance of sickness absence.
Occupational and Environmental Medicine 2012;69(3):205-210. doi:10.1136/oem.2011.065003
"""

import warnings
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sabs_core.errors import InputError
from sabs_core.surveillance.weeks import FIRST_WEEK_OF_SEASON, Calendar

Interval = Literal["delta", "poisson"]

# The paper's own constant. With 1.959964, some of its printed limits come out one digit different.
_Z = 1.96
# The exact upper 97.5% limit of a Poisson mean when nothing was observed.
_UPPER_LIMIT_OF_NONE = -np.log(0.025)
# The share of ordinary weeks in which some group may stand out.
_FALSE_WEEKS = 0.05
_FEWEST_CASES = 5


@dataclass(frozen=True)
class Index:
    """Arrays shaped like `observed`. NaN marks what is undefined; nothing is infinite."""

    observed: np.ndarray
    expected: np.ndarray
    """The baseline median."""
    minimum: np.ndarray
    maximum: np.ndarray
    years: np.ndarray
    """How many baseline years had data."""
    eei: np.ndarray
    """Undefined where nothing was expected."""
    lower: np.ndarray
    upper: np.ndarray


def eei(observed: ArrayLike, baseline: ArrayLike, interval: Interval = "delta") -> Index:
    """Return the index and its 95% interval. `baseline` has a further, last axis: the earlier years.

    NaN is no data. The delta method has Var(log EEI) = 1/O + s²/mean²; "poisson" keeps only the first
    term, as does a single baseline year, whose variance is unknown. With nothing observed the interval
    runs from 0 to the exact Poisson limit over the expected count.
    """
    counts, earlier = np.asarray(observed, dtype=float), np.asarray(baseline, dtype=float)
    if interval not in ("delta", "poisson"):
        raise InputError("'{name}' is not a kind of interval. Choose delta or poisson.", name=str(interval))
    if earlier.ndim == 0 or earlier.shape[:-1] != counts.shape:
        raise InputError("Give the baseline as one row of earlier years' counts for each observed count.")
    if any((values < 0).any() or np.isinf(values).any() for values in (counts, earlier)):
        raise InputError("Counts cannot be negative or infinite. Mark a missing one as NaN.")
    if earlier.shape[-1] == 0:
        earlier = np.full((*counts.shape, 1), np.nan)
    years = np.sum(~np.isnan(earlier), axis=-1)
    with warnings.catch_warnings(), np.errstate(divide="ignore", invalid="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # Weeks with no baseline become NaN, as meant.
        median = np.nanmedian(earlier, axis=-1)
        spread = np.nanvar(earlier, axis=-1, ddof=1) / np.nanmean(earlier, axis=-1) ** 2
        variance = 1 / counts + np.where((years > 1) & (interval == "delta"), spread, 0)
        divisor = np.where(median > 0, median, np.nan)
        index, factor = counts / divisor, np.exp(_Z * np.sqrt(variance))
        upper = np.where(counts == 0, _UPPER_LIMIT_OF_NONE / divisor, index * factor)
        lower = np.where(counts == 0, index, index / factor)
        extremes = np.nanmin(earlier, axis=-1), np.nanmax(earlier, axis=-1)
    return Index(counts, median, *extremes, years, index, lower, upper)


def while_incomplete(index: Index, share: np.ndarray, log_variance: np.ndarray) -> Index:
    """Scale the index up where only `share` of a count is in, and widen it by that share's error."""
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = np.log(index.upper / index.eei)
        widening = np.where(index.eei > 0, np.exp(np.hypot(reach, _Z * np.sqrt(log_variance)) - reach), 1)
        divisor = np.where(share > 0, share, np.nan)
    lower, upper = index.lower / divisor / widening, index.upper / divisor * widening
    return replace(index, eei=index.eei / divisor, lower=lower, upper=upper)


def baseline_weeks(
    calendar: Calendar, weeks: ArrayLike, candidates: ArrayLike, left_out: Collection[int] = ()
) -> tuple[np.ndarray, np.ndarray]:
    """Match each of `weeks` to the `candidates` with its week number, outside the `left_out` seasons.

    Returns a (weeks, years) array of positions in `candidates`, padded with -1, and which weeks are a
    week 53 that had none of its own and borrowed week 52.
    """
    years, offered = calendar.years_and_numbers(candidates)
    is_kept = ~np.isin(years - (offered < FIRST_WEEK_OF_SEASON), list(left_out))
    numbers = calendar.years_and_numbers(weeks)[1]
    borrowed = (numbers == 53) & (53 not in offered[is_kept]) & (52 in offered[is_kept])
    matches = (np.where(borrowed, 52, numbers)[:, None] == offered) & is_kept
    rows, found = np.nonzero(matches)
    positions = np.full((len(numbers), matches.sum(axis=1).max(initial=1)), -1)
    positions[rows, np.arange(len(rows)) - np.searchsorted(rows, rows)] = found
    return positions, borrowed


def at_positions(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return `values[..., positions]`, with NaN where a position is -1."""
    padded = np.concatenate([values, np.full((*values.shape[:-1], 1), np.nan)], axis=-1)
    return padded[..., positions]


def stands_out(observed: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """Mark those of `observed`, (groups, weeks), with clearly more than their usual share of the week.

    `baseline` has a further axis of earlier years.
    Given a group's cases in the week and in its baseline, the number in the week is binomial, with the
    other groups setting the odds. What moves all groups alike, as a holiday or late reports do, cancels.
    """
    years = np.sum(~np.isnan(baseline), axis=-1)
    is_tested = ~np.isnan(observed) & (years > 0)
    now = np.where(is_tested, observed, 0)
    before = np.where(is_tested, np.nansum(baseline, axis=-1), 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean_before = np.nan_to_num(before / years)
        # Half a case keeps the odds defined where the others have none.
        rest_now, rest_before = (part.sum(axis=0) - part + 0.5 for part in (now, mean_before))
        odds = rest_now / rest_before / years
        # The odds are an estimate too, which matters when the rest are few.
        dispersion = _dispersion(baseline)[:, None] * (1 + (now + before) / (rest_now + rest_before * years))
        chance = special.betainc(now / dispersion, before / dispersion + 1, odds / (1 + odds))
    groups = is_tested.sum(axis=0)
    return (now >= _FEWEST_CASES) & (groups > 1) & (chance * groups < _FALSE_WEEKS)


def _dispersion(baseline: np.ndarray) -> np.ndarray:
    """Return how much more than by chance each group's share varied between years. At least 1."""
    is_known, counts = ~np.isnan(baseline), np.nan_to_num(baseline)
    totals = counts.sum(axis=0) * is_known
    share = counts.sum(axis=-1, keepdims=True) / totals.sum(axis=-1, keepdims=True)
    squares = np.nansum((counts - share * totals) ** 2 / (share * (1 - share) * totals), axis=(1, 2))
    freedom = np.sum(np.maximum((totals > 0).sum(axis=-1) - 1, 0) * (share[..., 0] > 0), axis=1)
    return np.fmax(squares / freedom, 1)
