"""The workspace's calendar, week by week: public holidays, closures, and times left out of baselines."""

from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from sabs_core.errors import InputError
from sabs_core.language import joined, term
from sabs_core.registry.settings import Period, Settings
from sabs_core.surveillance.weeks import Calendar

CLOSED = term("Closed")


@lru_cache(maxsize=256)
def _public_holidays(place: str, year: int) -> dict[date, str]:
    # Imported only by workspaces that have a calendar.
    import holidays

    country, _, subdivision = place.partition("-")
    try:
        return dict(holidays.country_holidays(country, subdivision or None, year, language="en_US"))
    except NotImplementedError:
        raise InputError(
            "There is no holiday calendar for '{place}'. Give a country's ISO code, with a subdivision "
            "if its holidays differ, such as DE, ES-CT or GB-ENG.",
            place=place,
        ) from None


def checked_place(place: str) -> str:
    """The code of a holiday calendar as it is stored. One that does not exist is refused."""
    code = place.strip().upper()
    _public_holidays(code, date.today().year)
    return code


def countries() -> list[str]:
    """The codes of those that have a holiday calendar."""
    from holidays.registry import COUNTRIES

    return [code for _, code, *_ in COUNTRIES.values()]


def subdivisions(country: str) -> dict[str, str]:
    """The names of a country's parts that have calendars of their own, by code."""
    import holidays

    calendar = holidays.country_holidays(country)
    aliases = calendar.get_subdivision_aliases()
    # Places are stored in capitals, which the few that have no code do not survive.
    return {
        code: max(aliases.get(code) or [code], key=len)
        for code in calendar.subdivisions
        if code == code.upper()
    }


def days_off(settings: Settings, span: Period) -> dict[date, str]:
    """The public holidays and closures within `span`, in order, each with its name."""
    found = {
        closure.first + timedelta(days=n): CLOSED
        for closure in settings.closures
        for n in range((closure.through - closure.first).days + 1)
    }
    for year in range(span.first.year, span.through.year + 1) if settings.holidays else ():
        found |= _public_holidays(settings.holidays, year)
    return {day: name for day, name in sorted(found.items()) if span.first <= day <= span.through}


def holiday_names(settings: Settings, weeks: np.ndarray) -> list[str]:
    """For each week, its holidays and closures from Monday to Friday; blank for an ordinary week."""
    calendar = Calendar(settings.weeks)
    names: dict[int, dict[str, None]] = {}
    span = Period(calendar.start(min(weeks)), calendar.end(max(weeks))) if len(weeks) else None
    for day, name in days_off(settings, span).items() if span else ():
        if day.weekday() < 5:
            names.setdefault(calendar.week_of(day), {})[name] = None
    return [joined(names[week], ", ") if week in names else "" for week in weeks]


def touches(calendar: Calendar, weeks: np.ndarray, periods: Iterable[Period]) -> np.ndarray:
    """Which of `weeks` have a day in any of `periods`."""
    inside = np.zeros(len(weeks), dtype=bool)
    for period in periods:
        inside |= (weeks >= calendar.week_of(period.first)) & (weeks <= calendar.week_of(period.through))
    return inside
