"""What is a number? New cases, people off, a running total or a rate; days, working days or hours."""

import math
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sabs_core.errors import InputError
from sabs_core.ingest import vocabulary
from sabs_core.ingest.formats.sheet import Rows, matching
from sabs_core.ingest.mapping import known_cells
from sabs_core.ingest.report import Caution
from sabs_core.ingest.shapes.inspection import FileInspection
from sabs_core.ingest.text import folded, words
from sabs_core.ingest.values.numbers import is_in_hours
from sabs_core.ingest.values.periods import is_quarter, month_of, week_of
from sabs_core.language import joined, msg

_NEW = msg("absences that began in that day or week")
_PER = re.compile(r"(?:\b(?:per|por|pour|pro|je|cada|ogni|pr|na)|/)[ _]?(1[0,. ]*0)(k?)(?!\d)")
_SHIFTS = (8, 7.5, 7.6, 7.4, 7.7, 7.8, 7.2, 7.25, 7.35, 7.65, 7.75)


def months_or_quarters(file: FileInspection) -> None:
    """2022-12 is December, not week 12."""
    period = file.column("week", "start")
    for column in [period] if period else file.spare_columns():
        cells = known_cells(file.sheet, column)
        if not cells or not all(month_of(cell) or is_quarter(cell) for cell in cells):
            continue
        if not _are_weeks_after_all(file, column, cells):
            raise InputError(
                "'{column}' holds months or quarters, such as '{example}', and sabs needs counts by week "
                "or by day. Export them that way, or export the absences themselves.",
                column=column,
                example=cells[0],
            )


def _are_weeks_after_all(file: FileInspection, column: str, cells: list[str]) -> bool:
    """Or, in a column that is not yet taken for anything, any other small numbers."""
    if file.recipe.counts_by == "week" and column == file.column("week"):
        return True
    is_named = vocabulary.names(column, "month") or column == file.column("start")
    if is_named or None in map(week_of, cells) or _skips_to_next_year(file, column):
        return False
    if column != file.column("week") or vocabulary.names(column, "week"):
        return True
    choices = {"week": msg("{n} is a week", n=cells[-1]), "month": msg("{n} is a month", n=cells[-1])}
    question = msg("The numbers in '{column}' never pass 12. Are they weeks or months?", column=column)
    return file.ask(question, "counts_by", choices) == "week"


def _skips_to_next_year(file: FileInspection, column: str) -> bool:
    """From 12 straight to 1, which weeks do not."""
    months = {month_of(cell) for cell in file.table[column].unique()}
    return None not in months and any(m and m % 100 == 12 and m + 89 in months for m in months)


def rates(file: FileInspection) -> None:
    """Rates cannot be added up, but a population turns them into counts."""
    column, answer = file.column("count"), file.said("counts_are", "count")
    base = "100" if "%" in column else None
    if per := _PER.search(folded(column)):
        base = str(int(re.sub(r"\D", "", per[1])) * (1000 if per[2] else 1))
    if answer is None:
        counts = file.numbers(column)
        is_fractional = 2 * (counts % 1 > 0).sum() > (counts > 0).sum()
        if base or is_fractional or vocabulary.says(column, "rate"):
            answer = "rate"
        elif vocabulary.says(column, "incidence"):
            choices = {"new": _NEW, "rate": msg("a rate, such as cases per 100,000")}
            question = msg("What do the numbers in '{column}' give?", column=column)
            answer = file.ask(question, "counts_are", choices)
    if answer != "rate":
        return
    if not (population := file.column("population")):
        raise InputError(
            "'{column}' holds rates, which cannot be added up as absences. Choose a column of counts, or "
            "name the column of workers at risk, which turns rates into counts.",
            column=column,
            flag="--map count=COLUMN, --map population=COLUMN",
        )
    choices = {str(size): msg("per {size:,}", size=size) for size in (100, 1000, 10_000, 100_000)}
    question = msg("'{column}' holds rates. Per how many workers?", column=column)
    base = file.recipe.rate_per or base or file.ask(question, "rate_per", choices, "count", takes_others=True)
    file.decide(counts_are="rate", rate_per=base)
    size = _positive(base, math.inf, msg("'{n}' cannot be a number of workers.", n=base), "--rate-per")
    file.note(msg("Rates per {n:,.0f} were turned into whole counts with '{by}'.", n=size, by=population))


