"""The dates that the stored episodes cover, and the gaps in them: no data, as opposed to no absences."""

from bisect import bisect_right
from dataclasses import replace
from datetime import date, timedelta
from itertools import accumulate, pairwise

from sabs_core.errors import InputError
from sabs_core.ingest.recipe import Recipe
from sabs_core.ingest.report import Caution
from sabs_core.ingest.values import EPOCH
from sabs_core.language import joined, msg
from sabs_core.registry.building.draft import Draft
from sabs_core.registry.health.finding import spans
from sabs_core.registry.imports.loading import first_row
from sabs_core.registry.settings import Period

_SUSPECT_EPISODES = 20
"""A stretch with no episode is suspect when this many would be expected in it."""

_SHORTEST_IN_A_FILE, _SHORTEST_BETWEEN_FILES = 28, 7
_NEARBY = timedelta(days=91)
_DAY = timedelta(days=1)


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
    notes = _find_gaps(draft, daily, own, before, recipe.gaps)
    if not recipe.first and not (before and first == before.first):
        notes += _stragglers(daily, "--from")
    if not recipe.through and not (before and through == before.through):
        notes += _stragglers(daily[::-1], "--through")
    return notes


def set_coverage(draft: Draft, first: date, through: date) -> None:
    check_order(first, through)
    draft.settings = replace(draft.settings, coverage=Period(first, through))


def check_order(first: date, through: date) -> None:
    if first > through:
        problem = msg("The first day covered, {first}, is after the last, {last}.", first=first, last=through)
        remedy = msg("Check them.", flag="--from, --through")
        raise InputError(joined([problem, remedy]))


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
    if days < 56 or expected <= max(5 * few, _SUSPECT_EPISODES):
        return []
    first, last = sorted([day, daily[0][0]])
    found = msg(
        "Only {few:,} of the episodes start between {first} and {last}.", few=few, first=first, last=last
    )
    remedy = msg("If data are missing there, those weeks will look quiet. Give the dates covered.", flag=flag)
    return [Caution(joined([found, remedy]))]


def _find_gaps(
    draft: Draft, daily: list[tuple[date, int]], own: Period, before: Period | None, answer: str | None
) -> list[str]:
    """Bring the settings' gaps up to date, and return notes on the new ones.

    `daily` counts all starts in order, `own` is what the file covers, and `before` the stored coverage.
    """
    earlier = draft.settings.gaps if before else ()
    covered = draft.settings.coverage or own
    # A gap that the user has declared stands until a file has absences in it.
    gaps = [gap for gap in earlier if not any(gap.first <= day <= gap.through for day, _ in daily)]
    shut = [
        Period(closure.first - 4 * _DAY, closure.through + 4 * _DAY) for closure in draft.settings.closures
    ]
    notes: list[str] = []
    for (previous, _), (following, _) in pairwise(daily):
        if (following - previous).days <= _SHORTEST_BETWEEN_FILES:
            continue
        empty = Period(previous + _DAY, following - _DAY)
        is_known = any(empty.overlaps(gap) for gap in earlier)
        if any(empty.overlaps(gap) for gap in gaps) or not empty.within(covered):
            continue
        if before and empty.within(before) and not is_known:
            continue
        is_inside = empty.within(own)
        if before and not is_inside and not is_known:
            empty = Period(
                max(empty.first, min(before.through, own.through) + _DAY),
                min(empty.through, max(before.first, own.first) - _DAY),
            )
        shortest = _SHORTEST_IN_A_FILE if is_inside and not is_known else _SHORTEST_BETWEEN_FILES
        is_closure = any(map(empty.within, shut))
        if empty.days >= shortest and not is_closure and _expected(daily, empty) >= _SUSPECT_EPISODES:
            gaps.append(empty)
            notes += [] if is_known or answer == "zero" else [_caution(empty, is_inside)]
    if answer == "zero":
        gaps = [gap for gap in gaps if gap in earlier and not gap.overlaps(own)]
    draft.settings = replace(draft.settings, gaps=tuple(sorted(gaps)))
    return notes


def _caution(gap: Period, is_inside: bool) -> Caution:
    empty = msg("It has no absence from {days}, so that is a gap with no data.", days=spans([gap]))
    uncovered = msg("No file covers {days}, so that is a gap with no data.", days=spans([gap]))
    remedy = msg("Import an extract for those days, or say that they had no absences.", flag="--gaps zero")
    return Caution(joined([empty if is_inside else uncovered, remedy]))


def _expected(daily: list[tuple[date, int]], empty: Period) -> float:
    """At the pace of its quieter side, so that a few stragglers before an extract's period make no gap."""
    sides = (
        Period(max(empty.first - _NEARBY, daily[0][0]), empty.first - _DAY),
        Period(empty.through + _DAY, min(empty.through + _NEARBY, daily[-1][0])),
    )
    paces = [
        sum(count for day, count in daily if side.first <= day <= side.through) / max(side.days, 7)
        for side in sides
    ]
    # One absence alone sets no pace.
    return min(paces) * empty.days if min(paces) > 1 / 7 else 0
