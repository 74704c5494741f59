"""Each group's observed and expected totals: worker by worker, from tallies, or from lengths alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sabs_core.errors import EmptySelectionError, InputError
from sabs_core.features.compare import query
from sabs_core.features.compare.options import LONGEST_COUNTED, Basis, Outcome
from sabs_core.features.compare.query import NEVER
from sabs_core.registry.cache import cache_per_version
from sabs_core.registry.episodes import Rows, taken
from sabs_core.registry.fields import Field
from sabs_core.registry.groups import diagnosis_levels, possible_codes
from sabs_core.registry.measures import has_lengths
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, Selection
from sabs_core.registry.weekly import weekly_counts
from sabs_core.registry.workforce import daily_workforce, workforce
from sabs_core.surveillance import funnel
from sabs_core.surveillance.lengths import KaplanMeier

# With fewer spells, five-year bands of age would each hold too few to give a rate.
_SPELLS_FOR_NARROW_BANDS = 1000
_YOUNGEST_BAND_ENDS, _OLDEST_BAND_BEGINS = 25, 65
_YEAR = 365.25
# The strata must hold the whole workforce, and their own workers most of the absences.
_LEAST_TIME_HELD, _LEAST_ABSENCES_HELD = 0.98, 0.8
_FEWEST_IN_A_STRATUM = 20


@dataclass(frozen=True)
class Evidence:
    """Rows have an entry for each of the field's codes."""

    basis: Basis
    totals: dict[Outcome, funnel.Totals]
    workers: np.ndarray
    """The mean number employed. NaN where that is not known."""
    people: np.ndarray
    """How many were absent."""
    allowed_for: tuple[str, ...]
    """Of age, sex and diagnosis."""
    left_out: int = 0
    """Absences that belong to nobody in the workforce."""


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
    """From spells of employment. None if most absences have no spell, or the filters leave none."""
    registry = selection.registry
    known = registry.contents.known_in_workers
    allowed_for = tuple(n for n in ("age", "sex") if n != field.name and registry.field(n).column in known)
    scope = _Scope(counted.tobytes(), selection.age, field.name == "age", allowed_for)
    about_absences = [(name, v) for name, v in selection.filters if not registry.field(name).of_workers]
    spells = _spells(registry, scope)
    new, lost, squares = _losses(registry, scope, Selection(about_absences))
    code = query.spell_codes(selection, field)[spells["row"]]
    chosen = (code >= 0) & spells.get("is_chosen", True)
    if not chosen.any() or new[-1] > new[:-1].sum():
        return None
    left_out, kept = int(new[-1]), slice(len(code)) if chosen.all() else np.flatnonzero(chosen)
    group = (spells["age_band"] if scope.in_bands else code)[kept].astype(np.intp)
    time, new, lost = spells["time"][kept], new[kept], lost[kept]
    is_another = (np.diff(spells["person"][kept]) != 0) | (np.diff(group) != 0)
    rows = funnel.Rows(group, spells["stratum"][kept], np.r_[0, np.cumsum(is_another)], len(field.levels))
    totals: dict[Outcome, funnel.Totals] = {"absences": funnel.worker_totals(rows, time, new, new.sum())}
    if registry.contents.durations:
        totals["days"] = funnel.worker_totals(rows, time, lost, squares[kept].sum())
    absent = np.flatnonzero((new > 0) | (lost > 0))
    people = np.bincount(group[absent], np.diff(rows.worker[absent], prepend=-1) > 0, rows.groups)
    return Evidence(Basis.WORKERS, totals, rows.by_group(time) / counted.sum(), people, allowed_for, left_out)


@cache_per_version(2)
def _spells(registry: Registry, scope: _Scope) -> Rows:
    """As `query.spells`, with each one's counted days as `time`, and its `stratum`."""
    spells = _without_overlaps(query.spells(registry, scope.counted, scope.ages, scope.in_bands))
    days_by = np.r_[0.0, np.cumsum(scope.counted)]
    time = days_by[spells["departs"]] - days_by[spells["arrives"]]
    return spells | {"time": time, "stratum": _spell_strata(spells, scope.allowed_for)}


