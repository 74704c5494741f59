"""What can be chosen for the hazard of a new absence, and the terms its parts share."""

from dataclasses import dataclass
from enum import IntEnum

from sabs_core.errors import InputError
from sabs_core.language import msg
from sabs_core.present import nouns
from sabs_core.present.audience import Audience
from sabs_core.present.options import Choice, Number, Toggle, option
from sabs_core.registry.cache import cache_per_version
from sabs_core.registry.employment import share_hired_before_the_data
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.survival.hazards.selection import check_settings

HIGHEST_ORDER = 6
FEWEST_EVENTS = 10
MONTH = 365.25 / 12
MILESTONES = (3, 6, 12)
LONGEST_MONTHS = 120

# With the usual cut at 30 this asks for 50 workers. The paper left out a sample of 41.
_WORKERS_ABOVE_THE_CUT = 20
EDITORS = Audience()
_share_hired_before = cache_per_version()(share_hired_before_the_data)
_SPANS = {months: nouns.years(months // 12) for months in (12, 36, 60, LONGEST_MONTHS)}


class Outcome(IntEnum):
    """How a wait ended, or, after the first two, why there is none to measure."""

    CENSORED = 0
    EVENT = 1
    EARLIER_HIRE = 2
    NOT_LISTED = 3
    NO_WORKER = 4
    STILL_OFF = 5
    NO_END = 6
    NO_RETURN = 7
    OVERLAP = 8
    NO_DAY_AT_WORK = 9


def most_histories_are_unknown(selection: ResolvedSelection) -> bool:
    """Judged on the whole workers file, so that a filter does not change what is counted."""
    return bool(selection.registry.contents.spells) and _share_hired_before(selection.registry) > 0.5


@dataclass(frozen=True)
class HazardOptions:
    max_order: int = option(4, Number(1, HIGHEST_ORDER), msg("Last absence number"))
    resamples: int = option(1000, Number(100, 10_000), msg("Resamples"))
    seed: int = option(1, Number(0, 2**31), msg("Seed"), msg("The same seed gives the same answer."))
    min_at_risk: int = option(
        30, Number(10, 10_000), msg("Fewest at risk"), msg("Follow-up is cut where fewer remain.")
    )
    together: bool = option(False, Toggle(), msg("Take the chosen diagnoses together, as one"))
    unknown_history: bool = option(
        False,
        Toggle(),
        msg("Count recurrences of workers with an unknown history too"),
        msg(
            "Those hired before the data begin, and those missing from the workers file. Their absences "
            "are numbered from the start of the data, so what is called a second may be a tenth."
        ),
        on_page=most_histories_are_unknown,
    )
    span: int = option(60, Choice(_SPANS, as_buttons=True), msg("Time shown"), flag=None)
    observed: bool = option(False, Toggle(), msg("Show the observed hazard"), flag=None)
    log: bool = option(False, Toggle(), msg("Logarithmic scale"), flag=None)
    audience: Audience = EDITORS
    """What is small for this audience gets no curve and no mention."""

    def __post_init__(self) -> None:
        check_settings(self.resamples, self.seed, self.min_at_risk)
        if not 1 <= self.max_order <= HIGHEST_ORDER:
            raise InputError("The last episode number must be from 1 to {most}.", most=HIGHEST_ORDER)

    @property
    def fewest_workers(self) -> int:
        return self.min_at_risk + _WORKERS_ABOVE_THE_CUT

    @property
    def fewest_events(self) -> int:
        return max(FEWEST_EVENTS, self.audience.below)


@dataclass(frozen=True)
class Terms:
    """What was asked, and of what kind of data. It holds no figure about people."""

    options: HazardOptions
    has_workers_file: bool
    has_diagnoses: bool

    @property
    def counts_everyone(self) -> bool:
        return self.options.unknown_history and self.has_workers_file
