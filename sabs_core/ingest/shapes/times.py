"""When? Which column ends an absence, and which day a timestamp or a day number means."""

import re
from datetime import date, timedelta
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sabs_core.errors import InputError, Message
from sabs_core.ingest import vocabulary
from sabs_core.ingest.formats.sheet import Rows
from sabs_core.ingest.mapping import DATE_FIELDS, could_hold, known_cells
from sabs_core.ingest.recipe import NeedsAnswer
from sabs_core.ingest.shapes.inspection import FileInspection, text_by_text
from sabs_core.ingest.values.dates import looks_like_date
from sabs_core.ingest.values.weeks import parse_weeks

_UTC = r"(?i)^\s*(\d{4}-\d\d-\d\d)[t ](\d\d:\d\d)(?::\d\d(?:[.,]\d+)?)? ?(?:z|utc|gmt|\+00(?::?00)?)\s*$"
_USUAL_ZONES = {
    "Europe/Madrid": "central Europe",
    "Europe/London": "Britain, Ireland and Portugal",
    "UTC": "the dates as written",
}
_EPOCHS = {
    "1960": (date(1960, 1, 1), "Stata and SAS"),
    "1970": (date(1970, 1, 1), "R and Unix"),
    "1900": (date(1899, 12, 30), "Excel"),
}
_DAY_NUMBER = re.compile(r"\s*(-?\d{1,5})(?:[.,]\d+)?\s*")
_LONG_AGO = date(1990, 1, 1)


def no_dates(file: FileInspection) -> None:
    if file.column("start"):
        return
    for column in file.sheet.columns:
        cells = known_cells(file.sheet, column)
        weeks = [
            text for text, week in parse_weeks(dict.fromkeys(cells, 1)).values.items() if week and week > 100
        ]
        if (
            weeks
            or any(map(looks_like_date, cells))
            or vocabulary.header_match(column, "week", "") == "names"
        ):
            return
    raise InputError(
        "It has no dates: no column holds days or weeks, so its absences cannot be placed in time. "
        "Export it again with the first day of each absence."
    )


def _date_columns(file: FileInspection) -> list[str]:
    return list(dict.fromkeys(c for name, c in file.mapping.columns.items() if name in DATE_FIELDS))


def utc_timestamps(file: FileInspection) -> None:
    """Midnight in Madrid is 23:00 the day before in UTC."""
    times = {
        column: {found[2] for cell in set(file.sheet.sampled(column)) if (found := re.match(_UTC, cell))}
        for column in file.sheet.columns
    }
    # Dates that were merely given a time have no zone.
    timed = [column for column, seen in times.items() if seen - {"00:00", "23:59"}]
    seen = {time for column in timed if column in _date_columns(file) for time in times[column]}
    is_local_midnight = 0 < len(seen) <= 4 and any(time > "12:00" or time.endswith("59") for time in seen)
    if is_local_midnight or any(not "07:00" <= time < "21:00" for time in seen):
        question = (
            "Its times are in UTC, where the day may not be the workers' own. Which time zone are they in?"
        )
        file.ask(NeedsAnswer(question, "time_zone", _USUAL_ZONES, takes_others=True))
    if not (name := file.said("time_zone")):
        return
    zone = _zone(name)

    def local(_: Rows, cells: pa.Array) -> pa.Array:
        minutes = pc.replace_substring_regex(cells, _UTC, r"\1 \2 UTC")
        moments = pc.strptime(minutes, "%Y-%m-%d %H:%M UTC", "s", error_is_null=True).to_pandas()
        # 9999-12-31 is no moment, and has no day after it.
        moments = moments.where(moments.dt.year.between(1901, 2199)).dt.tz_localize("UTC").dt.tz_convert(zone)
        return pc.coalesce(pa.array(moments.dt.tz_localize(None)).cast(pa.date32()).cast(pa.string()), cells)

    if timed:
        file.rewrite(timed, local)
        file.note(f"Times in UTC were turned into days in {zone.key}.")


def _zone(name: str) -> ZoneInfo:
    known = next((zone for zone in available_timezones() if zone.casefold() == name.strip().casefold()), None)
    if known is None:
        problem = f"There is no time zone called '{name}'. Give one such as Europe/Madrid or America/Chicago."
        raise InputError(Message(problem, "--time-zone"))
    return ZoneInfo(known)


def another_epoch(file: FileInspection) -> None:
    """Day numbers that, counted as Excel counts them, land decades ago."""
    column = file.column("start", "hired")
    found = [_DAY_NUMBER.fullmatch(cell) for cell in known_cells(file.sheet, column)] if column else []
    if not found or not all(found):
        return
    latest = timedelta(days=max(int(number[1]) for number in found if number))
    if latest.days >= 10_000 and _EPOCHS["1900"][0] + latest < _LONG_AGO:
        choices = {
            year: f"as in {users}: {latest.days} is {first + latest}"
            for year, (first, users) in _EPOCHS.items()
            if first + latest <= date.today() + timedelta(days=366)
        }
        file.ask(
            NeedsAnswer(f"'{column}' holds day numbers. From which year do they count?", "epoch", choices)
        )
    if (year := file.said("epoch")) in ("1960", "1970"):

        def as_date(text: str) -> str:
            number = _DAY_NUMBER.fullmatch(text)
            return str(_EPOCHS[year][0] + timedelta(days=int(number[1]))) if number else text

        file.rewrite(_date_columns(file), text_by_text(as_date))
        file.note(f"Day numbers were counted from 1 January {year}.")


