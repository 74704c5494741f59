"""The numerators and denominators of measures. Days are numbered as in `days_lost`."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from sabs_core.registry.days_lost import absences_sql, overlaps_sql
from sabs_core.registry.fields import Field
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.totals import distinct_workers_sql
from sabs_core.registry.workforce import has_fte

if TYPE_CHECKING:
    from sabs_core.surveillance.lengths import KaplanMeier

# A bitmap of people for each group outgrows DISTINCT at about this many bits.
_MOST_BITS = 100_000_000
_FEW_EDGES = 6


@dataclass(frozen=True)
class Total:
    """Something counted in a period.

    The first four kinds add up `sql`, an expression on a row of `episodes`: over the absences that `began`,
    that `ended`, that had days in the period (`running`), or over each of their `days`. `people` counts those
    off, from day `sql` of an absence on. `length` is the day by which the share `sql` of the absences that
    began were over. `days_employed` is in full-time equivalents where hours are known, and `workers` is the
    mean number of heads. `sql` may hold {fte} and {long_after}.
    """

    kind: Literal["began", "ended", "running", "days", "people", "length", "days_employed", "workers"]
    sql: str = "1"
    column: str = ""
    name: str = ""
    """For a count that tables carry, because it tells whether a figure must be hidden."""


class Tally:
    """Totals for each group and period, from one pass over the absences.

    Time is cut at `edges` into stretches, so that each period, and each choice of known days, is a set of
    whole stretches. A period runs from stretch `first` up to, but without, stretch `beyond`.
    """

    def __init__(
        self,
        selection: ResolvedSelection,
        field: Field | None,
        edges: np.ndarray,
        periods: np.ndarray,
        known_days: np.ndarray,
        long_after: int,
        begun_from: date | None,
    ) -> None:
        self.selection, self.edges, self.begun_from = selection, edges, begun_from
        self.code, self.groups = (field.column, len(field.levels)) if field else ("0", 1)
        self.first, self.beyond = np.searchsorted(edges, periods)
        self.values = {"fte": "fte" if has_fte(selection.registry) else 1, "long_after": int(long_after)}
        self.asked = np.zeros(edges[-1], dtype=bool)
        for first, beyond in periods.T:
            self.asked[first:beyond] = known_days[first:beyond]
        self._stretch_of_day = np.searchsorted(edges, np.arange(-1, edges[-1] + 1), side="right")
        self._people_off: dict[tuple[str, bytes], np.ndarray] = {}
        self._curves: dict[bytes, KaplanMeier] = {}

    def in_periods(self, by_stretch: np.ndarray) -> np.ndarray:
        """(rows, periods) from (rows, stretches)."""
        running = np.pad(np.cumsum(by_stretch, axis=1, dtype=float), ((0, 0), (1, 0)))
        return running[:, self.beyond] - running[:, self.first]

    def read(self, totals: Iterable[Total]) -> None:
        """Fetch what `total` needs for these totals."""
        summed = [total for total in totals if total.kind in ("began", "ended", "running", "days")]
        self._weights = list(dict.fromkeys(total.sql for total in summed))
        keys, sums = {}, {}
        for total in summed:
            weight = f"w{self._weights.index(total.sql)}"
            if total.kind == "began":
                keys["began"], sums[f"began_{weight}"] = "opens", weight
                continue
            keys |= {"head": "own", "tail": "stop - 1"}
            if total.kind == "days":
                sums |= {f"own_{weight}": f"{weight} * own", f"stop_{weight}": f"{weight} * stop"}
            has_it = {"ended": "NOT is_open AND stop > opens", "running": "stop > own", "days": "true"}
            sums[f"{total.kind}_{weight}"] = f"{weight} * ({has_it[total.kind]})::INTEGER"
        if not summed:
            return
        weights = [f"({sql.format(**self.values)}) AS w{n}" for n, sql in enumerate(self._weights)]
        self._cells = self.selection.registry.arrays(f"""
            SELECT code, {", ".join(f"{self._stretch(day)} AS {name}" for name, day in keys.items())},
                   {", ".join(f"coalesce(sum({sql}), 0)::DOUBLE AS {name}" for name, sql in sums.items())}
            FROM {self._absences("is_open", *weights)} GROUP BY ALL""")

    def total(self, total: Total, known: np.ndarray) -> np.ndarray:
        """(groups, periods), over the `known` stretches."""
        if total.kind == "people":
            asked = (total.sql.format(**self.values), known[0].tobytes())
            if asked not in self._people_off:
                self._people_off[asked] = self._people(asked[0], known)
            return self._people_off[asked]
        if total.kind == "length":
            periods = range(len(self.first))
            return np.column_stack([self.lengths(n, known).quantile(float(total.sql)) for n in periods])
        cells, weight = self._cells, f"w{self._weights.index(total.sql)}"
        sums = cells[f"{total.kind}_{weight}"]
        if total.kind == "running":
            return self._spanning(cells["code"], *self._periods_of(cells["head"], cells["tail"], known), sums)
        if total.kind != "days":
            return self.in_periods(self._spread("began" if total.kind == "began" else "tail", sums) * known)
        # Those still off when a stretch ends count for all of it, less late starts, plus early ends.
        moves = self._spread("head", sums, since_ever=True) - self._spread("tail", sums, since_ever=True)
        still_off = np.cumsum(moves, axis=1)[:, 1:]
        inside = self._spread("tail", cells[f"stop_{weight}"]) - self._spread("head", cells[f"own_{weight}"])
        days = still_off * np.diff(self.edges) + inside + moves[:, 1:] * self.edges[:-1]
        return self.in_periods(days * known).round(5) + 0.0

    def _absences(self, *columns: str) -> str:
        return absences_sql(self.selection, [f"{self.code} AS code", *columns], self.begun_from, self.asked)

    def _stretch(self, day: str) -> str:
        """SQL for the number of edges up to `day`: 0 before the data, and 1 in the first stretch."""
        if len(self.edges) <= _FEW_EDGES:
            return "(" + " + ".join(f"({day} >= {edge})::TINYINT" for edge in self.edges) + ")"
        place = f"least(greatest({day}, -1), {self.edges[-1]}) + 2"
        return f"('{self._stretch_of_day.tolist()}'::SMALLINT[])[{place}]"

    def _spread(self, key: str, sums: np.ndarray, since_ever: bool = False) -> np.ndarray:
        """(groups, stretches). `since_ever` adds a first column, for the time before the data."""
        width = len(self.edges) + 1
        at = self._cells["code"].astype(np.int64) * width + self._cells[key]
        return np.bincount(at, sums, self.groups * width).reshape(-1, width)[:, int(not since_ever) : -1]

    def _periods_of(
        self, head: np.ndarray, tail: np.ndarray, known: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The first period with a known day from stretch `head` to `tail`, and one past the last."""
        stretches, places = np.flatnonzero(known[0]), np.arange(-1, len(self.edges))
        earliest = np.append(stretches, len(self.edges))[np.searchsorted(stretches, places)]
        latest = np.append(-1, stretches)[np.searchsorted(stretches, places, side="right")]
        first = np.searchsorted(self.beyond, earliest, side="right")[head]
        beyond = np.searchsorted(self.first, latest, side="right")[tail]
        return first, np.where(earliest[head] <= latest[tail], beyond, first)

    def _spanning(
        self, code: np.ndarray, first: np.ndarray, beyond: np.ndarray, sums: np.ndarray | None = None
    ) -> np.ndarray:
        width = len(self.first) + 1
        row = code.astype(np.int64) * width
        joins, leaves = (np.bincount(row + at, sums, self.groups * width) for at in (first, beyond))
        return np.cumsum((joins - leaves).reshape(-1, width), axis=1, dtype=float)[:, :-1]

    def _people(self, from_day: str, known: np.ndarray) -> np.ndarray:
        """An absence with no worker id is one person, and one with no length was off on its first day."""
        registry = self.selection.registry
        off = f"""(SELECT code, person, opens + greatest(from_day, 1) - 1 AS first,
                          greatest(stop - 1, opens) AS last
                   FROM {self._absences("person", f"{from_day} AS from_day")} WHERE first <= last)"""
        if len(self.first) == 1:
            days = np.repeat(known[0], np.diff(self.edges)) & self.asked
            is_compact = self.groups * registry.contents.people <= _MOST_BITS
            found = registry.arrays(f"""
                SELECT code, {distinct_workers_sql(registry) if is_compact else "count(DISTINCT person)"}
                             + count(*) - count(person) AS people
                FROM {off} WHERE {overlaps_sql("first", "last", days)} GROUP BY code""")
            return np.bincount(found["code"], found["people"], self.groups).astype(float)[:, None]
        rows = registry.arrays(f"SELECT code, coalesce(person, 0) AS person, first, last FROM {off}")
        head, tail = (self._stretch_of_day.take(rows[end] + 1, mode="clip") for end in ("first", "last"))
        first, beyond = self._periods_of(head, tail, known)
        person = rows["person"].astype(np.int64)
        person[person == 0] = person.max(initial=0) + 1 + np.arange((person == 0).sum())
        # Sorted as one number, each person's absences within a group come together, in order of their start.
        bits = (len(self.first) + 1).bit_length()
        packed = (((person * self.groups + rows["code"]) << bits | first) << bits) | beyond
        packed = np.sort(packed[first < beyond])
        who, first, beyond = packed >> 2 * bits, (packed >> bits) & (2**bits - 1), packed & (2**bits - 1)
        counted_until = np.maximum.accumulate(who << bits | beyond)
        first[1:] = np.minimum(np.maximum(first[1:], counted_until[:-1] - (who[1:] << bits)), beyond[1:])
        return self._spanning(who % self.groups, first, beyond)

    def lengths(self, period: int, known: np.ndarray) -> "KaplanMeier":
        """Each group's curve, for the absences that began on the period's known days."""
        # It loads SciPy, which would slow the start of commands that need no lengths.
        from sabs_core.surveillance.lengths import KaplanMeier

        stretches = self.first[period] + np.flatnonzero(known[0, self.first[period] : self.beyond[period]])
        if stretches.tobytes() not in self._curves:
            cells = self._length_cells
            rows = np.arange(*np.searchsorted(cells["began"], [self.first[period], self.beyond[period]]))
            rows = rows[known[0, cells["began"][rows]]]
            code, *tally = (cells[name][rows] for name in ("code", "days", "returned", "count"))
            self._curves = {stretches.tobytes(): KaplanMeier.tallied(code, self.groups, *tally)}
        return self._curves[stretches.tobytes()]

    @cached_property
    def _length_cells(self) -> dict[str, np.ndarray]:
        return self.selection.registry.arrays(f"""
            SELECT {self._stretch("opens")} - 1 AS began, code, days, returned, count(*) AS count
            FROM {self._absences("days", "returned")} WHERE days > 0 GROUP BY ALL ORDER BY began""")
