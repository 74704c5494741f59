"""The weekly review: one week's status, its signals and the longer trends."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from sabs_core.errors import EmptySelectionError, InputError
from sabs_core.features.review.analysis_signals import Known, Signals, find_signals
from sabs_core.features.review.analysis_status import same_week_before, week_status
from sabs_core.features.review.analysis_trends import longer_trends
from sabs_core.features.review.options import CHART_WEEKS, ReviewOptions, Scope
from sabs_core.features.review.query_strata import Strata, read_strata
from sabs_core.progress import Progress, silent
from sabs_core.registry.as_known import day_reviewed, known_on
from sabs_core.registry.contents import Source
from sabs_core.registry.delays import Arrivals, arrivals
from sabs_core.registry.expected.common_factor import common_factor, weeks_behind
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, Selection
from sabs_core.registry.totals import selection_size
from sabs_core.registry.weekly import weekly_counts
from sabs_core.registry.working_days import holiday_names


@dataclass(frozen=True)
class Review:
    scope: Scope
    status: pd.DataFrame
    signals: Signals
    trends: pd.DataFrame
    weeks: pd.DataFrame
    """For each week of the charts: its holidays, the share arrived, and the selection's probable count."""
    inside: np.ndarray
    """Which diagnosis groups are parts of which."""


def reviewable_weeks(selection: ResolvedSelection) -> range:
    coverage = selection.registry.coverage(selection.used_source)
    weeks = selection.registry.calendar.whole_weeks(coverage.first, coverage.through)
    if not weeks:
        raise EmptySelectionError("The data do not cover a whole week yet. Import more days to review one.")
    return weeks


def week_to_review(selection: ResolvedSelection, chosen: str | None) -> int:
    """The week chosen, or else the latest whole one within the selection's dates that has data."""
    registry = selection.registry
    calendar, weeks = registry.calendar, reviewable_weeks(selection)
    if chosen:
        week = calendar.parse(chosen)
    else:
        week = min(weeks[-1], calendar.week_of(selection.last)) if selection.last else weeks[-1]
        if selection.used_source == "counts":
            by = "region" if registry.field("region") in registry.fields("counts") else None
            weekly = weekly_counts(selection, by, dates=False)
            known = weekly.weeks[np.isfinite(weekly.counts).any(axis=0) & (weekly.weeks <= week)]
            week = int(known[-1]) if len(known) else week
    if week not in weeks:
        raise InputError(
            f"The data do not cover the whole of {calendar.label(week)}. "
            f"Choose a week from {calendar.label(weeks[0])} to {calendar.label(weeks[-1])}."
        )
    return week


