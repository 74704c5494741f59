"""Weeks, months and years however they are written, in a column or across the top of a table."""

import re
from collections.abc import Callable, Iterable
from datetime import date
from itertools import pairwise

from sabs_core.errors import InputError
from sabs_core.ingest import vocabulary
from sabs_core.ingest.text import folded
from sabs_core.ingest.values import Parsed, Tally
from sabs_core.ingest.values.dates import ORDERS, looks_like_date, parse_dates, readings
from sabs_core.language import msg
from sabs_core.surveillance.weeks import Calendar, WeekSystem

_WORD = r"(?:w|wk|week|kw|s|se|sem|semana|setmana|semaine|woche|settimana)\.? ?"
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_WEEK_FORMS = [
    re.compile(rf"{_YEAR}[-_/ ]*{_WORD}(?P<week>\d\d?)"),
    re.compile(rf"{_YEAR}(?:[-_/ ]|(?=\d\d?$)|\.(?=\d\d$))(?P<week>\d\d?)"),
    re.compile(rf"(?:{_WORD})?(?P<week>\d\d?)(?:[-_/., ]+{_YEAR}|[.,]0+)?"),
]
_NAME = r"(?P<month>[^\W\d]{3,})\.?"
_MONTH_FORMS = [
    re.compile(rf"{_YEAR}(?:[-_/. ]?m|[-_/. ]|(?=\d\d$))(?P<month>\d\d?)"),
    re.compile(rf"(?P<month>\d\d?)(?:[-_/. ]{_YEAR})?"),
    re.compile(rf"{_NAME}(?:[-_/ ]*(?:de )?(?P<year>(?:19|20)?\d\d))?"),
    re.compile(rf"{_YEAR}[-_/ ]*{_NAME}"),
]
_QUARTER = re.compile(
    r"(?:\d{4}[-_/ ]*)?(?:(?:q|t|k|quarter|trimestre|quartal) ?[1-4]|[1-4]\.? ?[qt])(?:[-_/ ]*\d{2,4})?"
)
_FEWEST = 3
# Plain numbers up to 31 could as well be days of a month.
_FEWEST_BARE_WEEKS = 32


class YearPart(int):
    """Year × 100 + a week or month, or that alone where the year has a column of its own."""

    separator = "-"

    def __str__(self) -> str:
        year, part = divmod(int(self), 100)
        return f"{year}{self.separator}{part:02d}" if year else str(part)


class YearWeek(YearPart):
    separator = "-W"


def week_of(text: str) -> YearWeek | None:
    word = folded(text).replace("–", "-")
    found = next(filter(None, (form.fullmatch(word) for form in _WEEK_FORMS)), None)
    if found is None or vocabulary.is_not_known(text):
        return None
    return YearWeek(int(found["year"] or 0) * 100 + int(found["week"]))


def year_of(text: str) -> int | None:
    found = re.fullmatch(r"(19|2[., ]?0)\d\d(?=([.,]0+)?$).*", folded(text))
    return int(re.sub(r"\D", "", found[0])[:4]) if found else None


def month_of(text: str) -> YearPart | None:
    for form in _MONTH_FORMS:
        if found := form.fullmatch(folded(text)):
            name, year = found["month"], found["year"] or "0"
            month = int(name) if name.isdecimal() else vocabulary.months().get(name, 0)
            if 1 <= month <= 12:
                return YearPart((int(year) + (2000 if len(year) == 2 else 0)) * 100 + month)
    return None


def is_quarter(text: str) -> bool:
    return bool(_QUARTER.fullmatch(folded(text)))


def parse_months(column: str, tally: Tally, date_order: str | None) -> Parsed:
    """A date stands for its month."""
    values: dict[str, YearPart | None] = {text: month for text in tally if (month := month_of(text))}
    rest = {text: rows for text, rows in tally.items() if text not in values}
    dates = parse_dates({column: rest}, date_order)[column]
    values |= {text: day and YearPart(day.year * 100 + day.month) for text, day in dates.values.items()}
    return Parsed(values, msg("months"), dates.answer)


def parse_weeks(tally: Tally) -> Parsed:
    return Parsed(_each(tally, week_of), msg("weeks"))


def parse_years(tally: Tally) -> Parsed:
    return Parsed(_each(tally, year_of), msg("years"))


def _each(tally: Tally, read: Callable[[str], int | None]) -> dict[str, int | None]:
    values: dict[str, int | None] = {text: value for text in tally if (value := read(text)) is not None}
    return values | dict.fromkeys(filter(vocabulary.is_not_known, tally))


def week_start(year_week: int, system: WeekSystem) -> date | None:
    calendar = Calendar(system)
    try:
        return calendar.start(calendar.week(*divmod(year_week, 100))) if year_week > 100 else None
    except InputError:
        return None


def system_shown(year_weeks: Iterable[int]) -> tuple[WeekSystem, int] | None:
    """The one system in which all these weeks exist, and a year that shows it. They differ in week 53."""
    proofs: dict[WeekSystem, int] = {}
    for week in (week for week in year_weeks if week % 100 == 53):
        systems: list[WeekSystem] = [s for s in ("iso", "mmwr") if week_start(week, s)]
        if len(systems) == 1:
            proofs[systems[0]] = week // 100
    return next(iter(proofs.items())) if len(proofs) == 1 else None


def periods_across(cells: list[str]) -> tuple[str, list[int]] | None:
    """The field (week, month or start) that a row's cells are a run of, and their positions."""
    weeks = {n: week for n, cell in enumerate(cells) if (week := week_of(cell))}
    bare = [n for n in weeks if cells[n].strip().isdecimal()]
    labelled = [n for n in weeks if n not in bare]
    months = [n for n, cell in enumerate(cells) if (len(cell) > 2 and month_of(cell)) or is_quarter(cell)]
    named = [n for n in labelled if any(map(str.isalpha, cells[n]))]
    steps = [weeks[b] - weeks[a] for a, b in pairwise(bare)]
    if len(named) >= 2 and _are_adjacent(named):
        return "week", named
    if len(months) >= max(_FEWEST, len(labelled), len(bare)) and _are_adjacent(months):
        return "month", months
    if len({cells[n] for n in labelled}) == len(labelled) > _FEWEST and _are_adjacent(labelled):
        return "week", labelled
    if steps.count(1) + 1 >= _FEWEST_BARE_WEEKS and _are_adjacent(bare):
        return "week", bare
    dated = [n for n, cell in enumerate(cells) if len(cell) > 5 and looks_like_date(cell)]
    if len(dated) > _FEWEST and _are_adjacent(dated):
        return _run_of_dates([cells[n] for n in dated], dated)
    return None


def _are_adjacent(positions: list[int]) -> bool:
    return positions[-1] - positions[0] < len(positions)


def _run_of_dates(texts: list[str], positions: list[int]) -> tuple[str, list[int]] | None:
    """Evenly spaced, unlike the dates in a row about one absence."""
    for order in ORDERS:
        days = [day for text in texts if (day := readings(text).get(order))]
        steps = {(later - earlier).days for earlier, later in pairwise(days)}
        if len(days) == len(texts) and (steps <= {1, 2, 3} or steps == {7}):
            return "start", positions
        if len(days) == len(texts) and steps <= {28, 29, 30, 31}:
            return "month", positions
    return None
