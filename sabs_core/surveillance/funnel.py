"""Indirect standardisation, and funnel limits that allow for a few workers having most of the absence.

A group's total is taken to be gamma, with the mean and variance that its workers would give it if they were
like everyone else of their age and sex.

Spiegelhalter DJ (2005). Funnel plots for comparing institutional performance. Statistics in Medicine 24(8),
1185-1202. doi:10.1002/sim.1970
Breslow NE, Day NE (1987). Statistical Methods in Cancer Research, Volume II: The Design and Analysis of
Cohort Studies. IARC Scientific Publications 82. Chapter 2 gives the ratio and Byar's approximation.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaincinv, ndtri
from scipy.stats import false_discovery_control

from sabs_core.surveillance import seasonal_fit

TAILS = {"95": 0.025, "998": 0.001}

_FEWEST_FOR_SPREAD = 8
_FEWEST_FOR_A_TYPICAL_GROUP = 5
_FALSE_DISCOVERIES = 0.1
_WINSORISED = 0.1
_RATIOS_SEARCHED = (1e-4, 1e2)
_EXACT_BELOW = 10


@dataclass(frozen=True)
class Totals:
    """An entry a group. At a true ratio r, what is observed has the variance r × chance + r² × people."""

    observed: np.ndarray
    expected: np.ndarray
    chance: np.ndarray
    """From how many absences happen to occur, and how long they happen to last."""
    people: np.ndarray
    """From lasting differences between workers."""

    @property
    def precision(self) -> np.ndarray:
        """The gamma's shape. NaN for a group with nobody like its workers to be compared with."""
        variance = self.chance + self.people
        return self.expected**2 / np.where(variance > 1e-9 * self.expected, variance, np.nan)


@dataclass(frozen=True)
class Rows:
    """Where each row, such as a spell of employment, belongs. All are numbered from 0."""

    group: np.ndarray
    stratum: np.ndarray
    worker: np.ndarray
    """One number for each worker within a group."""
    groups: int

    def by_group(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.group, values, self.groups)

    def by_cell(self, values: np.ndarray) -> np.ndarray:
        """Total `values` as (groups, strata)."""
        strata = int(self.stratum.max()) + 1
        cell = self.group * strata + self.stratum
        return np.bincount(cell, values, self.groups * strata).reshape(-1, strata)


def worker_totals(rows: Rows, time: np.ndarray, lost: np.ndarray, sum_of_squares: float) -> Totals:
    """Total each row's time employed and absences or days. `sum_of_squares` is over single absences."""
    cell_time, cell_lost = rows.by_cell(time), rows.by_cell(lost)
    reference = cell_lost.sum(axis=0), cell_time.sum(axis=0)
    cells = expected_counts(cell_time, *reference)
    expected = time * expected_counts(np.ones(cells.shape[1]), *reference)[rows.stratum]
    own_expected, residual = np.bincount(rows.worker, expected), np.bincount(rows.worker, lost - expected)
    # Each stratum's rate was fitted to these same workers.
    freedom = max(len(residual) - int(np.count_nonzero(reference[0])), 1) / len(residual)
    between_workers = max(float(residual @ residual) / freedom - sum_of_squares, 0)
    people = rows.by_cell(expected * own_expected[rows.worker])
    return Totals(
        cell_lost.sum(axis=1),
        cells.sum(axis=1),
        _about_the_whole(cells, cells * _share(sum_of_squares, cells.sum())),
        _about_the_whole(cells, people * _share(between_workers, people.sum())),
    )


def tallied_totals(
    time: np.ndarray, lost: np.ndarray, sum_of_squares: float, between_workers: float
) -> Totals:
    """Total (groups, strata) tallies. `between_workers` is the variance that workers' differences add."""
    cells = expected_counts(time, lost.sum(axis=0), time.sum(axis=0))
    unit = _about_the_whole(cells, cells * _share(1, cells.sum()))
    return Totals(lost.sum(axis=1), cells.sum(axis=1), unit * sum_of_squares, unit * between_workers)


def widened_to_spread(totals: Totals) -> Totals | None:
    """Widen the limits to the groups' own spread, for want of workers. None if the groups are too few."""
    known = np.isfinite(totals.precision)
    if known.sum() < _FEWEST_FOR_SPREAD:
        return None
    scores = (totals.observed - totals.expected)[known] / np.sqrt(totals.chance[known])
    # Winsorised, so that a true outlier does not widen its own limits, and rescaled for what that takes off.
    cut = -ndtri(_WINSORISED)
    kept = 1 - 2 * _WINSORISED * (1 - cut**2) - 2 * cut * np.exp(-(cut**2) / 2) / np.sqrt(2 * np.pi)
    spread = np.mean(np.clip(scores, *np.quantile(scores, [_WINSORISED, 1 - _WINSORISED])) ** 2) / kept
    return replace(totals, people=totals.chance * max(spread - 1, 0))


def length_totals(rows: Rows, days: np.ndarray, expected: np.ndarray) -> Totals:
    """Total each absence's days, and those expected of its diagnosis, which is its stratum."""
    cells, residual = rows.by_cell(expected), days - expected
    squares = np.bincount(rows.stratum, residual**2)
    by_worker = np.bincount(rows.worker, residual)
    repeats = max(_share(float(by_worker @ by_worker), squares.sum()), 1)
    variance = expected_counts(cells, squares * repeats, cells.sum(axis=0))
    people = _about_the_whole(cells, variance)
    return Totals(rows.by_group(days), cells.sum(axis=1), np.zeros(rows.groups), people)


