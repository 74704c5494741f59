"""Dates. The order of day and month is decided from whole columns, and asked where they do not tell."""

import re
from datetime import date, timedelta
from functools import lru_cache

from sabs_core.errors import InputError
from sabs_core.ingest import vocabulary
from sabs_core.ingest.recipe import NeedsAnswer
from sabs_core.ingest.text import clean, folded
from sabs_core.ingest.values import Parsed, Tally
from sabs_core.language import joined, msg

ORDERS = {"dmy": msg("day first"), "mdy": msg("month first"), "ymd": msg("year first")}

# Also run by Arrow, whose patterns cannot look behind.
TIME_OF_DAY = r"(?i)(?:[ t_,]+|:)\d{1,2}[:h]\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.? ?m\.?)? ?(?:z|utc|gmt|cest|cet|uhr)? ?(?:[+-]\d\d:?(?:\d\d)?)? *$"  # noqa: E501

_EXCEL_EPOCH = date(1899, 12, 30)
_NO_DATE = {date(1900, 1, 1), date(1899, 12, 30), date(1899, 12, 31), date(1753, 1, 1), date.min}
_FIRST_YEAR, _NEVER_YEAR = 1900, 2999
_NUMBERS = re.compile(r"(\d{1,4}) ?[-/. ] ?(\d{1,2}) ?[-/. ] ?(\d{1,4})\.?")
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
_COMPACT = re.compile(r"(\d{8})(?:t?\d{4}(?:\d\d)?z?|\.0+)?|(\d{7})")
_WORDS = re.compile(r"[^\W\d]+|\d+")
# What systems write for "no date", besides real days at the ends of their calendars.
_FILLER = re.compile(r"[0\-/. ]*|2958465|9{8}|99[-/.]99[-/.]9+|9999[-/.]99[-/.]99|00[-/.]01[-/.]1900")
_RIVALS = (("dmy", "mdy"), ("mdy", "dmy"))
# Rows that fit only the other order are typing errors while they are this rare.
_STRAY_SHARE = 0.02

Readings = dict[str, date | None]
"""The date that a text means in each order in which it is possible; None for "no date"."""


def looks_like_date(text: str) -> bool:
    return any(readings(text).values())


def readings(text: str, is_birth: bool = False) -> Readings:
    """A two-digit year is the latest that is at most ten years ahead, or for a birth, not ahead at all."""
    return _readings(text, (date.today() + timedelta(days=0 if is_birth else 3653)).year)


@lru_cache(maxsize=50_000)
def _readings(text: str, latest_year: int) -> Readings:
    text = re.sub(TIME_OF_DAY, "", folded(text)).removeprefix("'").replace("–", "-")
    if _FILLER.fullmatch(text) or vocabulary.is_not_known(text) or text in vocabulary.values("still_open"):
        return dict.fromkeys(ORDERS)
    if serial := _SERIAL.fullmatch(text):
        day = _EXCEL_EPOCH + timedelta(days=int(serial[1]))
        return dict.fromkeys(ORDERS, day) if day.year < 2100 else {}
    found: Readings = {}
    for order, (year, month, day_of_month) in _arrangements(text).items():
        full_year = int(year) if len(year) == 4 else latest_year - (latest_year - int(year)) % 100
        try:
            day = date(full_year, int(month), int(day_of_month))
        except (ValueError, OverflowError):
            continue
        if day in _NO_DATE or (day.year >= _NEVER_YEAR and (day.month, day.day) in ((12, 31), (1, 1))):
            found[order] = None
        elif _FIRST_YEAR <= day.year < 2200 and len(year) in (2, 4):
            found[order] = day
    return found


def _arrangements(text: str) -> dict[str, tuple[str, str, str]]:
    """(year, month, day) in each order."""
    if compact := _COMPACT.fullmatch(text):
        digits = compact[1] or "0" + compact[2]
        if digits[:2] in ("19", "20", "99", "00") and int(digits[4:6]) <= 12:
            return dict.fromkeys(ORDERS, (digits[:4], digits[4:6], digits[6:]))
        text = f"{digits[:2]}/{digits[2:4]}/{digits[4:]}"
    if numbers := _NUMBERS.fullmatch(text):
        a, b, c = numbers.groups()
        if len(a) == 4:
            return dict.fromkeys(ORDERS, (a, b, c))
        return {"dmy": (c, b, a), "mdy": (c, a, b)} | ({"ymd": (a, b, c)} if len(a) == len(c) == 2 else {})
    parts = _WORDS.findall(text)
    digits_only = [part for part in parts if part.isdecimal()]
    named = [vocabulary.months()[part] for part in parts if part in vocabulary.months()]
    if len(digits_only) != 2 or not named or max(map(len, digits_only)) > 4:
        return {}
    # The last name is the month: "mar 5 nov 2024" is a Tuesday in Spanish.
    year, day = digits_only if len(digits_only[0]) == 4 else reversed(digits_only)
    return dict.fromkeys(ORDERS, (year, str(named[-1]), day))


