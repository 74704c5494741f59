"""The weekly endemic-epidemic index of a selection, overall and by group."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sabs_core.errors import EmptySelectionError, InputError, MissingDataError
from sabs_core.features.eei.analysis_index import Reference, busiest_week, completeness_of, reference_for
from sabs_core.features.eei.options import PERIOD_WEEKS, EeiOptions, Peak, Span, Terms
from sabs_core.language import msg
from sabs_core.progress import Progress, silent
from sabs_core.registry.delays import arrivals
from sabs_core.registry.expected import expected_counts
from sabs_core.registry.fields import Field
from sabs_core.registry.selection import ResolvedSelection, Selection
from sabs_core.registry.weekly import ALL, WeeklyCounts, weekly_counts
from sabs_core.registry.workforce import Workforce, workforces
from sabs_core.registry.working_days import holiday_names, touches
from sabs_core.surveillance.eei import stands_out
from sabs_core.surveillance.farrington import FEWEST_CASES, recent_cases
from sabs_core.surveillance.weeks import Calendar

BASELINE_YEARS = 5
WEEKS_AHEAD = 13
_MOST_WEEKS_WITH_THRESHOLD = 156


@dataclass(frozen=True)
class EeiResult:
    terms: Terms
    overall: pd.DataFrame
    """A row for each week of the period."""
    groups: pd.DataFrame | None
    has_other_groups: bool
    """The selection allows groups that have no row, because they had no absence."""
    ahead: pd.DataFrame
    """The expected curve carried on past the period."""
    history: pd.DataFrame
    """week_start and observed for all the data, apart from weeks still incomplete."""
    peak: Peak | None


def weekly_eei(selection: ResolvedSelection, options: EeiOptions, progress: Progress = silent) -> EeiResult:
    """The selection's dates only set the default study period: the baseline needs the weeks outside them."""
    registry = selection.registry
    calendar, settings = registry.calendar, registry.settings
    groups = weekly_counts(selection, options.by, dates=False) if options.by else None
    if groups and selection.used_source == "episodes" and groups.groups:
        total = _added_up(groups)
    else:
        total = weekly_counts(selection, dates=False)
    period = study_period(calendar, total, selection, options.period)
    baseline = baseline_period(calendar, total.weeks, period, options.baseline)
    weeks = np.arange(period[0], period[1] + 1)
    spanned = np.arange(baseline[0], baseline[1] + 1) if baseline else np.zeros(0, dtype=int)
    late = arrivals(selection)
    completeness = completeness_of(selection, late, total.weeks)
    every_series = np.vstack([total.counts, groups.counts]) if groups else total.counts
    reference = reference_for(settings, total.weeks, every_series, completeness, period, baseline, options)

    employed = workforces(selection, [None, options.by])
    people = employed[None].aligned(total.groups, total.weeks) if employed else None
    if options.workforce and people is None:
        raise MissingDataError("To allow for the workforce, import a workers file or populations.")
    scale = people if options.workforce else None
    rows = reference.rows(total, scale, np.arange(period[0], period[1] + 1 + WEEKS_AHEAD))
    probable = np.array([late.probable(week) or (np.nan,) * 4 for week in weeks.tolist()])
    added = {
        **dict(zip(("probable", "probable_lower", "probable_upper"), probable.T[1:], strict=True)),
        **_alarm_columns(selection, reference, total, people, weeks),
        **_workforce_columns(reference, total, people, weeks),
        "baseline_had_holiday": _baseline_had_holiday(reference, weeks),
    }
    later = total.counts[0, total.weeks > period[1]]
    by = registry.field(options.by) if options.by else None
    by_group = None
    if by and groups:
        by_group = _group_rows(reference, groups, employed.get(options.by), weeks)
        titled = registry.diagnoses.dropna(subset="title")
        titles = dict(zip(titled["label"], titled["title"], strict=True)) if by.name == "diagnosis" else {}
        by_group["title"] = [titles.get(group, "") for group in by_group["group"].tolist()]
    terms = Terms(
        options=options,
        calendar=calendar,
        period=period,
        baseline=baseline,
        seasons=tuple(sorted({calendar.season(week) for week in spanned.tolist()})),
        left_out=tuple(days for days in settings.left_out if touches(calendar, spanned, [days]).any()),
        has_holidays=bool(settings.holidays),
        has_later_gap=len(later) > 1 and bool(np.isnan(later).all()),
        delay=late.status,
        by=replace(by, levels=()) if by else None,
    )
    settled = np.where(completeness.is_incomplete, np.nan, total.counts[0])
    return EeiResult(
        terms,
        overall=pd.concat([rows.iloc[: len(weeks)], pd.DataFrame(added)], axis=1),
        groups=by_group,
        has_other_groups=bool(by and groups and _has_other_groups(selection, by, groups)),
        ahead=rows.iloc[len(weeks) :],
        history=pd.DataFrame({"week_start": map(calendar.start, total.weeks), "observed": settled}),
        peak=busiest_week(reference, total.counts, scale, weeks),
    )


def study_period(calendar: Calendar, total: WeeklyCounts, selection: Selection, chosen: str | None) -> Span:
    """The span chosen, or else the selection's dates, or else the last 26 weeks with a count."""
    first, last = int(total.weeks[0]), int(total.weeks[-1])
    if chosen:
        return _within_the_data(calendar, total.weeks, chosen, msg("Choose a study period within that."))
    from_week = calendar.week_of(selection.first) if selection.first else first
    to_week = calendar.week_of(selection.last) if selection.last else last
    known = total.weeks[~np.isnan(total.counts[0]) & (total.weeks >= from_week) & (total.weeks <= to_week)]
    if not len(known):
        raise EmptySelectionError("No whole week of this selection has a count. Widen the dates or filters.")
    end = int(known[-1])
    return (max(from_week, first) if selection.first else max(end - PERIOD_WEEKS + 1, first)), end


