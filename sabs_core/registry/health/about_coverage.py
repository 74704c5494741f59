"""Findings about whom and which times the data cover."""

from datetime import date, timedelta

import numpy as np

from sabs_core.errors import Message
from sabs_core.registry.health.finding import Finding, days_in, in_words, spans
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import Selection
from sabs_core.registry.settings import Period
from sabs_core.registry.weekly import weekly_counts
from sabs_core.registry.workforce import uses_headcounts, workforce
from sabs_core.registry.working_days import touches
from sabs_core.surveillance.abnormal_periods import abnormal_periods

_STALE_DAYS = 21
# Longer than a Christmas break, and too many for chance.
_EMPTY_DAYS, _FEWEST_MISSED = 18, 15
_DAY = timedelta(days=1)


def current_workers_only(registry: Registry) -> Finding | None:
    trusted_from = registry.checks.workers.trusted_from
    if trusted_from is None or uses_headcounts(registry):
        return None
    before = (Period(registry.coverage().first, trusted_from - _DAY),)
    line = f"The workers file seems to lack leavers, so there are no rates before {in_words(trusted_from)}."
    return Finding(
        "current_workers_only",
        "A workers file without leavers",
        days_in(before),
        "days",
        f"{line} Everyone's absences over only those who stayed would make the past look worse than it was.",
        Message("Import a workers file with leavers and their leaving dates, or headcounts by month."),
        line,
        before,
        None,
    )


def missing_workers(registry: Registry) -> Finding | None:
    found = registry.checks.workers
    # Leavers are the other rule's, and a workforce from headcounts has no need of the file.
    if (
        not found.missing_workers
        or uses_headcounts(registry)
        or (found.trusted_from and found.missing_share < 0.1)
    ):
        return None
    line = "Some workers with absences ({size}) are not in the workers file, so rates are too high."
    return Finding(
        "missing_workers",
        "Workers missing from the workers file",
        found.missing_workers,
        "workers",
        f"They have {found.missing_share:.1%} of the absences. These are counted, but the workers are not in "
        "the workforce, so rates are too high.",
        Message("Import a workers file that lists them, with ids written as in the absences."),
        line if found.missing_share >= 0.02 else "",
    )


def gaps(registry: Registry) -> Finding | None:
    if not (periods := registry.settings.gaps):
        return None
    return Finding(
        "gaps",
        "Gaps in the data",
        days_in(periods),
        "days",
        f"There are no data for {spans(periods)}. Those weeks are blank, not zero. Absences that began then "
        "are missing from the days lost afterwards too.",
        Message(
            "Import an extract for those dates. If nobody was absent, say so in Settings.",
            "sabs import FILE --gaps zero",
        ),
        f"There are no data for {spans(periods)}."
        if len(periods) < 3
        else f"The data have {len(periods)} gaps.",
        periods,
    )


def empty_end(registry: Registry) -> Finding | None:
    """The data are said to be complete to a day long after their last absence."""
    if "episodes" not in registry.sources:
        return None
    coverage, settings = registry.coverage("episodes"), registry.settings
    last, in_last_year = registry.row(
        "SELECT max(start), count(*) FROM episodes WHERE start > (SELECT max(start) FROM episodes) - 365"
    )
    empty = Period(last + _DAY, coverage.through) if last < coverage.through else None
    if empty is None or any(known.through >= empty.first for known in (*settings.gaps, *settings.closures)):
        return None
    days = days_in([empty])
    usual = in_last_year * days / min(max((last - coverage.first).days + 1, days), 365)
    if days < _EMPTY_DAYS or usual < _FEWEST_MISSED:
        return None
    line = f"No absence began from {spans([empty])}. If the data stop earlier, recent figures are too low."
    return Finding(
        "empty_end",
        "No absences in the last weeks covered",
        days,
        "days",
        f"No absence began from {spans([empty])}, where about {usual:,.0f} would be usual. The data are said "
        "to be complete, so those weeks count as zero, in forecasts too.",
        Message(
            "Import the missing weeks, or correct the last complete day in Settings.",
            f"sabs import --through {last}",
        ),
        line,
        (empty,),
    )


def abnormal_period(registry: Registry) -> Finding | None:
    if not registry.sources or not (periods := _abnormal_periods(registry)):
        return None
    flags = " ".join(f"--leave-out {period}" for period in sorted({*registry.settings.left_out, *periods}))
    return Finding(
        "abnormal_period",
        "An abnormal period in the baseline",
        days_in(periods),
        "days",
        f"Absences were far from other years' ({spans(periods)}), as in a pandemic.",
        Message("Leave it out of baselines, if it was not normal for you.", f"sabs import {flags}"),
        f"Earlier years include an abnormal period ({spans(periods)}), which can distort what is expected.",
        periods,
        registry.sources[0],
    )


def _abnormal_periods(registry: Registry) -> tuple[Period, ...]:
    everyone, calendar = Selection(), registry.calendar
    staffed = workforce(everyone.resolve(registry))
    found = []
    # A winter without influenza hardly shows in the total.
    for selection in (everyone, Selection(diagnosis="influenza"))[: 1 + bool(registry.contents.diagnoses)]:
        weekly = weekly_counts(selection.resolve(registry))
        counts = np.where(
            touches(calendar, weekly.weeks, registry.settings.left_out), np.nan, weekly.counts[0]
        )
        people = staffed.aligned(weekly.groups, weekly.weeks)[0] if staffed else None
        people = people if people is not None and np.isfinite(people).all() else None
        found += abnormal_periods(counts, calendar.start(weekly.weeks[0]), people)
    merged: list[Period] = []
    for period in sorted(Period(p.first, p.through) for p in found):
        if merged and period.first <= merged[-1].through + _DAY:
            merged[-1] = Period(merged[-1].first, max(merged[-1].through, period.through))
        else:
            merged.append(period)
    return tuple(merged)


def stale(registry: Registry) -> Finding | None:
    if not registry.sources or registry.settings.synthetic:
        return None
    through = max(registry.coverage(source).through for source in registry.sources)
    if (days := (date.today() - through).days) <= _STALE_DAYS:
        return None
    return Finding(
        "stale",
        "The data are not recent",
        days,
        "days",
        f"They end on {in_words(through)}, so the latest week on every page is that one.",
        Message("Import a newer extract, unless this is a study of the past."),
    )
