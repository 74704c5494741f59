"""The cells that a review scans, each a diagnosis group in a place, and what is expected of them.

Group 0 is every diagnosis selected, and place 0 is everyone. A cell with enough cases is followed as a series
of its own. A sparse one is expected to have its usual share of its group, and so has that group's season.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sabs_core.surveillance.signals.expectation import Expectation
from sabs_core.surveillance.signals.tails import Forecast

Cell = tuple[int, int]

# Before its own cases count, a place is taken to have its share of a diagnosis, on the strength of this many.
_PRIOR_CASES = 2.0
_LEAST_LOCAL_SPREAD = 0.1**2


@dataclass(frozen=True)
class Tree:
    """How diagnosis groups nest, and which field each place is a level of."""

    members: np.ndarray
    """(groups, kinds): true where the group holds that kind of diagnosis."""
    inside: np.ndarray
    """(groups, groups): true where the first is part of the second."""
    is_broad: np.ndarray
    """(groups,): a chapter or a named group, rather than a block or a code."""
    is_epidemic: np.ndarray
    """(groups,): acute respiratory infections, which come in one wave under many codes."""
    field_of: np.ndarray
    """(places,): -1 for everyone."""

    def holds(self, outer: Cell, inner: Cell) -> bool:
        return (outer[0] == inner[0] or bool(self.inside[inner[0], outer[0]])) and outer[1] in (0, inner[1])

    def weights(self, groups: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Each cell's claim on the error rate. The few large cells are not drowned by the many small."""
        is_broad = self.is_broad[groups]
        claim = np.where(places == 0, np.where(is_broad, 30, 6), np.where(is_broad, 1, 0.6))
        return claim / np.where((groups == 0) & (places == 0), 4, 1)


@dataclass(frozen=True)
class Cases:
    """The latest weeks' episodes, or imported counts, a row each."""

    back: np.ndarray
    """Weeks before the one under review."""
    kind: np.ndarray
    places: np.ndarray
    """(fields, rows): 0 where the level is not a place that is scanned."""
    count: np.ndarray
    person: np.ndarray
    """From 1, and 0 where it is not known."""

    def take(self, rows: np.ndarray) -> "Cases":
        return Cases(*(values.take(rows, axis=-1) for values in vars(self).values()))

    def within(self, tree: Tree, cell: Cell) -> np.ndarray:
        in_group = tree.members[cell[0], self.kind]
        return in_group & (self.places[tree.field_of[cell[1]]] == cell[1]) if cell[1] else in_group

    def rows_of(self, tree: Tree, cells: list[Cell]) -> list[np.ndarray]:
        levels = {place for _, place in cells if place}
        in_place = {place: np.flatnonzero(self.places[tree.field_of[place]] == place) for place in levels}
        in_place[0] = np.arange(len(self.kind))
        return [in_place[place][tree.members[group][self.kind[in_place[place]]]] for group, place in cells]

    def repeats(self, tree: Tree, cells: list[Cell]) -> list[int]:
        """How many of each cell's cases are a second or later one of the same worker."""
        again = self.take(np.flatnonzero((self.person > 0) & (np.bincount(self.person)[self.person] > 1)))
        return [len(rows) - len(set(again.person[rows].tolist())) for rows in again.rows_of(tree, cells)]

    def between(self, back: int, window: int) -> "Cases":
        return self.take(np.flatnonzero((self.back >= back) & (self.back < back + window)))