def baseline_period(calendar: Calendar, weeks: np.ndarray, period: Span, chosen: str | None) -> Span | None:
    """The span chosen, or else up to five years before the study period. None if the data start with it."""
    if chosen:
        return _within_the_data(calendar, weeks, chosen, msg("Choose a baseline within that."))
    year, number = calendar.year_and_number(period[0])
    start = max(calendar.week(year - BASELINE_YEARS, min(number, 52)), int(weeks[0]))
    return (start, period[0] - 1) if start < period[0] else None


def _within_the_data(calendar: Calendar, weeks: np.ndarray, chosen: str, remedy: str) -> Span:
    start, end = calendar.parse_span(chosen)
    first, last = int(weeks[0]), int(weeks[-1])
    if start > last or end < first:
        since, until = calendar.label(first), calendar.label(last)
        raise InputError("The data cover {first} to {last}. {remedy}", first=since, last=until, remedy=remedy)
    return max(start, first), min(end, last)


def _added_up(groups: WeeklyCounts) -> WeeklyCounts:
    """The total of groups of episodes, which saves a query."""
    in_part_weeks = np.nansum(groups.partial, axis=0, keepdims=True)
    return replace(
        groups,
        groups=(ALL,),
        counts=groups.counts.sum(axis=0, keepdims=True),
        partial=np.where(np.isnan(groups.partial).all(axis=0), np.nan, in_part_weeks),
        incomplete=np.atleast_2d(groups.incomplete.any(axis=0)),
    )


def _alarm_columns(
    selection: ResolvedSelection,
    reference: Reference,
    total: WeeklyCounts,
    people: np.ndarray | None,
    weeks: np.ndarray,
) -> dict[str, np.ndarray | pd.api.extensions.ExtensionArray]:
    """The review picks its own baseline, but the seasons left out on this page are kept from it too."""
    counts, assessed = total.counts[0], weeks[-_MOST_WEEKS_WITH_THRESHOLD:] - total.weeks[0]
    if seasons := reference.options.left_out:
        is_left_out = np.isin([reference.calendar.season(week) for week in total.weeks], seasons)
        counts = np.where(is_left_out & (total.weeks < weeks[0]), np.nan, counts)
    whole = replace(selection, first=None, last=None)
    # As in the review, a workforce is used only if it is known whenever there were cases.
    employed = None if people is None or np.isnan(people[0, counts > 0]).any() else people[0]
    found = expected_counts(whole, total.weeks, counts, assessed, employed)
    expected, threshold = np.pad(found, ((0, 0), (len(weeks) - len(assessed), 0)), constant_values=np.nan)
    observed, recent = reference.now(counts, weeks), recent_cases(counts[None], weeks - total.weeks[0])[0]
    alarm = (observed > threshold) & (recent >= FEWEST_CASES)
    flags = pd.arrays.BooleanArray(alarm, np.isnan(threshold + observed))
    return {"review_expected": expected, "threshold": threshold, "alarm": flags}


def _workforce_columns(
    reference: Reference, total: WeeklyCounts, people: np.ndarray | None, weeks: np.ndarray
) -> dict[str, np.ndarray]:
    """How the workforce compares with that of the baseline, and the index once that is allowed for."""
    people = np.full(total.counts.shape, np.nan) if people is None else people
    index = reference.index(total.counts, people, weeks)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # A workforce that is not known stays NaN.
        growth = np.nanmedian(reference.growth(people, weeks)[0], axis=-1)
    scaled = {f"{name}_scaled": getattr(index, name)[0] for name in ("expected", "eei", "lower", "upper")}
    return {"workforce_ratio": growth, **scaled}


def _baseline_had_holiday(reference: Reference, weeks: np.ndarray) -> np.ndarray:
    """In at least half of its years, as when Easter has moved."""
    is_holiday = np.array([bool(names) for names in holiday_names(reference.settings, reference.data_weeks)])
    years = reference.earlier(is_holiday, weeks)
    return (years == 1).sum(axis=-1) >= np.maximum((years == 0).sum(axis=-1), 1)


def _group_rows(
    reference: Reference, groups: WeeklyCounts, employed: Workforce | None, weeks: np.ndarray
) -> pd.DataFrame:
    people = employed.aligned(groups.groups, groups.weeks) if employed else None
    rows = reference.rows(groups, people if reference.options.workforce else None, weeks)
    observed, baseline = reference.now(groups.counts, weeks), reference.earlier(groups.counts, weeks)
    if people is not None:  # A group that only grew does not stand out.
        baseline = baseline * np.nan_to_num(reference.growth(people, weeks), nan=1)
    is_raised = (rows["lower"].to_numpy() > 1) | (observed.ravel() > rows["baseline_max"].to_numpy())
    return rows.assign(stands_out=is_raised & stands_out(observed, baseline).ravel())


def _has_other_groups(selection: ResolvedSelection, by: Field, groups: WeeklyCounts) -> bool:
    levels = {by.levels[code] for code in selection.registry.used_codes(by, selection.used_source)}
    chosen = set(selection.chosen(by.name))
    return bool((chosen if chosen and chosen <= levels else levels) - set(groups.groups))
