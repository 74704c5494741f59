"""Longer trends: the latest quarter to a year, against the same weeks of the two years before."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from sabs_core.surveillance.signals.cells import Tree
from sabs_core.surveillance.signals.expectation import lags_of_years

SPANS = (13, 26, 52)
EARLIER_YEARS = 2
LEAST_CHANGE = 1.15
FEWEST_CASES = 30

# Chance trends in a review, for each measure.
_ALLOWANCE = 0.04
# No two periods are quite alike: the standard deviation of a log ratio is at least this.
_LEAST_ERROR = 0.02


@dataclass(frozen=True)
class Changes:
    """Each of shape (cells, spans), NaN where a change cannot be told or did not last."""

    log_ratio: np.ndarray
    error: np.ndarray
    cases: np.ndarray
    """In the latest span."""
    earlier_cases: np.ndarray


@dataclass(frozen=True)
class Trend:
    row: int
    span: int
    """Its position among the spans."""
    ratio: float
    lower: float
    upper: float


def changes_in_number(counts: np.ndarray, exposure: np.ndarray, is_left_out: np.ndarray) -> Changes:
    """`counts` and `exposure` are (cells, weeks), and end with the week under review."""
    lags = lags_of_years(EARLIER_YEARS)
    padding = ((0, 0), (max(lags[-1] + SPANS[-1] - counts.shape[1], 0), 0))
    is_known = np.isfinite(counts) & (exposure > 0)
    now, before = (
        np.array([np.pad(np.where(usable, values, 0), padding) for values in (counts, exposure)])
        for usable in (is_known, is_known & ~is_left_out)
    )
    between = _variance_between_quarters(*before)
    found = [
        _change(now[..., -span:], np.array([before[..., -span - lag : -lag] for lag in lags]), between)
        for span in SPANS
    ]
    return Changes(*np.stack(found, axis=2))


def _change(now: np.ndarray, years: np.ndarray, between: np.ndarray) -> np.ndarray:
    """`now` is (cases and exposure, cells, weeks), and `years` has the same for each earlier year."""
    span, (past, past_exposure) = now.shape[2], years.sum(axis=0)
    is_paired = (now[1] > 0) & (past_exposure > 0)
    seen, past = now[0] * is_paired, past * is_paired
    scale = is_paired * now[1] / np.where(is_paired, past_exposure, 1)
    cases, earlier = seen.sum(axis=1), past.sum(axis=1)

    def log_ratio(seen: np.ndarray, expected: np.ndarray) -> np.ndarray:
        return np.log((seen.sum(axis=-1) + 0.5) / (expected.sum(axis=-1) + 0.5))

    change = log_ratio(seen, past * scale)
    # Given a week's cases in all these years, the latest year's are binomial.
    odds = np.exp(change)[:, None] * scale
    both, share = seen + past, odds / (1 + odds)
    pearson = (seen - both * share) ** 2 / np.maximum(both * share * (1 - share), 1e-9)
    dispersion = np.maximum(pearson.sum(axis=1) / np.maximum((both > 0).sum(axis=1) - 1, 1), 1)
    chance = 1 / (cases + 0.5) + 1 / (earlier + 0.5)
    variance = np.maximum(dispersion * chance, chance + 1.5 * between * np.sqrt(SPANS[0] / span))

    # A wave is no trend, and neither is one odd year before: every part must point the same way.
    thirds = np.array_split(np.arange(span), 3)
    parts = [log_ratio(seen[:, weeks], (past * scale)[:, weeks]) for weeks in thirds]
    for year_cases, year_exposure in years:
        has_year = is_paired & (year_exposure > 0)
        expected = has_year * year_cases * now[1] / np.where(has_year, year_exposure, 1)
        against = log_ratio(seen * has_year, expected)
        parts.append(np.where(has_year.mean(axis=1) >= 0.5, against, change))
    has_lasted = (np.array(parts) * np.sign(change) >= 0.3 * np.abs(change)).all(axis=0)
    can_tell = is_paired.mean(axis=1) >= 0.75
    error = np.where(can_tell, np.sqrt(variance + _LEAST_ERROR**2), np.nan)
    return np.array([np.where(can_tell & has_lasted, change, np.nan), error, cases, earlier])


def _variance_between_quarters(cases: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Of a quarter's log rate, beyond chance, season and trend, before the latest half year."""
    quarters = cases.shape[1] // 13
    seen, exposed, weeks = (
        values[:, -13 * quarters : -26].reshape(len(cases), -1, 13).sum(axis=2)
        for values in (cases, exposure, exposure > 0)
    )
    rate = np.log((seen + 0.5) / np.where(weeks >= 12, exposed, np.nan))
    steps = np.diff(rate[:, 4:] - rate[:, :-4], axis=1) ** 2 / 4
    chance = 1 / (seen[:, 5:] + seen[:, 1:-4] + 1) + 1 / (seen[:, 4:-1] + seen[:, :-5] + 1)
    is_known = np.isfinite(steps)
    size = np.maximum(is_known.sum(axis=1), 1)
    middle = np.sort(np.where(is_known, steps, np.inf), axis=1)[np.arange(len(size)), size // 2]
    # Capped, so that one real step in the past does not hide the next.
    capped = np.where(is_known, np.minimum(steps, 10 * middle[:, None]) - chance, 0)
    return np.maximum(capped.sum(axis=1) / size, 0)


def changes_in_length(sums: np.ndarray) -> Changes:
    """From (4, periods, cells, spans), the latest period first and then each earlier year.

    The four are: absences; the sum and the sum of squares of their log days, capped, less the mean for their
    diagnosis; and those that ended before the cap. If every absence is stretched by a ratio, the mean of the
    capped log grows by the log of that ratio times the share that end before the cap.
    """
    now, before = sums[:, 0], sums[:, 1:].sum(axis=1)
    sizes = np.maximum([now[0], before[0]], 1)
    means, squares, ended = (np.array([now[part], before[part]]) / sizes for part in (1, 2, 3))
    slope = np.maximum(ended.mean(axis=0), 0.02)
    change = (means[0] - means[1]) / slope
    # One worker's absences are alike, so they are worth fewer independent ones.
    variance = 1.4 * (np.maximum(squares - means**2, 0.05 * slope) / sizes).sum(axis=0) / slope**2
    against_years = (means[0] - sums[1, 1:] / np.maximum(sums[0, 1:], 1)) / slope
    is_steady = (against_years * np.sign(change) >= 0.3 * np.abs(change)) | (sums[0, 1:] < FEWEST_CASES)
    can_tell = (sizes >= FEWEST_CASES).all(axis=0) & (slope >= 0.1)
    error = np.where(can_tell, np.sqrt(variance + _LEAST_ERROR**2), np.nan)
    return Changes(np.where(can_tell & is_steady.all(axis=0), change, np.nan), error, now[0], before[0])


def clear_trends(tree: Tree, groups: np.ndarray, places: np.ndarray, changes: Changes) -> list[Trend]:
    """The changes that are both clear and large, each told once, at the widest cell that has it."""
    has_cases = np.maximum(changes.cases, changes.earlier_cases) >= FEWEST_CASES
    is_judged = np.isfinite(changes.error) & has_cases
    weights = tree.weights(groups, places)[:, None] * is_judged
    bar = -special.stdtrit(60, np.maximum(_ALLOWANCE / 2 * weights / max(weights.sum(), 1), 1e-12))
    bar = np.maximum(bar, 3)
    size = np.abs(changes.log_ratio)
    is_clear = is_judged & (size >= np.log(LEAST_CHANGE)) & (size > bar * changes.error)
    strength = np.where(is_clear, size / changes.error, 0)
    span = strength.argmax(axis=1)
    best = np.arange(len(span)), span
    change, error, cases, bars = changes.log_ratio[best], changes.error[best], changes.cases[best], bar[best]
    excess = cases * (1 - np.exp(-change))

    def holds(outer: int, inner: int) -> bool:
        return tree.holds((groups[outer], places[outer]), (groups[inner], places[inner]))

    def repeats(row: int, told: int) -> bool:
        if change[row] * change[told] < 0:
            return False
        if holds(told, row):
            return abs(change[row]) - abs(change[told]) < max(bars[row] * error[row], np.log(LEAST_CHANGE))
        one, other = groups[row], groups[told]
        is_related = one == other or tree.inside[one, other] or tree.inside[other, one]
        may_overlap = places[row] == places[told] or tree.field_of[places[row]] != tree.field_of[places[told]]
        return bool(is_related and may_overlap and weekly[told] >= weekly[row] / 2)

    weekly = np.abs(excess) / np.array(SPANS)[span]
    rows = np.flatnonzero(is_clear.any(axis=1))
    width = (places == 0) * (1 + tree.is_broad[groups] + (groups == 0))
    kept: list[int] = []
    for row in rows[np.lexsort((-strength.max(axis=1)[rows], -width[rows]))].tolist():
        if not any(repeats(row, told) for told in kept):
            kept.append(row)

    def is_only_its_parts(row: int) -> bool:
        parts = [part for part in kept if part != row and holds(row, part) and change[part] * change[row] > 0]
        apart = [part for part in parts if groups[row] == 0 or places[part] != places[row]]
        return max(weekly[apart], default=0) >= 0.7 * weekly[row]

    return [
        Trend(row, int(span[row]), *np.exp(change[row] + 1.96 * error[row] * np.array([0, -1, 1])).tolist())
        for row in kept
        if not is_only_its_parts(row)
    ]
