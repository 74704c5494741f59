"""What can be asked of the outlook, and the plain facts that its report carries beside the tables."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from sabs_core.language import msg
from sabs_core.present.options import Choice, Toggle, option
from sabs_core.registry.delays import DelayStatus
from sabs_core.surveillance.weeks import Calendar

WEEKS_AHEAD, HEADLINE_WEEKS = 8, 4

Intensity = Literal["baseline", "low", "medium", "high", "very_high"]
NoForecast = Literal["counts_only", "no_lengths", "closed_only", "too_short", "no_recent_count"]
NoLevels = Literal["too_few_seasons", "too_few_cases", "not_seasonal"]
NoSeason = Literal["no_diagnoses", "other_diagnosis"]

_LEVELS = {"peaks": msg("Earlier seasons' peaks"), "mem": msg("The Moving Epidemic Method, as published")}
_HEMISPHERES = {
    "auto": msg("As the data show"),
    "north": msg("Northern: December to March"),
    "south": msg("Southern: June to September"),
}


@dataclass(frozen=True)
class OutlookOptions:
    levels: Literal["peaks", "mem"] = option(
        "peaks",
        Choice(_LEVELS),
        msg("Levels from"),
        msg("Earlier seasons' peaks, or the Moving Epidemic Method as published."),
        flag="--levels --method",
    )
    hemisphere: Literal["auto", "north", "south"] = option(
        "auto", Choice(_HEMISPHERES), msg("Winter"), msg("Whose winter the season follows.")
    )
    as_infection: bool = option(
        False,
        Toggle(),
        msg("Grade the selection itself as a seasonal infection"),
        msg("For a reason such as 'Cold, cough, flu', or a file that holds only one infection."),
    )
    table: str = ""
    """The one that the terminal is to print. If the data do not give it, the document says why."""


@dataclass(frozen=True)
class Terms:
    """What the forecasts start from. It holds no figure about people."""

    calendar: Calendar
    day: date
    """The last day of the data, or of the selection."""
    is_past: bool
    """The selection ends before the data do."""
    delay: DelayStatus
    share_in: float
    """Of the newest week's absences, by now."""
    without_length: float
    """The share of the whole registry's absences that have no known length."""
    knows_seasons: bool
    """Whether the weeks ahead have been seen in a normal earlier year."""
    days_off: tuple[str, ...]
    """The holidays and closures in the weeks ahead."""


@dataclass(frozen=True)
class SeasonTerms:
    """Which season is graded against which."""

    name: str
    """Blank for a selection with no diagnosis."""
    label: str
    earlier: tuple[str, ...]
    left_out: tuple[str, ...]
    is_south: bool
    is_scaled: bool
    """Earlier seasons are scaled to today's workforce."""
    last_counted: str | None
    """The last week with a count, where the data go on well beyond it."""