def weekly_review(
    selection: ResolvedSelection, options: ReviewOptions, progress: Progress = silent
) -> Review:
    registry = selection.registry
    source, week = (
        selection.resolve(registry).used_source,
        week_to_review(selection.resolve(registry), options.week),
    )
    day = _day_as_it_looked(registry, week, source) if options.as_it_looked else None
    if day:
        registry = known_on(selection.registry, day)
    behind = weeks_behind(selection.resolve(registry), week, options.years)
    strata = read_strata(
        selection.resolve(registry), behind, same_week_before(registry.calendar, week, behind[0])
    )
    offsets = _offsets(strata) if options.workforce else None
    rhythm = common_factor(
        selection.resolve(registry), week, options.years, offsets is not None
    )
    people = np.ones((len(strata.places), len(strata.weeks))) if offsets is None else offsets
    weeks = _charted_weeks(
        registry, behind[-CHART_WEEKS:], late := arrivals(strata.selection.resolve(registry))
    )
    with ThreadPoolExecutor(1) as beside:
        slow_changes = beside.submit(longer_trends, registry, strata, rhythm, people)
        status = beside.submit(week_status, registry, strata, options.long_term_days, weeks)
        known = _known_before(selection.resolve(registry), week)
        signals = find_signals(
            registry.calendar, strata, rhythm, people, options, known, lambda: slow_changes.result()[0]
        )
    trends, trend_measures = slow_changes.result()
    contents, settings = registry.contents, registry.settings
    of_places = strata.counts[strata.followed[0] == 0, -1]
    scope = Scope(
        options=options,
        selection=strata.selection,
        calendar=registry.calendar,
        coverage=registry.coverage(source),
        version=registry.number,
        synthetic=settings.synthetic,
        week=week,
        fields=tuple(field.noun for field in strata.fields),
        diagnoses=frozenset(choice.casefold() for group in strata.groups for choice in group.choices),
        has_codes=not strata.tree.is_broad.all(),
        has_data=bool(np.isfinite(of_places).any()),
        longest_window=signals.longest_window,
        is_seasonal=bool(signals.is_seasonal[0, -1]),
        has_missing_groups=bool(np.isnan(of_places[1:]).any()),
        has_levels_left_out=strata.has_levels_left_out,
        allows_for_workforce=offsets is not None,
        has_calendar=bool(settings.holidays or settings.closures),
        holiday=weeks["holiday"].iloc[-1],
        is_left_out=bool(rhythm.is_left_out[-1]),
        arrived=float(weeks["arrived"].iloc[-1]),
        delay=late.status,
        is_newest=day is None
        and not selection.last
        and week == reviewable_weeks(selection.resolve(registry))[-1],
        known_on=day,
        together=float(rhythm.movement.common().value[-1]) if rhythm.movement.has_parts else 1.0,
        trend_measures=trend_measures,
        has_worker_ids=bool(contents.worker_ids),
        share_without_length=1 - contents.durations / contents.episodes if source == "episodes" else 0.0,
    )
    return Review(scope, status.result(), signals, trends, weeks, strata.tree.inside)


def _day_as_it_looked(registry: Registry, week: int, source: Source) -> date:
    day = day_reviewed(registry, week, source)
    if day is None or known_on(registry, day).coverage(source).through < registry.calendar.end(week):
        raise InputError(
            f"There is no record of what had been reported by the end of {registry.calendar.label(week)}. "
            "That needs a reported date in the file, or an import made that week. Show the week as it is now."
        )
    return day


def _known_before(selection: ResolvedSelection, week: int) -> Known | None:
    """With no record of the meeting before, the latest review takes it to have seen none of its past."""
    calendar, day = (
        selection.registry.calendar,
        day_reviewed(selection.registry, week - 1, selection.used_source),
    )
    # An extract that already held this week is the present one.
    if day is None or (calendar.end(week) - day).days <= 2:
        return (lambda *_: 0) if week == reviewable_weeks(selection)[-1] else None

    def known(stratum: Selection, earlier: int) -> float:
        in_week = replace(stratum, first=calendar.start(earlier), last=calendar.end(earlier))
        return selection_size(in_week.resolve(known_on(selection.registry, day))).episodes

    return known


def _charted_weeks(registry: Registry, weeks: np.ndarray, late: Arrivals) -> pd.DataFrame:
    share = late.share_of(weeks)
    is_filling = np.isin(weeks, late.filling) & (share < 1)
    frame = pd.DataFrame(np.nan, weeks, ["probable", "probable_lower", "probable_upper"])
    for week in weeks[is_filling]:
        if probable := late.probable(week):
            frame.loc[week] = probable.estimate, probable.lower, probable.upper
    arrived = np.where(is_filling, np.maximum(share, 0.01), 1)
    return frame.assign(holiday=holiday_names(registry.settings, weeks), arrived=arrived)


def _offsets(strata: Strata) -> np.ndarray | None:
    """Each place's workforce, or everyone's where its own is not known whenever it has cases."""
    if strata.people is None:
        return None
    # The places come in order among the followed cells of all diagnoses.
    needed = strata.counts[strata.followed[0] == 0] > 0
    needed[:, -1] = True
    is_usable = ~(needed & np.isnan(strata.people)).any(axis=1)
    return np.where(is_usable[:, None], strata.people, strata.people[0]) if is_usable[0] else None
