"""Numbers with the nouns that every page counts."""

from sabs_core.language import Message, plural


def absences(count: float) -> Message:
    return plural("{count} absence", "{count} absences", count)


def people(count: float) -> Message:
    return plural("{count} person", "{count} people", count)


def workers(count: float) -> Message:
    return plural("{count} worker", "{count} workers", count)


def days(count: float) -> Message:
    return plural("{count} day", "{count} days", count)


def weeks(count: float) -> Message:
    return plural("{count} week", "{count} weeks", count)


def years(count: float) -> Message:
    return plural("{count} year", "{count} years", count)
