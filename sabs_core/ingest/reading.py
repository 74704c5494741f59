"""Interpreting each column's different texts, and saying how they were read and what was assumed."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from sabs_core.ingest import vocabulary
from sabs_core.ingest.extract import Extract
from sabs_core.ingest.formats.sheet import Sheet
from sabs_core.ingest.recipe import DATE_FIELDS, DURATIONS, FIELDS, IDENTIFIERS, STAND_INS, Recipe
from sabs_core.ingest.report import Caution, ColumnReport
from sabs_core.ingest.text import clean, folded, quote_some, shell_word
from sabs_core.ingest.values import Parsed, Reading, Tally
from sabs_core.ingest.values.categories import is_return, looks_like_nace, parse_categories, parse_nace
from sabs_core.ingest.values.dates import parse_dates, readings
from sabs_core.ingest.values.diagnoses import parse_diagnoses
from sabs_core.ingest.values.numbers import parse_lengths, parse_numbers, parse_shares
from sabs_core.ingest.values.people import ALL_AGES, WORKING_AGES, parse_ages, parse_sex
from sabs_core.ingest.values.periods import parse_months, parse_weeks, parse_years
from sabs_core.ingest.vocabulary import header_match
from sabs_core.language import joined, labelled, msg

KEPT = "kept:"
"""Put before a kept column's name, to tell it from a field."""

Known = Callable[[str], list[str]]
"""The labels already stored for a field or a kept column, whose spellings a new file adopts."""
_ASSUMED = {
    "end": msg("taken as the last day absent, not the day of return; blank means still off"),
    "return_date": msg("taken as the first day back at work, not the last day absent; blank means still off"),
    "days": msg("taken as calendar days, the first and last included; blank means still off"),
    "actual_return": msg("outranks a planned end, and any end that comes after it"),
    "planned_end": msg("taken as the last day absent where the actual end is blank"),
    "left": msg("blank means still employed"),
    "count": msg("a blank or a mark such as X is no data, and an omitted group is zero"),
}


def interpret(extract: Extract, tallies: dict[str, Tally], known: Known, earlier: Recipe) -> None:
    """Fill in the extract's readings. Raises NeedsAnswer where a column's values leave a doubt."""
    mapping, recipe = extract.mapping, extract.recipe
    columns = {name: column for name, column in mapping.columns.items() if name not in IDENTIFIERS}
    dated = {column: tallies[column] for name, column in columns.items() if name in DATE_FIELDS}
    dates = parse_dates(dated, recipe.date_order, births=columns.get("birth_date"))
    for name, column in (columns | {KEPT + column: column for column in mapping.keep}).items():
        tally = tallies[column]
        if name in DATE_FIELDS:
            parsed = _with_birth_years(dates[column], tally) if name == "birth_date" else dates[column]
        else:
            parsed = _parse(name, column, tally, extract, known, earlier)
        extract.readings[name] = Reading(column, tally, parsed)


def _parse(name: str, column: str, tally: Tally, extract: Extract, known: Known, earlier: Recipe) -> Parsed:
    kind, recipe = extract.mapping.kind, extract.recipe
    match name:
        case "sex":
            return parse_sex(column, tally, recipe.female, earlier.female)
        case "age":
            return parse_ages(tally, ALL_AGES if kind == "counts" else WORKING_AGES)
        case "days" | "length":
            hours = float(recipe.hours_per_day) if recipe.hours_per_day else None
            return _with_blanks(parse_lengths(column, tally, recipe.decimal, hours), tally, "still_open")
        case "fte" if kind == "workers":
            return _with_blanks(parse_shares(column, tally, recipe.decimal), tally)
        case "count" | "population" | "headcount" | "fte":
            return _with_blanks(parse_numbers(column, tally, recipe.decimal, whole=name != "fte"), tally)
        case "month":
            return parse_months(column, tally, recipe.date_order)
        case "week":
            return parse_weeks(tally)
        case "year":
            return parse_years(tally)
        case "diagnosis":
            return parse_diagnoses(column, tally, recipe.coding, known(name))
        case "sector" if recipe.nace:
            return parse_nace(column, tally, recipe.nace_revision, known(name))
    parsed = parse_categories(tally, known(name))
    if name == "sector" and looks_like_nace(tally):
        hint = msg("NACE codes, which can be grouped into named sections", flag="--nace")
        return replace(parsed, how=labelled(parsed.how, hint))
    return parsed


