"""The dates that the stored episodes cover, after a file is added."""

from bisect import bisect_right
from dataclasses import replace
from datetime import date, timedelta
from itertools import accumulate

from sabs_core.errors import InputError
from sabs_core.ingest.reading import EPOCH
from sabs_core.ingest.recipe import Recipe
from sabs_core.ingest.report import Caution
from sabs_core.language import joined, msg
from sabs_core.registry.building.draft import Draft
from sabs_core.registry.imports.gaps import SUSPECT_EPISODES, find_gaps
from sabs_core.registry.imports.loading import first_row
from sabs_core.registry.settings import Period


def extend_coverage(draft: Draft, recipe: Recipe, days_seen: list[int]) -> list[str]:
    """Cover the file's dates too, and return notes. Its rows are the certificates that have a `line`.

    Unless told otherwise, a file covers its earliest start to its latest, so a part week stays a part week.
    """
    new, stored = _starts(draft, "line IS NOT NULL"), _starts(draft, "line IS NULL")
    if new is None:
        return []
    days = [new.first, new.through, *(EPOCH + timedelta(days=day) for day in days_seen)]
    new = Period(min(days), max(days))
    first, through = recipe.first or new.first, recipe.through or new.through
    own, before = Period(first, through), draft.settings.coverage if stored else None
    if stored and before:
        # A stated date narrows the coverage only if this file reaches as far as the stored rows do.
        if not (recipe.first and new.first <= stored.first):
            goes_back = recipe.first or new.first < stored.first
            first = min(first, before.first) if goes_back else before.first
        if not (recipe.through and new.through >= stored.through):
            through = max(through, before.through)
    set_coverage(draft, first, through)
    sql = "SELECT start, count(*) FROM certificates GROUP BY 1 ORDER BY 1"
    daily = draft.connection.execute(sql).fetchall()
    notes = find_gaps(draft, daily, own, before, recipe.gaps)
    if not recipe.first and not (before and first == before.first):
        notes += _stragglers(daily, "--from")
    if not recipe.through and not (before and through == before.through):
        notes += _stragglers(daily[::-1], "--through")
    return notes


def set_coverage(draft: Draft, first: date, through: date) -> None:
    if first > through:
        raise InputError(
            "The dates covered would run from {first} back to {through}. Check them.",
            first=first,
            through=through,
            flag="--from, --through",
        )
    draft.settings = replace(draft.settings, coverage=Period(first, through))


def _starts(draft: Draft, condition: str) -> Period | None:
    found = first_row(draft, f"SELECT min(start), max(start) FROM certificates WHERE {condition}")
    return Period(*found) if found[0] else None


def _stragglers(daily: list[tuple[date, int]], flag: str) -> list[str]:
    """A few long absences from before an extract's period, or a mistyped year, stretch its dates.

    `daily` counts the starts from the edge inwards.
    """
    passed = [0, *accumulate(count for _, count in daily)]
    outer = bisect_right(passed, passed[-1] / 20) - 1
    day, few = daily[outer][0], passed[outer]
    days, inner_days = abs(day - daily[0][0]).days, abs(daily[-1][0] - day).days + 1
    expected = days * (passed[-1] - few) / inner_days
    if days < 56 or expected <= max(5 * few, SUSPECT_EPISODES):
        return []
    if day > daily[0][0]:
        found = msg(
            "Only {n:,} of the episodes start in the {days:,} days before {day}.", n=few, days=days, day=day
        )
    else:
        found = msg(
            "Only {n:,} of the episodes start in the {days:,} days after {day}.", n=few, days=days, day=day
        )
    remedy = msg(
        "If the data are not complete there, those weeks will look quiet unless you give the dates that "
        "they cover.",
        flag=flag,
    )
    return [Caution(joined([found, remedy]))]
