"""Stretches inside the dates covered for which there are no data, as opposed to no absences."""

from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

from sabs_core.ingest.report import Caution
from sabs_core.language import joined, msg
from sabs_core.registry.building.draft import Draft
from sabs_core.registry.settings import Period

SUSPECT_EPISODES = 20
"""A stretch with no episode is suspect when this many would be expected in it."""

_SHORTEST_IN_A_FILE, _SHORTEST_BETWEEN_FILES = 28, 7
_NEARBY = timedelta(days=91)
_DAY = timedelta(days=1)


def find_gaps(
    draft: Draft, daily: list[tuple[date, int]], own: Period, before: Period | None, answer: str | None
) -> list[str]:
    """Bring the settings' gaps up to date, and return notes on the new ones.

    `daily` counts all starts in order, `own` is what the file covers, and `before` the stored coverage.
    """
    earlier = draft.settings.gaps if before else ()
    covered = draft.settings.coverage or own
    # A gap that the user has declared stands until a file has absences in it.
    gaps = [gap for gap in earlier if not any(gap.first <= day <= gap.through for day, _ in daily)]
    notes: list[str] = []
    for (previous, _), (following, _) in pairwise(daily):
        if (following - previous).days <= _SHORTEST_BETWEEN_FILES:
            continue
        empty = Period(previous + _DAY, following - _DAY)
        is_known = any(_overlap(empty, gap) for gap in earlier)
        if any(_overlap(empty, gap) for gap in gaps) or not _within(empty, covered):
            continue
        if before and _within(empty, before) and not is_known:
            continue
        is_inside = _within(empty, own)
        if before and not is_inside and not is_known:
            empty = Period(
                max(empty.first, min(before.through, own.through) + _DAY),
                min(empty.through, max(before.first, own.first) - _DAY),
            )
        shortest = _SHORTEST_IN_A_FILE if is_inside and not is_known else _SHORTEST_BETWEEN_FILES
        is_closure = any(_within(empty, _widened(closure)) for closure in draft.settings.closures)
        if _days(empty) >= shortest and not is_closure and _expected(daily, empty) >= SUSPECT_EPISODES:
            gaps.append(empty)
            notes += [] if is_known or answer == "zero" else [_caution(empty, is_inside)]
    if answer == "zero":
        gaps = [gap for gap in gaps if gap in earlier and not _overlap(gap, own)]
    draft.settings = replace(draft.settings, gaps=tuple(sorted(gaps)))
    return notes


def _caution(gap: Period, is_inside: bool) -> Caution:
    first, last = gap.first, gap.through
    if is_inside:
        what = msg(
            "It has no absence from {first} to {last}, so that is a gap with no data.", first=first, last=last
        )
    else:
        what = msg("No file covers {first} to {last}, so that is a gap with no data.", first=first, last=last)
    remedy = msg("Import an extract for those days, or say that they had no absences.", flag="--gaps zero")
    return Caution(joined([what, remedy]))


def _expected(daily: list[tuple[date, int]], empty: Period) -> float:
    """At the pace of its quieter side, so that a few stragglers before an extract's period make no gap."""
    sides = (
        Period(max(empty.first - _NEARBY, daily[0][0]), empty.first - _DAY),
        Period(empty.through + _DAY, min(empty.through + _NEARBY, daily[-1][0])),
    )
    paces = [
        sum(count for day, count in daily if side.first <= day <= side.through) / max(_days(side), 7)
        for side in sides
    ]
    # One absence alone sets no pace.
    return min(paces) * _days(empty) if min(paces) > 1 / 7 else 0


def _days(period: Period) -> int:
    return (period.through - period.first).days + 1


def _widened(closure: Period) -> Period:
    return Period(closure.first - 4 * _DAY, closure.through + 4 * _DAY)


def _within(inner: Period, outer: Period) -> bool:
    return outer.first <= inner.first and inner.through <= outer.through


def _overlap(one: Period, other: Period) -> bool:
    return one.first <= other.through and other.first <= one.through