def running_totals(file: FileInspection) -> None:
    """Totals that never fall, and grow about as a sum does."""
    column = file.column("count")
    if file.said("counts_are", "count") is None:
        rises = _unbroken_rises(file)
        third = len(rises) // 3
        # A wave of illness also rises week after week, but ever faster, and not for long.
        is_level = len(rises) >= 9 and np.median(rises[-third:]) <= 3 * np.median(rises[:third])
        if is_level or len(rises) >= 16 or vocabulary.says(column, "running"):
            choices = {"running": msg("a running total, whose rises are the new absences"), "new": _NEW}
            question = msg("'{column}' looks like a running total. What does it give?", column=column)
            file.ask(question, "counts_are", choices)
        elif len(rises):
            warning = msg("'{name}' never falls, but was taken for new absences.", name=column)
            remedy = msg("If it is a total, say so.", flag="--counts-are running")
            file.note(Caution(joined([warning, remedy])))
    if file.recipe.counts_are == "running":
        file.note(msg("'{name}' is a running total, so each count is its latest rise.", name=column))


def _by_period(file: FileInspection) -> pd.Series:
    """The counts of all groups together, in order of time."""
    if week := file.column("week"):
        labels = {text: week_of(text) for text in file.table[week].unique()}
        period = file.table[week].map(labels).to_numpy(float, na_value=np.nan)
        if file.column("year"):
            period = np.where(period < 100, file.numbers(file.column("year")) * 100 + period, period)
    else:
        period = file.days(file.column("start"))
    return pd.Series(file.numbers(file.column("count"))).groupby(period).sum(min_count=1).dropna()


def _unbroken_rises(file: FileInspection) -> np.ndarray:
    """From each period to the next, if they could be those of a sum. Otherwise empty."""
    column, none = file.column("count"), np.array([])
    # `count` is the template's own header, whose meaning is stated.
    if column == "count" or vocabulary.says(column, "new"):
        return none
    totals = _by_period(file).to_numpy()
    if len(totals) < 6:
        return none
    rises = np.diff(totals)
    restarts = totals[1:] < totals[:-1] / 4
    is_steady = ((rises >= 0) | restarts).all() and restarts.mean() <= 0.05 and (rises > 0).mean() >= 0.7
    return rises if is_steady and totals.max() >= min(len(totals), 50) / 2 * totals.min() else none


def people_off(file: FileInspection) -> None:
    """Those off each day are mostly the same people, so their number hardly moves overnight."""
    column = file.column("count")
    if file.said("counts_are", "count") is None and not vocabulary.says(column, "new"):
        is_plain = vocabulary.names(column, "count", "counts") or folded(column) == "n"
        if not is_plain and (vocabulary.says(column, "off") or _hardly_moves(file)):
            choices = {"new": _NEW, "off": msg("people who were off that day, whenever they began")}
            question = msg("Does '{column}' count new absences, or people off that day?", column=column)
            file.ask(question, "counts_are", choices)
    if file.recipe.counts_are == "off":
        raise InputError(
            "'{column}' counts the people off each day, from which new absences cannot be worked out. "
            "Export the absences themselves, or counts by the day on which they began.",
            column=column,
        )


def _hardly_moves(file: FileInspection) -> bool:
    if not file.column("start"):
        return False
    totals = _by_period(file)
    changes = np.diff(totals)[np.diff(totals.index) == 1]
    # Independent counts would change by twice their mean, squared and on average.
    # A few of them can be close by chance, so a short file must be much steadier.
    return len(changes) >= 4 and np.mean(changes**2) < totals.mean() * min(1, len(changes) / 30)


