"""Findings about the absences themselves: their ends, their renewals and their workers."""

from datetime import date

from sabs_core.errors import Message
from sabs_core.registry.health.completeness import complete_through
from sabs_core.registry.health.finding import Finding, in_words
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import Selection
from sabs_core.registry.settings import Period

_STATE_AS_OF = Message("Give the day on which the extract was taken.", "--as-of")


def closed_only(registry: Registry) -> Finding | None:
    if not (
        complete := complete_through(Selection(source="episodes").resolve(registry))
        if registry.contents.episodes
        else None
    ):
        return None
    missing = registry.checks.extract.missing_open
    return Finding(
        "closed_only",
        "The extract holds closed absences only",
        missing,
        "absences",
        f"Hardly anyone is still off when the data end, and about {missing:,} absences should be running. "
        f"Recent weeks have too few of them. Days lost are withheld after {in_words(complete.days)}, and "
        f"lengths are true only of starts up to {in_words(complete.starts)}, or before in long illness.",
        Message("Ask for an extract that includes the absences still running, with their end left blank."),
        "The extract leaves out absences that are still running, so recent weeks have too few new absences, "
        "and recent days lost and lengths cannot be known.",
        (Period(min(complete.starts, complete.days), date.max),),
    )


def never_closed(registry: Registry) -> Finding | None:
    found = registry.checks.unclosed
    if not found.total:
        return None
    reasons = {
        "the worker has left": found.left,
        "the worker was absent again": found.absent_again,
        "it is far too long for the diagnosis": found.too_long,
    }
    why = ", or ".join(f"{reason} ({count:,})" for reason, count in reasons.items() if count)
    line = (
        "Absences that nobody closed ({size}) are taken to have ended, without counting as returns to work."
    )
    return Finding(
        "never_closed",
        "Absences that nobody closed",
        found.total,
        "absences",
        f"The end is blank, but {why}. None counts as still off or as a return to work. Some of the recent "
        "blank ends may be of the same kind, and cannot be told from real absences.",
        Message(
            "Enter their ends in your own system and import them again.", "sabs check --unclosed lists them"
        ),
        line if found.total >= 0.001 * registry.contents.episodes else "",
    )


def as_of_sentence(registry: Registry) -> str:
    """What was assumed for want of the day of the extract. Blank if it was given, or nothing hangs on it."""
    extract = registry.checks.extract
    if extract.known_through is None or not registry.contents.durations:
        return ""
    day = in_words(extract.known_through)
    return {
        "stated": "",
        "import": f"The extract is assumed to date from {day}, the last day covered.",
        "plans": f"The extract is assumed to date from {day}, so later ends are plans, not returns to work.",
        "clipped": f"So many absences end on {day}, the last day, that they are taken as still running.",
        "followed": f"Ends after {day}, the last day covered, are taken as real up to the day of import.",
    }[extract.basis]


def assumed_as_of(registry: Registry) -> Finding | None:
    extract = registry.checks.extract
    if not (size := extract.planned + extract.later_returns) or not (sentence := as_of_sentence(registry)):
        return None
    is_clipped = extract.basis == "clipped"
    return Finding(
        "assumed_as_of",
        "Ends that may not have happened",
        size,
        "absences",
        sentence,
        Message("Ask for an extract that leaves running absences' ends blank.")
        if is_clipped
        else _STATE_AS_OF,
        sentence if is_clipped or (extract.basis == "plans" and size >= 20) else "",
    )


def recoded(registry: Registry) -> Finding | None:
    settings, contents, size = registry.settings, registry.contents, registry.checks.recoded
    if (
        settings.merge_rule != "code"
        or settings.merge_days is None
        or not (contents.diagnoses and contents.worker_ids)
    ):
        return None
    line = "Renewals under a neighbouring code ({size}) are counted as new absences."
    return Finding(
        "recoded",
        "Renewals are joined only under the very same code",
        size,
        "absences",
        "F32.9 followed at once by F32.1 counts as two absences here. New workspaces join certificates of "
        "the same three-character category.",
        Message("Change the rule for renewals to the same category.", "sabs import --merge-rule category"),
        line if size >= 0.01 * contents.episodes else "",
    )


def unknown_lengths(registry: Registry) -> Finding | None:
    contents = registry.contents
    if contents.durations in (0, contents.episodes):
        return None
    (size,) = registry.row(
        "SELECT count(*) FROM episodes WHERE days IS NULL AND unclosed = 0 AND NOT is_open"
    )
    line = "Absences of unknown length ({size}) add no days lost and are left out of lengths."
    return (
        Finding(
            "unknown_lengths",
            "Absences of unknown length",
            size,
            "absences",
            "They came without an end or a number of days. They count as new absences, but add no days lost.",
            Message("Import them again with an end date, a return date or the days absent."),
            line if size >= 0.02 * contents.episodes else "",
        )
        if size
        else None
    )


def without_worker(registry: Registry) -> Finding | None:
    contents = registry.contents
    if contents.worker_ids in (0, contents.episodes):
        return None
    size = contents.episodes - contents.worker_ids
    line = "Absences without a worker id ({size}) cannot be linked to the same person's others."
    return Finding(
        "without_worker",
        "Absences without a worker id",
        size,
        "absences",
        "Each counts as a different person's first absence, and its renewals cannot be joined to it.",
        Message(
            "Import a full extract with a worker id on every row, in place of the stored one.", "--replace"
        ),
        line if size >= 0.02 * contents.episodes else "",
    )
