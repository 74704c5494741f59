"""The penalised log-likelihood of coefficients and log frailties, whatever the baseline."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sabs_core.survival.baseline import BaselineHazard, Profile
from sabs_core.survival.design import Design

# A coefficient that would run to infinity meets a weak ridge penalty beyond this (a hazard ratio
# of 22,000), so that the others settle at their limits. Ordinary fits never touch it.
RIDGE_STARTS = 10.0
_RIDGE_STRENGTH = 1e-4

_MANY_EVENTS = 20_000
_SHORT_STEP = 1e-3
_SLIGHT_GAIN_PER_EVENT = 1e-5


@dataclass(frozen=True)
class Point:
    """The likelihood at one value of the parameters. `log_frailty` is empty without frailty."""

    coef: np.ndarray
    log_frailty: np.ndarray
    risk: np.ndarray  # (rows,) exp of the linear predictor
    profile: Profile
    loglik: float
    frailty_penalty: float  # Σ(w − exp w + 1), to be divided by theta

    def objective(self, theta: float) -> float:
        excess = _beyond_the_ridge(self.coef)
        penalty = self.frailty_penalty / theta if theta else 0.0
        return self.loglik + penalty - _RIDGE_STRENGTH * float(excess @ excess) / 2


def ridge_gradient(coef: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the ridge penalty's gradient, and the diagonal that it adds to the information."""
    excess = _beyond_the_ridge(coef)
    return -_RIDGE_STRENGTH * excess, _RIDGE_STRENGTH * (excess != 0)


def _beyond_the_ridge(coef: np.ndarray) -> np.ndarray:
    return coef - np.clip(coef, -RIDGE_STARTS, RIDGE_STARTS)


class Likelihood:
    """Rows in worker order, so that a sum by worker is one sparse product; columns centred and scaled."""

    def __init__(
        self, baseline: BaselineHazard, design: Design, event: np.ndarray, worker: np.ndarray | None
    ) -> None:
        self.baseline = baseline
        order, self._first_row, singles = _group_by_worker(worker, len(event))
        self.simple_rows = singles if baseline.entry_cell is None else 0
        """This many rows come first, each a worker of its own that touches one cell."""
        self.workers = len(self._first_row) - 1
        self.worker_of = np.repeat(np.arange(self.workers), np.diff(self._first_row))
        self.event = event[order]
        self.pattern_of, self.exit_cell = design.pattern_of[order], baseline.exit_cell[order]
        self.entry_cell = None if baseline.entry_cell is None else baseline.entry_cell[order]
        self.worker_events = np.bincount(self.worker_of, self.event)
        events = np.count_nonzero(event)
        self.slight_gain = _SLIGHT_GAIN_PER_EVENT * events if events >= _MANY_EVENTS else 0.0

        self._pattern_index = self.pattern_of.astype(np.int32)
        touched = [self.exit_cell] if self.entry_cell is None else [self.exit_cell, self.entry_cell]
        self._cell_index = np.column_stack(touched).astype(np.int32).ravel()

        rows_with = np.bincount(self.pattern_of, minlength=len(design.patterns))
        centre = rows_with @ design.patterns / len(event)
        self.scale = _natural_unit(design.patterns, centre, rows_with)
        self.patterns = (design.patterns - centre) / self.scale
        self.event_totals = self.by_pattern(self.event) @ self.patterns

    def keep_columns(self, kept: np.ndarray) -> None:
        self.scale = self.scale[kept]
        self.patterns = np.ascontiguousarray(self.patterns[:, kept])
        self.event_totals = self.event_totals[kept]

    def is_last_step(self, decrement: float, changes: np.ndarray) -> bool:
        """Whether this Newton step is sure to end within about 1e-5 of the maximum. It needs many events."""
        return abs(decrement) < self.slight_gain and np.abs(changes).max(initial=0) < _SHORT_STEP

    def at(self, coef: np.ndarray, log_frailty: np.ndarray) -> Point:
        risk = np.exp(self.patterns @ coef).take(self.pattern_of)
        numerator, penalty = self.event_totals @ coef, 0.0
        if log_frailty.size:
            risk *= np.exp(log_frailty).take(self.worker_of)
            numerator += self.worker_events @ log_frailty
            penalty = float((log_frailty - np.expm1(log_frailty)).sum())
        sums = np.bincount(self.exit_cell, risk, self.baseline.cells)
        if self.entry_cell is not None:
            sums -= np.bincount(self.entry_cell, risk, self.baseline.cells)
        profile = self.baseline.profile(sums)
        return Point(coef, log_frailty, risk, profile, float(numerator - profile.value), penalty)

    def expected(self, point: Point) -> np.ndarray:
        """Return each row's expected number of events."""
        hazard = point.profile.cumulative_hazard
        accumulated = hazard.take(self.exit_cell)
        if self.entry_cell is not None:
            accumulated -= hazard.take(self.entry_cell)
        accumulated *= point.risk
        return accumulated

    def by_pattern(self, values: np.ndarray) -> np.ndarray:
        """Total `values` by pattern. They may cover only the first rows."""
        return np.bincount(self.pattern_of[: len(values)], values, len(self.patterns))

    def by_worker(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.worker_of, values, self.workers)

    def covariates_by_cell(self, risk: np.ndarray) -> np.ndarray:
        """Return the (cells, terms) totals of risk × covariate."""
        pattern = self._pattern_index if self.entry_cell is None else np.repeat(self._pattern_index, 2)
        shape = (self.baseline.cells, len(self.patterns))
        totals = sparse.coo_array((self._signed(risk), (self._cell_index, pattern)), shape) @ self.patterns
        return totals.reshape(shape[0], -1)

    def workers_by_patterns(self, values: np.ndarray) -> sparse.csr_array:
        shape = (self.workers, len(self.patterns))
        return sparse.csr_array((values, self._pattern_index, self._first_row), shape)

    def workers_by_cells(self, values: np.ndarray) -> sparse.csr_array:
        first = self._first_row if self.entry_cell is None else 2 * self._first_row
        return sparse.csr_array(
            (self._signed(values), self._cell_index, first), (self.workers, self.baseline.cells)
        )

    def _signed(self, values: np.ndarray) -> np.ndarray:
        return values if self.entry_cell is None else np.column_stack([values, -values]).ravel()


def _group_by_worker(worker: np.ndarray | None, rows: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Return a row order with one-row workers first, where each worker begins, and how many have one row."""
    codes = np.arange(rows) if worker is None else np.asarray(worker)
    order = np.arange(rows) if np.all(codes[1:] >= codes[:-1]) else np.argsort(codes, kind="stable")
    codes = codes[order]
    sizes = np.diff(np.r_[0, np.flatnonzero(codes[1:] != codes[:-1]) + 1, rows])
    alone = np.repeat(sizes == 1, sizes)
    singles = int(np.count_nonzero(alone))
    first_row = np.r_[np.arange(singles + 1), singles + np.cumsum(sizes[sizes > 1])].astype(np.int32)
    return np.r_[order[alone], order[~alone]], first_row, singles


def _natural_unit(patterns: np.ndarray, centre: np.ndarray, rows_with: np.ndarray) -> np.ndarray:
    """Return the gap between the values of a two-valued column, and two standard deviations of any other."""
    low, high = patterns.min(axis=0), patterns.max(axis=0)
    two_valued = np.all((patterns == low) | (patterns == high), axis=0)
    deviation = np.sqrt(rows_with @ (patterns - centre) ** 2 / rows_with.sum())
    unit = np.where(two_valued, high - low, 2 * deviation)
    return np.where(unit > 0, unit, 1.0)
