"""The reporting triangle, and from it the share of a week's absences that is usually in by each later week.

The chain ladder, as in Lawless JF (1994), Adjustments for reporting delays and the prediction of occurred
but not reported events, Canadian Journal of Statistics 22(1):15-31, doi:10.2307/3315820. Recent weeks
weigh most, because delays drift.

Imports only bracket the day on which a row arrived. It is shared out within its bracket by the
self-consistent estimate of Turnbull BW (1976), The empirical distribution function with arbitrarily
grouped, censored and truncated data, Journal of the Royal Statistical Society B 38(3):290-295,
doi:10.1111/j.2517-6161.1976.tb01597.x.
"""

from dataclasses import dataclass

import numpy as np

WEEKS_NEEDED, ABSENCES_NEEDED = 6, 20
WEEKS_READ = 64

# Extracts further apart than this are loads of history, and say nothing about delay.
_LONGEST_PAUSE = 35
_ROUNDS = 40
_TOO_RECENT_DAYS = 14
_SHARE_HALF_LIFE, _SPREAD_HALF_LIFE = 10, 26
# A selection's own record is pooled with this many absences' worth of the whole registry's.
_BORROWED_ABSENCES = 100
# Until weeks have shown otherwise, a share of a half is taken to vary by five points.
_USUAL_VARIATION = 0.01


@dataclass(frozen=True)
class Reports:
    """A row for each batch of absences. Days are integers, counted from any one day."""

    start: np.ndarray
    arrived: np.ndarray
    count: np.ndarray
    """Negative where a count was revised down."""


@dataclass(frozen=True)
class Triangle:
    """Weeks run oldest first. Each has a *look*: its day with the same weekday as the newest extract."""

    known: np.ndarray
    """(weeks, delays + 1). `known[w, k]` is week w's count at the look of week w + k; NaN is to come."""
    watched: np.ndarray
    """(weeks,) whether it is known what arrived between the look before and this one."""
    looked: np.ndarray
    """(weeks,) whether the data were really seen at about this look, rather than interpolated."""

    @property
    def ages(self) -> np.ndarray:
        """Each week's newest column."""
        weeks, columns = self.known.shape
        return np.minimum(np.arange(weeks)[::-1], columns - 1)


def triangle(
    reports: Reports, opens: int, as_of: int, max_delay: int, extracts: np.ndarray | None = None
) -> Triangle:
    """Tally from the week that opens on the day `opens` to the one that holds `as_of`.

    With `extracts`, the sorted days on which the data were seen, a row arrived at some time since the
    extract before its own. Without, it arrived on the very day.
    """
    weeks = (as_of - opens) // 7 + 1
    looks = as_of - 7 * np.arange(weeks)[::-1]
    kept = (reports.start >= opens) & (reports.start <= as_of) & (reports.arrived <= as_of)
    start, arrived, count = reports.start[kept], reports.arrived[kept], reports.count[kept]
    week = (start - opens) // 7
    waited = (looks[week] - start)[:, None] + 7 * np.arange(max_delay + 1)
    if extracts is None:
        is_in = (arrived - start)[:, None] <= waited
        looked = looks >= arrived.min(initial=as_of)
        watched = looked & np.r_[False, looked[:-1]]
    else:
        before = np.r_[opens - 1, extracts][np.searchsorted(extracts, arrived)]
        is_in = _chance_of_being_in(before - start, arrived - start, waited, count, as_of - start)
        looked = np.abs(looks[:, None] - extracts).min(axis=1) <= 3
        pauses = np.r_[np.inf, np.diff(extracts), 0]
        watched = pauses[np.searchsorted(extracts, looks - 3)] <= _LONGEST_PAUSE
    known = np.stack([np.bincount(week, count * column, weeks) for column in is_in.T], axis=1).astype(float)
    known[np.add.outer(np.arange(weeks), np.arange(max_delay + 1)) >= weeks] = np.nan
    return Triangle(known, watched, looked)


