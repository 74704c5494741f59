"""The numerators and denominators of measures. Days are numbered as in `days_lost`."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from sabs_core.registry.days_lost import absences_sql, overlaps_sql
from sabs_core.registry.episodes import Rows, taken
from sabs_core.registry.fields import Field
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.totals import distinct_workers_sql
from sabs_core.registry.workforce import has_fte

if TYPE_CHECKING:
    from sabs_core.surveillance.lengths import KaplanMeier

# A bitmap of people for each group outgrows DISTINCT at about this many bits.
_MOST_BITS = 100_000_000
# Up to this many comparisons for each row of the table, one pass that sorts days into stretches is quickest.
_FEW_COMPARISONS = 4


@dataclass(frozen=True)
class Total:
    """Something counted in a period.

    The first four kinds add up `sql`, an expression on a row of `episodes`: over the absences that `began`,
    that `ended`, that had days in the period (`running`), or over each of their `days`. `people` counts those
    off, from day `sql` of an absence on. `length` is the day by which the share `sql` of the absences that
    began were over, and `timed` is how many of them have a length. `days_employed` is in full-time
    equivalents where hours are known, and `workers` is the mean number of heads.

    `sql` may hold {fte} and {long_after}.
    """

    kind: Literal[
        "began", "ended", "running", "days", "people", "length", "timed", "days_employed", "workers"
    ]
    sql: str = "1"
    column: str = ""
    name: str = ""
    """For a count that tables carry, because it tells whether a figure must be hidden."""


class Tally:
    """Totals for each group and period, from a few passes over the absences.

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
        self._is_few = len(edges) * self.asked.mean() <= _FEW_COMPARISONS
        self._sums: dict[tuple[str, str], np.ndarray] = {}
        self._people_off: dict[tuple[str, bytes], np.ndarray] = {}
        self._curves: dict[bytes, KaplanMeier] = {}

    def in_periods(self, by_stretch: np.ndarray) -> np.ndarray:
        """(rows, periods) from (rows, stretches)."""
        running = np.pad(np.cumsum(by_stretch, axis=1, dtype=float), ((0, 0), (1, 0)))
        return running[:, self.beyond] - running[:, self.first]

    def read(self, totals: list[Total]) -> None:
        """Fetch what `total` needs for these: sums by group, and by the stretch of one of each row's days."""
        self._from_days = sorted({total.sql for total in totals if total.kind == "people"})
        totals = [total for total in totals if total.kind in ("began", "ended", "running", "days")]
        self._weights = {sql: f"w{n}" for n, sql in enumerate(dict.fromkeys(total.sql for total in totals))}
        columns = [f"({sql.format(**self.values)}) AS {name}" for sql, name in self._weights.items()]
        wanted = sorted({term for total in totals for term in self._terms(total)})
        days = sorted({day for day, _ in wanted})
        for keys in [days] if self._is_few and days else [[day] for day in days]:
            terms = [term for term in wanted if term[0] in keys]
            places = [self._stretch(day) if self._is_few else day for day in keys]
            parts = [f"{place} AS k{n}" for n, place in enumerate(places)]
            parts += [f"coalesce(sum({sql}), 0)::DOUBLE AS s{n}" for n, (_, sql) in enumerate(terms)]
            cells = self.selection.registry.arrays(
                f"SELECT code, {', '.join(parts)} FROM {self._absences('is_open', *columns)} GROUP BY ALL"
            )
            width = len(self.edges) + 1
            for n, (day, sql) in enumerate(terms):
                place = cells[f"k{keys.index(day)}"]
                stretch = place if self._is_few else self._stretch_of(place)
                at = cells["code"].astype(np.int64) * width + stretch
                self._sums[day, sql] = np.bincount(at, cells[f"s{n}"], self.groups * width).reshape(-1, width)

    def _terms(self, total: Total) -> list[tuple[str, str]]:
        """The day by which to sort, and what to add up."""
        weight = self._weights[total.sql]
        is_running = f"stop > own AND {overlaps_sql('own', 'stop - 1', self.asked)}"
        return {
            "began": [("opens", weight)],
            "ended": [("stop - 1", f"if(NOT is_open AND stop > opens, {weight}, 0)")],
            "running": [(day, f"if({is_running}, {weight}, 0)") for day in ("own", "stop - 1")],
            "days": [
                ("own", weight),
                ("stop - 1", weight),
                ("own", f"{weight} * own"),
                ("stop - 1", f"{weight} * stop"),
            ],
        }[total.kind]

    def total(self, total: Total, known: np.ndarray) -> np.ndarray:
        """(groups, periods), over the `known` stretches."""
        if total.kind == "people":
            asked = (total.sql, known[0].tobytes())
            if asked not in self._people_off:
                self._people_off[asked] = self._people(total.sql, known)
            return self._people_off[asked]
        if total.kind == "length":
            periods = range(len(self.first))
            return np.column_stack([self._lengths(n, known).quantile(float(total.sql)) for n in periods])
        if total.kind == "timed":
            cells, timed = self._length_cells, np.zeros((self.groups, len(self.edges) - 1))
            np.add.at(timed, (cells["code"], cells["began"]), cells["count"])
            return self.in_periods(timed * known)
        # Each has a first column for the time before the data, and a last for the time after.
        sums = [self._sums[term] for term in self._terms(total)]
        if total.kind in ("began", "ended"):
            return self.in_periods(sums[0][:, 1:-1] * known)
        joined, left = (np.cumsum(each, axis=1) for each in sums[:2])
        if total.kind == "running":
            # Those who joined by the period's last known stretch, less those who left before its first.
            stretches = np.flatnonzero(known[0])
            first, beyond = np.searchsorted(stretches, [self.first, self.beyond])
            padded = np.append(stretches, 0)
            return np.where(first < beyond, joined[:, padded[beyond - 1] + 1] - left[:, padded[first]], 0.0)
        # Those still off when a stretch ends count for all of it, less late starts, plus early ends.
        joins, leaves, own, stop = (each[:, 1:-1] for each in sums)
        throughout = (joined - left)[:, 1:-1] * np.diff(self.edges)
        days = throughout + stop - own + (joins - leaves) * self.edges[:-1]
        return self.in_periods(days * known).round(5) + 0.0

    def _absences(self, *columns: str) -> str:
        return absences_sql(self.selection, [f"{self.code} AS code", *columns], self.begun_from, self.asked)

    def _stretch(self, day: str) -> str:
        """SQL for the number of edges up to `day`: 0 before the data, and 1 in the first stretch."""
        return "(" + " + ".join(f"({day} >= {edge})::TINYINT" for edge in self.edges) + ")"

    def _stretch_of(self, days: np.ndarray) -> np.ndarray:
        return self._stretch_of_day.take(days + 1, mode="clip")

    @property
    def _off(self) -> str:
        """A subquery of each absence's last day off, and its first for each total of people."""
        days = [f"{sql.format(**self.values)} AS day_{n}" for n, sql in enumerate(self._from_days)]
        firsts = ", ".join(f"opens + greatest(day_{n}, 1) - 1 AS first_{n}" for n in range(len(days)))
        return f"""(SELECT code, person, greatest(stop - 1, opens) AS last, {firsts}
                    FROM {self._absences("person", *days)})"""

    @cached_property
    def _off_rows(self) -> Rows:
        return self.selection.registry.arrays(
            f"SELECT * REPLACE (coalesce(person, 0) AS person) FROM {self._off}"
        )

    def _people(self, from_day: str, known: np.ndarray) -> np.ndarray:
        """An absence with no worker id is one person, and one with no length was off on its first day."""
        registry = self.selection.registry
        first_day = f"first_{self._from_days.index(from_day)}"
        if len(self.first) == 1:
            days = np.repeat(known[0], np.diff(self.edges)) & self.asked
            is_compact = self.groups * registry.contents.people <= _MOST_BITS
            found = registry.arrays(f"""
                SELECT code, {distinct_workers_sql(registry) if is_compact else "count(DISTINCT person)"}
                             + count(*) - count(person) AS people
                FROM {self._off} WHERE {first_day} <= last AND {overlaps_sql(first_day, "last", days)}
                GROUP BY code""")
            return np.bincount(found["code"], found["people"], self.groups).astype(float)[:, None]
        rows = taken(self._off_rows, self._off_rows[first_day] <= self._off_rows["last"])
        # For each absence, the first period in which it has a known day, and one past the last.
        stretches, places = np.flatnonzero(known[0]), np.arange(-1, len(self.edges))
        earliest = np.append(stretches, len(self.edges))[np.searchsorted(stretches, places)]
        latest = np.append(-1, stretches)[np.searchsorted(stretches, places, side="right")]
        head, tail = self._stretch_of(rows[first_day]), self._stretch_of(rows["last"])
        first = np.searchsorted(self.beyond, earliest, side="right")[head]
        beyond = np.searchsorted(self.first, latest, side="right")[tail] * (earliest[head] <= latest[tail])
        person = rows["person"].astype(np.int64)
        person[person == 0] = person.max(initial=0) + 1 + np.arange((person == 0).sum())
        # Sorted as one number, each person's absences within a group come together, in order of their start.
        bits = (len(self.first) + 1).bit_length()
        packed = (((person * self.groups + rows["code"]) << bits | first) << bits) | beyond
        packed = np.sort(packed[first < beyond])
        who, first, beyond = packed >> 2 * bits, (packed >> bits) & (2**bits - 1), packed & (2**bits - 1)
        counted_until = np.maximum.accumulate(who << bits | beyond)
        first[1:] = np.minimum(np.maximum(first[1:], counted_until[:-1] - (who[1:] << bits)), beyond[1:])
        width = len(self.first) + 1
        joins, leaves = (
            np.bincount(who % self.groups * width + at, None, self.groups * width) for at in (first, beyond)
        )
        return np.cumsum((joins - leaves).reshape(-1, width), axis=1, dtype=float)[:, :-1]

    def _lengths(self, period: int, known: np.ndarray) -> "KaplanMeier":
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
    def _length_cells(self) -> Rows:
        """The count of absences of known length, by the stretch that they `began` in, code, days and end."""
        stretches = (self._stretch_of_day[1:-1] - 1).tolist()
        return self.selection.registry.arrays(f"""
            SELECT began, code, days, returned, count(*) AS count
            FROM {self._absences("days", "returned")} JOIN (
                SELECT unnest(range({len(stretches)}))::INTEGER AS opens,
                       unnest('{stretches}'::SMALLINT[]) AS began) USING (opens)
            WHERE days > 0 GROUP BY ALL ORDER BY began""")
