"""Every check of a registry's health. To add one, write a function and list it in RULES, at the end.

A function's name is the key of its finding, on which scripts rely.
"""

from collections.abc import Callable, Collection
from dataclasses import replace
from datetime import date, timedelta
from functools import reduce

import numpy as np

from sabs_core.language import by_medium, joined, msg, plural
from sabs_core.registry.cache import cache_per_version
from sabs_core.registry.health.completeness import complete_through
from sabs_core.registry.health.finding import AffectedMeasure, Finding, spans
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import Selection
from sabs_core.registry.settings import Period
from sabs_core.registry.weekly import weekly_counts
from sabs_core.registry.workforce import uses_headcounts, workforce
from sabs_core.registry.working_days import touches
from sabs_core.surveillance.abnormal_periods import abnormal_periods

Rule = Callable[[Registry], Finding | None]
COUNTS, DAYS, RATES, LENGTHS, REPEATS, BASELINES = AffectedMeasure

_STALE_DAYS = 21
# Longer than a Christmas break, and too many for chance.
_EMPTY_DAYS, _FEWEST_MISSED = 18, 15
_DAY = timedelta(days=1)


def closed_only(registry: Registry) -> Finding | None:
    complete = registry.contents.episodes and complete_through(Selection(source="episodes").resolve(registry))
    if not complete:
        return None
    missing = registry.checks.extract.missing_open
    return Finding(
        msg("The extract holds closed absences only"),
        missing,
        "absences",
        msg(
            "Hardly anyone is still off when the data end, and about {missing:,} absences should be running. "
            "Recent weeks have too few of them. Days lost are withheld after {days}, and "
            "lengths are true only of starts up to {starts}, or before in long illness.",
            missing=missing,
            days=complete.days,
            starts=complete.starts,
        ),
        msg("Ask for an extract that includes the absences still running, with their end left blank."),
        msg(
            "The extract leaves out absences that are still running, so recent weeks have too few new "
            "absences, and recent days lost and lengths cannot be known."
        ),
        (Period(min(complete.starts, complete.days), date.max),),
        of_whole_extract=True,
    )


def never_closed(registry: Registry) -> Finding | None:
    found = registry.checks.unclosed
    if not (size := found.total):
        return None
    reasons = (
        found.left and msg("the worker has left ({count:,})", count=found.left),
        found.absent_again and msg("the worker was absent again ({count:,})", count=found.absent_again),
        found.too_long and msg("it is far too long for the diagnosis ({count:,})", count=found.too_long),
    )
    why = reduce(lambda one, other: msg("{one}, or {other}", one=one, other=other), filter(None, reasons))
    caution = msg(
        "Absences that nobody closed ({n:,}) are taken to have ended, without counting as returns to work.",
        n=size,
    )
    return Finding(
        msg("Absences that nobody closed"),
        size,
        "absences",
        msg(
            "The end is blank, but {reasons}. None counts as still off or as a return to work. Some of the "
            "recent blank ends may be of the same kind, and cannot be told from real absences.",
            reasons=why,
        ),
        by_medium(
            on_page=msg("Enter their ends in your own system and import them again."),
            in_terminal=msg(
                "Enter their ends in your own system and import them again ({command} lists them).",
                command="sabs check --unclosed",
            ),
        ),
        caution if size >= 0.001 * registry.contents.episodes else "",
    )


def assumed_as_of(registry: Registry) -> Finding | None:
    extract = registry.checks.extract
    size, sentence = extract.planned + extract.later_returns, extract.assumption
    if not (size and sentence and registry.contents.durations):
        return None
    is_clipped = extract.basis == "clipped"
    return Finding(
        msg("Ends that may not have happened"),
        size,
        "absences",
        sentence,
        msg("Ask for an extract that leaves running absences' ends blank.")
        if is_clipped
        else msg("Give the day on which the extract was taken.", flag="--as-of"),
        sentence if is_clipped or (extract.basis == "plans" and size >= 20) else "",
        of_whole_extract=True,
    )


def recoded(registry: Registry) -> Finding | None:
    settings, contents, size = registry.settings, registry.contents, registry.checks.recoded
    joins_by_code = settings.merge_rule == "code" and settings.merge_days is not None
    if not (joins_by_code and contents.diagnoses and contents.worker_ids):
        return None
    caution = msg("Renewals under a neighbouring code ({size:,}) are counted as new absences.", size=size)
    return Finding(
        msg("Renewals are joined only under the very same code"),
        size,
        "absences",
        msg(
            "F32.9 followed at once by F32.1 counts as two absences here. New workspaces join certificates "
            "of the same three-character category."
        ),
        msg("Change the rule for renewals to the same category.", flag="sabs import --merge-rule category"),
        caution if size >= 0.01 * contents.episodes else "",
    )


def unknown_lengths(registry: Registry) -> Finding | None:
    contents = registry.contents
    query = "SELECT count(*) FROM episodes WHERE days IS NULL AND unclosed = 0 AND NOT is_open"
    if contents.durations in (0, contents.episodes) or not (size := registry.row(query)[0]):
        return None
    caution = msg(
        "Absences of unknown length ({size:,}) add no days lost and are left out of lengths.", size=size
    )
    return Finding(
        msg("Absences of unknown length"),
        size,
        "absences",
        msg(
            "They came without an end or a number of days. They count as new absences, but add no days lost."
        ),
        msg("Import them again with an end date, a return date or the days absent."),
        caution if size >= 0.02 * contents.episodes else "",
    )