def parse_dates(
    columns: dict[str, Tally], stated: str | None, births: str | None = None
) -> dict[str, Parsed]:
    """A file's date columns, by name. One that does not show its order follows those that do."""
    read = {name: {text: readings(text, name == births) for text in tally} for name, tally in columns.items()}
    possible = {name: _possible_orders(read[name], tally) for name, tally in columns.items()}
    shown = {orders[0] for orders in possible.values() if len(orders) == 1}
    parsed = {}
    for name, orders in possible.items():
        order = _settle(name, read[name], orders, stated, shown)
        values = {text: ways[order or "dmy"] for text, ways in read[name].items() if (order or "dmy") in ways}
        parsed[name] = Parsed(values, joined([msg("dates"), order and ORDERS[order]], ", "), order)
    return parsed


def _depends_on_order(ways: Readings) -> bool:
    return (bool(ways) and ways.get("dmy", "no") != ways.get("mdy", "no")) or set(ways) == {"ymd"}


def _possible_orders(read: dict[str, Readings], tally: Tally) -> list[str]:
    """The orders that the column allows; none if the order makes no difference."""
    telling = {text: ways for text, ways in read.items() if _depends_on_order(ways)}
    if not telling:
        return []
    only = {
        order: sum(tally[text] for text, ways in telling.items() if order in ways and other not in ways)
        for order, other in _RIVALS
    }
    orders = [order for order in only if only[order] >= _STRAY_SHARE * sum(only.values())]
    return [*orders, "ymd"] if _may_be_year_first(list(telling.values()), orders[0]) else orders


def _may_be_year_first(dates: list[Readings], order: str) -> bool:
    """24-03-15 is a date either way round, but the wrong way scatters a column over thirty years."""
    if any("ymd" not in ways for ways in dates):
        return False
    years = {way: {day.year for ways in dates if (day := ways.get(way))} for way in (order, "ymd")}
    return len(years["ymd"]) < len(years[order]) or not years[order]


def _settle(
    name: str, read: dict[str, Readings], orders: list[str], stated: str | None, shown: set[str]
) -> str | None:
    if not orders:
        return None
    telling = [text for text, ways in read.items() if _depends_on_order(ways)]
    if stated in orders or (stated == "ymd" and any("ymd" in read[text] for text in telling)):
        return stated
    if stated:
        raise InputError(
            "'{column}' holds '{value}', which cannot be {stated}. Correct the file, or read it {order}.",
            column=name,
            value=clean(next(text for text, ways in read.items() if ways and stated not in ways)),
            stated=ORDERS[stated],
            order=ORDERS[orders[0]],
            flag=f"--date-order {orders[0]}",
        )
    if len(orders) == 1:
        return orders[0]
    day_first, month_first = (
        next((text for text, ways in read.items() if order in ways and other not in ways), None)
        for order, other in _RIVALS
    )
    if day_first and month_first:
        problem = msg(
            "'{column}' mixes day-first dates ('{day_first}') with month-first ones ('{month_first}'). "
            "Correct the file, or choose one order and the dates that do not fit it are set aside.",
            column=name,
            day_first=day_first,
            month_first=month_first,
        )
    elif len(shown) == 1 and shown <= set(orders):
        return next(iter(shown))
    else:
        problem = msg("The dates in '{name}' can be read in more than one order. Which is right?", name=name)
    example = max(telling, key=lambda text: len(read[text]))
    choices = {order: _as_read(order, clean(example), read[example].get(order)) for order in orders}
    raise NeedsAnswer(problem, "date_order", choices)


def _as_read(order: str, text: str, day: date | None) -> str:
    if day is None:
        return ORDERS[order]
    return msg("{order}: {text} is {day:d MMMM y}", order=ORDERS[order], text=text, day=day)