@dataclass(frozen=True)
class Cells:
    """The followed cells come first, and the whole selection first of all."""

    groups: np.ndarray
    places: np.ndarray
    counts: np.ndarray
    """(cells, latest weeks), NaN for no data."""
    followed: Expectation
    group_rows: np.ndarray
    place_rows: np.ndarray
    """For each cell, the followed rows of its group among everyone, and of its place in all diagnoses."""
    affinity: np.ndarray
    """For each sparse cell, its past cases over those that its place's size would give it."""
    affinity_variance: np.ndarray
    dips: np.ndarray
    """(weeks,): what the whole selection's exposure allows for, though nothing known explains it."""

    def cell(self, row: int | np.integer) -> Cell:
        return int(self.groups[row]), int(self.places[row])

    def observed(self, back: int, window: int) -> np.ndarray:
        last = self.counts.shape[1] - back
        return self.counts[:, max(last - window, 0) : last].sum(axis=1)

    def forecast(self, back: np.ndarray, window: int = 1, latest_errors: bool = True) -> Forecast:
        """(cells, back): for the windows that end this many weeks before the week under review."""
        weeks, size = self.followed.counts.shape[1] - 1 - back, len(self.followed.counts)
        own = self.followed.forecast(weeks, window, latest_errors)
        group, place = own[self.group_rows[size:]], own[self.place_rows[size:]]
        shares = place.expected / own.expected[0] * self.affinity[:, None]
        expected = np.r_[own.expected, group.expected * shares]
        expected[0] /= self.dips[np.maximum(weeks[:, None] - np.arange(window), 0)].mean(axis=1)
        local = np.maximum(place.spread - own.spread[0], _LEAST_LOCAL_SPREAD)
        local += self.affinity_variance[:, None]
        return Forecast(expected, np.r_[own.spread, group.spread + local], np.r_[own.freedom, group.freedom])

    def share_of_last(self, back: int, window: int, last: int) -> np.ndarray:
        """How much of a window's expected count falls in its `last` weeks."""
        unit = self.followed.unit[:, : self.followed.unit.shape[1] - back]
        shares = unit[:, -last:].sum(axis=1) / unit[:, -window:].sum(axis=1)
        return np.r_[shares, shares[self.group_rows[len(shares) :]]]

    def keeping(self, rows: np.ndarray) -> tuple["Cells", np.ndarray]:
        """Only these cells and those that they lean on, and where `rows` then are."""
        kept = np.unique(np.r_[0, rows, self.group_rows[rows], self.place_rows[rows]])
        size = len(self.followed.counts)
        pooled = kept[kept >= size] - size
        fewer = Cells(
            self.groups[kept],
            self.places[kept],
            self.counts[kept],
            self.followed.take(kept[kept < size]),
            np.searchsorted(kept, self.group_rows[kept]),
            np.searchsorted(kept, self.place_rows[kept]),
            self.affinity[pooled],
            self.affinity_variance[pooled],
            self.dips,
        )
        return fewer, np.searchsorted(kept, rows)


def gather_cells(
    tree: Tree,
    followed_cells: np.ndarray,
    followed: Expectation,
    dips: np.ndarray,
    cases: Cases,
    past: np.ndarray,
    weeks: int,
    fewest_cases: int,
) -> Cells:
    """Add the sparse cells that have `fewest_cases` in the last `weeks` to those (groups, places) followed.

    Every group among everyone, and every place in all diagnoses, must be followed. `past` is
    (kinds, places): the cases of a long stretch before the latest weeks.
    """
    (groups, kinds), places = tree.members.shape, len(tree.field_of)
    members = sparse.csr_array(tree.members.astype(float))
    columns = (cases.places * weeks + weeks - 1 - cases.back).ravel()
    count, kind = (np.tile(values, len(cases.places)) for values in (cases.count, cases.kind))
    by_kind = sparse.csr_array((count, (kind, columns)), shape=(kinds, places * weeks))
    weekly = (members @ by_kind).tocoo()
    key = weekly.row.astype(np.int64) * places + weekly.col // weeks
    is_sparse = np.bincount(key, weekly.data, groups * places).reshape(groups, places) >= fewest_cases
    is_sparse[tuple(followed_cells)] = False
    group, place = np.nonzero(is_sparse)
    counts, listed = np.zeros((len(group), weeks)), is_sparse.ravel()[key]
    rows = np.searchsorted(group * places + place, key[listed])
    counts[rows, weekly.col[listed] % weeks] = weekly.data[listed]

    row_of = np.zeros((groups, places), dtype=int)
    row_of[tuple(followed_cells)] = np.arange(followed_cells.shape[1])
    latest = followed.counts[:, -weeks:]
    counts[np.isnan(latest[row_of[0, place]])] = np.nan
    before = members @ past
    by_size = before[group, 0] * before[0, place] / max(before[0, 0], 1)
    evidence = before[group, place] + _PRIOR_CASES
    group, place = np.c_[followed_cells, [group, place]]
    counts, affinity = np.r_[latest, counts], evidence / (by_size + _PRIOR_CASES)
    group_rows, place_rows = row_of[group, 0], row_of[0, place]
    return Cells(group, place, counts, followed, group_rows, place_rows, affinity, 1 / evidence, dips)