def hours_or_working_days(file: FileInspection) -> None:
    field = "days" if file.column("days") else "length"
    if not (column := file.column(field)):
        return
    unit = next((c for c in file.spare_columns() if _holds_units(file, c)), "")
    is_marked = any(map(is_in_hours, set(file.sheet.sampled(column))))
    answer = file.said("days_are", "days")
    is_implied = answer is None and file.recipe.hours_per_day is not None
    is_settled = answer is not None or vocabulary.says(column, "calendar_days")
    if unit or is_marked or vocabulary.says(column, "hours") or is_implied or answer == "hours":
        _read_hours(file, column, unit, is_marked)
    elif not is_settled and (vocabulary.says(column, "working_days") or _is_working_time(file, column)):
        choices = {
            "calendar": msg("calendar days, weekends included"),
            "working": msg("working days, Monday to Friday"),
            "hours": msg("hours"),
        }
        file.ask(msg("What does '{column}' count?", column=column), "days_are", choices)


def _holds_units(file: FileInspection, column: str) -> bool:
    cells = {" ".join(words(cell)) for cell in file.sheet.sampled(column)} - {""}
    hourly = {cell for cell in cells if " " not in cell and vocabulary.says(cell, "hours")}
    # A lone H is more often a man, in Spanish, than an hour.
    return bool(hourly - {"h"}) and cells - hourly <= vocabulary.values("day_units")


def _read_hours(file: FileInspection, column: str, unit: str, is_marked: bool) -> None:
    choices = {f"{hours:g}": msg("{hours:g} hours", hours=hours) for hours in (7, 7.5, 8, 12)}
    choices["24"] = msg("clock time, round the clock")
    question = msg("'{column}' gives lengths in hours. How many hours make a day?", column=column)
    answer = file.ask(question, "hours_per_day", choices, takes_others=True)
    hours = _positive(answer, 24, msg("'{n}' cannot be the hours in a day.", n=answer), "--hours-per-day")
    days_are = file.recipe.days_are or ("calendar" if hours == 24 else "hours")
    file.decide(hours_per_day=f"{hours:g}", days_are=days_are)
    units = file.sheet.columns.index(unit) if unit else None

    def marked(rows: Rows, cells: pa.Array) -> pa.Array:
        as_hours = pc.replace_substring_regex(cells, r"^\s*([\d.,]+)\s*$", r"\1 h")
        if units is None:
            return as_hours
        return pc.if_else(matching(rows.cells[units], lambda t: vocabulary.says(t, "hours")), as_hours, cells)

    if unit or not is_marked or vocabulary.says(column, "hours"):
        file.rewrite([column], marked)


def _is_working_time(file: FileInspection, column: str) -> bool:
    """Multiples of 8 are hours. Fives and never sevens, from weekdays only, are working days."""
    lengths = file.numbers(column)
    longer = lengths[lengths > 5]
    kinds = len(np.unique(longer))
    if kinds < 2 or (kinds == 2 and len(longer) < 10):
        return False
    is_mostly_longer = len(longer) >= max(5, 0.6 * (lengths > 0).sum())
    # Certificates of 15 and 30 days are multiples of 7.5 too.
    shifts = _SHIFTS if (longer % 1 > 0).any() else (8,)
    if is_mostly_longer and any(np.isclose(longer / s, np.round(longer / s)).mean() >= 0.8 for s in shifts):
        return True
    if len(longer) < 20 or (longer % 5 == 0).mean() < 0.6 or (longer % 7 == 0).mean() > 0.05:
        return False
    if np.isin(lengths, (5, 10)).sum() <= np.isin(lengths, (15, 30)).sum():
        return False
    return not ((file.days(file.column("start")) + 3) % 7 >= 5).any()


def _positive(answer: str, most: float, problem: str, flag: str) -> float:
    number = str(answer).replace(",", ".")
    if not re.fullmatch(r"\d+(\.\d+)?", number) or not 1 <= float(number) <= most:
        raise InputError("{problem} Give a plain number.", problem=problem, flag=flag)
    return float(number)
