"""One thing that is wrong with a registry, or that had to be assumed."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from enum import Enum

from sabs_core.errors import Message
from sabs_core.registry.contents import Source
from sabs_core.registry.settings import Period


class AffectedMeasure(Enum):
    """The kinds of figure that a finding can spoil."""

    COUNTS = "new absences"
    DAYS = "days lost, people off"
    RATES = "rates"
    LENGTHS = "lengths of absence"
    REPEATS = "repeat absences"
    BASELINES = "what is expected of a week"


@dataclass(frozen=True)
class Finding:
    key: str
    """Stable, for scripts."""
    title: str
    size: int
    unit: str
    """What `size` counts: absences, workers or days."""
    detail: str
    """What was found, and what sabs did about it. For editors."""
    remedy: Message
    line: str = ""
    """For anyone, beside an answer; blank if it is too slight to matter. `{size}` is its only count."""
    periods: tuple[Period, ...] = ()
    """The times that it is confined to, if any."""
    source: Source | None = "episodes"
    """The data that it concerns. None for both."""

    @property
    def counts_people(self) -> bool:
        return self.unit != "days"


def in_words(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def spans(periods: Iterable[Period]) -> str:
    return "; ".join(f"{in_words(period.first)} to {in_words(period.through)}" for period in periods)


def days_in(periods: Iterable[Period]) -> int:
    return sum((period.through - period.first).days + 1 for period in periods)
