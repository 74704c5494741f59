"""How a file is to be read, and the questions that arise where the file does not say."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Literal

from sabs_core.errors import InputError
from sabs_core.ingest.text import explained, shell_word, with_terminal_remedy
from sabs_core.language import either, joined, msg
from sabs_core.surveillance.weeks import WeekSystem

Kind = Literal["episodes", "workers", "counts", "headcounts"]
Choices = Mapping[str, str]
"""The answers to a question, each with what it means."""

DURATIONS = ("end", "return_date", "days")
IDENTIFIERS = ("worker", "episode_id")
TRAITS = ("sex", "age", "birth_date", "sector", "region")
FIELDS: dict[Kind, tuple[str, ...]] = {
    "episodes": ("start", *DURATIONS, *IDENTIFIERS, "diagnosis", "end_reason", "reported", *TRAITS),
    "workers": ("worker", "hired", "left", "sex", "birth_date", "sector", "region", "fte"),
    "counts": ("count", "week", "year", "start", "diagnosis", "sex", "age", "sector", "region", "population"),
    "headcounts": ("headcount", "month", "year", "fte", "sex", "age", "sector", "region"),
}

# A file needs one field from each group.
REQUIRED: dict[Kind, tuple[tuple[str, ...], ...]] = {
    "episodes": (("start",),),
    "workers": (("worker",), ("hired",)),
    "counts": (("count",), ("week", "start")),
    "headcounts": (("headcount",), ("month",)),
}
# Ways of saying one thing, the preferred way first.
ALTERNATIVES = (DURATIONS, ("age", "birth_date"), ("week", "start"))

FIELD_LABELS = {
    "start": msg("First day absent"),
    "end": msg("Last day absent"),
    "return_date": msg("Day of return"),
    "days": msg("Days absent"),
    "worker": msg("Worker id"),
    "episode_id": msg("Episode id"),
    "diagnosis": msg("Diagnosis or reason"),
    "end_reason": msg("Reason for ending"),
    "reported": msg("Date reported"),
    "fte": msg("Share of full time"),
    "sex": msg("Sex"),
    "age": msg("Age"),
    "birth_date": msg("Date of birth"),
    "sector": msg("Sector"),
    "region": msg("Region"),
    "hired": msg("Date hired"),
    "left": msg("Last day employed"),
    "count": msg("Number of episodes"),
    "week": msg("Week"),
    "year": msg("Year"),
    "population": msg("Workers at risk"),
    "month": msg("Month"),
    "headcount": msg("Headcount"),
}
# Columns that stand in for a row's own end, where they know better. sabs finds them; they are not mapped.
STAND_INS = {
    "actual_return": msg("Actual day of return"),
    "planned_end": msg("Planned last day"),
    "length": msg("Days absent, where the end is blank"),
}
_MAPPED_DATES = ("start", "end", "return_date", "reported", "birth_date", "hired", "left")
DATE_FIELDS = (*_MAPPED_DATES, "actual_return", "planned_end")
_OWN_LABELS = {("start", "counts"): msg("Date"), ("fte", "headcounts"): msg("Full-time equivalents")}


def field_label(name: str, kind: Kind) -> str:
    return _OWN_LABELS.get((name, kind)) or (FIELD_LABELS | STAND_INS)[name]


@dataclass(frozen=True)
class Recipe:
    """What the user has said about a file. Whatever is left unsaid is worked out from the file, or asked."""

    kind: Kind | None = None
    columns: dict[str, str | None] = field(default_factory=dict)
    """Column by field. None leaves the field out."""
    keep: tuple[str, ...] = ()
    where: tuple[tuple[str, str], ...] = ()
    """(column, value) pairs. A row must have one of the values given for each column named."""
    sheet: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    female: str | None = None
    coding: str | None = None
    totals: str | None = None
    counts_by: str | None = None
    nace: bool = False
    weeks: WeekSystem | None = None
    first: date | None = None
    through: date | None = None
    as_of: date | None = None
    """The day the extract was taken."""
    time_zone: str | None = None
    rows_are: str | None = None
    days_are: str | None = None
    hours_per_day: str | None = None
    counts_are: str | None = None
    rate_per: str | None = None
    blank_ends: str | None = None
    fill_down: str | None = None
    ids_per_employer: str | None = None
    epoch: str | None = None
    nace_revision: str | None = None
    changed_starts: str | None = None
    gaps: str | None = None
    ticks: tuple[tuple[str, str, bool], ...] = ()
    """(column, value, whether its rows are sickness absences that took place)."""


ABOUT_ONE_EXTRACT = ("first", "through", "as_of", "changed_starts", "gaps")
"""The parts of a recipe that are never remembered."""
_RESTATED = ("kind", "columns", "keep", "where", "sheet", "encoding", "nace", "weeks", "ticks")
LASTING_ANSWERS = [part.name for part in fields(Recipe) if part.name not in (*ABOUT_ONE_EXTRACT, *_RESTATED)]
"""Those that are remembered even through an import that had no need of them."""


class NeedsAnswer(InputError):
    """The file can be read in more than one way. `option` is the part of the recipe that settles it."""

    def __init__(self, question: str, option: str, choices: Choices, takes_others: bool = False) -> None:
        self.question, self.option, self.choices = question, option, choices
        self.takes_others = takes_others
        """Whether the choices are only the usual answers."""
        super().__init__(with_terminal_remedy(question, self._how_to_answer()))

    @property
    def key(self) -> str:
        """Tells one question about a file from another."""
        return self.option

    def _how_to_answer(self) -> str:
        flag = "--" + self.option.replace("_", "-")
        answers = [explained(f"{flag} {shell_word(value)}", label) for value, label in self.choices.items()]
        if self.takes_others:
            return msg("Answer with {answers}, or with another value.", answers=either(answers))
        return msg("Answer with {answers}.", answers=either(answers))


class NeedsTicks(NeedsAnswer):
    """Which of a column's values to take. `likely` are those that look like sickness."""

    def __init__(self, question: str, column: str, choices: Choices, likely: list[str]) -> None:
        self.column, self.likely = column, likely
        super().__init__(question, "where", choices)

    @property
    def key(self) -> str:
        return f"where:{self.column}"

    def _how_to_answer(self) -> str:
        flags = [f"--where {shell_word(f'{self.column}={value}')}" for value in self.likely or ["VALUE"]]
        held = joined([explained(f"'{value}'", rows) for value, rows in self.choices.items()], ", ")
        return msg(
            "Name every value to take, as in {flags}. It holds {held}.", flags=" ".join(flags), held=held
        )