def without_worker(registry: Registry) -> Finding | None:
    contents = registry.contents
    if contents.worker_ids in (0, contents.episodes):
        return None
    size = contents.episodes - contents.worker_ids
    caution = msg(
        "Absences without a worker id ({size:,}) cannot be linked to the same person's others.", size=size
    )
    return Finding(
        msg("Absences without a worker id"),
        size,
        "absences",
        msg("Each counts as a different person's first absence, and its renewals cannot be joined to it."),
        msg(
            "Import a full extract with a worker id on every row, in place of the stored one.",
            flag="--replace",
        ),
        caution if size >= 0.02 * contents.episodes else "",
    )


def current_workers_only(registry: Registry) -> Finding | None:
    trusted_from = registry.checks.workers.trusted_from
    if trusted_from is None or uses_headcounts(registry):
        return None
    before = Period(registry.coverage().first, trusted_from - _DAY)
    caution = msg(
        "The workers file seems to lack leavers, so there are no rates before {day}.", day=trusted_from
    )
    why = msg("Everyone's absences over only those who stayed would make the past look worse than it was.")
    return Finding(
        msg("A workers file without leavers"),
        before.days,
        "days",
        joined([caution, why]),
        msg("Import a workers file with leavers and their leaving dates, or headcounts by month."),
        caution,
        (before,),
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
    counted = plural("The data have {count} gap.", "The data have {count} gaps.", len(periods))
    effect = msg(
        "Those weeks are blank, not zero. Absences that began then are missing from the days lost "
        "afterwards too."
    )
    return Finding(
        msg("Gaps in the data"),
        sum(period.days for period in periods),
        "days",
        joined([named, effect]),
        msg(
            "Import an extract for those dates. If nobody was absent, say so in Settings.",
            flag="sabs import FILE --gaps zero",
        ),
        named if len(periods) < 3 else counted,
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
    when = spans([empty])
    return Finding(
        msg("No absences in the last weeks covered"),
        days,
        "days",
        msg(
            "No absence began from {period}, where about {usual:,.0f} would be usual. The data are said "
            "to be complete, so those weeks count as zero, in forecasts too.",
            period=when,
            usual=usual,
        ),
        msg(
            "Import the missing weeks, or correct the last complete day in Settings.",
            flag=f"sabs import --through {last}",
        ),
        msg("No absence began from {days}. If the data stop earlier, recent figures are too low.", days=when),
        (empty,),
    )


def abnormal_period(registry: Registry) -> Finding | None:
    if not registry.sources or not (periods := _abnormal_periods(registry)):
        return None
    when = spans(periods)
    flags = " ".join(f"--leave-out {period}" for period in sorted({*registry.settings.left_out, *periods}))
    return Finding(
        msg("An abnormal period in the baseline"),
        sum(period.days for period in periods),
        "days",
        msg("Absences were far from other years' ({periods}), as in a pandemic.", periods=when),
        msg("Leave it out of baselines, if it was not normal for you.", flag=f"sabs import {flags}"),
        msg(
            "Earlier years include an abnormal period ({days}), which can distort what is expected.",
            days=when,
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
        is_left_out = touches(calendar, weekly.weeks, registry.settings.left_out)
        counts = np.where(is_left_out, np.nan, weekly.counts[0])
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
        msg("The data are not recent"),
        days,
        "days",
        msg("They end on {day}, so the latest week on every page is that one.", day=through),
        msg("Import a newer extract, unless this is a study of the past."),
    )


# The gravest first.
RULES: dict[Rule, tuple[AffectedMeasure, ...]] = {
    closed_only: (COUNTS, DAYS, RATES, LENGTHS, REPEATS),
    empty_end: (COUNTS, DAYS, RATES, REPEATS),
    current_workers_only: (RATES,),
    never_closed: (DAYS, LENGTHS),
    missing_workers: (RATES,),
    recoded: (COUNTS, LENGTHS, REPEATS),
    gaps: (COUNTS, DAYS, RATES, REPEATS),
    assumed_as_of: (LENGTHS,),
    unknown_lengths: (DAYS, LENGTHS),
    without_worker: (REPEATS,),
    abnormal_period: (BASELINES,),
    stale: (COUNTS, DAYS),
}


@cache_per_version(len(RULES))
def _found(registry: Registry, rule: Rule) -> Finding | None:
    return rule(registry)


def findings(
    registry: Registry, measures: Collection[AffectedMeasure] = tuple(AffectedMeasure)
) -> dict[Finding, tuple[AffectedMeasure, ...]]:
    """Those that affect any of `measures`, each with all that it affects. A rule runs once a version."""
    wanted = [rule for rule, affected in RULES.items() if set(affected) & set(measures)]
    # Staleness alone changes from day to day.
    found = {rule: rule(registry) if rule is stale else _found(registry, rule) for rule in wanted}
    return {replace(its, key=rule.__name__): RULES[rule] for rule, its in found.items() if its}