def _chance_of_being_in(
    after: np.ndarray, by: np.ndarray, waited: np.ndarray, count: np.ndarray, age: np.ndarray
) -> np.ndarray:
    """Return the chance that a delay of more than `after` days and at most `by` was at most `waited`."""
    longest = int(waited.max(initial=0)) + 1
    by = np.clip(by, 0, longest)
    after = np.clip(after, -1, by - 1)
    # The newest days have had no time to show their long delays.
    weight = np.where((age >= _TOO_RECENT_DAYS) & (after < longest - 1), np.abs(count), 0)
    first_guess = 0.85 ** np.arange(longest + 1)
    chances = first_guess
    for _ in range(_ROUNDS):
        cumulative = np.r_[0, np.cumsum(chances)]
        pull = weight / (cumulative[by + 1] - cumulative[after + 1])
        edges = np.bincount(after + 1, pull, longest + 2) - np.bincount(by + 1, pull, longest + 2)
        chances = chances * np.maximum(np.cumsum(edges)[:-1], 0) + 0.01 * first_guess + 1e-6
    cumulative = np.r_[0, np.cumsum(chances)]
    low, high = cumulative[after + 1, None], cumulative[by + 1, None]
    return np.clip((cumulative[waited + 1] - low) / (high - low), 0, 1)


@dataclass(frozen=True)
class Delay:
    share: np.ndarray
    """(delays + 1,) of the count at the last delay. Above 1 where counts tend to be revised down."""
    spread: np.ndarray
    """(delays + 1,) the SD of one week's own share about that, beyond the chance in small counts."""
    weeks_learnt: int
    absences_learnt: float
    is_stalled: bool
    """Next to nothing has arrived since the look before the newest: an upload was missed."""
    goes_down: bool
    """Whether counts have been revised down."""

    @property
    def is_known(self) -> bool:
        return self.weeks_learnt >= WEEKS_NEEDED and self.absences_learnt >= ABSENCES_NEEDED

    def of_weeks(self, triangle: Triangle) -> tuple[np.ndarray, np.ndarray]:
        """Return the share and its spread for each of the triangle's weeks, at the age it has reached."""
        ages = triangle.ages
        if self.is_stalled:
            ages = np.minimum(np.arange(len(ages))[::-1] - 1, len(self.share) - 1)
        return np.r_[self.share, 0][ages], np.r_[self.spread, 0][ages]


def learn_delay(own: Triangle, whole: Triangle | None = None) -> Delay:
    """Estimate the delay of `own`. A thin selection borrows from `whole`, the registry that it is of."""
    wide = whole or own
    ordinary, is_stalled = _ordinary_looks(wide)
    usable = _at_each_step(wide, ordinary)
    weights = usable * _at_each_step(wide, _fading(len(ordinary), _SHARE_HALF_LIFE))
    before, after = _step_sums(own, weights)
    if whole:
        wide_before, wide_after = _step_sums(whole, weights)
        lent = np.minimum(_BORROWED_ABSENCES / np.maximum(wide_after, 1), 1)
        before, after = before + lent * wide_before, after + lent * wide_after
    share = _shares(before, after)
    variation = np.full(len(share), _USUAL_VARIATION)
    if whole:
        variation = _variation(whole, usable, _shares(wide_before, wide_after), variation)
    variation = _variation(own, usable, share, variation)
    weeks_behind = np.maximum(weights.sum(axis=0), 1) ** 2 / np.maximum((weights**2).sum(axis=0), 1)
    unsure = np.r_[variation[:-1] * (1 + 1 / weeks_behind) + 1 / np.maximum(after, 1), 0]
    return Delay(
        share=share,
        spread=np.sqrt(unsure * _scale(share)),
        weeks_learnt=int((usable[:, 0] & wide.looked).sum()),
        absences_learnt=float(wide.known[:, 1][usable[:, 0]].sum()),
        is_stalled=is_stalled,
        goes_down=bool((np.diff(own.known)[usable] < -0.5).any()),
    )


def _fading(weeks: int, half_life: float) -> np.ndarray:
    return 0.5 ** (np.arange(weeks)[::-1] / half_life)


def _looks_of_steps(triangle: Triangle) -> np.ndarray:
    weeks, columns = triangle.known.shape
    return np.add.outer(np.arange(weeks), np.arange(1, columns))


