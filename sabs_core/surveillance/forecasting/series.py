"""A weekly count, some weeks ahead: its recent level, times what the season did in earlier years.

Several such guesses are weighted by their past errors, after Bates JM and Granger CWJ (1969), The
combination of forecasts, Operational Research Quarterly 20(4):451-468, doi:10.1057/jors.1969.103.
Every function forecasts from every week at once, using only earlier weeks, so a forecast has its record.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.linalg import toeplitz

FEWEST_WEEKS, WEEKS_FOLLOWED, MOST_AHEAD = 8, 320, 26

_YEAR = 365.25 / 7
_YEARS = 5
_SMOOTHINGS = np.array([0.01, 0.04, 0.15, 0.4, 0.9])
_SEASON_WIDTHS = (0.4, 1.5, 5.0)
_CHOOSINESS = 15
_ERROR_HALF_LIFE = 78
_SETTLING_WEEKS = 4
# A registry opens with nobody off, and any forecast beats "no change" while it fills.
_RECORD_FROM = 26
# Until a forecast has a record, it is taken to miss by this share four weeks ahead, beyond chance.
_USUAL_MISS, _USUAL_MISS_WEEKS = 0.2, 3
# The errors of neighbouring weeks overlap, so this many weeks are worth one independent error.
_WEEKS_AN_ERROR = 5


@dataclass(frozen=True)
class Forecasts:
    """From each week (rows) for each week ahead (columns)."""

    actual: np.ndarray
    """(weeks,) NaN is no data."""
    mean: np.ndarray
    chance: np.ndarray
    """The variance that chance alone gives."""

    @property
    def outcomes(self) -> np.ndarray:
        return weeks_on(self.actual, self.mean.shape[1])

    def quantiles(self, levels: np.ndarray, origins: slice, doubt: np.ndarray | float = 0) -> np.ndarray:
        """Return (origins, ahead, levels), widened by the errors known by then and the variance `doubt`."""
        ahead = np.arange(1, self.mean.shape[1] + 1)
        errors = (self.outcomes - self.mean) ** 2 - self.chance
        errors[:_SETTLING_WEEKS] = np.nan
        is_scored = ~np.isnan(errors)
        size, excess, scored = (
            _known_by_then(np.where(is_scored, values, 0))[origins] for values in (self.mean**2, errors, 1.0)
        )
        shown = np.maximum(excess / np.maximum(size, 1e-9), 0)
        usual = _USUAL_MISS**2 * np.sqrt(ahead / 4)
        prior = _USUAL_MISS_WEEKS * (scored < 26)
        miss = (scored * shown + prior * usual) / (scored + prior)
        mean = np.maximum(self.mean[origins], 1e-3)
        variance = np.maximum(self.chance[origins], 1e-3) + miss * mean**2 + doubt
        # A gamma, read at the levels to which Student's t stretches the normal's.
        stretched = special.ndtr(special.stdtrit(3 + scored[..., None] / _WEEKS_AN_ERROR, levels))
        shape, scale = (mean**2 / variance)[..., None], (variance / mean)[..., None]
        return np.round(special.gammaincinv(shape, np.clip(stretched, 1e-12, 1 - 1e-12)) * scale)


def weeks_on(values: np.ndarray, ahead: int) -> np.ndarray:
    """Return (weeks, ahead): the values 1, 2... weeks after each week, NaN past the end."""
    later = np.add.outer(np.arange(len(values)), np.arange(1, ahead + 1))
    return np.r_[values, np.full(ahead, np.nan)][later]


def fading_sums(values: np.ndarray, half_life: float) -> np.ndarray:
    """Return exponentially weighted running sums along the first axis."""
    weights = 0.5 ** (np.arange(len(values)) / half_life)
    return np.tensordot(toeplitz(weights, np.zeros(len(values))), values, 1)


def _known_by_then(by_origin: np.ndarray) -> np.ndarray:
    """Return fading sums of (origins, ahead, ...), each entry counted from the week in which it came due."""
    due = np.zeros(by_origin.shape)
    for step in range(1, by_origin.shape[1] + 1):
        due[step:, step - 1] = by_origin[:-step, step - 1]
    return fading_sums(due, _ERROR_HALF_LIFE)


def forecast_counts(counts: np.ndarray, ahead: int, is_abnormal: np.ndarray) -> Forecasts:
    """Forecast consecutive weeks, NaN for no data. Abnormal weeks lend no season to later years."""
    weeks, has_data = len(counts), ~np.isnan(counts)
    normal = np.where(is_abnormal, np.nan, counts)
    seasons = np.stack([np.ones(weeks + ahead), *(_season(normal, ahead, w) for w in _SEASON_WIDTHS)], axis=1)
    seen = np.c_[np.nan_to_num(counts), seasons[:weeks] * has_data[:, None]]
    targets = seasons[np.add.outer(np.arange(weeks), np.arange(1, ahead + 1))]
    guesses = []
    for smoothing in _SMOOTHINGS:
        sums = fading_sums(seen, np.log(0.5) / np.log(1 - smoothing))
        guesses.append((sums[:, :1] / np.maximum(sums[:, 1:], 1e-300))[:, None] * targets)
    # Half an absence spread over the weeks seen, so that a quiet past does not rule one out.
    least = 0.5 / (1 + np.cumsum(has_data))[:, None]
    mean = np.maximum(combined(np.concatenate(guesses, axis=2), normal, _CHOOSINESS), least)
    return Forecasts(counts, mean, mean)


def combined(guesses: np.ndarray, actual: np.ndarray, choosiness: float) -> np.ndarray:
    """Average (origins, ahead, guesses), favouring those that had missed `actual` least by then."""
    # On the scale of square roots, so that one winter's peak does not decide the whole year.
    misses = (np.sqrt(guesses + 0.4) - np.sqrt(weeks_on(actual, guesses.shape[1]) + 0.4)[..., None]) ** 2
    record = _known_by_then(np.nan_to_num(misses)) + 1
    return np.average(guesses, axis=2, weights=(record.min(axis=2, keepdims=True) / record) ** choosiness)


def _season(counts: np.ndarray, ahead: int, width: float) -> np.ndarray:
    """Return the seasonal factor of each week and those ahead: earlier years, against their own mean."""
    weeks, has_data = np.arange(len(counts)), ~np.isnan(counts)
    values = np.nan_to_num(counts)
    opens = np.maximum(weeks - 26, 0)[:, None]
    around = (weeks >= opens) & (weeks < opens + 52) & has_data
    usual = (around @ values) / np.maximum(around.sum(axis=1), 1) * (has_data & (around.sum(axis=1) >= 40))
    years = np.arange(1, _YEARS + 1)
    apart = np.arange(len(counts) + ahead)[:, None] - years * _YEAR
    by_lag = (np.exp(-0.5 * (apart / width) ** 2) * (np.abs(apart) <= 3 * width)) @ 0.85**years
    near = toeplitz(by_lag, np.zeros(len(counts)))
    # A few absences' worth of "no season", for thin data and for times that no earlier year covers.
    lean = 2 + 0.01 * (around @ values)[0] / 52
    return (near @ (values * (usual > 0)) + lean) / (near @ usual + lean)


def track_record(forecasts: Forecasts, weeks: int = 52) -> dict[str, np.ndarray]:
    """Score, by weeks ahead, the forecasts that came due in the last `weeks`.

    How many there were, the mean outcome, the mean miss of the median and of "no change", and the share of
    outcomes that the 95% interval held.
    """
    total, ahead = forecasts.mean.shape
    origins = slice(max(total - weeks - ahead, _RECORD_FROM), None)
    lower, median, upper = np.moveaxis(forecasts.quantiles(np.array([0.025, 0.5, 0.975]), origins), -1, 0)
    outcomes, then = forecasts.outcomes[origins], forecasts.actual[origins, None]
    due = np.add.outer(np.arange(total)[origins], np.arange(1, ahead + 1))
    is_scored = ~np.isnan(outcomes + then) & (due >= total - weeks)
    figures = {
        "level": outcomes,
        "miss": np.abs(median - outcomes),
        "no_change_miss": np.abs(then - outcomes),
        "held": (lower <= np.round(outcomes)) & (np.round(outcomes) <= upper),
    }
    made = is_scored.sum(axis=0)
    means = {name: np.where(is_scored, v, 0).sum(axis=0) / np.maximum(made, 1) for name, v in figures.items()}
    return {"forecasts": made, **means}