def last_day_worked(file: FileInspection) -> None:
    file.starts_day_after = vocabulary.says(file.column("start"), "last_worked")


def planned_end(file: FileInspection) -> None:
    """What happened outranks what was planned, and the plan stands in where nothing else is recorded."""
    columns = file.mapping.columns
    dated = [c for c in file.spare_columns() if could_hold(file.sheet, c, "end")]
    plans = [c for c in dated if vocabulary.says(c, "planned") and vocabulary.header_match(c, "end", "")]
    returns = [c for c in dated if vocabulary.header_match(c, "return_date", "") == "names"]
    end = file.column("end")
    if end and returns and (vocabulary.says(end, "planned") or _often_back_earlier(file, end, returns[0])):
        columns["actual_return"] = returns[0]
    elif plans and file.column("end", "return_date"):
        columns["planned_end"] = plans[0]


def _often_back_earlier(file: FileInspection, end: str, back: str) -> bool:
    if not file.column("start"):
        return False
    early = file.days(end) - file.days(back)
    return (early > 0).sum() >= max(1, 0.1 * (~np.isnan(early)).sum())


def length_beside_blank_end(file: FileInspection) -> None:
    """The end was not filled in, or the days are those so far of an absence that goes on."""
    end = file.column("end", "return_date")
    lengths = [
        column
        for column in file.spare_columns()
        if vocabulary.header_match(column, "days", "") in ("names", "fallbacks")
        and could_hold(file.sheet, column, "days")
    ]
    is_named = bool(lengths)
    if not end or not (lengths := lengths or _lengths_under_any_header(file, end)):
        return
    if file.said("blank_ends") is None:
        start, days = file.days(file.column("start")), file.numbers(lengths[0])
        blank = (file.table[end].str.strip() == "").to_numpy() & (days > 0) & ~np.isnan(start)
        if not blank.any():
            return
        latest, reached = np.nanmax(start), (start + days)[blank]
        # Generously, in case they are working days.
        is_over = (start + 1.4 * days + 7)[blank] < latest
        if is_over.sum() >= 2 and is_over.mean() > 0.5:
            file.decide(blank_ends="length")
        elif not is_named or (reached >= latest).all():
            return
        else:
            choices = {
                "length": "it ended after that many days",
                "open": "they are still off, and those are the days so far",
            }
            file.ask(
                NeedsAnswer(
                    f"Some rows have no '{end}' but a number in '{lengths[0]}'. What does that mean?",
                    "blank_ends",
                    choices,
                )
            )
    if file.recipe.blank_ends == "length":
        file.mapping.columns["length"] = lengths[0]


def _lengths_under_any_header(file: FileInspection, end: str) -> list[str]:
    """The columns that give the days from start to end wherever there is an end."""
    columns = [column for column in file.spare_columns() if could_hold(file.sheet, column, "days")]
    if not columns or all(map(str.strip, file.sheet.sampled(end))):
        return []
    days = file.days(end) - file.days(file.column("start")) + (end == file.column("end"))
    has_ended = ~np.isnan(days)
    if len(np.unique(days[has_ended])) < 3:
        return []
    return [column for column in columns if (file.numbers(column) == days)[has_ended].mean() >= 0.9]


def calendar_year_of_week(file: FileInspection) -> None:
    """The last days of December, given their calendar year beside ISO week 1, and the reverse in January."""
    week, year = file.column("week"), file.column("year")
    if not week or not year:
        return
    amounts = {file.column("count"), file.column("population"), week, year}
    groups = [
        c
        for c in file.sheet.columns
        if c not in amounts
        and (
            c in file.mapping.columns.values()
            or (not could_hold(file.sheet, c, "count") and not could_hold(file.sheet, c, "start"))
        )
    ]
    label = pd.Series(file.numbers(year) * 100 + file.numbers(week))
    series = label.groupby([np.zeros(len(label)), *(file.table[column].to_numpy() for column in groups)])
    before, after = series.shift(1) - label, series.shift(-1) - label
    is_december = (label % 100 == 1) & (before == 51) & (after != 1)
    is_january = (label % 100 >= 52) & (after + label % 100 == 1) & ~before.between(-1, 0)
    years = (label // 100 + is_december - is_january)[is_december | is_january]
    if years.empty:
        return
    lines = file.table.index.to_numpy()[years.index]
    mended = pa.array([str(int(number)) for number in years])
    file.rewrite(
        [year], lambda rows, cells: pc.coalesce(mended.take(pc.index_in(rows.lines, pa.array(lines))), cells)
    )
    file.note(
        f"'{year}' is the calendar year, so days around New Year were moved to the year of their week "
        f"(line {', '.join(map(str, lines[:5]))})."
    )
