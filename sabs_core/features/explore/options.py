"""What can be asked of Explore, and the terms of each result. These hold no unguarded figure about people."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from sabs_core.language import msg
from sabs_core.present.audience import Guarded
from sabs_core.present.options import Choice, Typed, option
from sabs_core.registry.fields import Field
from sabs_core.registry.groups import field_headings, first_free_field, likeliest_unit
from sabs_core.registry.health.finding import AffectedMeasure
from sabs_core.registry.measures import MEASURES, Measure, has_lengths
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.settings import Period

Step = Literal["week", "month", "year", "rolling"]

STEPS = {"week": msg("Week"), "month": msg("Month"), "year": msg("Year"), "rolling": msg("Rolling 12 months")}
UNSPLIT = "none"
RESTS_ON = (AffectedMeasure.COUNTS, AffectedMeasure.DAYS, AffectedMeasure.RATES, AffectedMeasure.LENGTHS)
MOST_CURVES = 12
# For a diagnosis to stand on its own: absences that have ended, and those that passed four weeks.
FEWEST_ENDED, FEWEST_LONG = 30, 20


def _measures(selection: ResolvedSelection) -> dict[str, str]:
    return {key: measure.name for key, measure in MEASURES.items() if measure.is_possible(selection)}


def _unit(selection: ResolvedSelection) -> str | None:
    return likeliest_unit(selection, field_headings(selection))


def _chapter_or_unit(selection: ResolvedSelection) -> str | None:
    has_chapters = "chapter" in field_headings(selection) and not selection.diagnosis
    return "chapter" if has_chapters else _unit(selection)


_FIELD, _MEASURE = Choice(field_headings, "FIELD"), Choice(_measures, "MEASURE")
_SPLIT = Choice(lambda selection: {UNSPLIT: msg("Nothing"), **field_headings(selection)})
_TILES = Choice({"days_lost": MEASURES["days"].name, "absences": msg("Absences")}, applies=has_lengths)
_PERIOD = Typed(Period.parse, "FIRST:LAST")


@dataclass(frozen=True)
class ExploreOptions:
    """Tabs share `by` and `measure` in the URL, but each has a default of its own."""

    by: str | None = option(
        None,
        _FIELD,
        msg("Break down by"),
        msg("Sector, age, sex, region, chapter, diagnosis or a kept column."),
        on_page=_unit,
    )
    change_by: str | None = option(
        None, _FIELD, msg("Break down by"), flag=None, parameter="by", on_page=_chapter_or_unit
    )
    curves_by: str | None = option(
        None, _FIELD, msg("Separate curves by"), flag=None, parameter="by", on_page=first_free_field
    )
    measure: str | None = option(
        None, Choice(_measures, "|".join(MEASURES)), msg("Measure"), msg("For the trend."), on_page="absences"
    )
    bars: str | None = option(
        None,
        _MEASURE,
        msg("Measure"),
        flag=None,
        parameter="measure",
        on_page=lambda selection: "days" if has_lengths(selection) else "absences",
    )
    tiles: str = option("days_lost", _TILES, msg("Diagnoses by"), flag=None)
    step: Step | None = option(None, Choice(STEPS), msg("Time step"), msg("For the trend."), on_page="week")
    split: str = option(UNSPLIT, _SPLIT, msg("Split by"), flag=None)
    before: Period | None = option(None, _PERIOD, msg("First period"), parameter=None)
    after: Period | None = option(None, _PERIOD, msg("Second period"), parameter=None)
    is_picking: bool = False
    """A period has its first day, but not yet its last."""


@dataclass(frozen=True)
class BreakdownOptions:
    by: str | None
    measures: tuple[str, ...] | None = None
    """Absences and days lost come with any. None for all that belong in an overview."""


@dataclass(frozen=True)
class TrendOptions:
    measure: str = "absences"
    step: Step = "week"
    by: str | None = None


@dataclass(frozen=True)
class ChangeOptions:
    by: str | None
    before: Period | None = None
    after: Period | None = None
    """None for the usual ones."""


@dataclass(frozen=True)
class OverallRate:
    figures: dict[str, list[Guarded[float]]]
    """By key, the rate and others that cover the same days: the period's, then any of the year before."""
    period: Period
    """From the first to the last day on which the rate is known."""
    is_last_year: bool
    in_full_time: bool
    starts_with_the_data: bool
    """The year before does, and so may lack absences that were already running."""


@dataclass(frozen=True)
class BreakdownTerms:
    field: Field
    measures: tuple[Measure, ...]
    """Those that could be given."""
    rated: Period | None
    """The days that rates rest on, if those are not all of the selected ones."""
    has_missing_cells: bool


@dataclass(frozen=True)
class TrendTerms:
    measure: Measure
    step: Step
    field: Field | None
    starts_with_the_data: bool
    filling_from: date | None
    """Weeks from this day on are still short of late reports."""


@dataclass(frozen=True)
class ChangeTerms:
    field: Field
    periods: tuple[Period, Period]
    in_days: bool
    """The change is in days lost. Without lengths it is in absences."""
    scale: float
    """The second period's days with data, over the first's."""
    starts_with_the_data: bool
    """So both periods go without the absences that began long before them."""
    lacks_days: bool
    """Some days of a period have no data, or no total."""
    lacks_lengths: bool
    """The data have lengths, but too many are unknown in these periods to compare days."""
