"""The weekly review: one week's status, its signals and the longer trends."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from sabs_core.errors import EmptySelectionError, InputError
from sabs_core.features.review.analysis_signals import CHART_WEEKS, Known, Signals, find_signals
from sabs_core.features.review.analysis_trends import longer_trends
from sabs_core.features.review.options import LAST_WEEK, RUN_IN_WEEKS, STATUS_MEASURES, ReviewOptions, Scope
from sabs_core.features.review.query_strata import Strata, read_strata
from sabs_core.language import term
from sabs_core.progress import Progress, silent
from sabs_core.registry.delays import Arrivals, arrivals
from sabs_core.registry.delays.as_known import day_reviewed, known_on
from sabs_core.registry.expected import common_factor, weeks_behind
from sabs_core.registry.measures import MEASURES, measured
from sabs_core.registry.selection import ResolvedSelection, Selection
from sabs_core.registry.settings import Period
from sabs_core.registry.totals import selection_size
from sabs_core.registry.weekly import weekly_counts
from sabs_core.registry.working_days import holiday_names
from sabs_core.surveillance.eei import baseline_weeks

_THIS_WEEK, _EARLIER_YEAR = term("This week"), term("Earlier year")
_YEARS_COMPARED = 5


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
        status = beside.submit(_week_status, selection, week, options.long_term_days)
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


def _week_status(selection: ResolvedSelection, week: int, long_after: int) -> pd.DataFrame:
    """A row for `week`, the week before and the same week of earlier years, with each possible measure."""
    calendar = selection.registry.calendar
    first = calendar.week_of(selection.registry.coverage(selection.used_source).first)
    earlier = np.arange(week - 26, max(week - 52 * _YEARS_COMPARED - 26, first - 1), -1)
    alike = baseline_weeks(calendar, [week], earlier)[0][0]
    periods = {week: _THIS_WEEK} | ({week - 1: LAST_WEEK} if week > first else {})
    periods |= dict.fromkeys(earlier[alike[alike >= 0]].tolist(), _EARLIER_YEAR)
    possible = {name: key for name, key in STATUS_MEASURES.items() if MEASURES[key].is_possible(selection)}
    spans = [Period(calendar.start(each), calendar.end(each)) for each in periods]
    found = measured(selection, possible.values(), spans, long_after=long_after)
    status = pd.DataFrame({name: found[key].whole[0] for name, key in possible.items()}, list(periods))
    status["period"] = pd.Series(periods)
    if "days" in found:
        last_days = [Period(span.through, span.through) for span in spans]
        status["off_on_last_day"] = measured(selection, ["people"], last_days)["people"].whole[0]
        status["long_term_behind"] = found["long-term-people"].behind[0]
        in_run_in = (status.index < first + RUN_IN_WEEKS) & (status["period"] == _EARLIER_YEAR)
        # Absences began, yet took no days: none of them has a length.
        has_no_lengths = (status["days_lost"] == 0) & (status["new_episodes"] > 0)
        of_days = status.columns.difference(["period", "new_episodes", "incidence"])
        status.loc[in_run_in | has_no_lengths | status["people_off"].isna(), of_days] = np.nan
    if "incidence" in found:
        status["workforce"] = np.where(status["incidence"].notna(), found["incidence"].denominator[0], np.nan)
        if status["workforce"].isna().all():
            return status.drop(columns=["workforce", "incidence", "absence_rate"], errors="ignore")
    return status
