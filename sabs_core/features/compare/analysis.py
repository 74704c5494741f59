"""Each group against what would be expected of it, by the best method that the data allow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sabs_core.errors import InputError, MissingDataError
from sabs_core.features.compare import words_obstacles
from sabs_core.features.compare.analysis_evidence import Evidence
from sabs_core.features.compare.analysis_lengths import by_length
from sabs_core.features.compare.analysis_tallies import by_tallies
from sabs_core.features.compare.analysis_workers import by_worker
from sabs_core.features.compare.options import Basis, CompareOptions, Obstacle, Outcome, Terms
from sabs_core.progress import Progress, silent
from sabs_core.registry.days_lost import covered_days, selected_days, span_of
from sabs_core.registry.fields import Field
from sabs_core.registry.groups import possible_codes
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.workforce import daily_workforce, has_workforce, trusted_from, uses_headcounts
from sabs_core.surveillance.funnel import funnel_limits, judge
from sabs_core.surveillance.standardising import count_limits


@dataclass(frozen=True)
class Comparison:
    terms: Terms
    rows: pd.DataFrame
    """group, workers, people, the columns of `judge`, excess_days, poisson_lower and poisson_upper."""
    limits: pd.DataFrame
    left_out: int


def compare_groups(
    selection: ResolvedSelection, options: CompareOptions, progress: Progress = silent
) -> Comparison:
    source, field = selection.used_source, _field(selection, options.by)
    has_lengths = source == "episodes" and bool(selection.registry.contents.durations)
    if options.measure in ("days", "length") and not has_lengths:
        raise MissingDataError(words_obstacles.NO_LENGTHS)
    selected = selected_days(selection, source)
    evidence, counted, obstacle = None, selected, ""
    if options.measure != "length":
        evidence, counted = _against_workforce(selection, field, selected)
    if evidence is None and options.measure != "length":
        obstacle = words_obstacles.explained(*_obstacle(selection, field), source)
        if options.measure == "absences" or not has_lengths:
            raise MissingDataError(words_obstacles.refusal(obstacle, has_lengths))
    if evidence is None:
        evidence, counted = by_length(selection, field), selected
    measure = options.measure if options.measure in evidence.totals else next(iter(evidence.totals))
    assert measure
    rows = _judged(evidence, measure).assign(group=field.levels)
    is_present = (rows["people"] > 0) | (rows["workers"] > 0)
    # A group with no absence stays in the list, or its place there would tell none from a few.
    is_present.iloc[possible_codes(selection, field)] |= measure == "length"
    terms = Terms(
        field,
        measure,
        evidence.basis,
        evidence.allowed_for,
        span_of(selection.registry, counted, source) or selection.window(source),
        bool((selected & ~counted).any()),
        obstacle,
    )
    return Comparison(
        terms,
        rows.loc[field.in_display_order(np.flatnonzero(is_present))].reset_index(drop=True),
        funnel_limits(evidence.totals[measure], evidence.totals.get("absences")),
        evidence.left_out,
    )


def _field(selection: ResolvedSelection, name: str | None) -> Field:
    if name is None:
        raise MissingDataError(words_obstacles.NO_GROUPS)
    registry = selection.registry
    source, field, contents = selection.used_source, registry.field(name), registry.contents
    if not field.of_workers:
        raise InputError(words_obstacles.not_a_group(field, registry.worker_fields(source)))
    if field not in registry.fields(source) and field.column in (
        *contents.known_in_workers,
        *contents.known_in_headcounts,
    ):
        raise MissingDataError(words_obstacles.only_in_workforce(field, source))
    return registry.known_field(name, source)


def _against_workforce(
    selection: ResolvedSelection, field: Field, selected: np.ndarray
) -> tuple[Evidence | None, np.ndarray]:
    """With the days that it rests on."""
    registry = selection.registry
    source, contents = selection.used_source, registry.contents
    if not has_workforce(selection):
        return None, selected
    needed = _needed(selection, field)
    in_workers_file = all(each.column in contents.known_in_workers for each in needed)
    in_headcounts = uses_headcounts(registry) and all(
        f.column in contents.known_in_headcounts for f in needed
    )
    if source == "episodes" and contents.worker_ids and in_workers_file and not in_headcounts:
        days = covered_days(registry)
        counted = selected & (days >= np.datetime64(trusted_from(registry) or days[0]))
        if counted.any() and (evidence := by_worker(selection, field, counted)):
            return evidence, counted
    daily = daily_workforce(selection, field.name)
    assert daily
    counted = selected & (np.nansum(daily.people[1:], axis=0) > 0)
    return (by_tallies(selection, field, counted) if counted.any() else None), counted


def _needed(selection: ResolvedSelection, field: Field) -> list[Field]:
    """The fields by which the workforce has to be known."""
    filtered = [selection.registry.field(name) for name, _ in selection.group_filters]
    return [field, *(each for each in filtered if each.of_workers)]


def _obstacle(selection: ResolvedSelection, field: Field) -> tuple[Obstacle, Field]:
    if not has_workforce(selection):
        return Obstacle.NO_WORKFORCE, field
    known = {*selection.registry.contents.known_in_workers, *selection.registry.contents.known_in_headcounts}
    missing = [each for each in _needed(selection, field) if each.column not in known]
    if missing and selection.used_source == "episodes":
        return Obstacle.FIELD_MISSING, missing[0]
    return Obstacle.NOT_ON_THESE_DAYS, field


def _judged(evidence: Evidence, measure: Outcome) -> pd.DataFrame:
    totals = evidence.totals
    rows = judge(totals[measure], totals.get("absences"))
    rows["stands_out"] &= evidence.basis != Basis.CHANCE_ALONE
    days = totals.get("days") or totals.get("length")
    rows["excess_days"] = days.observed - days.expected if days else np.nan
    expected = rows["expected"].where(rows["ratio"].notna() & (measure == "absences"))
    rows["poisson_lower"], rows["poisson_upper"] = (n / expected for n in count_limits(rows["observed"]))
    return rows.assign(workers=evidence.workers, people=evidence.people)
