"""One thing that is wrong with a registry, or that had to be assumed."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import Literal

from sabs_core.language import joined, msg
from sabs_core.registry.contents import Source
from sabs_core.registry.settings import Period


class AffectedMeasure(Enum):
    """The kinds of figure that a finding can spoil."""

    COUNTS = msg("new absences")
    DAYS = msg("days lost, people off")
    RATES = msg("rates")
    LENGTHS = msg("lengths of absence")
    REPEATS = msg("repeat absences")
    BASELINES = msg("what is expected of a week")


@dataclass(frozen=True)
class Finding:
    title: str
    size: int
    unit: Literal["absences", "workers", "days"]
    detail: str
    """What was found, and what sabs did about it. For editors."""
    remedy: str
    caution: str = ""
    """For anyone, beside an answer; blank if it is too slight to matter. It holds no count but `size`."""
    periods: tuple[Period, ...] = ()
    """The times that it is confined to, if any."""
    source: Source | None = "episodes"
    """The data that it concerns. None for both."""
    of_whole_extract: bool = False
    """It is about how the extract was made, and its caution leaves out `size`."""
    key: str = ""
    """The name of the rule that found it. Stable, for scripts."""


def spans(periods: Iterable[Period]) -> str:
    return joined((msg("{first} to {last}", first=p.first, last=p.through) for p in periods), "; ")
