"""Comparing from totals: headcounts, populations, or absences that cannot be tied to the workers file."""

from itertools import product

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.features.compare import query
from sabs_core.features.compare.analysis_evidence import Evidence
from sabs_core.features.compare.options import Basis, Outcome
from sabs_core.registry.fields import Field
from sabs_core.registry.groups import possible_codes
from sabs_core.registry.selection import ResolvedSelection, Selection
from sabs_core.registry.weekly import weekly_counts
from sabs_core.registry.workforce import daily_workforce, workforce
from sabs_core.surveillance.funnel import Totals, tallied_totals, widened_to_spread

# The strata must hold the whole workforce, and their own workers most of the absences.
_LEAST_TIME_IN_STRATA, _LEAST_ABSENCES_IN_STRATA = 0.98, 0.8


def by_tallies(selection: ResolvedSelection, field: Field, counted: np.ndarray) -> Evidence:
    registry = selection.registry
    whole = _tally(selection, field, counted)
    is_staffed = whole["time"].to_numpy() > 0
    allowed_for, strata = _strata(selection, field, counted, whole)
    time = np.column_stack([*(stratum["time"] for stratum in strata), whole["time"]])
    workers = whole["time"].to_numpy() / counted.sum()
    left_out, whole = int(whole["absences"][~is_staffed].sum()), whole.mul(is_staffed, axis=0)
    has_ids = "days" in whole and registry.contents.worker_ids > registry.contents.episodes / 2

    def totals_of(name: str) -> Totals:
        lost = np.column_stack([*(stratum[name] for stratum in strata), whole[name]]) * is_staffed[:, None]
        # The last column takes what no stratum holds, such as absences of unknown sex, and shares it by size.
        lost[:, -1] -= lost[:, :-1].sum(axis=1)
        squares, between_workers = whole[f"{name}_squared"].sum(), 0.0
        if has_ids:
            about_mean = lost.sum() ** 2 / max(workers.sum(), whole["people"].sum(), 1)
            between_workers = max(whole[f"{name}_squared_by_person"].sum() - about_mean - squares, 0)
        return tallied_totals(time, lost, squares, between_workers)

    totals: dict[Outcome, Totals] = {"absences": totals_of("absences")}
    if "days" in whole and registry.contents.durations:
        totals["days"] = totals_of("days")
    basis = Basis.ABSENT_WORKERS
    if not has_ids:
        widened = {name: widened_to_spread(found) for name, found in totals.items()}
        basis = Basis.GROUPS if widened["absences"] else Basis.CHANCE_ALONE
        totals = {name: widened[name] or totals[name] for name in totals}
    return Evidence(basis, totals, workers, whole["people"].to_numpy(), allowed_for, left_out)


def _strata(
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
        parts = [_within(selection, dict(zip(names, values, strict=True))) for values in product(*levels)]
        try:
            strata = [_tally(part.resolve(registry), field, counted) for part in parts]
        except InputError:
            # The two files cut ages into different bands.
            continue
        strata = [stratum for stratum in strata if stratum["time"].sum() > 0]
        time, absences = (sum(stratum[name].sum() for stratum in strata) for name in ("time", "absences"))
        holds_everyone = (
            _LEAST_TIME_IN_STRATA <= time / max(whole["time"].sum(), 1) <= 1 / _LEAST_TIME_IN_STRATA
        )
        if holds_everyone and absences >= _LEAST_ABSENCES_IN_STRATA * whole["absences"].sum():
            return names, strata
    return (), []


def _within(selection: Selection, stratum: dict[str, str]) -> Selection:
    return Selection(
        {**dict(selection.filters), **stratum}, selection.first, selection.last, selection.source
    )


def _tally(selection: ResolvedSelection, field: Field, counted: np.ndarray) -> pd.DataFrame:
    """A row for each of the field's codes: the days employed as `time`, and its absences."""
    if selection.used_source == "counts":
        weekly, employed = (
            weekly_counts(selection, field.name),
            workforce(selection, field.name),
        )
        assert employed
        counts = pd.DataFrame(weekly.counts, pd.Index(weekly.groups), weekly.weeks)
        cases = counts.reindex(field.levels, fill_value=0).to_numpy()
        people = employed.aligned(field.levels, weekly.weeks)
        is_known = np.isfinite(cases + people)
        total = np.sum(cases, axis=1, where=is_known)
        time = 7 * np.sum(people, axis=1, where=is_known)
        return pd.DataFrame({"time": time, "people": total, "absences": total, "absences_squared": total})
    daily = daily_workforce(selection, field.name)
    assert daily
    found = pd.DataFrame(query.absences_by_group(selection, field, counted)).set_index("code")
    by_code = found.reindex(range(len(field.levels)), fill_value=0)
    return by_code.assign(time=np.nansum(daily.people[:, counted], axis=1))