@cache_per_version(2)
def _losses(registry: Registry, scope: _Scope, selection: Selection) -> list[np.ndarray]:
    """Each spell's absences, days and squared days, and last those of people who have no spell."""
    spells, absences = _spells(registry, scope), query.absences(selection.resolve(registry), scope.counted)
    spell, lost = _spell_of(absences, spells, registry.contents.people), absences["lost"].astype(float)
    return [np.bincount(spell, each, len(spells["row"]) + 1) for each in (absences["is_new"], lost, lost**2)]


def _without_overlaps(spells: Rows) -> Rows:
    """A day on two of a worker's spells goes to the one that began first."""
    offset = spells["person"].astype(np.int64) * NEVER
    employed_until = np.maximum.accumulate(offset + spells["departs"])
    spells["arrives"][1:] = np.maximum(spells["arrives"][1:], employed_until[:-1] - offset[1:])
    has_days = spells["arrives"] < spells["departs"]
    return spells if has_days.all() else taken(spells, has_days)


def _spell_of(absences: Rows, spells: Rows, people: int) -> np.ndarray:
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


def _spell_strata(spells: Rows, allowed_for: tuple[str, ...]) -> np.ndarray:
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


def by_tallies(selection: ResolvedSelection, field: Field, counted: np.ndarray) -> Evidence:
    """From headcounts, populations, or a workers file to which the absences cannot be tied."""
    registry = selection.registry
    whole = _tally(selection, field, counted)
    is_staffed = whole["time"].to_numpy() > 0
    allowed_for, strata = _tallied_strata(selection, field, counted, whole)
    time = np.column_stack([*(stratum["time"] for stratum in strata), whole["time"]])
    workers = whole["time"].to_numpy() / counted.sum()
    left_out, whole = int(whole["absences"][~is_staffed].sum()), whole.mul(is_staffed, axis=0)
    has_ids = "days" in whole and registry.contents.worker_ids > registry.contents.episodes / 2

    def totals_of(name: str) -> funnel.Totals:
        lost = np.column_stack([*(stratum[name] for stratum in strata), whole[name]]) * is_staffed[:, None]
        # The last column takes what no stratum holds, such as absences of unknown sex, and shares it by size.
        lost[:, -1] -= lost[:, :-1].sum(axis=1)
        squares, between_workers = whole[f"{name}_squared"].sum(), 0.0
        if has_ids:
            about_mean = lost.sum() ** 2 / max(workers.sum(), whole["people"].sum(), 1)
            between_workers = max(whole[f"{name}_squared_by_person"].sum() - about_mean - squares, 0)
        return funnel.tallied_totals(time, lost, squares, between_workers)

    totals: dict[Outcome, funnel.Totals] = {"absences": totals_of("absences")}
    if has_lengths(selection):
        totals["days"] = totals_of("days")
    basis = Basis.ABSENT_WORKERS
    if not has_ids:
        widened = {name: funnel.widened_to_spread(found) for name, found in totals.items()}
        basis = Basis.GROUPS if widened["absences"] else Basis.CHANCE_ALONE
        totals = {name: widened[name] or totals[name] for name in totals}
    return Evidence(basis, totals, workers, whole["people"].to_numpy(), allowed_for, left_out)


def _tallied_strata(
    selection: ResolvedSelection, field: Field, counted: np.ndarray, whole: pd.DataFrame
) -> tuple[tuple[str, ...], list[pd.DataFrame]]:
    """By age and sex, or by as much of that as the absences and the workforce both give."""
    registry = selection.registry
    known = [f.name for f in registry.worker_fields(selection.used_source) if f != field]
    for names in (("age", "sex"), ("age",), ("sex",)):
        if not set(names) <= set(known) or ("age" in names and selection.age):
            continue
        fields = [registry.field(name) for name in names]
        levels = [[f.levels[c] for c in sorted({0, *possible_codes(selection, f)})] for f in fields]
        levels = [list(selection.chosen(name)) or found for name, found in zip(names, levels, strict=True)]
        parts = [selection]
        for name, values in zip(names, levels, strict=True):
            parts = [part.choosing(name, value) for part in parts for value in values]
        try:
            strata = [_tally(part, field, counted) for part in parts]
        except InputError:
            # The two files cut ages into different bands.
            continue
        strata = [stratum for stratum in strata if stratum["time"].sum() > 0]
        time, absences = (sum(stratum[name].sum() for stratum in strata) for name in ("time", "absences"))
        holds_everyone = _LEAST_TIME_HELD <= time / max(whole["time"].sum(), 1) <= 1 / _LEAST_TIME_HELD
        if holds_everyone and absences >= _LEAST_ABSENCES_HELD * whole["absences"].sum():
            return names, strata
    return (), []


