"""People off work some weeks ahead: those off now who stay off, and those who start later and last.

Staying off follows a weekly life table, the product-limit estimate of Kaplan EL and Meier P (1958),
Nonparametric estimation from incomplete observations, Journal of the American Statistical Association
53(282):457-481, doi:10.1080/01621459.1958.10501452.
"""

from dataclasses import dataclass

import numpy as np

from sabs_core.surveillance.forecasting.series import Forecasts, combined, fading_sums, forecast_counts

OLDEST = 104
"""Absences of this many weeks or more are taken to be alike."""

# Weeks off so far that share one chance of returning, since few absences reach the later ones.
_BANDS = np.array([0, 1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36, 48, 56, 72, 84])
_HALF_LIFE, _RECENT_HALF_LIFE = 26, 6
# The last weeks' returns outweigh the last year's once this many people were off in them.
_RECENT_PEOPLE = 1000
_CHOOSINESS = 3


@dataclass(frozen=True)
class Stays:
    """Batches of absences, by the weekly *looks* that found them off. Look 0 is the first one followed."""

    first: np.ndarray
    """The first look on or after the start, which may be negative."""
    last: np.ndarray
    """The last look on or before the last day off. It is before `first` for one that fell between looks."""
    count: np.ndarray


@dataclass(frozen=True)
class OffWork:
    forecasts: Forecasts
    already: np.ndarray
    """(ahead,) of the newest forecast's mean, those who are off by now."""
    doubt: np.ndarray
    """(1 + ahead,) the variance that reports still to come add, to those off now and to the forecast."""


def forecast_stays(
    stays: Stays,
    has_data: np.ndarray,
    is_abnormal: np.ndarray,
    ahead: int,
    share: np.ndarray,
    spread: np.ndarray,
) -> OffWork:
    """Forecast those off. Each array has a value a look, about absences that began in the week up to it.

    `share` of those should have been reported by now, give or take `spread` as a proportion.
    """
    looks = len(has_data)
    off, stayed = _by_weeks_off(stays, looks)
    lasting = _lasting(off, stayed, ahead)
    starters = np.where(has_data, off[:, 0], np.nan)
    doubt = np.zeros(1 + ahead)
    is_recent = np.arange(looks) > max(looks - OLDEST, 0)
    for look in np.flatnonzero(has_data & (share < 0.999) & is_recent):
        earlier = starters[:look][has_data[:look]][-4:]
        usual = earlier.mean() if len(earlier) else starters[look]
        unseen = _unreported(starters[look], share[look], usual)
        starters[look] += unseen
        ages = np.arange(looks - look)
        still_off = unseen * np.r_[1, np.cumprod(lasting[-1, :, 0])][ages]
        off[look + ages, ages] += still_off
        left = still_off[-1] * np.r_[1, lasting[-1, ages[-1]]]
        doubt += left / max(share[look], 0.3) + left**2 * min(spread[look] / (1 - share[look]), 0.5) ** 2
    already = np.einsum("ta,tah->th", off, lasting)
    chance = np.einsum("ta,tah->th", off, lasting * (1 - lasting))
    actual = np.where(has_data, off.sum(axis=1), np.nan)
    later = _yet_to_start(np.where(has_data[:, None], off, np.nan), lasting, is_abnormal)
    # Where the mix of absences shifts with the season, the total's own course can be the better guide.
    guesses = np.stack([already + later, forecast_counts(actual, ahead, is_abnormal).mean], axis=2)
    mean = combined(guesses, actual, _CHOOSINESS)
    return OffWork(Forecasts(actual, mean, chance + later), np.minimum(already, mean)[-1], doubt)


def _yet_to_start(off: np.ndarray, lasting: np.ndarray, is_abnormal: np.ndarray) -> np.ndarray:
    """Forecast those yet to start, (looks, ahead). Those who last to a second look have their own season."""
    looks, _, ahead = lasting.shape
    first = forecast_counts(off[:, 0], ahead, is_abnormal).mean
    second = forecast_counts(off[:, 1], ahead, is_abnormal).mean
    from_second = np.c_[np.ones(looks), lasting[:, 1, :-1]]
    lasted = [(second[:, 1 : h + 1] * from_second[:, :h][:, ::-1]).sum(axis=1) for h in range(ahead)]
    return first + np.stack(lasted, axis=1)


def _unreported(seen: float, share: float, usual: float) -> float:
    """Estimate those not yet reported, leaning on the usual number the fewer should have been seen."""
    lean = 0.3 * (1 - share)
    return (1 - share) * (seen + lean * usual) / (share + lean)


def _by_weeks_off(stays: Stays, looks: int) -> tuple[np.ndarray, np.ndarray]:
    """Count, as (looks, weeks off so far), those off and those of the look before who still are."""
    kept = (stays.last >= np.maximum(stays.first, 0)) & (stays.first < looks)
    cohort = np.maximum(stays.first[kept], -OLDEST) + OLDEST
    ending = np.zeros((looks + OLDEST, looks))
    np.add.at(ending, (cohort, np.minimum(stays.last[kept], looks - 1)), stays.count[kept])
    still = np.cumsum(ending[:, ::-1], axis=1)[:, ::-1]
    age = np.arange(looks) - np.arange(-OLDEST, looks)[:, None]

    def tally(ages: np.ndarray) -> np.ndarray:
        cells = (np.arange(looks) * (OLDEST + 1) + np.minimum(ages, OLDEST))[ages >= 0]
        return np.bincount(cells, still[ages >= 0], looks * (OLDEST + 1)).reshape(looks, -1)

    stayed = tally(age - 1)
    stayed[0] = 0
    return tally(age), stayed


def _lasting(off: np.ndarray, stayed: np.ndarray, ahead: int) -> np.ndarray:
    """Return the chance of still being off, as known at each look: (looks, weeks off so far, ahead)."""
    at_risk = np.r_[np.zeros((1, OLDEST + 1)), off[:-1]]
    banded = np.add.reduceat(np.stack([stayed, at_risk], axis=1), _BANDS, axis=2)
    year, recent = fading_sums(banded, _HALF_LIFE), fading_sums(banded, _RECENT_HALF_LIFE)
    staying = np.empty((len(off), len(_BANDS)))
    before = np.full(len(off), 0.5)
    for band in range(len(_BANDS)):
        # A length that few have reached yet is like the one before it.
        staying[:, band] = before = (year[:, 0, band] + 2 * before) / (year[:, 1, band] + 2)
    staying = (recent[:, 0] + _RECENT_PEOPLE * staying) / (recent[:, 1] + _RECENT_PEOPLE)
    ages = np.add.outer(np.arange(OLDEST + 1), np.arange(ahead))
    return np.cumprod(staying[:, np.searchsorted(_BANDS, ages, side="right") - 1], axis=2)