def _share(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


def _about_the_whole(expected: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Return the variance of observed - expected, each group being part of what it is compared with."""
    share = expected / np.maximum(expected.sum(axis=0), 1e-300)
    return (variance * (1 - share) ** 2 + share**2 * (variance.sum(axis=0) - variance)).sum(axis=1)


def judge(totals: Totals, absences: Totals | None) -> pd.DataFrame:
    """Return a row a group: observed, expected, precision, ratio, its 95% interval, outside_95, outside_998,
    is_typical (like the median group) and stands_out.

    The chance of no absence at all, which a gamma lacks, comes from `absences`.
    """
    is_known = np.isfinite(totals.precision)
    observed, expected = totals.observed, np.where(is_known, totals.expected, np.nan)
    log_of_none = -np.inf if absences is None else -absences.precision

    def share_below(total: np.ndarray, ratio: np.ndarray) -> np.ndarray:
        scale = (totals.chance + ratio * totals.people) / expected
        return gammainc(ratio * expected / scale, np.maximum(total, 0) / scale)

    def as_high(ratio: np.ndarray) -> np.ndarray:
        return 1 - share_below(observed - 0.5, ratio)

    def as_low(ratio: np.ndarray) -> np.ndarray:
        return np.maximum(share_below(observed + 0.5, ratio), np.exp(ratio * log_of_none))

    ratios, like_all = observed / expected, np.ones(len(observed))
    tail = np.nan_to_num(np.minimum(as_high(like_all), as_low(like_all)), nan=0.5)
    # A few high groups lift the whole, which would make every ordinary group look low.
    typical = like_all * (np.nanmedian(ratios) if is_known.sum() >= _FEWEST_FOR_A_TYPICAL_GROUP else 1)
    typical = np.maximum(typical, _RATIOS_SEARCHED[0])
    tail_of_typical = np.where(ratios > 1, as_high(typical), as_low(typical))
    outside = {f"outside_{name}": tail < limit for name, limit in TAILS.items()}
    # Among hundreds of groups, even the outer limits are passed by chance.
    is_discovery = false_discovery_control(np.minimum(2 * tail, 1)) <= _FALSE_DISCOVERIES
    lower = _root(lambda ratio: as_high(ratio) - TAILS["95"], len(observed))
    upper = _root(lambda ratio: TAILS["95"] - as_low(ratio), len(observed))
    return pd.DataFrame(
        {
            "observed": observed,
            "expected": totals.expected,
            "precision": totals.precision,
            "ratio": ratios,
            "lower": np.where(is_known, lower, np.nan),
            "upper": np.where(is_known, upper, np.nan),
            **outside,
            "is_typical": tail_of_typical >= TAILS["95"],
            "stands_out": outside["outside_998"] & is_discovery & (tail_of_typical < TAILS["998"]),
        }
    )


def _root(rising: Callable[[np.ndarray], np.ndarray], size: int) -> np.ndarray:
    """Find each root by bisection: 0 if below the ratios searched, and NaN if above them."""
    least, most = _RATIOS_SEARCHED
    low, high = np.full(size, least), np.full(size, most)
    for _ in range(40):
        middle = np.sqrt(low * high)
        is_past = rising(middle) > 0
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    return np.select([low == least, high == most], [0, np.nan], high)


def funnel_limits(totals: Totals, absences: Totals | None) -> pd.DataFrame:
    """Return the lines to draw: low_95, high_95, low_998 and high_998 as ratios, by precision."""
    precision = np.geomspace(1e-2, 1e7, 270)

    def per_precision(values: np.ndarray) -> np.ndarray:
        shares = values / totals.precision
        return precision * np.nanmedian(shares) if np.isfinite(shares).any() else precision

    half_step = 0.5 / per_precision(totals.expected)
    none = np.exp(-per_precision(absences.precision)) if absences else np.zeros(len(precision))
    lines = {"precision": precision}
    for name, tail in TAILS.items():
        low = gammaincinv(precision, tail) / precision - half_step
        lines[f"low_{name}"] = np.where(none < tail, np.maximum(low, 0), 0)
        lines[f"high_{name}"] = gammaincinv(precision, 1 - tail) / precision + half_step
    return pd.DataFrame(lines)


def count_limits(count: ArrayLike, confidence: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
    """Return the interval of a Poisson count: exact below 10, and Byar's from 10."""
    counts = np.asarray(count, dtype=float)
    tail = (1 - confidence) / 2

    def limit(shape: np.ndarray, share: float) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            byar = shape * (1 - 1 / (9 * shape) + ndtri(share) / (3 * np.sqrt(shape))) ** 3
        return np.where(shape == 0, 0, np.where(counts < _EXACT_BELOW, gammaincinv(shape, share), byar))

    return limit(counts, tail), limit(counts + 1, 1 - tail)


def expected_counts(time: np.ndarray, reference_count: np.ndarray, reference_time: np.ndarray) -> np.ndarray:
    """Return what the reference's rates would give `time`. Strata run along the last axis."""
    return time * seasonal_fit.ratio(reference_count, reference_time)
