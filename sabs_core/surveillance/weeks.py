"""Epidemiological weeks, numbered consecutively so that they can index arrays."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import epiweeks
import numpy as np
from numpy.typing import ArrayLike

from sabs_core.errors import InputError
from sabs_core.language import msg

WeekSystem = Literal["iso", "mmwr"]

FIRST_WEEK_OF_SEASON = 27
"""So that a northern winter stays whole."""

_EPOCH = date(1970, 1, 1)
_LABEL = re.compile(r"(\d{4})-?W(\d{1,2})", re.IGNORECASE)


@dataclass(frozen=True)
class Calendar:
    """ISO weeks run Monday to Sunday, MMWR weeks Sunday to Saturday. Week 0 holds 1 January 1970."""

    system: WeekSystem = "iso"

    @property
    def offset(self) -> int:
        """Days from the start of week 0 to 1 January 1970, a Thursday."""
        return 3 if self.system == "iso" else 4

    def week_of(self, day: date) -> int:
        return (day.toordinal() - _EPOCH.toordinal() + self.offset) // 7

    def start(self, week: int) -> date:
        return _EPOCH + timedelta(days=7 * int(week) - self.offset)

    def end(self, week: int) -> date:
        return self.start(week) + timedelta(days=6)

    def year_and_number(self, week: int) -> tuple[int, int]:
        # In both systems a week belongs to the year that holds its fourth day.
        middle = self.start(week) + timedelta(days=3)
        return middle.year, (middle - date(middle.year, 1, 1)).days // 7 + 1

    def years_and_numbers(self, weeks: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Return `year_and_number` of many weeks at once."""
        middles = (7 * np.asarray(weeks, dtype=int) - self.offset + 3).astype("datetime64[D]")
        years = middles.astype("datetime64[Y]")
        return years.astype(int) + 1970, (middles - years).astype(int) // 7 + 1

    def week(self, year: int, number: int) -> int:
        try:
            found = epiweeks.Week(year, number, "iso" if self.system == "iso" else "cdc")
            return self.week_of(found.startdate())
        except (ValueError, OverflowError):
            raise InputError(
                "{year} has no {system} week {number}. Weeks run from 1 to 52, and to 53 in some years.",
                year=year,
                system=self.system.upper(),
                number=number,
            ) from None

    def label(self, week: int) -> str:
        year, number = self.year_and_number(week)
        return f"{year}-W{number:02d}"

    def dates(self, week: int) -> str:
        """Return the week's days as a message, such as `9–15 Nov 2009`."""
        first, last = self.start(week), self.end(week)
        if first.month == last.month:
            return msg("{first:d}–{last}", first=first, last=last)
        if first.year == last.year:
            return msg("{first:d MMM} – {last}", first=first, last=last)
        return msg("{first} – {last}", first=first, last=last)

    def parse(self, text: str) -> int:
        """Return the week written as `2009-W46`, or the one that holds the date `2009-11-10`."""
        if match := _LABEL.fullmatch(text.strip()):
            return self.week(int(match[1]), int(match[2]))
        try:
            return self.week_of(date.fromisoformat(text.strip()))
        except ValueError:
            raise InputError("'{text}' is not a week. Write 2009-W46, or 2009-11-10.", text=text) from None

    def parse_span(self, text: str) -> tuple[int, int]:
        """Return the first and last week of `2009-W40:2010-W13`, or of one week alone."""
        first_text, _, last_text = text.partition(":")
        first = self.parse(first_text)
        last = self.parse(last_text) if last_text else first
        if last < first:
            raise InputError("'{text}' ends before it starts. Put the earlier week first.", text=text)
        return first, last

    def span_label(self, span: tuple[int, int]) -> str:
        return f"{self.label(span[0])}:{self.label(span[1])}"

    def whole_weeks(self, first: date, through: date) -> range:
        """Return the weeks that lie wholly within these days."""
        day = timedelta(days=1)
        return range(self.week_of(first - day) + 1, self.week_of(through + day))

    def season(self, week: int) -> int:
        """Return the year in which the week's season began."""
        year, number = self.year_and_number(week)
        return year if number >= FIRST_WEEK_OF_SEASON else year - 1


def season_label(season: int) -> str:
    return f"{season}/{(season + 1) % 100:02d}"


def parse_season(text: str) -> int:
    """Return the season written as `2020/21`, or as the year in which it began."""
    match = re.fullmatch(r"(\d{4})(?:[/-](\d\d)?(\d\d))?", text.strip())
    if not match or (match[3] and int(match[3]) != (int(match[1]) + 1) % 100):
        raise InputError("'{text}' is not a season. Write 2020/21, for July 2020 to June 2021.", text=text)
    return int(match[1])
