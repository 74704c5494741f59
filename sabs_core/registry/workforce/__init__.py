"""How many people were employed: from the workers file, monthly headcounts or a counts file's populations."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, age_condition
from sabs_core.registry.weekly import ALL
from sabs_core.registry.workforce.head_counts import Grids, head_counts

# Headcounts arrive later than absences, so the newest month's stand in for this many more.
_MONTHS_CARRIED = 3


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


def has_workforce(selection: ResolvedSelection) -> bool:
    contents = selection.registry.contents
    return bool(contents.spells or contents.headcounts or _has_populations(selection))


def has_fte(registry: Registry) -> bool:
    """Whether days lost (`episodes.fte`) and the workforce can both be had in full-time equivalents."""
    return bool(registry.contents.part_time_spells) and not uses_headcounts(registry)


def trusted_from(registry: Registry) -> date | None:
    """The first day on which the workers file holds nearly everyone employed. None if it always does."""
    return registry.checks.workers.trusted_from


def uses_headcounts(registry: Registry) -> bool:
    """Monthly headcounts are the denominator unless there is a workers file that holds its leavers."""
    return bool(registry.contents.headcounts and (not registry.contents.spells or trusted_from(registry)))


def daily_workforce(selection: ResolvedSelection, by: str | None = None, *, fte: bool = False) -> np.ndarray:
    """(codes of `by`, or 1; `covered_days`), in heads or full-time equivalents. NaN where it is not known."""
    registry = selection.registry
    field = _dividing_fields(registry, [by]).get(by)
    weeks, coverage = _weeks(selection), registry.coverage(selection.used_source)
    days = _days(registry, weeks)
    covered = (days >= np.datetime64(coverage.first)) & (days <= np.datetime64(coverage.through))
    if not has_workforce(selection):
        return np.full((len(field.levels) if field else 1, covered.sum()), np.nan)
    people = _daily(selection, [field] if field else [], weeks, fte)[field.column if field else ""]
    # Running sums of fractions leave a residue where nobody is.
    return people[:, covered].round(6)


def workforce(selection: ResolvedSelection, by: str | None = None) -> Workforce | None:
    """One group, "All", or one for each level of `by`. None without a workers file or populations.

    Diagnosis and dates do not narrow a workforce, so by diagnosis or chapter there is only "All".
    """
    return workforces(selection, [by]).get(by)


def workforces(selection: ResolvedSelection, by: Sequence[str | None]) -> dict[str | None, Workforce]:
    """`workforce` for several fields, in one pass over the data."""
    if not has_workforce(selection):
        return {}
    weeks, fields = _weeks(selection), _dividing_fields(selection.registry, by)
    grids = _daily(selection, list(fields.values()), weeks, fte=False)

    def labelled(field: Field | None) -> Workforce:
        daily = grids[field.column if field else ""]
        people = daily.reshape(len(daily), -1, 7).mean(axis=2)
        return Workforce(weeks, field.levels if field else (ALL,), np.where(people > 1e-9, people, np.nan))

    return {name: labelled(fields.get(name)) for name in by}


def worker_filters(selection: ResolvedSelection) -> list[Field]:
    """The filtered fields by which the workforce has to be known."""
    return [field for name, _ in selection.filters if (field := selection.registry.field(name)).of_workers]


def _has_populations(selection: ResolvedSelection) -> bool:
    return selection.used_source == "counts" and bool(selection.registry.contents.populations)


def _dividing_fields(registry: Registry, by: Sequence[str | None]) -> dict[str | None, Field]:
    return {name: registry.field(name) for name in by if name and registry.field(name).of_workers}


def _weeks(selection: ResolvedSelection) -> np.ndarray:
    coverage, calendar = selection.registry.coverage(selection.used_source), selection.registry.calendar
    return np.arange(calendar.week_of(coverage.first), calendar.week_of(coverage.through) + 1)


def _days(registry: Registry, weeks: np.ndarray) -> np.ndarray:
    return np.datetime64(registry.calendar.start(weeks[0])) + np.arange(7 * len(weeks))


def _daily(selection: ResolvedSelection, fields: list[Field], weeks: np.ndarray, fte: bool) -> Grids:
    registry = selection.registry
    if _has_populations(selection):
        weekly = _from_populations(selection, fields, weeks)
        return {column: np.repeat(grid, 7, axis=1) for column, grid in weekly.items()}
    days = _days(registry, weeks)
    grids = _from_headcounts(selection, fields, days, fte) if uses_headcounts(registry) else {}
    rest = [field for field in fields if field.column not in grids]
    if rest or not grids:
        from_file = head_counts(selection, rest, weeks, fte)
        known = ["", *registry.contents.known_in_workers]
        can_select = all(field.column in known for field in worker_filters(selection))
        untrusted = days < np.datetime64(trusted_from(registry) or date.min)
        for column, grid in from_file.items():
            grid[:, untrusted | (not (can_select and column in known))] = np.nan
        grids = from_file | grids
    return grids


def _from_headcounts(selection: ResolvedSelection, fields: list[Field], days: np.ndarray, fte: bool) -> Grids:
    """Only the grids that the table's own columns allow."""
    registry = selection.registry
    known = registry.contents.known_in_headcounts
    if any(field.column not in known for field in worker_filters(selection)):
        return {}
    try:
        ages = age_condition(registry, selection.age, "headcounts")
    except InputError:
        return {}
    keys = ["age", "age_band", *registry.trait_columns]
    cells = registry.frame(f"""
        SELECT month, coalesce(age, -1) AS age, {", ".join(keys[1:])},
               sum({"coalesce(fte, headcount)" if fte else "coalesce(headcount, fte)"}) AS people
        FROM monthly_workforce WHERE {selection.group_condition} AND {ages} GROUP BY ALL""")
    first, last = registry.row("SELECT min(month), max(month) FROM monthly_workforce")
    codes = cells.drop_duplicates(keys)
    people = np.full((len(codes), last - first + 1), np.nan)
    strata = cells.groupby(keys, sort=False).ngroup().to_numpy()
    people[strata, cells["month"].to_numpy() - first] = cells["people"].to_numpy(float, na_value=np.nan)
    # A unit missing between two of its months was there all the same; before and after them it was not.
    people = pd.DataFrame(people).ffill(axis=1, limit_area="inside").fillna(0).to_numpy()
    months = days.astype("datetime64[M]").astype(int)
    is_known = (months >= first) & (months <= last + _MONTHS_CARRIED)
    monthly = _summed(people, codes, [field for field in fields if field.column in known])
    at = np.clip(months, first, last) - first
    return {column: np.where(is_known, grid[:, at], np.nan) for column, grid in monthly.items()}


