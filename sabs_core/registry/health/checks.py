"""What is measured once, while a version is derived, and stored with it."""

import json
from dataclasses import asdict, dataclass, field
from datetime import date
from typing import Any, Literal

from sabs_core.language import msg

Basis = Literal["stated", "plans", "clipped", "followed", "import"]
"""How the last day known was settled: the user stated it; ends after the data's last day are taken as plans;
the file ends running absences on that day; later ends are taken as returns; or no absence ends later."""


@dataclass(frozen=True)
class ExtractCheck:
    known_through: date | None = None
    """Open absences are counted up to this day. None without episodes."""
    basis: Basis = "import"
    planned: int = 0
    """Absences whose end had not happened."""
    later_returns: int = 0
    """Absences taken to have ended after the last day covered."""
    is_closed_only: bool = False
    """The extract leaves out the absences that were still running."""
    missing_open: int = 0
    """About how many those are."""

    @property
    def assumption(self) -> str:
        """What was assumed for want of the day of the extract; blank if it was given."""
        day = self.known_through
        sentences = {
            "import": msg("The extract is assumed to date from {day}, the last day covered.", day=day),
            "plans": msg(
                "The extract is assumed to date from {day}, so later ends are plans, not returns to work.",
                day=day,
            ),
            "clipped": msg(
                "So many absences end on {day}, the last day, that they are taken as still running.", day=day
            ),
            "followed": msg(
                "Ends after {day}, the last day covered, are taken as real up to the day of import.", day=day
            ),
        }
        return sentences.get(self.basis, "") if day else ""


@dataclass(frozen=True)
class UnclosedCheck:
    """Absences with a blank end that are not taken as still running, by the reason."""

    left: int = 0
    absent_again: int = 0
    too_long: int = 0

    @property
    def total(self) -> int:
        return self.left + self.absent_again + self.too_long


@dataclass(frozen=True)
class WorkersCheck:
    trusted_from: date | None = None
    """Before this day the workers file lacks too many leavers to give a workforce."""
    missing_workers: int = 0
    """Workers with an absence who are not in the workers file."""
    missing_share: float = 0
    """Their share of the absences, from `trusted_from` on."""


@dataclass(frozen=True)
class Checks:
    extract: ExtractCheck = field(default_factory=ExtractCheck)
    unclosed: UnclosedCheck = field(default_factory=UnclosedCheck)
    workers: WorkersCheck = field(default_factory=WorkersCheck)
    recoded: int = 0
    """Absences that the rule "same category" would join to the one before, and the rule in use does not."""

    def to_json(self) -> str:
        return json.dumps(asdict(self), default=date.isoformat)

    @classmethod
    def from_json(cls, text: str) -> "Checks":
        stored = json.loads(text, object_hook=_with_dates)
        parts = {"extract": ExtractCheck, "unclosed": UnclosedCheck, "workers": WorkersCheck}
        return cls(**stored | {name: part(**stored[name]) for name, part in parts.items()})


def _with_dates(stored: dict[str, Any]) -> dict[str, Any]:
    days = [name for name in ("known_through", "trusted_from") if stored.get(name)]
    return stored | {name: date.fromisoformat(stored[name]) for name in days}