def _tally(selection: ResolvedSelection, field: Field, counted: np.ndarray) -> pd.DataFrame:
    """A row for each of the field's codes: the days employed as `time`, and its absences."""
    if selection.used_source == "counts":
        weekly, employed = weekly_counts(selection, field.name), workforce(selection, field.name)
        assert employed
        counts = pd.DataFrame(weekly.counts, pd.Index(weekly.groups), weekly.weeks)
        cases = counts.reindex(field.levels, fill_value=0).to_numpy()
        people = employed.aligned(field.levels, weekly.weeks)
        is_known = np.isfinite(cases + people)
        total = np.sum(cases, axis=1, where=is_known)
        time = 7 * np.sum(people, axis=1, where=is_known)
        return pd.DataFrame({"time": time, "people": total, "absences": total, "absences_squared": total})
    found = pd.DataFrame(query.absences_by_group(selection, field, counted)).set_index("code")
    by_code = found.reindex(range(len(field.levels)), fill_value=0)
    return by_code.assign(time=np.nansum(daily_workforce(selection, field.name)[:, counted], axis=1))


def by_length(selection: ResolvedSelection, field: Field) -> Evidence:
    """From how long absences last for the same diagnoses, which needs no workforce."""
    registry = selection.registry
    known = [each.name for each in registry.fields() if each != field]
    alike_in: list[str] = [name for name in ("age", "sex") if name in known]
    found = query.lengths(selection, field, alike_in, LONGEST_COUNTED)
    if not len(found["code"]):
        raise EmptySelectionError("Too few of these absences have a known length. Widen the filters.")
    sizes = np.bincount(found["diagnosis"], minlength=len(registry.diagnoses))
    stratum = _diagnosis_strata(registry, sizes)[found["diagnosis"]]
    lasted = found["lasted"]
    curves = KaplanMeier.tallied(stratum, stratum.max() + 1, lasted, found["ended"], np.ones(len(stratum)))
    expected = curves.mean_within(LONGEST_COUNTED)[stratum, found["followed"]]
    # Older workers stay off longer with the same diagnosis.
    kind = found["kind"].astype(np.intp)
    expected *= (np.bincount(kind, lasted) / np.bincount(kind, expected).clip(min=1))[kind]
    group, worker = found["code"].astype(np.int64), _workers(found["person"], found["code"])
    rows = funnel.Rows(group, stratum, worker, len(field.levels))
    group_of = np.full(worker.max() + 1, -1)
    group_of[worker] = group
    people = np.bincount(group_of[group_of >= 0], minlength=rows.groups)
    allowed_for = ("diagnosis", *alike_in) if "diagnosis" in known else tuple(alike_in)
    totals = funnel.length_totals(rows, lasted, expected)
    return Evidence(Basis.LENGTHS, {"length": totals}, np.full(rows.groups, np.nan), people, allowed_for)


def _diagnosis_strata(registry: Registry, sizes: np.ndarray) -> np.ndarray:
    """By diagnosis id. Thin categories are merged within their block, then their chapter, then all."""
    levels = diagnosis_levels(registry)
    stratum = "category " + levels["category"]
    for wider in ("block " + levels["block"], "chapter " + levels["chapter"], "all"):
        is_thin = pd.Series(sizes).groupby(stratum).transform("sum") < _FEWEST_IN_A_STRATUM
        stratum = stratum.mask(is_thin, wider)
    return pd.factorize(stratum)[0]


def _workers(person: np.ndarray, code: np.ndarray) -> np.ndarray:
    """A number for each worker within a group. An absence with no worker id is a worker of its own."""
    worker = person.astype(np.int64)
    home = np.zeros(worker.max() + 1, dtype=code.dtype)
    home[worker] = code
    moved = np.flatnonzero((home[worker] != code) & (person > 0))
    worker[moved] = len(home) + pd.factorize(worker[moved] * (int(code.max()) + 1) + code[moved])[0]
    nameless = np.flatnonzero(person == 0)
    worker[nameless] = worker.max() + 1 + np.arange(len(nameless))
    return worker
