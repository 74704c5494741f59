"""Comparing worker by worker, where absences can be tied to spells of employment."""

from dataclasses import dataclass

import numpy as np

from sabs_core.features.compare import query
from sabs_core.features.compare.analysis_evidence import Evidence
from sabs_core.features.compare.options import Basis, Outcome
from sabs_core.features.compare.query import NEVER, Arrays
from sabs_core.registry.cache import cache_per_version
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, Selection
from sabs_core.surveillance.funnel import Rows, Totals, worker_totals

# With fewer spells, five-year bands of age would each hold too few to give a rate.
_SPELLS_FOR_NARROW_BANDS = 1000
_YOUNGEST_BAND_ENDS, _OLDEST_BAND_BEGINS = 25, 65
_YEAR = 365.25


@dataclass(frozen=True)
class _Scope:
    """What the costly steps depend on. Another field, or another filter on workers, changes none of it."""

    counted_days: bytes
    ages: tuple[str, ...]
    in_bands: bool
    allowed_for: tuple[str, ...]

    @property
    def counted(self) -> np.ndarray:
        return np.frombuffer(self.counted_days, dtype=bool)


def by_worker(selection: ResolvedSelection, field: Field, counted: np.ndarray) -> Evidence | None:
    """None if most absences belong to nobody in the workers file, or the filters leave nobody in it."""
    registry = selection.registry
    known = registry.contents.known_in_workers
    allowed_for = tuple(n for n in ("age", "sex") if n != field.name and registry.field(n).column in known)
    scope = _Scope(counted.tobytes(), selection.age, field.name == "age", allowed_for)
    about_absences = [(name, v) for name, v in selection.filters if not registry.field(name).of_workers]
    spells, (new, lost, squares) = (
        _spells(registry, scope),
        _losses(registry, scope, Selection(about_absences)),
    )
    code = query.spell_codes(selection, field)[spells["row"]]
    chosen = (code >= 0) & spells.get("is_chosen", True)
    if not chosen.any() or new[-1] > new[:-1].sum():
        return None
    left_out, kept = int(new[-1]), slice(len(code)) if chosen.all() else np.flatnonzero(chosen)
    group = (spells["age_band"] if scope.in_bands else code)[kept].astype(np.intp)
    time, new, lost = spells["time"][kept], new[kept], lost[kept]
    is_another = (np.diff(spells["person"][kept]) != 0) | (np.diff(group) != 0)
    rows = Rows(group, spells["stratum"][kept], np.r_[0, np.cumsum(is_another)], len(field.levels))
    totals: dict[Outcome, Totals] = {"absences": worker_totals(rows, time, new, new.sum())}
    if registry.contents.durations:
        totals["days"] = worker_totals(rows, time, lost, squares[kept].sum())
    absent = np.flatnonzero((new > 0) | (lost > 0))
    people = np.bincount(group[absent], np.diff(rows.worker[absent], prepend=-1) > 0, rows.groups)
    return Evidence(Basis.WORKERS, totals, rows.by_group(time) / counted.sum(), people, allowed_for, left_out)


@cache_per_version(2)
def _spells(registry: Registry, scope: _Scope) -> Arrays:
    """As `query.spells`, with each one's counted days as `time`, and its `stratum`."""
    spells = _without_overlaps(query.spells(registry, scope.counted, scope.ages, scope.in_bands))
    days_by = np.r_[0.0, np.cumsum(scope.counted)]
    time = days_by[spells["departs"]] - days_by[spells["arrives"]]
    return spells | {"time": time, "stratum": _strata(spells, scope.allowed_for)}


@cache_per_version(2)
def _losses(registry: Registry, scope: _Scope, selection: Selection) -> list[np.ndarray]:
    """Each spell's absences, days and squared days, and last those of people who have no spell."""
    spells, absences = _spells(registry, scope), query.absences(selection.resolve(registry), scope.counted)
    spell, lost = _spell_of(absences, spells, registry.contents.people), absences["lost"].astype(float)
    return [np.bincount(spell, each, len(spells["row"]) + 1) for each in (absences["is_new"], lost, lost**2)]


def _without_overlaps(spells: Arrays) -> Arrays:
    """A day on two of a worker's spells goes to the one that began first."""
    offset = spells["person"].astype(np.int64) * NEVER
    employed_until = np.maximum.accumulate(offset + spells["departs"])
    spells["arrives"][1:] = np.maximum(spells["arrives"][1:], employed_until[:-1] - offset[1:])
    has_days = spells["arrives"] < spells["departs"]
    return spells if has_days.all() else {name: values[has_days] for name, values in spells.items()}


def _spell_of(absences: Arrays, spells: Arrays, people: int) -> np.ndarray:
    """Its worker's latest spell, or their first if that is later. One past the last if they have none."""
    person, size = spells["person"], len(spells["person"])
    firsts = np.flatnonzero(np.diff(person, prepend=0))
    first_of = np.full(people + 1, size, dtype=np.int32)
    first_of[person[firsts]] = firsts
    # Most workers have one spell, so stepping on beats a search.
    next_begins = np.full(size + 1, NEVER, dtype=np.int32)
    next_begins[: max(size - 1, 0)] = np.where(person[1:] == person[:-1], spells["arrives"][1:], NEVER)
    spell, opens = first_of[absences["person"]], absences["opens"]
    later = np.flatnonzero(next_begins[spell] <= opens)
    while len(later):
        spell[later] += 1
        later = later[next_begins[spell[later]] <= opens[later]]
    return spell.astype(np.intp)


def _strata(spells: Arrays, allowed_for: tuple[str, ...]) -> np.ndarray:
    """By sex, and by age halfway through the days counted."""
    strata = np.zeros(len(spells["person"]), dtype=np.int64)
    if "age" in allowed_for:
        years = 5 if len(strata) >= _SPELLS_FOR_NARROW_BANDS else 10
        age = ((spells["arrives"] + spells["departs"]) / 2 - spells["born"]) / _YEAR
        beyond_youngest = np.clip(age, _YOUNGEST_BAND_ENDS - 1, _OLDEST_BAND_BEGINS) - _YOUNGEST_BAND_ENDS
        strata = (beyond_youngest / years + 2).astype(np.int64) * (spells["born"] != NEVER)
    if "sex" in allowed_for:
        strata = strata * (int(spells["sex"].max(initial=0)) + 1) + spells["sex"]
    return strata
