"""How many people were employed each week, from the workers file or a counts file's populations."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from sabs_core.registry.ages import OLDEST, age_bounds
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.schema import NOT_KNOWN, kept_column
from sabs_core.registry.selection import Selection, age_condition, among, source_of, staff_condition
from sabs_core.registry.weekly import ALL

_NOT_OF_WORKERS = ("diagnosis", "chapter", "end_reason")


@dataclass(frozen=True)
class Workforce:
    weeks: np.ndarray
    """(weeks,) consecutive, over the whole coverage."""
    groups: tuple[str, ...]
    people: np.ndarray
    """(groups, weeks): the mean number employed over the week's days. NaN where nobody is known to be."""

    def aligned(self, groups: Sequence[str], weeks: np.ndarray) -> np.ndarray:
        """(groups, weeks) for other groups and weeks, such as those of `weekly_counts`; NaN if unknown."""
        table = pd.DataFrame(self.people, pd.Index(self.groups), self.weeks)
        if self.groups == (ALL,):
            groups = [ALL] * len(groups)
        return table.reindex(index=list(groups), columns=weeks).to_numpy()


def has_workforce(registry: Registry, selection: Selection) -> bool:
    is_counts = source_of(registry, selection) == "counts"
    return bool(registry.contents.roster or (is_counts and registry.contents.populations))


def workforce(registry: Registry, selection: Selection, by: str | None = None) -> Workforce | None:
    """One group, "All", or one for each level of `by`. None without a workers file or populations.

    Diagnosis and dates do not narrow a workforce, so by diagnosis or chapter there is only "All".
    """
    return workforces(registry, selection, [by]).get(by)


def workforces(
    registry: Registry, selection: Selection, by: Sequence[str | None]
) -> dict[str | None, Workforce]:
    """`workforce` for several fields, in one pass over the data."""
    if not has_workforce(registry, selection):
        return {}
    source, calendar = source_of(registry, selection), registry.calendar
    coverage = registry.coverage(source)
    weeks = np.arange(calendar.week_of(coverage.first), calendar.week_of(coverage.through) + 1)
    fields = {name: registry.field(name) for name in by if name and name not in _NOT_OF_WORKERS}
    from_populations = source == "counts" and registry.contents.populations
    count = _from_populations if from_populations else _from_roster
    grids = count(registry, selection, list(fields.values()), weeks)

    def labelled(field: Field | None) -> Workforce:
        people = grids[field.column if field else ""]
        return Workforce(weeks, field.levels if field else (ALL,), np.where(people > 1e-9, people, np.nan))

    return {name: labelled(fields.get(name or "")) for name in by}


def _from_populations(
    registry: Registry, selection: Selection, fields: list[Field], weeks: np.ndarray
) -> dict[str, np.ndarray]:
    keys = [
        "age",
        "age_band",
        "sex",
        "sector",
        "region",
        *map(kept_column, range(len(registry.settings.kept))),
    ]
    # A population is repeated for each diagnosis, and is left out along with a missing count.
    cells = registry.frame(f"""
        SELECT week, coalesce(age, -1) AS age, {", ".join(keys[1:])},
               max(population) AS people, count(count) = 0 AS is_missing
        FROM weekly_counts
        WHERE {staff_condition(registry, selection)} AND {age_condition(registry, selection.age, "counts")}
        GROUP BY ALL""")
    strata = cells.groupby(keys, sort=False).ngroup().to_numpy()
    codes = cells.drop_duplicates(keys)
    at = (strata, cells["week"].to_numpy() - weeks[0])
    people = np.full((len(codes), len(weeks)), np.nan)
    people[at] = cells["people"].to_numpy(dtype=float, na_value=np.nan)
    # A file may have no row for a week without cases; the people were there all the same.
    people = pd.DataFrame(people).ffill(axis=1).bfill(axis=1).to_numpy(copy=True)
    people[at] = np.where(cells["is_missing"], 0, people[at])
    grids = {"": people.sum(axis=0, keepdims=True)}
    for field in fields:
        grids[field.column] = np.zeros((len(field.levels), len(weeks)))
        np.add.at(grids[field.column], codes[field.column].to_numpy(), people)
    return grids


