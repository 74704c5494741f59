"""Findings about the absences themselves: their ends, their renewals and their workers."""

from datetime import date
from functools import reduce

from sabs_core.language import by_medium, msg
from sabs_core.registry.health.completeness import complete_through
from sabs_core.registry.health.finding import Finding
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import Selection
from sabs_core.registry.settings import Period


def closed_only(registry: Registry) -> Finding | None:
    complete = registry.contents.episodes and complete_through(Selection(source="episodes").resolve(registry))
    if not complete:
        return None
    missing = registry.checks.extract.missing_open
    return Finding(
        "closed_only",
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
        "Absences that nobody closed ({size:,}) are taken to have ended, "
        "without counting as returns to work.",
        size=size,
    )
    return Finding(
        "never_closed",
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
        "assumed_as_of",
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
        "recoded",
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
        "unknown_lengths",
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
        "without_worker",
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
