"""When? Which column ends an absence, and which day a timestamp or a day number means."""

import re
from datetime import date, timedelta
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sabs_core.errors import InputError
from sabs_core.ingest import vocabulary
from sabs_core.ingest.formats.sheet import Rows, converted
from sabs_core.ingest.mapping import known_cells
from sabs_core.ingest.report import line_list
from sabs_core.ingest.shapes.inspection import FileInspection
from sabs_core.ingest.values.dates import looks_like_date
from sabs_core.ingest.values.periods import week_of
from sabs_core.language import msg

_UTC = r"(?i)^\s*(\d{4}-\d\d-\d\d)[t ](\d\d:\d\d)(?::\d\d(?:[.,]\d+)?)? ?(?:z|utc|gmt|\+00(?::?00)?)\s*$"
_USUAL_ZONES = {
    "Europe/Madrid": msg("central Europe"),
    "Europe/London": msg("Britain, Ireland and Portugal"),
    "UTC": msg("the dates as written"),
}
_EPOCHS = {
    "1960": (date(1960, 1, 1), msg("Stata and SAS")),
    "1970": (date(1970, 1, 1), msg("R and Unix")),
    "1900": (date(1899, 12, 30), "Excel"),
}
_DAY_NUMBER = re.compile(r"\s*(-?\d{1,5})(?:[.,]\d+)?\s*")
_LONG_AGO = date(1990, 1, 1)


def no_dates(file: FileInspection) -> None:
    if file.column("start") or any(vocabulary.names(column, "week") for column in file.sheet.columns):
        return
    cells = (cell for column in file.sheet.columns for cell in known_cells(file.sheet, column))
    if any((week_of(cell) or 0) > 100 or looks_like_date(cell) for cell in cells):
        return
    raise InputError(
        "It has no dates: no column holds days or weeks, so its absences cannot be placed in time. "
        "Export it again with the first day of each absence."
    )


def utc_timestamps(file: FileInspection) -> None:
    """Midnight in Madrid is 23:00 the day before in UTC."""
    times = {
        column: {found[2] for cell in set(file.sheet.sampled(column)) if (found := re.match(_UTC, cell))}
        for column in file.sheet.columns
    }
    # Dates that were merely given a time have no zone.
    timed = [column for column, seen in times.items() if seen - {"00:00", "23:59"}]
    seen = {time for column in timed if column in file.date_columns() for time in times[column]}
    is_local_midnight = 0 < len(seen) <= 4 and any(time > "12:00" or time.endswith("59") for time in seen)
    if is_local_midnight or any(not "07:00" <= time < "21:00" for time in seen):
        question = msg("Its times are in UTC, which can shift a day. Which time zone are the workers in?")
        file.ask(question, "time_zone", _USUAL_ZONES, takes_others=True)
    if not (name := file.said("time_zone")):
        return
    zone = next((z for z in available_timezones() if z.casefold() == name.strip().casefold()), None)
    if zone is None:
        raise InputError(
            "'{name}' is not a time zone. Give one such as Europe/Madrid.", name=name, flag="--time-zone"
        )

    def local(_: Rows, cells: pa.Array) -> pa.Array:
        minutes = pc.replace_substring_regex(cells, _UTC, r"\1 \2 UTC")
        moments = pc.strptime(minutes, "%Y-%m-%d %H:%M UTC", "s", error_is_null=True).to_pandas()
        # 9999-12-31 is no moment, and has no day after it.
        moments = moments.where(moments.dt.year.between(1901, 2199)).dt.tz_localize("UTC")
        local_times = moments.dt.tz_convert(ZoneInfo(zone)).dt.tz_localize(None)
        return pc.coalesce(pa.array(local_times).cast(pa.date32()).cast(pa.string()), cells)

    if timed:
        file.rewrite(timed, local)
        file.note(msg("Times in UTC were turned into days in {zone}.", zone=zone))


def another_epoch(file: FileInspection) -> None:
    """Day numbers that, counted as Excel counts them, land decades ago."""
    column = file.column("start", "hired")
    found = [_DAY_NUMBER.fullmatch(cell) for cell in known_cells(file.sheet, column)] if column else []
    if not found or not all(found):
        return
    latest = timedelta(days=max(int(number[1]) for number in found if number))
    if latest.days >= 10_000 and _EPOCHS["1900"][0] + latest < _LONG_AGO:
        choices = {
            year: msg("as in {programs}: {n} is {day}", programs=programs, n=latest.days, day=first + latest)
            for year, (first, programs) in _EPOCHS.items()
            if first + latest <= date.today() + timedelta(days=366)
        }
        question = msg("'{column}' holds day numbers. From which year do they count?", column=column)
        file.ask(question, "epoch", choices)
    if (year := file.said("epoch")) in ("1960", "1970"):

        def as_date(text: str) -> str:
            number = _DAY_NUMBER.fullmatch(text)
            return str(_EPOCHS[year][0] + timedelta(days=int(number[1]))) if number else text

        file.rewrite(file.date_columns(), lambda _, cells: converted(cells, as_date))
        file.note(msg("Day numbers were counted from 1 January {year}.", year=year))


def planned_end(file: FileInspection) -> None:
    """What happened outranks what was planned, and the plan stands in where nothing else is recorded."""
    columns = file.mapping.columns
    dated = file.spare_columns("end")
    plans = [c for c in dated if vocabulary.says(c, "planned") and vocabulary.header_match(c, "end")]
    returns = [c for c in dated if vocabulary.names(c, "return_date")]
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
    spare = file.spare_columns("days") if end else []
    named = [column for column in spare if vocabulary.header_match(column, "days") in ("names", "fallbacks")]
    if not spare or not (lengths := named or _agreeing_with_dates(file, spare, end)):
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
        elif named and not (reached >= latest).all():
            choices = {
                "length": msg("it ended after that many days"),
                "open": msg("they are still off, and those are the days so far"),
            }
            question = msg(
                "What does a blank '{end}' beside a number in '{days}' mean?", end=end, days=lengths[0]
            )
            file.ask(question, "blank_ends", choices)
    if file.recipe.blank_ends == "length":
        file.mapping.columns["length"] = lengths[0]


def _agreeing_with_dates(file: FileInspection, columns: list[str], end: str) -> list[str]:
    """Those of `columns` that give the days from start to end wherever there is an end."""
    if all(map(str.strip, file.sheet.sampled(end))):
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
    amounts |= {*file.spare_columns("count"), *file.spare_columns("start")}
    groups = [column for column in file.sheet.columns if column not in amounts]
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
        [year], lambda rows, old: pc.coalesce(mended.take(pc.index_in(rows.lines, pa.array(lines))), old)
    )
    note = msg(
        "'{column}' is the calendar year, so days around New Year were moved to the year of their week "
        "(line {lines}).",
        column=year,
        lines=line_list(lines),
    )
    file.note(note)
