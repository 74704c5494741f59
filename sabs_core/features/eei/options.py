"""What the EEI is asked, and the plain facts that its report carries beside the tables."""

from dataclasses import dataclass
from typing import Literal

from sabs_core.language import msg
from sabs_core.present.options import Choice, Toggle, Typed, option
from sabs_core.registry.delays import DelayStatus
from sabs_core.registry.fields import Field
from sabs_core.registry.groups import field_headings, first_free_field
from sabs_core.registry.settings import Period
from sabs_core.surveillance.eei import Interval
from sabs_core.surveillance.weeks import Calendar, parse_season

PERIOD_WEEKS = 26

Span = tuple[int, int]
Timing = Literal["usual_is_outside", "still_rising", "short", "earlier", "later", "usual", "unclear"]

_WEEKS = Typed(str, "WEEKS")
_INTERVALS = {
    "delta": msg("Allow for year-to-year variation (as published)"),
    "poisson": msg("Treat expected as exact"),
}


@dataclass(frozen=True)
class EeiOptions:
    baseline: str | None = option(
        None, _WEEKS, msg("Baseline"), msg("As 2007-W01:2009-W39. Default: five years before the period.")
    )
    period: str | None = option(
        None, _WEEKS, msg("Study period"), msg("As 2009-W40:2010-W13. Default: the last 26 weeks.")
    )
    by: str | None = option(
        None,
        Choice(field_headings, "FIELD"),
        msg("Compare by"),
        msg("Sector, age, sex, region, chapter, diagnosis or a kept column."),
        on_page=first_free_field,
    )
    interval: Interval = option(
        "delta", Choice(_INTERVALS), msg("95% interval"), msg("Poisson's treats the expected count as exact.")
    )
    left_out: tuple[int, ...] = option(
        (),
        Typed(parse_season, "SEASON", is_repeated=True),
        msg("Leave seasons out of the baseline"),
        msg("A season, such as 2020/21, runs from July to June. Leave out one that was not normal."),
        flag="--leave-out",
        parameter=None,
    )
    workforce: bool = option(
        False,
        Toggle(),
        msg("Allow for a workforce that grew or shrank"),
        msg("Scales earlier years to today's workforce. Needs a workers file, or counts with populations."),
    )
    history: bool = option(False, Toggle(), msg("Show earlier years"), flag=None)
    needs_groups: bool = False
    """Without `by`, divide the weeks by the field that the page would choose."""


@dataclass(frozen=True)
class Terms:
    """Which weeks were compared with which. It holds no figure about people."""

    options: EeiOptions
    calendar: Calendar
    period: Span
    baseline: Span | None
    seasons: tuple[int, ...]
    """Every season that the baseline touches, left out or not, by the year in which it began."""
    left_out: tuple[Period, ...]
    """The workspace's left-out periods that the baseline touches."""
    has_holidays: bool
    has_later_gap: bool
    """The data go on for whole weeks after the period, none of which has a total."""
    delay: DelayStatus
    by: Field | None


@dataclass(frozen=True)
class Peak:
    """The period's busiest week."""

    week: int
    count: float
    is_incomplete: bool
    timing: Timing = "unclear"
    usual_week: int = 0
    usual_count: float = 0
    """The highest expected count within half a year of `week`, or 0 if there is no season."""
