"""Tables laid out for the eye, rearranged to a value a cell before their columns are mapped."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sabs_core.ingest import vocabulary
from sabs_core.ingest.formats.sheet import Rows, Sheet, column_names, converted, filled
from sabs_core.ingest.text import clean
from sabs_core.ingest.values.dates import looks_like_date
from sabs_core.ingest.values.periods import periods_across
from sabs_core.language import joined, msg

ENTRY = "Entry"
"""The column for what a calendar's cells hold, such as S for sick and H for holiday."""

# The names of added columns are typed in commands and remembered, so they are the same in every language.
_PERIODS = {
    "week": ("Week", msg("with a column for each week")),
    "month": ("Month", msg("with a column for each month")),
    "start": ("Date", msg("with a column for each date")),
}
_BETWEEN = re.compile(
    r"(?i) (?:to|until|bis|al?|au|hasta|até|fins(?: al?)?|t/m|tot|till?|[-–—])(?: |$)"
    r"|[–—]|(?<=[./]\d{4})-|(?<=\.)-|(?<=[./]\d\d)-(?=\d\d?[./])"
)


def rearranged(sheet: Sheet) -> Sheet:
    for rearrange in (_headings_as_a_column, _periods_as_rows, _range_as_two_columns):
        sheet = rearrange(sheet)
    return sheet


def _periods_as_rows(sheet: Sheet) -> Sheet:
    """Weeks or dates across the top: of counts for each group, or of marks in each worker's calendar."""
    if (across := periods_across(sheet.columns)) is None:
        return sheet
    field, positions = across
    own = [n for n, name in enumerate(sheet.columns) if n not in positions and not vocabulary.is_total(name)]
    entries = [clean(row[n]) for row in sheet.sample for n in positions if row[n].strip()]
    are_numbers = 2 * sum(bool(re.fullmatch(r"[-<\d.,% ]+", entry)) for entry in entries) > len(entries)
    has_workers = any(vocabulary.names(sheet.columns[n], "worker") for n in own)
    is_calendar = field == "start" and (has_workers or not are_numbers)
    header, how = _PERIODS[field]
    added = [header, ("Hours" if are_numbers else ENTRY) if is_calendar else "Count"]
    columns = column_names([*(sheet.columns[n] for n in own), *added], len(own) + 2)
    periods = pa.array([sheet.columns[n] for n in positions])

    def unpivot(runs: Iterator[Rows]) -> Iterator[Rows]:
        for rows in runs:
            row, period = np.divmod(np.arange(len(rows) * len(positions)), len(positions))
            values = pa.concat_arrays([rows.cells[n] for n in positions]).take(period * len(rows) + row)
            cells = [*(rows.cells[n].take(row) for n in own), periods.take(period), values]
            long = Rows(rows.lines[row], cells, rows.misshapen)
            is_worked = pc.match_substring_regex(values, r"^[\s0.,-]*$").to_numpy(zero_copy_only=False)
            yield long.only(~is_worked) if is_calendar else long

    return sheet.rewritten(
        unpivot,
        columns=columns,
        layout=joined([sheet.layout, how], ", "),
        size=sheet.size * len(positions),
        meanings={field: columns[-2]},
    )


def _two_dates(text: str) -> tuple[str, str]:
    """A date alone is one day. `15.-18.03.2025` takes what it lacks from its end."""
    text = re.sub(r"(?i)^(?:from|vom|von|del?|du|dal|van) ", "", clean(text))
    first, *rest = (part.strip() for part in _BETWEEN.split(text, maxsplit=1))
    if not rest:
        return first, first
    parts, ending = re.findall(r"\w+", first), re.findall(r"\w+", rest[0])
    if len(ending) == 3 and 0 < len(parts) < 3 and len(ending[0]) <= 2:
        first = " ".join([*parts, *ending[len(parts) :]])
    return first, rest[0]


def _range_as_two_columns(sheet: Sheet) -> Sheet:
    """`15.03.2025 bis 18.03.2025`, in a file with no other start."""
    first_row = zip(sheet.columns, sheet.sample[0], strict=True)
    if any(vocabulary.names(name, "start") and looks_like_date(cell) for name, cell in first_row):
        return sheet
    for position, name in enumerate(sheet.columns):
        pairs = [_two_dates(text) for text in sheet.sampled(name)[:50] if text.strip()]
        ranges = [pair for pair in pairs if pair[0] != pair[1] and all(map(looks_like_date, pair))]
        if 3 * len(ranges) > len(pairs):
            return _split(sheet, position)
    return sheet


def _split(sheet: Sheet, position: int) -> Sheet:
    name = sheet.columns[position]
    columns = column_names([*sheet.columns, f"{name} (until)"], len(sheet.columns) + 1)

    def split(rows: Rows) -> Rows:
        first = converted(rows.cells[position], lambda text: _two_dates(text)[0])
        last = converted(rows.cells[position], lambda text: _two_dates(text)[1])
        return replace(rows, cells=[*rows.with_cells({position: first}).cells, last])

    meanings = {"start": name, "end": columns[-1]}
    return sheet.rewritten(lambda runs: map(split, runs), columns=columns, meanings=meanings)


def _headings_as_a_column(sheet: Sheet) -> Sheet:
    """A group or an id on a line of its own, above its rows."""
    if len(sheet.columns) < 2 or not sheet.opens_with_heading:
        return sheet
    head = next(sheet.read())
    headings = _headings(head)
    if len(headings) < 2 or 3 * len(headings) > 2 * (len(head) + len(head.misshapen)):
        return sheet
    labels = {text.partition(":")[0] if ":" in text else "" for text in headings.values()}
    label = labels.pop() if len(labels) == 1 else ""
    is_own_column = not any(row[0].strip() for row in sheet.sample if filled(row) > 1)
    columns = sheet.columns
    if not is_own_column:
        columns = column_names([*columns, label or "Heading"], len(columns) + 1)

    def fill(runs: Iterator[Rows]) -> Iterator[Rows]:
        current = ""
        for rows in runs:
            found = _headings(rows)
            names = [current, *(text.removeprefix(f"{label}:").strip() for text in found.values())]
            body, current = rows.only(~np.isin(rows.lines, list(found))), names[-1]
            above = pa.array(names).take(np.searchsorted(list(found), body.lines))
            cells = [above, *body.cells[1:]] if is_own_column else [*body.cells, above]
            yield Rows(body.lines, cells, {n: row for n, row in rows.misshapen.items() if n not in found})

    layout = joined([sheet.layout, msg("with headings above groups of rows")], ", ")
    return sheet.rewritten(fill, columns=columns, layout=layout)


def _headings(rows: Rows) -> dict[int, str]:
    """By line, in order: the rows with text in their first cell alone."""
    alone = rows.only(np.all([np.asarray(pc.equal(column, "")) for column in rows.cells[1:]], axis=0))
    found = dict(zip(alone.lines.tolist(), alone.cells[0].to_pylist(), strict=True))
    found |= {line: row[0] for line, row in rows.misshapen.items() if filled(row) == 1 and row[0].strip()}
    return {line: clean(text) for line, text in sorted(found.items()) if not looks_like_date(text)}
