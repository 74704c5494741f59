"""Findings about whom and which times the data cover."""

from datetime import date, timedelta

import numpy as np

from sabs_core.language import joined, msg, plural
from sabs_core.registry.health.finding import Finding, days_in, spans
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
    caution = msg(
        "The workers file seems to lack leavers, so there are no rates before {day}.", day=trusted_from
    )
    why = msg("Everyone's absences over only those who stayed would make the past look worse than it was.")
    return Finding(
        "current_workers_only",
        msg("A workers file without leavers"),
        days_in(before),
        "days",
        joined([caution, why]),
        msg("Import a workers file with leavers and their leaving dates, or headcounts by month."),
        caution,
        before,
        source=None,
    )


def missing_workers(registry: Registry) -> Finding | None:
    found = registry.checks.workers
    size, share = found.missing_workers, found.missing_share
    # Leavers are the other rule's, and a workforce from headcounts has no need of the file.
    if not size or uses_headcounts(registry) or (found.trusted_from and share < 0.1):
        return None
    caution = msg(
        "Some workers with absences ({size:,}) are not in the workers file, so rates are too high.", size=size
    )
    return Finding(
        "missing_workers",
        msg("Workers missing from the workers file"),
        size,
        "workers",
        msg(
            "They have {share:.1%} of the absences. These are counted, but the workers are not in "
            "the workforce, so rates are too high.",
            share=share,
        ),
        msg("Import a workers file that lists them, with ids written as in the absences."),
        caution if share >= 0.02 else "",
    )


def gaps(registry: Registry) -> Finding | None:
    if not (periods := registry.settings.gaps):
        return None
    named = msg("There are no data for {periods}.", periods=spans(periods))
    effect = msg(
        "Those weeks are blank, not zero. Absences that began then are missing from the days lost "
        "afterwards too."
    )
    return Finding(
        "gaps",
        msg("Gaps in the data"),
        days_in(periods),
        "days",
        joined([named, effect]),
        msg(
            "Import an extract for those dates. If nobody was absent, say so in Settings.",
            flag="sabs import FILE --gaps zero",
        ),
        named
        if len(periods) < 3
        else plural("The data have {count} gap.", "The data have {count} gaps.", len(periods)),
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
    empty, days = Period(last + _DAY, coverage.through), (coverage.through - last).days
    if days < _EMPTY_DAYS or any(known.through > last for known in (*settings.gaps, *settings.closures)):
        return None
    usual = in_last_year * days / min(max((last - coverage.first).days + 1, days), 365)
    if usual < _FEWEST_MISSED:
        return None
    return Finding(
        "empty_end",
        msg("No absences in the last weeks covered"),
        days,
        "days",
        msg(
            "No absence began from {period}, where about {usual:,.0f} would be usual. The data are said "
            "to be complete, so those weeks count as zero, in forecasts too.",
            period=spans([empty]),
            usual=usual,
        ),
        msg(
            "Import the missing weeks, or correct the last complete day in Settings.",
            flag=f"sabs import --through {last}",
        ),
        msg(
            "No absence began from {period}. If the data stop earlier, recent figures are too low.",
            period=spans([empty]),
        ),
        (empty,),
    )


def abnormal_period(registry: Registry) -> Finding | None:
    if not registry.sources or not (periods := _abnormal_periods(registry)):
        return None
    flags = " ".join(f"--leave-out {period}" for period in sorted({*registry.settings.left_out, *periods}))
    return Finding(
        "abnormal_period",
        msg("An abnormal period in the baseline"),
        days_in(periods),
        "days",
        msg("Absences were far from other years' ({periods}), as in a pandemic.", periods=spans(periods)),
        msg("Leave it out of baselines, if it was not normal for you.", flag=f"sabs import {flags}"),
        msg(
            "Earlier years include an abnormal period ({periods}), which can distort what is expected.",
            periods=spans(periods),
        ),
        periods,
        registry.sources[0],
    )


def _abnormal_periods(registry: Registry) -> tuple[Period, ...]:
    everyone, calendar = Selection().resolve(registry), registry.calendar
    staffed = workforce(everyone)
    found = []
    # A winter without influenza hardly shows in the total.
    for diagnosis in ((), "influenza") if registry.contents.diagnoses else ((),):
        weekly = weekly_counts(everyone.choosing("diagnosis", diagnosis))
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
        msg("The data are not recent"),
        days,
        "days",
        msg("They end on {day}, so the latest week on every page is that one.", day=through),
        msg("Import a newer extract, unless this is a study of the past."),
    )
