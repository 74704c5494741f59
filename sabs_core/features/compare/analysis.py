"""Each group against what would be expected of it, by the best method that the data allow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sabs_core.errors import InputError, MissingDataError
from sabs_core.features.compare.analysis_evidence import Evidence, by_length, by_tallies, by_worker
from sabs_core.features.compare.options import Basis, CompareOptions, Outcome, Terms
from sabs_core.language import joined, msg
from sabs_core.progress import Progress, silent
from sabs_core.registry import workforce
from sabs_core.registry.days_lost import covered_days, selected_days, span_of
from sabs_core.registry.fields import Field
from sabs_core.registry.groups import possible_codes
from sabs_core.registry.measures import has_lengths
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.surveillance.funnel import count_limits, funnel_limits, judge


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
    if options.measure in ("days", "length") and not has_lengths(selection):
        raise MissingDataError(
            "Comparing days needs the length of each absence. Import episodes with an end date, a return "
            "date or days absent, or compare the number of absences."
        )
    selected = selected_days(selection, source)
    evidence, counted, obstacle = None, selected, ""
    if options.measure != "length":
        evidence, counted = _against_workforce(selection, field, selected)
        obstacle = "" if evidence else _why_no_workforce(selection, field)
    if obstacle and not has_lengths(selection):
        raise MissingDataError(obstacle)
    if obstacle and options.measure == "absences":
        raise MissingDataError(joined([obstacle, msg("Until then, the length of absences can be compared.")]))
    if evidence is None:
        evidence, counted = by_length(selection, field), selected
    measure = options.measure if options.measure in evidence.totals else next(iter(evidence.totals))
    assert measure
    rows = _judged(evidence, measure).assign(group=field.levels)
    is_present = (rows["people"] > 0) | (rows["workers"] > 0)
    # A group with no absence stays in the list, or its place there would tell none from a few.
    is_present.iloc[possible_codes(selection, field)] |= measure == "length"
    rows = rows.loc[field.in_display_order(np.flatnonzero(is_present))].reset_index(drop=True)
    period = span_of(selection.registry, counted, source) or selection.window(source)
    is_cut_short = bool((selected & ~counted).any())
    terms = Terms(field, measure, evidence.basis, evidence.allowed_for, period, is_cut_short, obstacle)
    limits = funnel_limits(evidence.totals[measure], evidence.totals.get("absences"))
    return Comparison(terms, rows, limits, evidence.left_out)


def _field(selection: ResolvedSelection, name: str | None) -> Field:
    registry, source = selection.registry, selection.used_source
    no_groups = msg("Import a file with a department, site or sector, and keep that column.")
    if name is None:
        raise MissingDataError(joined([msg("These data have no groups of workers to compare."), no_groups]))
    if not (field := registry.field(name)).of_workers:
        fault = msg("{field} describes an absence, not a group of workers.", field=field.heading)
        others = ", ".join(other.name for other in registry.worker_fields(source))
        remedy = msg("Compare by one of: {fields}.", fields=others) if others else no_groups
        raise InputError(joined([fault, remedy]))
    if field not in registry.fields(source) and _is_in_workforce(selection, field):
        fault = msg("The workforce is known by {field}, but the absences are not.", field=field.noun)
        remedy = msg("Import episodes with that column, or with the same worker ids as the workers file.")
        if source == "counts":
            remedy = msg("Import the counts with that column.")
        raise MissingDataError(joined([fault, remedy]))
    return registry.known_field(name, source)


def _is_in_workforce(selection: ResolvedSelection, field: Field) -> bool:
    contents = selection.registry.contents
    return field.column in (*contents.known_in_workers, *contents.known_in_headcounts)


def _against_workforce(
    selection: ResolvedSelection, field: Field, selected: np.ndarray
) -> tuple[Evidence | None, np.ndarray]:
    """With the days that it rests on."""
    registry, contents = selection.registry, selection.registry.contents
    needed = {each.column for each in (field, *workforce.worker_filters(selection))}
    in_headcounts = workforce.uses_headcounts(registry) and needed.issubset(contents.known_in_headcounts)
    has_ids = selection.used_source == "episodes" and contents.worker_ids
    if has_ids and needed.issubset(contents.known_in_workers) and not in_headcounts:
        days = covered_days(registry)
        counted = selected & (days >= np.datetime64(workforce.trusted_from(registry) or days[0]))
        if counted.any() and (evidence := by_worker(selection, field, counted)):
            return evidence, counted
    counted = selected & (np.nansum(workforce.daily_workforce(selection, field.name)[1:], axis=0) > 0)
    return (by_tallies(selection, field, counted) if counted.any() else None), counted


def _why_no_workforce(selection: ResolvedSelection, field: Field) -> str:
    """Why the size of each group is not known, and what to import."""
    if not workforce.has_workforce(selection):
        if selection.used_source == "counts":
            return msg(
                "These counts do not say how many people there are by {field}. Import them with a population "
                "column, or add a workers file or monthly headcounts.",
                field=field.noun,
            )
        return msg(
            "Nothing here says how many people work in each group. To compare absences and days lost, import "
            "a workers file with each worker's id, {field}, hire and leaving dates, or monthly headcounts.",
            field=field.noun,
        )
    missing = [f for f in (field, *workforce.worker_filters(selection)) if not _is_in_workforce(selection, f)]
    if missing and selection.used_source == "episodes":
        return msg(
            "The absences are known by {field}, but the workers file or headcounts are not. To compare "
            "absences and days lost, import them again with that column.",
            field=missing[0].noun,
        )
    return msg(
        "The workforce by {field} is not known for these dates and filters. Import a workers file that "
        "includes those who have left, or monthly headcounts that cover these dates.",
        field=field.noun,
    )


def _judged(evidence: Evidence, measure: Outcome) -> pd.DataFrame:
    totals = evidence.totals
    rows = judge(totals[measure], totals.get("absences"))
    rows["stands_out"] &= evidence.basis != Basis.CHANCE_ALONE
    days = totals.get("days") or totals.get("length")
    rows["excess_days"] = days.observed - days.expected if days else np.nan
    expected = rows["expected"].where(rows["ratio"].notna() & (measure == "absences"))
    rows["poisson_lower"], rows["poisson_upper"] = (n / expected for n in count_limits(rows["observed"]))
    return rows.assign(workers=evidence.workers, people=evidence.people)
