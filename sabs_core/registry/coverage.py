"""The dates that the stored episodes cover, after a file is added."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

from sabs_core.errors import InputError
from sabs_core.ingest.reading import EPOCH
from sabs_core.ingest.recipe import Recipe
from sabs_core.ingest.report import Caution
from sabs_core.registry.settings import Coverage
from sabs_core.registry.workspace import Draft

# A stretch with no episode is suspect when this many would be expected in it.
_SUSPECT_EPISODES = 20


@dataclass(frozen=True)
class Starts:
    earliest: date
    latest: date
    count: int

    @property
    def daily(self) -> float:
        return self.count / ((self.latest - self.earliest).days + 1)


def extend_coverage(draft: Draft, recipe: Recipe, days_seen: list[int]) -> list[str]:
    """Cover the file's dates too, and return notes. Its rows are the certificates that have a `line`.

    Unless told otherwise, a file covers its earliest start to its latest, so a part week stays a part week.
    """
    new, stored = _starts(draft, "line IS NOT NULL"), _starts(draft, "line IS NULL")
    if new is None:
        return []
    days = [new.earliest, new.latest, *(EPOCH + timedelta(days=day) for day in days_seen)]
    new = replace(new, earliest=min(days), latest=max(days))
    first, through = recipe.first or new.earliest, recipe.through or new.latest
    notes = [] if recipe.first or stored else _thin_beginning(draft, new)
    if stored and (before := draft.settings.coverage):
        notes += _gap(before, Coverage(first, through), min(new.daily, stored.daily))
        # A stated date narrows the coverage only if this file reaches as far as the stored rows do.
        if not (recipe.first and new.earliest <= stored.earliest):
            first = (
                min(first, before.first) if new.earliest < stored.earliest or recipe.first else before.first
            )
        if not (recipe.through and new.latest >= stored.latest):
            through = max(through, before.through)
    set_coverage(draft, first, through)
    return notes


def set_coverage(draft: Draft, first: date, through: date) -> None:
    if first > through:
        raise InputError(
            f"The dates covered would run from {first} back to {through}. Check them (--from, --through)."
        )
    draft.settings = replace(draft.settings, coverage=Coverage(first, through))


def _starts(draft: Draft, condition: str) -> Starts | None:
    sql = f"SELECT min(start), max(start), count(*) FROM certificates WHERE {condition}"
    found = draft.connection.execute(sql).fetchall()[0]
    return Starts(*found) if found[2] else None


def _gap(stored: Coverage, new: Coverage, daily: float) -> list[str]:
    day = timedelta(days=1)
    first, last = min(stored.through, new.through) + day, max(stored.first, new.first) - day
    days = (last - first).days + 1
    if days < 4 or days * daily < _SUSPECT_EPISODES:
        return []
    return [
        Caution(
            f"No file covers {first} to {last}, so those days will count as having no episodes. "
            "Import an extract for them."
        )
    ]


def _thin_beginning(draft: Draft, starts: Starts) -> list[str]:
    """An extract of everyone off work in a period begins with a few long absences from before it."""
    sql = "SELECT start, count(*) FROM certificates GROUP BY start ORDER BY start"
    passed = 0
    for day, count in draft.connection.execute(sql).fetchall():
        lead_in = (day - starts.earliest).days
        later_daily = (starts.count - passed) / ((starts.latest - day).days + 1)
        if passed + count > starts.count / 20:
            expected = lead_in * later_daily
            if lead_in >= 56 and expected > max(5 * passed, _SUSPECT_EPISODES):
                return [
                    Caution(
                        f"Only {passed:,} of its episodes start in the {lead_in:,} days before {day}. "
                        "If it is complete only from some date, give that date (--from), or those weeks "
                        "will look quiet."
                    )
                ]
            break
        passed += count
    return []
