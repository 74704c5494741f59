"""Saying how a file's columns were read, and what was assumed."""

from collections.abc import Iterator

from sabs_core.ingest.extract import Extract
from sabs_core.ingest.formats.sheet import Sheet
from sabs_core.ingest.reading import KEPT, Reading
from sabs_core.ingest.recipe import DURATIONS, FIELDS, IDENTIFIERS, STAND_INS, shell_word
from sabs_core.ingest.report import Caution, ColumnReport
from sabs_core.ingest.text import quote_some
from sabs_core.ingest.values.categories import is_return
from sabs_core.ingest.values.dates import readings as date_readings
from sabs_core.ingest.vocabulary import header_match
from sabs_core.language import joined, msg

_ASSUMED = {
    "end": msg("taken as the last day absent, not the day of return; blank means still off"),
    "return_date": msg(
        "taken as the first day back, so the absence ends the day before; blank means still off"
    ),
    "days": msg("taken as calendar days, the first and last included; blank means still off"),
    "actual_return": msg("outranks a planned end, and any end that comes after it"),
    "planned_end": msg("taken as the last day absent where the actual end is blank"),
    "left": msg("blank means still employed"),
    "count": msg("a blank or a mark such as X is no data, and an omitted group is zero"),
}


def describe_columns(extract: Extract, readings: dict[str, Reading]) -> tuple[ColumnReport, ...]:
    """Each stored column with how it was read, in the order of the fields."""
    columns, described = extract.mapping.columns, []
    kept = [name for name in readings if name.startswith(KEPT)]
    for name in (*FIELDS[extract.mapping.kind], *STAND_INS, *kept):
        if name in IDENTIFIERS and name in columns:
            described.append(ColumnReport(name, columns[name], msg("replaced by a keyed hash"), ()))
        elif reading := readings.get(name):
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


def remarks(extract: Extract, readings: dict[str, Reading]) -> Iterator[str]:
    """What the user should know about a file of episodes before relying on it."""
    columns = extract.mapping.columns
    if "end" in columns:
        yield from _days_against_end(extract.sheet, readings["start"], readings["end"])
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
        [date_readings(text).get(reading.parsed.answer or "dmy") for text in sheet.sampled(reading.column)]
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
