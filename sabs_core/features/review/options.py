"""What a user can choose about a review, and the names that its results are told in."""

from dataclasses import dataclass
from datetime import date

from sabs_core.errors import InputError
from sabs_core.language import msg, term
from sabs_core.present.options import Choice, Number, Toggle, Typed, declared_options, option
from sabs_core.registry.delays import DelayStatus
from sabs_core.registry.measures import LONG_TERM_DAYS
from sabs_core.registry.selection import Selection
from sabs_core.registry.settings import Period
from sabs_core.surveillance.weeks import Calendar

SPARKLINE_WEEKS = 26
# For this long after the data begin, many of those off work left before, and so are not in the data.
RUN_IN_WEEKS = 26

LAST_WEEK, RECENT_WEEKS = term("Last week"), term("Recent weeks")
# A signal names its event, or is the same diagnosis in another place, or a wider or narrower diagnosis.
LEAD, SIDE, RELATED = term("lead"), term("side"), term("related")
ABSENCES, LENGTH = term("absences"), term("length")
# The signals and trends tables give a built-in field by its name.
FIELD_NAMES = term("sector"), term("region"), term("age"), term("sex")

SENSITIVITIES = {"low": msg("Low"), "normal": msg("Normal"), "high": msg("High")}
STATUS_MEASURES = {
    "new_episodes": "absences",
    "people_off": "people",
    "days_lost": "days",
    "long_term_share": "long-term-people",
    "incidence": "incidence",
    "absence_rate": "rate",
}
"""The key in `MEASURES` of each column of the status table."""


@dataclass(frozen=True)
class ReviewOptions:
    week: str | None = option(
        None, Typed(str), msg("Week"), msg("As 2026-W46, or any date in it. Default: the latest whole week.")
    )
    sensitivity: str = option(
        "normal",
        Choice(SENSITIVITIES, as_buttons=True),
        msg("Sensitivity"),
        msg("Higher finds smaller rises, and raises more false signals."),
    )
    min_cases: int = option(
        5, Number(1, 1000), msg("Fewest cases for a signal"), msg("New absences in the weeks that it counts.")
    )
    years: int = option(5, Number(2, 10), msg("Years of history"), msg("From which the season is learnt."))
    workforce: bool = option(
        True,
        Toggle(),
        msg("Allow for a workforce that grew or shrank"),
        msg("It needs a workers file, or populations with the counts."),
    )
    long_term_days: int = option(
        LONG_TERM_DAYS, Number(1, 730), msg("Long-term after (days)"), msg("Calendar days of absence.")
    )
    as_it_looked: bool = option(
        False,
        Toggle(),
        msg("Show a past week as it looked at the time"),
        msg("Only what had been reported by then. It needs reported dates, or a run of weekly imports."),
    )
    with_eei: bool = True
    """Give each signal its EEI. While reports are arriving, that takes as long as the rest."""

    def __post_init__(self) -> None:
        if self.sensitivity not in SENSITIVITIES:
            raise InputError("'{it}' is not a sensitivity. Choose low, normal or high.", it=self.sensitivity)
        for name, declared in declared_options(ReviewOptions).items():
            kind, value = declared.kind, getattr(self, name)
            if isinstance(kind, Number) and not kind.least <= value <= kind.most:
                wrong = {"option": declared.label, "value": value, "flag": declared.flag, **vars(kind)}
                raise InputError("{option}: {value} is out of range. Choose from {least} to {most}.", **wrong)


@dataclass(frozen=True)
class Scope:
    """What was reviewed, and how. Nothing here counts people."""

    options: ReviewOptions
    selection: Selection
    calendar: Calendar
    coverage: Period
    synthetic: bool
    week: int
    fields: dict[str, str]
    """Those scanned, by name, as they are called in a sentence."""
    diagnoses: frozenset[str]
    """The diagnosis filters, case folded, that pick a group within the selection."""
    has_codes: bool
    has_data: bool
    longest_window: int
    """0 where there is too little history to judge anything."""
    is_seasonal: bool
    has_missing_groups: bool
    has_levels_left_out: bool
    allows_for_workforce: bool
    has_calendar: bool
    is_left_out: bool
    arrived: float
    """The share of the week's absences that should have been reported. 1 where the delay is not known."""
    delay: DelayStatus
    is_newest: bool
    """No later whole week is in the data, so what lies ahead of the data lies ahead of this week."""
    known_on: date | None
    """Set when the week is shown as it looked on that day."""
    together: float
    """The ratio by which all diagnoses moved together this week, beyond what is known to move them."""
    trend_measures: tuple[str, ...]
    """Those for which a longer trend could be told."""
    share_without_length: float
    has_worker_ids: bool
