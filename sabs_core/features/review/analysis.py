"""The weekly review: one week's status, its signals and the longer trends."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from sabs_core.errors import EmptySelectionError, InputError
from sabs_core.features.review.analysis_signals import Known, Signals, find_signals
from sabs_core.features.review.analysis_status import week_status
from sabs_core.features.review.analysis_trends import longer_trends
from sabs_core.features.review.options import CHART_WEEKS, ReviewOptions, Scope
from sabs_core.features.review.query_strata import Strata, read_strata
from sabs_core.progress import Progress, silent
from sabs_core.registry.as_known import day_reviewed, known_on
from sabs_core.registry.delays import Arrivals, arrivals
from sabs_core.registry.expected.common_factor import common_factor, weeks_behind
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
            "The data do not cover the whole of {week}. Choose a week from {first} to {last}.",
            week=calendar.label(week),
            first=calendar.label(weeks[0]),
            last=calendar.label(weeks[-1]),
        )
    return week


def weekly_review(
    selection: ResolvedSelection, options: ReviewOptions, progress: Progress = silent
) -> Review:
    week = week_to_review(selection, options.week)
    is_newest = not (options.as_it_looked or selection.last) and week == reviewable_weeks(selection)[-1]
    day = _day_as_it_looked(selection, week) if options.as_it_looked else None
    registry, source = known_on(selection.registry, day) if day else selection.registry, selection.used_source
    selection = replace(selection, first=None, last=None, registry=registry)
    strata = read_strata(selection, weeks_behind(selection, week, options.years))
    offsets = _offsets(strata) if options.workforce else None
    common, late = common_factor(selection, week, options.years, offsets is not None), arrivals(selection)
    people = np.ones((len(strata.places), len(strata.weeks))) if offsets is None else offsets
    weeks = _charted_weeks(selection, strata.weeks[-CHART_WEEKS:], late)
    with ThreadPoolExecutor(1) as beside:
        slow_changes = beside.submit(longer_trends, strata, common, people)
        status = beside.submit(week_status, selection, week, options.long_term_days)
        known = _known_before(selection, week)
        signals = find_signals(strata, common, people, options, known, lambda: slow_changes.result()[0])
    trends, trend_measures = slow_changes.result()
    contents, settings = registry.contents, registry.settings
    of_places = strata.counts[strata.followed[0] == 0, -1]
    scope = Scope(
        options=options,
        selection=selection.unresolved,
        calendar=registry.calendar,
        coverage=registry.coverage(source),
        synthetic=settings.synthetic,
        week=week,
        fields={field.name: field.noun for field in strata.fields},
        diagnoses=frozenset(choice.casefold() for group in strata.groups for choice in group.choices),
        has_codes=not strata.tree.is_broad.all(),
        has_data=bool(np.isfinite(of_places).any()),
        longest_window=signals.longest_window,
        is_seasonal=bool(signals.is_seasonal[0, -1]),
        has_missing_groups=bool(np.isnan(of_places[1:]).any()),
        has_levels_left_out=strata.has_levels_left_out,
        allows_for_workforce=offsets is not None,
        has_calendar=bool(settings.holidays or settings.closures),
        is_left_out=bool(common.is_left_out[-1]),
        arrived=float(weeks["arrived"].iloc[-1]),
        delay=late.status,
        is_newest=is_newest,
        known_on=day,
        together=float(common.movement.common().value[-1]) if common.movement.has_parts else 1.0,
        trend_measures=trend_measures,
        has_worker_ids=bool(contents.worker_ids),
        share_without_length=1 - contents.durations / contents.episodes if source == "episodes" else 0.0,
    )
    return Review(scope, status.result(), signals, trends, weeks, strata.tree.inside)


def _day_as_it_looked(selection: ResolvedSelection, week: int) -> date:
    registry, source = selection.registry, selection.used_source
    day = day_reviewed(registry, week, source)
    if day is None or known_on(registry, day).coverage(source).through < registry.calendar.end(week):
        raise InputError(
            "There is no record of what had been reported by the end of {week}. That needs a reported date "
            "in the file, or an import made that week. Show the week as it is now.",
            week=registry.calendar.label(week),
        )
    return day


def _known_before(selection: ResolvedSelection, week: int) -> Known | None:
    """With no record of the meeting before, the latest review takes it to have seen none of its past."""
    calendar = selection.registry.calendar
    day = day_reviewed(selection.registry, week - 1, selection.used_source)
    # An extract that already held this week is the present one.
    if day is None or (calendar.end(week) - day).days <= 2:
        return (lambda *_: 0) if week == reviewable_weeks(selection)[-1] else None

    def known(stratum: Selection, earlier: int) -> float:
        in_week = replace(stratum, first=calendar.start(earlier), last=calendar.end(earlier))
        return selection_size(in_week.resolve(known_on(selection.registry, day))).episodes

    return known


def _charted_weeks(selection: ResolvedSelection, weeks: np.ndarray, late: Arrivals) -> pd.DataFrame:
    share = late.share_of(weeks)
    is_filling = np.isin(weeks, late.filling) & (share < 1)
    frame = pd.DataFrame(np.nan, weeks, ["probable", "probable_lower", "probable_upper"])
    for week in weeks[is_filling]:
        if probable := late.probable(week):
            frame.loc[week] = probable.estimate, probable.lower, probable.upper
    arrived = np.where(is_filling, np.maximum(share, 0.01), 1)
    holidays = pd.Series(holiday_names(selection.registry.settings, weeks), weeks, dtype=object)
    return frame.assign(holiday=holidays, arrived=arrived)


def _offsets(strata: Strata) -> np.ndarray | None:
    """Each place's workforce, or everyone's where its own is not known whenever it has cases."""
    if strata.people is None:
        return None
    # The places come in order among the followed cells of all diagnoses.
    needed = strata.counts[strata.followed[0] == 0] > 0
    needed[:, -1] = True
    is_usable = ~(needed & np.isnan(strata.people)).any(axis=1)
    return np.where(is_usable[:, None], strata.people, strata.people[0]) if is_usable[0] else None