def _with_blanks(parsed: Parsed, tally: Tally, marks: str = "missing_count") -> Parsed:
    blanks = [text for text in tally if folded(text) in vocabulary.values(marks)]
    if marks == "missing_count":
        # "<5" is a count that its publisher has hidden, and -1 a code for none.
        blanks += [text for text in tally if re.fullmatch(r"[<≤]=? ?\d+|-1", clean(text))]
    return replace(parsed, values=parsed.values | dict.fromkeys(blanks))


def _with_birth_years(parsed: Parsed, tally: Tally) -> Parsed:
    years = {text: date(year, 7, 1) for text, year in parse_years(tally).values.items() if year}
    if 2 * len(years) <= len(tally):
        return parsed
    return replace(parsed, values=parsed.values | years, how=msg("years of birth, taken as 1 July"))


def answers_shown(extract: Extract) -> Recipe:
    """The recipe, with what the columns showed filled in, for a later file that does not show it."""
    options = {"start": "date_order", "hired": "date_order", "sex": "female", "diagnosis": "coding"}
    options |= dict.fromkeys(("days", "count"), "decimal")
    shown: dict[str, Any] = {
        option: extract.readings[name].parsed.answer
        for name, option in options.items()
        if name in extract.readings and getattr(extract.recipe, option) is None
    }
    return replace(extract.recipe, **shown)


def describe_columns(extract: Extract) -> tuple[ColumnReport, ...]:
    """Each stored column with how it was read, in the order of the fields."""
    columns, described = extract.mapping.columns, []
    kept = [name for name in extract.readings if name.startswith(KEPT)]
    for name in (*FIELDS[extract.mapping.kind], *STAND_INS, *kept):
        if name in IDENTIFIERS and name in columns:
            described.append(ColumnReport(name, columns[name], msg("replaced by a keyed hash"), ()))
        elif reading := extract.readings.get(name):
            how = joined([reading.parsed.how, _assumed(extract, name, reading)], "; ")
            described.append(ColumnReport(name.partition(":")[0], reading.column, how, reading.examples()))
    return tuple(described)


def _assumed(extract: Extract, name: str, reading: Reading) -> str:
    if name == "start" and extract.starts_day_after:
        return msg("taken as the last day worked, so the absence starts the day after")
    if name in ("days", "length") and extract.recipe.days_are in ("working", "hours"):
        return msg("taken as working time, so weekends and holidays within an absence are added")
    if name == "end_reason":
        if others := sorted({reason for reason in reading.values if not is_return(reason)}):
            return msg("not a return to work: {reasons}", reasons=quote_some(others, 12))
        return msg("all are returns to work")
    if name == "days" and (reading.numbers % 1 > 0).any():
        return joined([msg("part days are rounded up"), _ASSUMED[name]], "; ")
    return _ASSUMED.get(name, "")


def remarks(extract: Extract) -> Iterator[str]:
    """What the user should know about a file of episodes before relying on it."""
    columns = extract.mapping.columns
    if "end" in columns:
        yield from _days_against_end(extract.sheet, extract.readings["start"], extract.readings["end"])
    if columns.keys().isdisjoint(DURATIONS) and extract.recipe.rows_are != "days":
        yield msg("With no end, return date or days absent, its episodes are counted but have no duration.")
    if columns.keys().isdisjoint(IDENTIFIERS):
        yield msg(
            "With no worker id, a later extract is matched to this one by its values alone, and a "
            "corrected row looks new. To correct rows, replace the lot with a full extract.",
            flag="--replace",
        )


def _days_against_end(sheet: Sheet, start: Reading, end: Reading) -> Iterator[Caution]:
    """A column of days beside the two dates shows whether the end is really the day of return."""
    columns = [c for c in sheet.columns if header_match(c, "days", "episodes") in ("names", "fallbacks")]
    if not columns:
        return
    firsts, lasts = (
        [readings(text).get(reading.parsed.answer or "dmy") for text in sheet.sampled(reading.column)]
        for reading in (start, end)
    )
    rows = zip(firsts, lasts, sheet.sampled(columns[0]), strict=True)
    short = [(last - first).days == int(n) for first, last, n in rows if first and last and n.isdecimal()]
    if sum(short) > 0.8 * len(short):
        warning = msg(
            "'{days}' is one less than the days from the start to '{end}' inclusive. If '{end}' is the "
            "day of return, every absence will be a day too long unless you say so.",
            days=columns[0],
            end=end.column,
            flag=f"--map {shell_word('return_date=' + end.column)}",
        )
        yield Caution(warning)