def _at_each_step(triangle: Triangle, by_look: np.ndarray) -> np.ndarray:
    """Return (weeks, delays): the value of the look at which each step ends, and zero for steps to come."""
    return np.r_[by_look, np.zeros(triangle.known.shape[1], by_look.dtype)][_looks_of_steps(triangle)]


def _step_sums(triangle: Triangle, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    known = np.nan_to_num(triangle.known)
    return (weights * known[:, :-1]).sum(axis=0), (weights * known[:, 1:]).sum(axis=0)


def _shares(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    kept = np.divide(before, after, out=np.ones(len(after)), where=after > 0)
    return np.r_[np.cumprod(kept[::-1])[::-1], 1]


def _scale(share: np.ndarray) -> np.ndarray:
    """Return the Bernoulli variance of `share`, against which every other variance is measured."""
    return np.maximum(np.abs(share * (1 - share)), 1e-4)


def _ordinary_looks(triangle: Triangle) -> tuple[np.ndarray, bool]:
    """Mark the looks that brought no gap, flood or load of history, and say if the newest was a gap."""
    watched, weeks = triangle.watched, len(triangle.known)
    if watched.sum() < 3:
        return watched, False
    steps, looks = np.nan_to_num(np.diff(triangle.known)), _looks_of_steps(triangle)

    def by_look(values: np.ndarray) -> np.ndarray:
        return np.bincount(looks[:, : values.shape[1]].ravel(), values.ravel(), weeks)[:weeks]

    brought = triangle.known[:, 0] + by_look(steps)
    recent = np.lib.stride_tricks.sliding_window_view(np.pad(brought, (5, 0), mode="edge"), 5)[:-1]
    # Against the second lowest of five, so that uploads every other week are a habit and not a fault.
    usual = np.sort(recent, axis=1)[:, 1]
    is_empty = watched & (brought < 0.1 * usual) & (usual >= 10)
    for look in np.flatnonzero(is_empty[:-1]):
        is_empty[look + 1] |= brought[look + 1] < 0.1 * usual[look]
    is_odd = is_empty | np.r_[False, is_empty[:-1]]
    # History lands in old weeks, which ordinary late reports hardly touch.
    is_old = np.arange(steps.shape[1]) >= min(2, steps.shape[1] - 1)
    late, stock = by_look(steps * is_old), by_look(np.nan_to_num(triangle.known[:, :-1]) * is_old)
    expected = stock * np.quantile((late / np.maximum(stock, 1))[watched], 0.7)
    is_odd |= np.abs(late) > 4 * np.abs(expected) + 0.02 * stock + 10
    return watched & ~is_odd, bool(is_empty[-1] and steps[watched].sum() > 0.05 * brought[watched].sum())


def _variation(triangle: Triangle, usable: np.ndarray, share: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Return how far past weeks' shares were from `share`, beyond chance, in units of `_scale`."""
    known, weeks = np.nan_to_num(triangle.known), len(triangle.known)
    level = triangle.known[np.arange(weeks), triangle.ages] / np.maximum(share[triangle.ages], 0.05)
    steps = np.where(usable, np.diff(known), level[:, None] * np.diff(share))
    final = known[:, :-1] + np.cumsum(steps[:, ::-1], axis=1)[:, ::-1]
    was_seen = np.c_[triangle.looked, _at_each_step(triangle, triangle.looked)][:, :-1]
    is_fair = usable & was_seen & (final > 1)
    final = np.maximum(final, 2)
    excess = ((known[:, :-1] / final - share[:-1]) ** 2 / _scale(share)[:-1] - 1 / final) / (1 - 1 / final)
    # A small week says little, since chance explains nearly any share.
    worth = (usual[:-1] / (usual[:-1] + 1 / final)) ** 2
    weights = is_fair * worth * _fading(weeks, _SPREAD_HALF_LIFE)[:, None]
    pooled = ((weights * excess).sum(axis=0) + usual[:-1]) / (weights.sum(axis=0) + 1)
    return np.r_[np.maximum(pooled, usual[:-1] / (1 + weights.sum(axis=0))), usual[-1]]
