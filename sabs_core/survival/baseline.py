"""What the likelihood needs from a baseline hazard, and the sums that every kind is built from.

A baseline sorts rows into *cells*: rows of one cell are at risk together. Once the baseline is
profiled out, the log-likelihood is Σ(linear predictor of the events) − L(sums), where `sums` holds
each cell's total risk score. A row that enters late is also subtracted from the cell of its entry.
"""

from typing import Protocol

import numpy as np
import pandas as pd


class Profile(Protocol):
    """L and its derivatives at one value of the cell sums."""

    value: float
    cumulative_hazard: np.ndarray  # (cells,) the gradient of L

    def curvature(self, change: np.ndarray) -> np.ndarray:
        """Return minus the Hessian of L times `change`, (cells, k)."""

    def event_means(self, sums: np.ndarray) -> np.ndarray:
        """Return the risk set's mean of what `sums` totals, for an event in each cell: (cells, k)."""

    def steps(self) -> pd.DataFrame:
        """Return stratum, start, stop, events, and the baseline hazard accumulated from start to stop."""


class BaselineHazard(Protocol):
    cells: int
    exit_cell: np.ndarray  # (rows,)
    entry_cell: np.ndarray | None

    def profile(self, sums: np.ndarray) -> Profile: ...


class Moments:
    """The distinct (stratum, time) pairs of some rows, in order, and each row's at its exit and entry."""

    def __init__(self, strata: np.ndarray, start: np.ndarray | None, stop: np.ndarray) -> None:
        rows, times = len(stop), stop
        if start is not None:
            strata, times = np.r_[strata, strata], np.r_[stop, start]
        time_code, distinct_times = ranked(times)
        of_row, keys = ranked(strata.astype(np.int64) * len(distinct_times) + time_code)
        self.stratum, position = np.divmod(keys, len(distinct_times))
        self.time = distinct_times[position]
        self.exits, self.entries = of_row[:rows], None if start is None else of_row[rows:]


def ranked(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each value's place among the distinct values, and those in order."""
    if len(values) and values.min() >= 0 and values.max() < 2 * len(values):
        whole = values.astype(np.intp, copy=False)
        if whole is values or np.array_equal(whole, values):  # days and codes can be tallied
            occurs = np.bincount(whole) > 0
            return (np.cumsum(occurs) - 1).take(whole), np.flatnonzero(occurs).astype(values.dtype)
    # Hashing first leaves only the few distinct values to sort.
    return pd.factorize(values, sort=True)
