"""Newton steps and information matrices, in time linear in the rows.

The negative Hessian is N − JᵀKJ. N is what it would be were the baseline known, and is diagonal in
the frailties; J maps parameters to cell sums; K is the baseline's curvature. Eliminating the
frailties through N leaves a system over cells alone, which conjugate gradients solve in a few steps.
No workers × workers matrix is ever formed.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from itertools import pairwise
from operator import iadd

import numpy as np
from scipy import sparse

from sabs_core.survival.likelihood import Likelihood, Point, ridge_gradient
from sabs_core.survival.threads import thread_map

Operator = Callable[[np.ndarray], np.ndarray]
Step = tuple[np.ndarray, np.ndarray]  # changes in the coefficients and in the log frailties

_BLOCK_VALUES = 400_000  # a dense block of workers × terms that stays in cache
_SOLVE_VALUES = 3_000_000  # cells × columns solved for at once
_WORTH_TWO_THREADS = 500_000  # rows
_MANY_CELLS, _ROWS_A_CELL = 20_000, 10
_INFORMATION_TOLERANCE, _WITH_MANY_EVENTS = 1e-3, 2e-2
_MOST_CG_STEPS = 500
_MOST_HALVINGS = 30
_LONGEST_STEP = 4.0


class PlainSystem:
    """Gradient and information at a point without frailty."""

    def __init__(self, model: Likelihood, point: Point) -> None:
        self._model, self._point = model, point
        self.expected = model.expected(point)
        self.gradient, self.known_baseline = _known_baseline(model, point, self.expected)
        self._by_cell = model.covariates_by_cell(point.risk)
        self._hazard_shift = point.profile.curvature(self._by_cell)
        self.information = self.known_baseline - self._by_cell.T @ self._hazard_shift

    def score_scatter(self) -> np.ndarray:
        """Return the middle of the sandwich estimator: the sum of each worker's score times its transpose."""
        model, event = self._model, self._model.event.astype(float)
        residuals = model.workers_by_patterns(event - self.expected)
        risks = model.workers_by_cells(self._point.risk)
        exits = sparse.csr_array((event, model.exit_cell, residuals.indptr), risks.shape)
        means = self._point.profile.event_means(self._by_cell)
        scatter = np.zeros_like(self.information)
        for residual, risk, leaving in _blocks(len(scatter), residuals, risks, exits):
            scores = residual @ model.patterns + risk @ self._hazard_shift - leaving @ means
            scatter += scores.T @ scores
        return scatter