def _from_roster(
    registry: Registry, selection: Selection, fields: list[Field], weeks: np.ndarray
) -> dict[str, np.ndarray]:
    by_age = any(field.column == "age_band" for field in fields)
    bands = [age_bounds(band) for band in registry.field("age").levels[1:]] if by_age else []
    chosen = [age_bounds(age) for age in selection.age if age.casefold() != NOT_KNOWN.casefold()]
    cuts = sorted({0, OLDEST + 1, *(cut for low, high in bands + chosen for cut in (low, high + 1))})
    ages = [low for low in cuts[:-1] if not selection.age or any(a <= low <= b for a, b in chosen)]
    if not selection.age or len(chosen) < len(selection.age):
        ages.append(-1)
    columns = [field.column for field in fields if field.column != "age_band"]
    moves = registry.arrays(_moves_sql(registry, selection, columns, weeks, cuts, ages))

    def grid(codes: np.ndarray, levels: int) -> np.ndarray:
        cell, width = codes.astype(np.int64) * (len(weeks) + 1) + moves["week"], len(weeks) + 1
        change, days_before = (
            np.bincount(cell, moves[name], levels * width).reshape(levels, width)
            for name in ("change", "days")
        )
        return (change.cumsum(axis=1) - days_before / 7)[:, :-1]

    grids = {"": grid(np.zeros_like(moves["week"]), 1)}
    grids |= {f.column: grid(moves[f.column], len(f.levels)) for f in fields if f.column in columns}
    if by_age:
        from_age = grid(moves["from_age"] + 1, cuts[-1] + 1)
        grids["age_band"] = np.array([from_age[0], *(from_age[a + 1 : b + 2].sum(axis=0) for a, b in bands)])
    return grids


def _moves_sql(
    registry: Registry,
    selection: Selection,
    columns: list[str],
    weeks: np.ndarray,
    cuts: list[int],
    ages: list[int],
) -> str:
    """Arrivals less departures by week and cell, with the days of that week which came before them.

    A birthday that crosses one of `cuts` is a departure from one cell and an arrival in the next.
    `ages` are the cuts to keep, -1 standing for no birth date.
    """
    origin, days = f"DATE '{registry.calendar.start(weeks[0])}'", 7 * len(weeks)
    spans = ", ".join(f"({low}, {high})" for low, high in pairwise(cuts))
    keys = "".join(f"{column}, " for column in columns)
    return f"""
        WITH ages AS (
            SELECT birth_date, from_age,
                   greatest((birth_date + to_years(from_age))::DATE - {origin}, 0) AS reached,
                   least((birth_date + to_years(to_age))::DATE - {origin}, {days}) AS outgrown
            FROM (SELECT DISTINCT birth_date FROM staff WHERE birth_date IS NOT NULL),
                 (VALUES {spans}) spans(from_age, to_age)
            WHERE reached < outgrown),
        spells AS MATERIALIZED (
            SELECT {keys} coalesce(from_age, -1) AS from_age,
                   greatest(hired - {origin}, reached, 0)::INTEGER AS arrives,
                   least(left_on + 1 - {origin}, outgrown, {days})::INTEGER AS departs
            FROM staff LEFT JOIN ages USING (birth_date)
            WHERE {staff_condition(registry, selection)} AND arrives < departs
                  AND {among("coalesce(from_age, -1)", np.array(ages))})
        SELECT {keys} from_age, day // 7 AS week,
               sum(sign)::DOUBLE AS change, sum(sign * (day % 7))::DOUBLE AS days
        FROM (SELECT {keys} from_age, arrives AS day, 1 AS sign FROM spells UNION ALL
              SELECT {keys} from_age, departs, -1 FROM spells WHERE departs < {days})
        GROUP BY ALL"""