def _summed(people: np.ndarray, codes: pd.DataFrame, fields: list[Field]) -> Grids:
    grids = {"": people.sum(axis=0, keepdims=True)}
    for field in fields:
        grids[field.column] = np.zeros((len(field.levels), people.shape[1]))
        np.add.at(grids[field.column], codes[field.column].to_numpy(), people)
    return grids


def _from_populations(selection: ResolvedSelection, fields: list[Field], weeks: np.ndarray) -> Grids:
    registry = selection.registry
    keys = ["age", "age_band", *registry.trait_columns]
    # A population is repeated for each diagnosis, and is left out along with a missing count.
    cells = registry.frame(f"""
        SELECT week, coalesce(age, -1) AS age, {", ".join(keys[1:])},
               max(population) AS people, count(count) = 0 AS is_missing
        FROM weekly_counts
        WHERE {selection.group_condition} AND {age_condition(registry, selection.age, "counts")}
        GROUP BY ALL""")
    strata = cells.groupby(keys, sort=False).ngroup().to_numpy()
    codes = cells.drop_duplicates(keys)
    at = (strata, cells["week"].to_numpy() - weeks[0])
    people = np.full((len(codes), len(weeks)), np.nan)
    people[at] = cells["people"].to_numpy(dtype=float, na_value=np.nan)
    # A file may have no row for a week without cases; the people were there all the same.
    people = pd.DataFrame(people).ffill(axis=1).bfill(axis=1).to_numpy(copy=True)
    people[at] = np.where(cells["is_missing"], 0, people[at])
    return _summed(people, codes, fields)
