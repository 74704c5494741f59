"""The list of measures."""

from dataclasses import dataclass
from typing import Literal

from sabs_core.language import msg
from sabs_core.registry.measures.totals import Total
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.workforce import has_workforce

LONG_TERM_DAYS = 28
DAYS_IN_A_YEAR = 365.25


@dataclass(frozen=True)
class Measure:
    """`scale` × `numerator` ÷ `denominator`."""

    key: str
    """In links and flags."""
    column: str
    """In CSV and JSON."""
    name: str
    definition: str
    numerator: Total
    denominator: Total | None = None
    scale: float = 1
    format: str = ",.0f"
    behind: Total | None = None
    """Those whom it describes: it is hidden where they are few. With none, it is a count itself."""
    hides_the_rest: bool = False
    """It is also hidden where few of the denominator are not in the numerator."""
    reveals: tuple[str, ...] = ()
    """The measures that it could give back, and so is hidden with."""
    needs_complete: Literal["days", "starts", None] = "days"
    """Which of `complete_through`'s dates it is true up to, in an extract of closed absences."""
    in_overview: bool = True
    """False keeps it off the screen in a table of every measure."""

    @property
    def totals(self) -> list[Total]:
        return [total for total in (self.numerator, self.denominator, self.behind) if total]

    @property
    def needs_workforce(self) -> bool:
        return any(total.kind in ("days_employed", "workers") for total in self.totals)

    @property
    def needs_lengths(self) -> bool:
        return self.numerator.kind != "began"

    @property
    def adds_up(self) -> bool:
        """Whether the figures of groups add up to that of the whole."""
        return not self.denominator and self.numerator.kind not in ("people", "length")

    def is_possible(self, selection: ResolvedSelection) -> bool:
        """Whether the data allow it. Imported counts give nothing but the number that began."""
        is_counts = selection.used_source == "counts"
        return (
            (not is_counts or self.numerator == Total("began"))
            and (has_lengths(selection) or not self.needs_lengths)
            and (has_workforce(selection) or not self.needs_workforce)
        )


_IS_LONG = "(days_before + days > {long_after})::INTEGER"
_LONG_TERM_PEOPLE = Total("people", "{long_after} + 1 - days_before")

_ENTRIES = [
    Measure(
        "absences",
        "absences",
        msg("New absences"),
        msg("New absences are those that began in the period. A renewal is part of the absence before it."),
        Total("began"),
        needs_complete=None,
    ),
    Measure(
        "days",
        "days_lost",
        msg("Days lost"),
        msg(
            "Days lost are the calendar days off that fall in the period, whenever the absence began. A "
            "day on two of one person's absences counts once."
        ),
        Total("days"),
        behind=Total("running", "1", "with_days", msg("Absences with days lost")),
    ),
    Measure(
        "people",
        "people",
        msg("People off"),
        msg("People off are those absent on at least one day of the period."),
        Total("people"),
    ),
    Measure(
        "rate",
        "absence_rate",
        msg("Absence rate"),
        msg(
            "The absence rate is calendar days lost ÷ calendar days employed, both in full-time "
            "equivalents where hours are known."
        ),
        Total("days", "{fte}"),
        Total("days_employed"),
        format=".2%",
        behind=Total("running", "1", "rated_with_days", msg("Absences behind the absence rate")),
        reveals=("days",),
    ),
    Measure(
        "frequency",
        "per_100_years",
        msg("Absences per 100 person-years"),
        msg(
            "Absences per 100 person-years are the new absences in a year for each 100 workers, in "
            "full-time equivalents where hours are known."
        ),
        Total("began"),
        Total("days_employed"),
        scale=100 * DAYS_IN_A_YEAR,
        format=",.1f",
        behind=Total("began", "1", "rated_absences", msg("Absences on days with a known workforce")),
    ),
    Measure(
        "mean-length",
        "mean_length",
        msg("Mean length (days)"),
        msg("Mean length is the average number of calendar days in the absences that ended in the period."),
        Total("ended", "days"),
        Total("ended"),
        format=",.1f",
        behind=Total("ended", "1", "ended", msg("Absences that ended")),
        needs_complete=None,
    ),
    Measure(
        "median-length",
        "median",
        msg("Median length (days)"),
        msg(
            "Median length is the day by which half of the absences that began in the period were over, "
            "allowing for those still open."
        ),
        Total("length", "0.5"),
        format="g",
        behind=Total("timed", "1", "with_length", msg("Absences of known length")),
        needs_complete="starts",
    ),
    Measure(
        "long-term",
        "long_term_share",
        msg("Long-term share of days"),
        msg(
            "The long-term share of days is the part of days lost that belongs to absences of more than "
            "{days} days. For the last four weeks it can still rise.",
            days=LONG_TERM_DAYS,
        ),
        Total("days", _IS_LONG),
        Total("days"),
        format=".0%",
        behind=Total("running", _IS_LONG, "long", msg("Long-term absences")),
    ),
    Measure(
        "long-term-people",
        "long_term_people_share",
        msg("Long-term share of people off"),
        msg(
            "The long-term share of people off is the part of them who, by then, had been absent without "
            "a break for more than {days} days. The weekly review can set another limit.",
            days=LONG_TERM_DAYS,
        ),
        _LONG_TERM_PEOPLE,
        Total("people"),
        format=".1%",
        behind=Total("people", _LONG_TERM_PEOPLE.sql, "long_term_behind", msg("People in the smaller part")),
        hides_the_rest=True,
        reveals=("people",),
        in_overview=False,
    ),
    Measure(
        "incidence",
        "incidence",
        msg("New absences per 1,000 workers"),
        msg("New absences per 1,000 workers are those of the period, over its mean head count."),
        Total("began"),
        Total("workers"),
        scale=1000,
        format=",.1f",
        behind=Total("began", "1", "incident_absences", msg("Absences behind the incidence")),
        reveals=("absences",),
        needs_complete=None,
        in_overview=False,
    ),
]

MEASURES = {measure.key: measure for measure in _ENTRIES}


def has_lengths(selection: ResolvedSelection) -> bool:
    return selection.used_source == "episodes" and bool(selection.registry.contents.durations)
