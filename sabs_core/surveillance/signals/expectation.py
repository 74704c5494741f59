"""Expected counts for many weekly series: the season, times a level that follows recent weeks.

The level is a Kalman filter on the log scale, as in West, Harrison and Migon, "Dynamic generalized linear
models and Bayesian forecasting", Journal of the American Statistical Association 80:73-83, 1985,
doi:10.1080/01621459.1985.10477131. It is run at several paces. Each series takes the pace that has served it
best, and its spread from its own errors.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from sabs_core.surveillance.signals.tails import Forecast, deviance

WEEKS_A_YEAR = 365.2425 / 7
FEWEST_WEEKS = 6
LEAST_SPREAD = 0.03**2

# For each pace, how far the level drifts in a week, and how far a week strays from it.
_DRIFT = np.array([0.008, 0.035, 0.1, 0.3])[:, None] ** 2
_NOISE = np.array([0.08, 0.1, 0.1, 0.2])[:, None] ** 2
# The level ignores weeks this many standard deviations from it, until they have lasted.
_OUTBREAK, _STILL_AN_OUTBREAK = 3.3, 1.8
_WEEKS_TO_ACCEPT_A_RISE, _WEEKS_TO_ACCEPT_A_FALL = 13, 3
_SCALE_WEEKS, _LEAST_SCALE = 16, np.array([0.7, 0.5, 0.3, 0.08])[:, None]
_ERROR_WEEKS = 156
# The pace is chosen without the latest weeks, or a wave would choose the one that hides it.
_WEEKS_NOT_JUDGING = 10
# How far an unknown season may move a count in each week since the level was taken.
_UNKNOWN_SEASON = 0.04
_LARGEST_ERROR = 7.0
_SAME_TIME_OF_YEAR = np.arange(-4, 5)
_KERNEL = np.array([1, 2, 3, 3, 3, 2, 1]) / 3
# A year counts for no more than this many times the middle year, so that one epidemic sets no season.
_WIDEST_RATIO = 1.3


@dataclass(frozen=True)
class Expectation:
    counts: np.ndarray
    """(series, weeks), NaN for no data."""
    unit: np.ndarray
    """(series, weeks): the count expected at a level of 1."""
    unit_variance: np.ndarray
    """(series, weeks): of log(unit), from the season's estimate."""
    doubt: np.ndarray
    """(series, weeks): variance that earlier errors cannot show, as from a holiday or late reports."""
    is_usable: np.ndarray
    is_seasonal: np.ndarray
    level: np.ndarray
    """(paces, series, weeks), from the weeks before each. NaN until there are enough of them."""
    level_variance: np.ndarray
    loss: np.ndarray
    """(paces, series, weeks): how badly each pace has done, added up."""
    years: int

    def take(self, rows: np.ndarray) -> "Expectation":
        arrays = [own.name for own in fields(self) if own.name != "years"]
        return replace(self, **{name: getattr(self, name)[..., rows, :] for name in arrays})

    def weekly(self) -> np.ndarray:
        """(series, weeks): each week's expected count, at the pace that suits the last."""
        rows = np.arange(len(self.counts))
        return self.level[self._pace(rows, np.full(len(rows), self.counts.shape[1] - 1)), rows] * self.unit

    def forecast(self, weeks: np.ndarray, window: int = 1, latest_errors: bool = False) -> Forecast:
        """(series, weeks): the totals of the `window` weeks that end with each, from the weeks before them.

        With `latest_errors`, single weeks borrow the last week's record of errors, which is far quicker.
        """
        shape = (len(self.counts), len(weeks))
        rows, last = np.repeat(np.arange(shape[0]), shape[1]), np.tile(weeks, shape[0])
        first, pace = np.maximum(last - window + 1, 0), self._pace(rows, last)
        within = (rows[:, None], np.maximum(last[:, None] - np.arange(window), 0))
        unit, is_seasonal = self.unit[within], self.is_seasonal[rows, last]
        expected = self.level[pace, rows, first] * unit.sum(axis=1)
        expected[self.is_seasonal[rows, first] != is_seasonal] = np.nan
        of_season, doubt = (
            (values[within] * unit).sum(axis=1) / unit.sum(axis=1)
            for values in (self.unit_variance, self.doubt)
        )
        least = LEAST_SPREAD + self.level_variance[pace, rows, first] + of_season / max(window / 5, 1)
        least += ~is_seasonal * (_UNKNOWN_SEASON * (window + 1)) ** 2
        if window == 1 and latest_errors:
            spread, freedom = (values[rows] for values in self._latest_errors)
        else:
            spread, freedom = self._spread_of_errors(pace, rows, first, window, expected)
        found = (expected, np.maximum(spread, least) + doubt, freedom)
        return Forecast(*(values.reshape(shape) for values in found))

    def _pace(self, rows: np.ndarray, weeks: np.ndarray) -> np.ndarray:
        last = np.maximum(weeks - _WEEKS_NOT_JUDGING, 0)
        knows_season_from = self.is_seasonal.argmax(axis=1)[rows] * self.is_seasonal[rows, weeks]
        first = np.clip(knows_season_from, np.maximum(last - _ERROR_WEEKS, 0), last)
        # A quicker pace has to earn its place.
        handicap = 7 * np.arange(len(_DRIFT))[:, None]
        return np.argmin(self.loss[:, rows, last] - self.loss[:, rows, first] + handicap, axis=0)

    @cached_property
    def _latest_errors(self) -> tuple[np.ndarray, np.ndarray]:
        rows, last = np.arange(len(self.counts)), np.full(len(self.counts), self.counts.shape[1] - 1)
        expected = np.nan_to_num(self.weekly()[:, -1])
        return self._spread_of_errors(self._pace(rows, last), rows, last, 1, expected)

    @cached_property
    def _running(self) -> np.ndarray:
        """Usable weeks, counts and units, each added up to before every week."""
        values = np.where(self.is_usable, [self.is_usable, self.counts, self.unit], 0)
        return np.pad(values.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))

    def _spread_of_errors(
        self, pace: np.ndarray, rows: np.ndarray, first: np.ndarray, window: int, expected: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """From the same forecast made for earlier windows: the latest, and those at this time of year."""
        spacing = max(window // 2, 1)
        back = np.arange(window, max(first.max(initial=0), window) + 1, spacing)
        rows, starts = rows[:, None], np.maximum(first[:, None] - back, 0)
        ends = np.minimum(starts + window, self.counts.shape[1])
        weeks, seen, unit = (running[rows, ends] - running[rows, starts] for running in self._running)
        means = self.level[pace[:, None], rows, starts] * unit
        is_known = (weeks == window) & (means > 0)
        # Errors made before the season was known say little about those made with it.
        alike = is_known & (self.is_seasonal[rows, starts] == self.is_seasonal[rows, first[:, None]])
        is_known = np.where(alike.sum(axis=1, keepdims=True) * spacing >= 12, alike, is_known)
        means = np.where(is_known, means, 1)
        # A deviance averages a little over 1 where the mean is small.
        errors = deviance(np.where(is_known, seen, 1), means) / (1 + 1 / (6 * np.maximum(means, 1)))
        latest = is_known & (is_known.cumsum(axis=1) * spacing <= _ERROR_WEEKS)
        reach = np.flatnonzero(latest.any(axis=0)).max(initial=0) + 1
        spread = robust_spread(errors[:, :reach], means[:, :reach], latest[:, :reach])

        in_season = np.isin(back, np.add.outer(lags_of_years(self.years), _SAME_TIME_OF_YEAR))
        scaled = errors[:, in_season] / (1 + spread[:, None] * means[:, in_season])
        factor = _seasonal_factor(scaled, is_known[:, in_season], spacing / window)
        spread = np.maximum(spread + (factor - 1) * (spread + (factor > 1) / np.maximum(expected, 1)), 0)
        # Where chance alone is most of the variance, little of it rests on the estimate.
        estimated = np.clip(2 * spread * expected / (1 + spread * expected), 0.5, 1)
        independent = latest.sum(axis=1) * min(1.4 * spacing / window, 1)
        return spread, np.maximum(independent, 3) / estimated**2


def robust_spread(errors: np.ndarray, means: np.ndarray, is_used: np.ndarray) -> np.ndarray:
    """For each row, the spread at which its deviances, outliers capped, average 1 + spread × mean."""
    spread = np.full((len(errors), 1), 0.01)
    for _ in range(5):
        variance = 1 + spread * means
        weights = is_used * means / variance**2
        beyond_chance = 1.02 * np.minimum(errors, _LARGEST_ERROR * variance) - 1
        spread = (weights * beyond_chance).sum(axis=1) / ((weights * means).sum(axis=1) + 1e-12)
        spread = np.clip(spread, 0, 4)[:, None]
    return spread[:, 0]


def _seasonal_factor(errors: np.ndarray, is_known: np.ndarray, independence: float) -> np.ndarray:
    """How much larger errors are at this time of year, believed as far as chance could not have done it."""
    size = is_known.sum(axis=1)
    log_ratio = np.log(((np.minimum(errors, 2 * _LARGEST_ERROR) * is_known).sum(axis=1) + 1) / (size + 1))
    evidence = log_ratio**2 * size * independence / 2
    return np.exp(log_ratio * evidence / (evidence + np.where(log_ratio > 0, 3, 8)))


def expect(
    counts: np.ndarray,
    exposure: np.ndarray | float = 1.0,
    is_left_out: np.ndarray | bool = False,
    doubt: np.ndarray | float = 0.0,
    years: int = 5,
) -> Expectation:
    """`counts` is (series, consecutive weeks) with NaN for no data, and the others broadcast to it.

    A week's mean is proportional to its `exposure`, whose log has the variance `doubt`.
    """
    exposure = np.broadcast_to(exposure, counts.shape)
    exposure = np.where(exposure > 0, exposure, np.nan)
    is_usable = np.isfinite(counts + exposure) & ~np.asarray(is_left_out)
    cases, exposed = np.where(is_usable, counts, 0), np.where(is_usable, exposure, 0)
    seasons = _learn_seasons(cases, exposed, years)
    restarts = np.where(np.diff(seasons.is_known, prepend=False, axis=1), seasons.typical_rate, np.nan)
    doubt = np.broadcast_to(doubt, counts.shape)
    level, variance, loss = _follow(cases, exposed * seasons.shape, seasons.variance + doubt, restarts)
    level[:, is_usable.cumsum(axis=1) - is_usable < FEWEST_WEEKS] = np.nan
    unit, doubt = exposure * seasons.shape, doubt + _doubt_of_timing(seasons.shape, seasons.is_known)
    return Expectation(
        counts, unit, seasons.variance, doubt, is_usable, seasons.is_known, level, variance, loss, years
    )


def _doubt_of_timing(shape: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Where the season climbs or drops steeply, a week early or late makes a large difference."""
    slope = np.zeros(shape.shape)
    slope[:, 2:] = np.abs(np.log(shape[:, 2:] / shape[:, :-2])) / 2 * (is_known[:, 2:] & is_known[:, :-2])
    return np.maximum(slope - 0.12, 0) ** 2


def _follow(cases: np.ndarray, unit: np.ndarray, doubt: np.ndarray, restarts: np.ndarray) -> np.ndarray:
    """The level before each week, its variance and the loss so far. A `unit` of 0 is a week to skip."""
    is_early = (unit > 0).cumsum(axis=1) <= FEWEST_WEEKS
    first_cases = (cases * is_early).sum(axis=1) + 0.5
    paces = np.ones(_DRIFT.shape)
    level = paces * first_cases / np.maximum((unit * is_early).sum(axis=1), 1e-12)
    variance, loss, run = paces / first_cases + 0.01, 0 * level, 0 * level
    # `scale` stretches each pace's variances to the size of its latest errors. `settled` is the
    # variance before the present run of odd weeks.
    scale, settled = 1 + 0 * level, variance
    found = np.empty((cases.shape[1], 3, *level.shape), dtype=np.float32)
    inputs = cases, unit, ~is_early & (unit > 0), doubt, restarts
    columns = (np.ascontiguousarray(values.T) for values in inputs)
    for week, (count, size, is_used, noise, restart) in enumerate(zip(*columns, strict=True)):
        if (restarting := ~np.isnan(restart)).any():
            variance = variance + 0.02 * restarting
            level = np.where(restarting & (restart != 1), restart, level)
        found[week, 0], found[week, 1], found[week, 2] = level, np.minimum(variance, settled) * scale, loss
        mean = np.where(is_used, level * size, 1) + 1e-9
        ratio, chance, own = np.where(is_used, count / mean, 1), noise + 1 / mean, variance + _NOISE
        # The cube root of a gamma or Poisson variable is close to normal, but for a count of 0.
        error = 9 * (np.cbrt(np.maximum(ratio, np.minimum(0.5 / mean, 1))) - 1) ** 2
        usual = chance + scale * own
        is_odd = error > np.where((run > 0) & (ratio > 1), _STILL_AN_OUTBREAK, _OUTBREAK) ** 2 * usual
        # Without a cap, the pace that follows an outbreak most closely would win.
        loss = loss + is_used * np.minimum(deviance(count, mean) / (1 + 0.01 * (count + mean)), 12)
        longer = np.where(ratio > 1, np.maximum(run + 1, 1), np.minimum(run - 1, -1))
        run = np.where(is_used, is_odd * longer, run)
        has_moved = is_used & ((run >= _WEEKS_TO_ACCEPT_A_RISE) | (run <= -_WEEKS_TO_ACCEPT_A_FALL))
        is_heeded = is_used & ~is_odd
        gain = np.where(has_moved, 0.8, is_heeded * variance / (own + chance))
        level = level * (1 + gain * (ratio - 1))
        variance = np.minimum(np.where(has_moved, 0.05, variance * (1 - gain)) + _DRIFT, 2)
        settled = np.where(is_used & is_odd & ~has_moved, settled, variance)
        learning = (is_heeded | (is_used & (np.abs(run) == 1))) * (scale * own / usual) ** 2 / _SCALE_WEEKS
        scale = scale + learning * (np.minimum(error, 7 * usual) - usual) / own
        scale = np.clip(scale, _LEAST_SCALE, 6)
    return found.transpose(1, 2, 3, 0)


@dataclass(frozen=True)
class _Seasons:
    """Each of shape (series, weeks)."""

    shape: np.ndarray
    """The week's rate over the year's typical rate. 1 where no earlier year has this time of year."""
    variance: np.ndarray
    """Of log(shape), as an estimate."""
    is_known: np.ndarray
    typical_rate: np.ndarray
    """Of the latest earlier year that has this time of year."""


def lags_of_years(years: int) -> list[int]:
    return [round(WEEKS_A_YEAR * back) for back in range(1, years + 1)]


def _learn_seasons(counts: np.ndarray, exposure: np.ndarray, years: int) -> _Seasons:
    """Learn each week's season from the years before. Both are (series, weeks), with 0 in weeks to skip."""
    size = counts.shape[1]
    lags = [lag for lag in lags_of_years(years) if lag < size]
    if not lags:
        flat = np.ones(counts.shape)
        return _Seasons(flat, 0 * flat, flat == 0, flat)
    cases, exposed = _smoothed(counts), _smoothed(exposure)
    is_covered = _smoothed((exposure > 0).astype(float)) >= _KERNEL.sum() / 2
    log_rate = np.log((cases + 0.5) / np.where(is_covered, exposed, 1)) * is_covered
    typical = np.exp(_over_the_year(log_rate) / np.maximum(_over_the_year(is_covered), 1))
    seen, flat = (_earlier(values * is_covered, lags) for values in (cases, exposed * typical))

    usual = _middle(np.where(flat > 0, (seen + 0.5) / (flat + 0.5), np.inf)) * flat
    chance = 2 * np.sqrt(usual) + 1
    seen = np.clip(seen, usual / _WIDEST_RATIO - chance, usual * _WIDEST_RATIO + chance).sum(axis=0)
    is_known = (flat := flat.sum(axis=0)) > 0
    mean, weight = _prior(seen, flat, is_known)
    rate = np.ones(counts.shape)
    for earlier in _earlier(typical * is_covered, lags)[::-1]:
        rate = np.where(earlier > 0, earlier, rate)
    shape = (seen + weight) / (flat + weight / mean)
    return _Seasons(np.where(is_known, shape, 1), is_known / (1.25 * seen + weight), is_known, rate)


def _smoothed(values: np.ndarray) -> np.ndarray:
    padded = np.pad(values, ((0, 0), (len(_KERNEL) // 2,) * 2))
    return np.lib.stride_tricks.sliding_window_view(padded, len(_KERNEL), axis=1) @ _KERNEL


def _over_the_year(values: np.ndarray) -> np.ndarray:
    """Sums over the 52 weeks around each week, or over the first 52 for those near the start."""
    running = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))
    first = np.clip(np.arange(values.shape[1]) - 26, 0, values.shape[1] - 52)
    return running[:, first + 52] - running[:, first]


def _earlier(values: np.ndarray, lags: list[int]) -> np.ndarray:
    """(years, series, weeks), with 0 before the data begin."""
    found = np.zeros((len(lags), *values.shape), dtype=np.float32)
    for year, lag in enumerate(lags):
        found[year, :, lag:] = values[:, :-lag]
    return found


def _middle(ratios: np.ndarray) -> np.ndarray:
    """The median of the finite values along the first axis, on the log scale."""
    ordered, known = np.sort(ratios, axis=0), np.isfinite(ratios).sum(axis=0, keepdims=True)
    low, high = (np.take_along_axis(ordered, at, 0)[0] for at in (np.maximum(known - 1, 0) // 2, known // 2))
    return np.where(known[0] > 0, np.sqrt(low * high), 0)


def _prior(seen: np.ndarray, flat: np.ndarray, is_known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A flat year, and how many cases it is worth: many where the series has shown no season so far."""

    def so_far(values: np.ndarray) -> np.ndarray:
        return np.cumsum(values, axis=1, dtype=float)

    mean = (so_far(seen) + 1) / (so_far(flat) + 1)
    level = mean * flat
    beyond_chance = so_far((seen - level) ** 2 - 0.85 * seen) / (so_far(level**2) + 1e-9)
    # Until a whole year has been seen, a season may yet show itself.
    least = np.where(so_far(is_known) < 52, 0.5, 0.003)
    return mean, 1 / np.clip(beyond_chance, least, 2)