class FrailtySystem:
    """Gradient and Hessian at a point with frailty. Frailties are scaled so that their block of N is I."""

    def __init__(self, model: Likelihood, point: Point, theta: float) -> None:
        self._patterns, self._curvature = model.patterns, point.profile.curvature
        self._tolerance = _WITH_MANY_EVENTS if model.slight_gain else _INFORMATION_TOLERANCE
        expected = model.expected(point)
        worker_expected = model.by_worker(expected)
        excess = np.expm1(point.log_frailty)  # frailty − 1
        coef_gradient, self._known = _known_baseline(model, point, expected)
        self.gradient = (coef_gradient, model.worker_events - worker_expected - excess / theta)

        self._unit = 1 / np.sqrt(worker_expected + (excess + 1) / theta)
        row_unit = self._unit.take(model.worker_of)
        self._to_patterns = model.workers_by_patterns(expected * row_unit)
        self._to_cells = model.workers_by_cells(point.risk * row_unit)
        self._eliminate_frailties(model, point.risk)
        self._known_inverse = np.linalg.inv(self._known)

    def _eliminate_frailties(self, model: Likelihood, risk: np.ndarray) -> None:
        # Most workers have one episode, and for them this needs no matrix product.
        simple = model.simple_rows
        to_pattern, to_cell = self._to_patterns.data[:simple], self._to_cells.data[:simple]
        self._known -= (model.patterns.T * model.by_pattern(to_pattern**2)) @ model.patterns
        self._by_cell = model.covariates_by_cell(np.r_[risk[:simple] - to_pattern * to_cell, risk[simple:]])
        self._simple_spread = np.bincount(model.exit_cell[:simple], to_cell**2, model.baseline.cells)[:, None]

        halves = _halves(simple, self._to_patterns, self._to_cells)
        self._others = [to_cells for _, to_cells in halves]

        def coupled(half: list[sparse.csr_array]) -> tuple[np.ndarray, np.ndarray]:
            known, by_cell = np.zeros_like(self._known), np.zeros_like(self._by_cell)
            for to_patterns, to_cells in _blocks(len(known), *half):
                coupling = to_patterns @ model.patterns
                known += coupling.T @ coupling
                by_cell += to_cells.T @ coupling
            return known, by_cell

        for known, by_cell in thread_map(coupled, halves):
            self._known -= known
            self._by_cell -= by_cell

    def solve(self, coef_side: np.ndarray, frailty_side: np.ndarray, tolerance: float) -> Step:
        """Return the inverse of the negative Hessian times a vector, to a relative `tolerance`."""
        by_cell, inverse = self._by_cell, self._known_inverse
        scaled = frailty_side * self._unit
        reduced = coef_side - (self._to_patterns.T @ scaled) @ self._patterns
        direct = self._to_cells.T @ scaled + by_cell @ (inverse @ reduced)
        through_frailties = self._through_frailties(1)
        shift = _solve_over_cells(
            lambda u: through_frailties(u) + by_cell @ (inverse @ (by_cell.T @ u)),
            self._curvature,
            direct[:, None],
            tolerance,
        )[0][:, 0]
        coef = inverse @ (reduced + shift @ by_cell)
        scaled += self._to_cells @ shift - self._to_patterns @ (self._patterns @ coef)
        return coef, scaled * self._unit

    def information(self) -> np.ndarray:
        """Return the information on the coefficients, with frailties and baseline profiled out."""
        by_cell = self._by_cell
        width = max(1, min(_SOLVE_VALUES // len(by_cell), by_cell.shape[1]))
        # Columns taken together share each pass over the rows, but slow the sums over cells.
        if len(by_cell) > max(_MANY_CELLS, self._to_patterns.nnz / _ROWS_A_CELL):
            width = 1
        spread = self._through_frailties(width)
        shift, residual = np.empty_like(by_cell), np.empty_like(by_cell)
        for first in range(0, by_cell.shape[1], width):
            own = np.s_[:, first : first + width]
            solved = _solve_over_cells(spread, self._curvature, by_cell[own], self._tolerance)
            shift[own], residual[own] = solved
        # With the residual's term, the error is the square of the solves'.
        information = self._known - by_cell.T @ shift - shift.T @ residual
        return (information + information.T) / 2

    def _through_frailties(self, width: int) -> Operator:
        """Return the map from a change in the cells' hazards, through the frailties, to their sums."""
        halves = [[(block, block.T) for (block,) in _blocks(width, half)] for half in self._others]

        def spread(shift: np.ndarray) -> np.ndarray:
            def through(pairs: list[tuple]) -> np.ndarray:
                return reduce(iadd, (transposed @ (block @ shift) for block, transposed in pairs))

            return reduce(iadd, thread_map(through, halves), self._simple_spread * shift)

        return spread


def line_search(model: Likelihood, point: Point, step: Step, theta: float) -> Point | None:
    """Take as much of `step` as does not lower the objective, or None if no part of it will do."""
    longest = max(np.abs(part).max(initial=0) for part in step)
    length = _LONGEST_STEP / max(longest, _LONGEST_STEP)
    floor = point.objective(theta)
    floor -= 1e-13 * abs(floor) + 1e-11  # rounding, which near the top exceeds the gain
    for _ in range(_MOST_HALVINGS):
        trial = model.at(point.coef + length * step[0], point.log_frailty + length * step[1])
        if floor <= trial.objective(theta) < np.inf:
            return trial
        length /= 2
    return None


def _known_baseline(model: Likelihood, point: Point, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the coefficients' gradient, and their block of N."""
    weight = model.by_pattern(expected)
    penalty_gradient, ridge = ridge_gradient(point.coef)
    gradient = model.event_totals - weight @ model.patterns + penalty_gradient
    return gradient, (model.patterns.T * weight) @ model.patterns + np.diag(ridge)


def _halves(first: int, *matrices: sparse.csr_array) -> list[list[sparse.csr_array]]:
    """Return the matrices from worker `first` on, in two if large. The cut is the same on any machine."""
    workers = matrices[0].shape[0]
    middle = [(first + workers) // 2] if matrices[0].nnz >= _WORTH_TWO_THREADS else []
    return [[_rows(matrix, *run) for matrix in matrices] for run in pairwise([first, *middle, workers])]


def _blocks(width: int, *matrices: sparse.csr_array) -> Iterator[list[sparse.csr_array]]:
    """Yield the matrices, a run of workers at a time."""
    workers = matrices[0].shape[0]
    # Each block adds into a cells × width total, so it must not be much smaller than that.
    height = max(_BLOCK_VALUES // max(width, 1), matrices[-1].shape[1])
    if width <= 1 or height >= workers:
        yield list(matrices)
        return
    for first in range(0, workers, height):
        yield [_rows(matrix, first, min(first + height, workers)) for matrix in matrices]


def _rows(matrix: sparse.csr_array, first: int, stop: int) -> sparse.csr_array:
    # Slicing the matrix itself would test every entry's column.
    pointers = matrix.indptr[first : stop + 1]
    entries = slice(pointers[0], pointers[-1])
    parts = (matrix.data[entries], matrix.indices[entries], pointers - pointers[0])
    return sparse.csr_array(parts, (stop - first, matrix.shape[1]))


def _solve_over_cells(
    spread: Operator, curvature: Operator, right: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return K y, where y − spread(K y) = right for each column, and what is left of `right`.

    Conjugate gradients in the inner product of K, in which that operator is symmetric and positive.
    """
    residual, direction = right.copy(), right.copy()
    bent = curvature(direction)
    solution = np.zeros_like(right)
    size = _column_products(residual, bent)
    enough = tolerance**2 * size
    for _ in range(_MOST_CG_STEPS):
        if not (active := size > np.maximum(enough, 1e-300)).any():
            break
        image = direction - spread(bent)
        length = _ratio(size, _column_products(bent, image), active)
        solution += length * bent
        residual -= length * image
        bent_residual = curvature(residual)
        previous, size = size, np.where(length > 0, _column_products(residual, bent_residual), 0)
        carry = _ratio(size, previous, active)
        for vector, fresh in ((direction, residual), (bent, bent_residual)):
            vector *= carry
            vector += fresh
    return solution, residual


def _column_products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", left, right)


def _ratio(top: np.ndarray, bottom: np.ndarray, active: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.zeros_like(top), where=active & (bottom > 0))
