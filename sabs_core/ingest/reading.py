"""Each column's texts, interpreted once, and then looked up for millions of rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sabs_core.errors import InputError
from sabs_core.ingest import vocabulary
from sabs_core.ingest.extract import Extract
from sabs_core.ingest.recipe import DATE_FIELDS, IDENTIFIERS, Recipe
from sabs_core.ingest.text import clean, folded
from sabs_core.ingest.values import Parsed, Tally
from sabs_core.ingest.values.categories import parse_categories
from sabs_core.ingest.values.dates import parse_dates
from sabs_core.ingest.values.diagnoses import parse_diagnoses
from sabs_core.ingest.values.nace import looks_like_nace, parse_nace
from sabs_core.ingest.values.numbers import parse_lengths, parse_numbers, parse_shares
from sabs_core.ingest.values.people import ALL_AGES, WORKING_AGES, parse_ages, parse_sex
from sabs_core.ingest.values.periods import parse_months, parse_weeks, parse_years
from sabs_core.language import day, labelled, msg, number

KEPT = "kept:"
"""Put before a kept column's name, to tell it from a field."""

EPOCH = date(1970, 1, 1)

Known = Callable[[str], list[str]]
"""The labels already stored for a field or a kept column, whose spellings a new file adopts."""


def day_number(when: date) -> int:
    return (when - EPOCH).days


@dataclass(frozen=True)
class Reading:
    """Arrays here have an item for each of the column's different texts."""

    column: str
    tally: Tally
    parsed: Parsed

    @cached_property
    def _texts(self) -> pa.Array:
        return pa.array(list(self.tally), pa.string())

    @cached_property
    def values(self) -> list[Any]:
        return [self.parsed.values.get(text) for text in self.tally]

    @cached_property
    def unreadable(self) -> np.ndarray:
        return np.array([text not in self.parsed.values for text in self.tally], dtype=bool)

    @cached_property
    def numbers(self) -> np.ndarray:
        """Dates as day numbers; NaN for whatever is not a number or a date."""
        numbers = [day_number(value) if isinstance(value, date) else value for value in self.values]
        return np.array([n if isinstance(n, int | float) else np.nan for n in numbers], dtype=float)

    @cached_property
    def labels(self) -> pa.Array:
        labels = [value[0] if isinstance(value, tuple) else value for value in self.values]
        return pa.array([label if isinstance(label, str) else None for label in labels], pa.string())

    @cached_property
    def codings(self) -> pa.Array:
        return pa.array([value and value[1] for value in self.values], pa.string())

    def positions(self, cells: pa.Array) -> np.ndarray:
        found = pc.index_in(cells, self._texts)
        if found.null_count:
            raise InputError("It changed while it was being read. Wait until it is complete, then try again.")
        return found.to_numpy()

    def examples(self, most: int = 3) -> tuple[tuple[str, str], ...]:
        """The commonest texts, and the commonest that could not be read, with what each became."""
        common = sorted(self.tally, key=lambda text: (not text.strip(), -self.tally[text]))
        chosen = [text for text in common if text in self.parsed.values][:most]
        chosen += [text for text in common if text not in self.parsed.values][:1]
        return tuple((clean(text)[:60], self._meaning(text)) for text in chosen)

    def _meaning(self, text: str) -> str:
        if text not in self.parsed.values:
            return msg("not usable")
        value = self.parsed.values[text]
        if isinstance(value, date | float):
            return day(value) if isinstance(value, date) else number(value, ".12g")
        return msg("none") if value is None else str(value[0] if isinstance(value, tuple) else value)


def interpret(
    extract: Extract, tallies: dict[str, Tally], known: Known, earlier: Recipe
) -> dict[str, Reading]:
    """By field, and for kept columns by KEPT and their name."""
    mapping, recipe = extract.mapping, extract.recipe
    columns = {name: column for name, column in mapping.columns.items() if name not in IDENTIFIERS}
    dated = {column: tallies[column] for name, column in columns.items() if name in DATE_FIELDS}
    dates = parse_dates(dated, recipe.date_order, births=columns.get("birth_date"))
    readings = {}
    for name, column in (columns | {KEPT + column: column for column in mapping.keep}).items():
        tally = tallies[column]
        if name in DATE_FIELDS:
            parsed = _with_birth_years(dates[column], tally) if name == "birth_date" else dates[column]
        else:
            parsed = _parse(name, column, tally, extract, known, earlier)
        readings[name] = Reading(column, tally, parsed)
    return readings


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


def answers_shown(readings: dict[str, Reading], recipe: Recipe) -> Recipe:
    """The recipe, with what the columns showed filled in, for a later file that does not show it."""
    options = {"start": "date_order", "hired": "date_order", "sex": "female", "diagnosis": "coding"}
    options |= dict.fromkeys(("days", "count"), "decimal")
    shown: dict[str, Any] = {
        option: readings[name].parsed.answer
        for name, option in options.items()
        if name in readings and getattr(recipe, option) is None
    }
    return replace(recipe, **shown)
