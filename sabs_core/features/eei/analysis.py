"""The weekly endemic-epidemic index of a selection, overall and by group."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sabs_core.errors import MissingDataError
from sabs_core.features.eei.analysis_index import Reference
from sabs_core.features.eei.analysis_newest import alarm_columns, completeness_of, probable_columns
from sabs_core.features.eei.analysis_peak import busiest_week
from sabs_core.features.eei.analysis_periods import baseline_period, study_period
from sabs_core.features.eei.options import EeiOptions, Peak, Span
from sabs_core.progress import Progress, silent
from sabs_core.registry.delays import DelayStatus, arrivals
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.settings import Period
from sabs_core.registry.weekly import ALL, WeeklyCounts, weekly_counts
from sabs_core.registry.workforce import Workforce, workforces
from sabs_core.registry.working_days import holiday_names, touches
from sabs_core.surveillance.standing_out import stands_out
from sabs_core.surveillance.weeks import Calendar

WEEKS_AHEAD = 13


@dataclass(frozen=True)
class EeiResult:
    options: EeiOptions
    calendar: Calendar
    period: Span
    baseline: Span | None
    seasons: tuple[int, ...]
    """Every season that the baseline touches, left out or not."""
    left_out: tuple[Period, ...]
    """The workspace's left-out periods that the baseline touches."""
    has_holidays: bool
    has_later_gap: bool
    """The data go on for whole weeks after the period, none of which has a total."""
    delay: DelayStatus
    overall: pd.DataFrame
    """A row for each week of the period."""
    groups: pd.DataFrame | None
    by: Field | None
    has_other_groups: bool
    """The selection allows groups that have no row, because they had no absence."""
    ahead: pd.DataFrame
    """The expected curve carried on past the period."""
    history: pd.DataFrame
    """week, week_start and observed for all the data, apart from weeks still incomplete."""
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
    baseline = baseline_period(calendar, total, period, options.baseline)
    weeks = np.arange(period[0], period[1] + 1)
    spanned = np.arange(baseline[0], baseline[1] + 1) if baseline else np.zeros(0, dtype=int)
    late = arrivals(selection)
    completeness = completeness_of(selection, late, total.weeks)
    every_series = np.vstack([total.counts, groups.counts]) if groups else total.counts
    is_usable = ~np.isnan(every_series).all(axis=0) & (completeness.share == 1)
    usable = total.weeks[is_usable & ~touches(calendar, total.weeks, settings.left_out)]
    candidates = np.setdiff1d(np.intersect1d(spanned, usable), weeks)
    reference = Reference(calendar, settings, total.weeks, candidates, completeness, options)

    employed = workforces(selection, [None, options.by])
    people = employed[None].aligned(total.groups, total.weeks) if employed else None
    if options.workforce and people is None:
        raise MissingDataError(
            "Allowing for the size of the workforce needs a workers file, or populations with the counts."
        )
    scale = people if options.workforce else None
    rows = reference.rows(total, scale, np.arange(period[0], period[1] + 1 + WEEKS_AHEAD))
    added = {
        **probable_columns(late, weeks),
        **alarm_columns(selection, reference, total, people, weeks),
        **_workforce_columns(reference, total, people, weeks),
        "baseline_had_holiday": _baseline_had_holiday(reference, weeks),
    }
    later = total.counts[0, total.weeks > period[1]]
    by = registry.field(options.by) if options.by else None
    return EeiResult(
        options=options,
        calendar=calendar,
        period=period,
        baseline=baseline,
        seasons=tuple(sorted({calendar.season(week) for week in spanned.tolist()})),
        left_out=tuple(days for days in settings.left_out if touches(calendar, spanned, [days]).any()),
        has_holidays=bool(settings.holidays),
        has_later_gap=len(later) > 1 and bool(np.isnan(later).all()),
        delay=late.status,
        overall=pd.concat([rows.iloc[: len(weeks)], pd.DataFrame(added)], axis=1),
        groups=_group_rows(registry, reference, groups, employed.get(options.by), weeks) if groups else None,
        by=replace(by, levels=()) if by else None,
        has_other_groups=bool(by and groups and _has_other_groups(selection, by, groups)),
        ahead=rows.iloc[len(weeks) :],
        history=pd.DataFrame(
            {
                "week": [calendar.label(week) for week in total.weeks],
                "week_start": [calendar.start(week) for week in total.weeks],
                "observed": np.where(completeness.is_incomplete, np.nan, total.counts[0]),
            }
        ),
        peak=busiest_week(reference, total.counts, scale, weeks),
    )


def _added_up(groups: WeeklyCounts) -> WeeklyCounts:
    in_part_weeks = np.nansum(groups.partial, axis=0, keepdims=True)
    return replace(
        groups,
        groups=(ALL,),
        counts=groups.counts.sum(axis=0, keepdims=True),
        partial=np.where(np.isnan(groups.partial).all(axis=0), np.nan, in_part_weeks),
        incomplete=np.atleast_2d(groups.incomplete.any(axis=0)),
    )


def _workforce_columns(
    reference: Reference, total: WeeklyCounts, people: np.ndarray | None, weeks: np.ndarray
) -> dict[str, np.ndarray]:
    """How the workforce compares with that of the baseline, and the index once that is allowed for."""
    people = np.full(total.counts.shape, np.nan) if people is None else people
    index = reference.index(total.counts, people, weeks)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # A workforce that is not known stays NaN.
        growth = np.nanmedian(reference.growth(people, weeks)[0], axis=-1)
    return {
        "workforce_ratio": growth,
        **{f"{name}_scaled": getattr(index, name)[0] for name in ("expected", "eei", "lower", "upper")},
    }


def _baseline_had_holiday(reference: Reference, weeks: np.ndarray) -> np.ndarray:
    """In at least half of its years, as when Easter has moved."""
    is_holiday = np.array([bool(names) for names in holiday_names(reference.settings, reference.data_weeks)])
    years = reference.earlier(is_holiday, weeks)
    return (years == 1).sum(axis=-1) >= np.maximum((years == 0).sum(axis=-1), 1)


def _group_rows(
    registry: Registry,
    reference: Reference,
    groups: WeeklyCounts,
    employed: Workforce | None,
    weeks: np.ndarray,
) -> pd.DataFrame:
    options = reference.options
    people = employed.aligned(groups.groups, groups.weeks) if employed else None
    rows = reference.rows(groups, people if options.workforce else None, weeks)
    observed, baseline = reference.now(groups.counts, weeks), reference.earlier(groups.counts, weeks)
    if people is not None:  # A group that only grew does not stand out.
        baseline = baseline * np.nan_to_num(reference.growth(people, weeks), nan=1)
    is_raised = (rows["lower"].to_numpy() > 1) | (observed.ravel() > rows["baseline_max"].to_numpy())
    standing = is_raised & stands_out(observed, baseline).ravel()
    titles = {}
    if options.by and registry.field(options.by).name == "diagnosis":
        titles = dict(zip(registry.diagnoses["label"], registry.diagnoses["title"].fillna(""), strict=True))
    title = np.repeat([titles.get(name, "") for name in groups.groups], len(weeks))
    return rows.assign(stands_out=standing, title=title)


def _has_other_groups(selection: ResolvedSelection, by: Field, groups: WeeklyCounts) -> bool:
    levels = {by.levels[code] for code in selection.registry.used_codes(by, selection.used_source)}
    chosen = set(selection.chosen(by.name))
    return bool((chosen if chosen and chosen <= levels else levels) - set(groups.groups))
