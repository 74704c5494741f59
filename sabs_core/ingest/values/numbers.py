"""Numbers, lengths and shares of full time, with the decimal mark decided from the whole column."""

import re
from dataclasses import replace
from statistics import median

from sabs_core.ingest import vocabulary
from sabs_core.ingest.recipe import NeedsAnswer
from sabs_core.ingest.text import clean, folded
from sabs_core.ingest.values import Parsed, Tally
from sabs_core.language import msg

MOST_FTE = 1.5

_MARKS = {"point": ".", "comma": ","}
_READ_AS = {"point": msg("numbers, with a decimal point"), "comma": msg("numbers, with a decimal comma")}
_NUMBER = re.compile(r"([+-]?(?:\d[\d.,' ’]*|[.,]\d+)(?:e[+-]?\d{1,2})?) ?([a-z]*)\.?")
_CLOCK = re.compile(r"(\d+)[:h](\d\d)(?::\d\d)?(?: h)?")
_IN_HOURS = re.compile(r"([\d.,]+) ?([a-z]+)\.?")
_LARGEST = 1e12


def parse_numbers(
    column: str, tally: Tally, stated: str | None, *, units: frozenset[str] = frozenset(), whole: bool = False
) -> Parsed:
    """`whole` says that fractions make no sense here, so that 1.234 can only be a thousand and more."""
    values: dict[str, float | None] = {}
    numerals = {}
    for text in tally:
        word = folded(text).replace("−", "-").removeprefix("'")
        if vocabulary.is_not_known(word) and word != "-1":
            values[text] = None
        elif (number := _NUMBER.fullmatch(word)) and (not number[2] or number[2] in units):
            numerals[text] = number[1].strip()
    mark = stated or _decimal_mark(column, list(numerals.values()), whole)
    for text, numeral in numerals.items():
        if (value := _value(numeral, mark or "point")) is not None:
            values[text] = value
    return Parsed(values, _READ_AS[mark] if mark else msg("numbers"), mark)


def _value(numeral: str, mark: str) -> float | None:
    integer, _, fraction = numeral.partition(_MARKS[mark])
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,' ’]\d{3})+", integer):
        integer = re.sub(r"[.,' ’]", "", integer)
    elif "." in integer:
        return None
    try:
        value = float(f"{integer}.{fraction}" if fraction else integer)
    except ValueError:
        return None
    return value if abs(value) < _LARGEST else None


def _decimal_mark(column: str, numerals: list[str], whole: bool) -> str | None:
    votes = dict.fromkeys(_MARKS, 0)
    doubtful = {}
    for numeral in numerals:
        ways = {mark: value for mark in _MARKS if (value := _value(numeral, mark)) is not None}
        if len(ways) == 1:
            votes[next(iter(ways))] += 1
        elif len(set(ways.values())) == 2:
            doubtful[numeral] = ways
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    if not doubtful:
        return None
    integral = [mark for mark in _MARKS if all(ways[mark].is_integer() for ways in doubtful.values())]
    if whole and len(integral) == 1:
        return integral[0]
    example, ways = next(iter(doubtful.items()))
    if whole and len(doubtful) < len(numerals):
        # Beside plain 12, "1.000" is grouped; had it three decimals, so would the rest.
        return max(ways, key=lambda mark: ways[mark])
    choices = {
        mark: msg("{text} is {value:g}", text=clean(example), value=value) for mark, value in ways.items()
    }
    raise NeedsAnswer(msg("Which is the decimal mark in '{column}'?", column=column), "decimal", choices)


def is_in_hours(text: str) -> bool:
    """`7:30` or `16 h`."""
    word = folded(text)
    unit = _IN_HOURS.fullmatch(word)
    return bool(_CLOCK.fullmatch(word) or (unit and vocabulary.says(unit[2], "hours")))


def parse_lengths(column: str, tally: Tally, decimal: str | None, hours_per_day: float | None) -> Parsed:
    """In days. Hours are read only where the hours in a day are known."""
    hourly = [text for text in tally if is_in_hours(text)] if hours_per_day else []
    units = {unit[2] for text in hourly if (unit := _IN_HOURS.fullmatch(folded(text)))}
    parsed = parse_numbers(column, tally, decimal, units=vocabulary.values("day_units") | units, whole=True)
    if not hours_per_day:
        return parsed
    values = dict(parsed.values)
    for text in hourly:
        clock = _CLOCK.fullmatch(folded(text))
        if (hours := int(clock[1]) + int(clock[2]) / 60 if clock else values.get(text)) is not None:
            # 22.2 hours at 7.4 a day must not come to a sliver over three days.
            values[text] = round(hours / hours_per_day, 2) or hours / hours_per_day
    return replace(parsed, values=values, how=msg("hours, at {hours:g} a day", hours=hours_per_day))


def parse_shares(column: str, tally: Tally, decimal: str | None) -> Parsed:
    """0.8, 80% or, in a column of such numbers, 80."""
    bare = {text: text.replace("%", "").strip() for text in tally}
    # Nobody works 1,000 times full time, so a lone mark is the decimal one.
    mark = decimal or ("comma" if any("," in text for text in tally) else "point")
    numbers = parse_numbers(column, dict.fromkeys(bare.values(), 1), mark).values
    unmarked = [n for text in tally if "%" not in text and (n := numbers.get(bare[text]))]
    # Weekly hours, such as 37.5, never reach a full-timer's 100.
    are_percentages = bool(unmarked) and median(unmarked) > MOST_FTE and max(unmarked) > 60
    values = {
        text: numbers[word] / 100 if numbers[word] and (are_percentages or "%" in text) else numbers[word]
        for text, word in bare.items()
        if word in numbers
    }
    return Parsed(values, msg("percentages") if are_percentages or "%" in "".join(tally) else msg("numbers"))
