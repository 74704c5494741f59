"""Daily head counts from the workers file, as running sums of arrivals less departures."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from sabs_core.registry.ages import OLDEST, age_bounds
from sabs_core.registry.fields import Field
from sabs_core.registry.selection import ResolvedSelection, age_ranges

Grids = dict[str, np.ndarray]
"""By a field's column, a row for each of its levels; under "", one row for everyone."""

_ROWS_AT_ONCE = 500_000
_FEW_LEVELS = 30


@dataclass(frozen=True)
class _Spells:
    """Employment from the day `arrives` up to, but without, the day `departs`; days count from `origin`."""

    origin: date
    arrives: np.ndarray
    departs: np.ndarray
    born: np.ndarray | None
    codes: dict[str, np.ndarray]
    weights: np.ndarray | None

    def turns(self, age: int) -> np.ndarray:
        """The day within each spell on which the worker reaches `age`, or else the spell's nearer end."""
        if self.born is None or age <= 0 or age > OLDEST:
            return self.arrives if age <= 0 else self.departs
        earliest, origin = self.born.min(), np.datetime64(self.origin)
        days = origin + np.arange(earliest, self.born.max() + 1)
        months = days.astype("datetime64[M]")
        birthdays = ((months + 12 * age) + (days - months) - origin).astype(np.int32)
        return np.minimum(np.maximum(birthdays[self.born - earliest], self.arrives), self.departs)


def head_counts(selection: ResolvedSelection, fields: list[Field], weeks: np.ndarray, fte: bool) -> Grids:
    """The number employed on each day of `weeks`."""
    is_simple = all(field.name != "age" and len(field.levels) <= _FEW_LEVELS for field in fields)
    if is_simple and len(fields) <= 1 and not selection.age:
        return _tallied_in_sql(selection, fields, weeks, fte)
    days = 7 * len(weeks) + 1
    levels = {"": 1} | {field.column: len(field.levels) for field in fields}
    moves = {column: np.zeros((size, days)) for column, size in levels.items()}
    bands = [age_bounds(band) for field in fields if field.name == "age" for band in field.levels[1:]]

    def tally(spells: _Spells, day: np.ndarray, column: str = "") -> np.ndarray:
        cells = spells.codes[column] * days + day if column else day
        return np.bincount(cells, spells.weights, levels[column] * days).reshape(-1, days)

    for spells in _spells(selection, [c for c in moves if c not in ("", "age_band")], weeks, fte):
        everyone = tally(spells, spells.arrives) - tally(spells, spells.departs)
        moves[""] += everyone
        for column in spells.codes:
            moves[column] += tally(spells, spells.arrives, column) - tally(spells, spells.departs, column)
        if bands and spells.born is None:
            moves["age_band"][:1] += everyone
        elif bands:
            edges = {age for low, high in bands for age in (low, high + 1)}
            turning = {age: tally(spells, spells.turns(age)) for age in edges}
            moves["age_band"][1:] += np.vstack([turning[low] - turning[high + 1] for low, high in bands])
    return {column: daily.cumsum(axis=1)[:, :-1] for column, daily in moves.items()}


def _tallied_in_sql(selection: ResolvedSelection, fields: list[Field], weeks: np.ndarray, fte: bool) -> Grids:
    """With no birthdays to follow and one short field at most, this takes half the time, on every core."""
    origin, days = selection.registry.calendar.start(weeks[0]), 7 * len(weeks)
    code = fields[0].column if fields else "0"
    moves = np.zeros((len(fields[0].levels) if fields else 1, days + 1))
    for day, sign in (("hired", 1), ("left_on + 1", -1)):
        found = selection.registry.arrays(f"""
            SELECT least(greatest(day - DATE '{origin}', 0), {days})::INTEGER AS day, code, people
            FROM (SELECT {day} AS day, {code}::INTEGER AS code, {"sum(fte)" if fte else "count(*)"} AS people
                  FROM staff WHERE {selection.group_condition}
                       {"AND left_on IS NOT NULL" if sign < 0 else ""} GROUP BY 1, 2)""")
        np.add.at(moves, (found["code"], found["day"]), sign * found["people"].astype(float))
    daily = moves.cumsum(axis=1)[:, :-1]
    return {"": daily.sum(axis=0, keepdims=True)} | {field.column: daily for field in fields}


def _spells(
    selection: ResolvedSelection, columns: list[str], weeks: np.ndarray, fte: bool
) -> Iterator[_Spells]:
    """The selected spells in batches, each cut down to the days spent at a selected age."""
    registry = selection.registry
    origin, days = registry.calendar.start(weeks[0]), 7 * len(weeks)
    ages = age_ranges(selection.age)
    for first in range(0, registry.contents.spells, _ROWS_AT_ONCE):
        found = registry.arrays(f"""
            SELECT greatest(hired - DATE '{origin}', 0)::INTEGER AS arrives,
                   least(left_on + 1 - DATE '{origin}', {days})::INTEGER AS departs,
                   birth_date IS NOT NULL AS has_age,
                   coalesce(birth_date - DATE '{origin}', 0)::INTEGER AS born {", fte" if fte else ""}
                   {"".join(f", {column}::INTEGER AS {column}" for column in columns)}
            FROM staff WHERE rowid >= {first} AND rowid < {first + _ROWS_AT_ONCE}
                 AND {selection.group_condition}""")
        is_employed = found["arrives"] < found["departs"]
        for has_age in (True, False):
            rows = np.flatnonzero(is_employed & (found["has_age"] == has_age))
            if not len(rows):
                continue
            born, codes = found["born"][rows] if has_age else None, {c: found[c][rows] for c in columns}
            weights = found["fte"][rows] if fte else None
            spells = _Spells(origin, found["arrives"][rows], found["departs"][rows], born, codes, weights)
            if not selection.age or (not has_age and len(ages) < len(selection.age)):
                yield spells
            elif has_age:
                for low, beyond in _age_runs(ages):
                    yield replace(spells, arrives=spells.turns(low), departs=spells.turns(beyond))


def _age_runs(ages: list[tuple[int, int]]) -> list[list[int]]:
    """The youngest age, and one past the oldest, of each unbroken run in ranges that may overlap."""
    chosen = np.zeros(OLDEST + 1, dtype=int)
    for low, high in ages:
        chosen[low : high + 1] = 1
    return np.flatnonzero(np.diff(chosen, prepend=0, append=0)).reshape(-1, 2).tolist()
