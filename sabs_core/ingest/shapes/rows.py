"""What is a row? An absence, one day of one, a tally, or a line whose id stands above it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sabs_core.errors import InputError
from sabs_core.ingest import vocabulary
from sabs_core.ingest.formats.sheet import Rows
from sabs_core.ingest.mapping import propose
from sabs_core.ingest.recipe import DURATIONS, FIELDS, IDENTIFIERS, TRAITS
from sabs_core.ingest.shapes.inspection import FileInspection
from sabs_core.ingest.text import quote_some
from sabs_core.language import msg

_WRITTEN_ONCE = ("worker", "sector", "region", "week", "year", "month")
# Of rows that the same worker's next working day follows. By chance it is about one in a hundred.
_SURELY_DAYS, _PERHAPS_DAYS = 0.3, 0.08
_LONGEST_SHIFT = 12


def written_once_above(file: FileInspection) -> None:
    """An id or a group on the first of its rows only."""
    fields = (*_WRITTEN_ONCE, *(("start", "diagnosis") if file.mapping.kind == "counts" else ()))
    columns = list(dict.fromkeys(filter(None, [*map(file.column, fields), *file.mapping.keep])))
    leaders = [column for column in columns if _heads_its_rows(file, column)]
    if file.said("fill_down") == "yes":
        leaders = leaders or [c for c in columns[:1] if not all(map(str.strip, file.sheet.sampled(c)))]
    if not leaders:
        return
    named = quote_some(leaders)
    choices = {"yes": msg("a blank is the same as the row above"), "no": msg("a blank is not known")}
    question = msg("{named} is often blank, as if written on the first of its rows only. Is it?", named=named)
    if file.ask(question, "fill_down", choices) == "no":
        return
    position = file.sheet.columns.index
    led_by = {position(column): position(column) for column in leaders}
    if (worker := file.column("worker")) in leaders:
        # A worker's own sex or age goes with their id, and never passes to the next worker.
        led_by = {position(c): position(worker) for c in map(file.column, TRAITS) if c} | led_by
    file.sheet = file.sheet.rewritten(lambda runs: _filled_down(runs, led_by))
    file.note(msg("Blanks in {named} were filled from the row above.", named=named))


def _heads_its_rows(file: FileInspection, column: str) -> bool:
    cells = [cell.strip() for cell in file.sheet.sampled(column)]
    written = [cell for cell in cells if cell]
    blanks = len(cells) - len(written)
    if not cells[0] or len(written) < 2 or blanks < max(2, len(cells) / 4):
        return False
    if column == file.column("worker"):
        return len(set(written)) == len(written)
    # Values that are merely missing here and there leave equal neighbours.
    return blanks >= len(written) and all(map(str.__ne__, written, written[1:]))


def _filled_down(runs: Iterator[Rows], led_by: dict[int, int]) -> Iterator[Rows]:
    carried = dict.fromkeys(led_by, "")
    for rows in filter(lambda rows: len(rows) or rows.misshapen, runs):
        changed = {}
        for position, leader in led_by.items():
            is_written = np.asarray(pc.not_equal(pc.utf8_trim_whitespace(rows.cells[leader]), ""))
            head = np.maximum.accumulate(np.arange(1, len(rows) + 1) * is_written)
            own = rows.cells[position]
            above = pa.concat_arrays([pa.array([carried[position]]), own]).take(head)
            changed[position] = pc.if_else(pc.equal(pc.utf8_trim_whitespace(own), ""), above, own)
            carried[position] = above[-1].as_py() if len(rows) else carried[position]
        yield rows.with_cells(changed)


def tally(file: FileInspection) -> None:
    """A date and a number, with nothing about any one person."""
    start = file.column("start")
    if not start or file.column(*IDENTIFIERS, *DURATIONS) or file.said("rows_are") == "absences":
        return
    amounts = [column for column in file.spare_columns("count") if column not in file.mapping.keep]
    amounts = [column for column in amounts if not _numbers_the_rows(file, column)]
    if not amounts:
        return
    named = [column for column in amounts if vocabulary.header_match(column, "count", "counts")]
    table = file.table
    groups = [column for column in table if column not in amounts]
    per_date = table[start].value_counts()
    is_grid = len(per_date) >= 5 and (per_date == per_date.max()).mean() >= 0.8 and _is_evenly_spaced(file)
    if file.recipe.rows_are is None and (table.duplicated(groups).any() or not (named or is_grid)):
        return
    column = (named or amounts)[0]
    choices = {
        "counts": msg("a count of absences, given in '{column}'", column=column),
        "absences": msg("one absence"),
    }
    question = msg("Each date and group has one row, with a number in '{name}'. What is a row?", name=column)
    if file.ask(question, "rows_are", choices) == "counts":
        columns = {name: own for name, own in file.mapping.columns.items() if name in FIELDS["counts"]}
        file.decide(kind="counts", columns=columns | {"count": column})
        file.mapping = propose(file.sheet, file.recipe)


def _numbers_the_rows(file: FileInspection, column: str) -> bool:
    if file.recipe.rows_are == "counts":
        return False
    steps = np.diff(np.sort(file.numbers(column)))
    return len(steps) >= 7 and bool((steps == 1).all())


def _is_evenly_spaced(file: FileInspection) -> bool:
    days = file.days(file.column("start"))
    steps = np.diff(np.unique(days[~np.isnan(days)]))
    return len(steps) > 0 and max((steps == 1).mean(), (steps == 7).mean()) >= 0.7


def row_per_day(file: FileInspection) -> None:
    """The same worker on one working day after another, with no length beyond a day."""
    answer = file.said("rows_are", "start")
    if answer == "days" and not file.column("worker"):
        raise InputError("Joining days needs worker ids. Name their column.", flag="--map worker=COLUMN")
    if answer is None and file.column("worker") and file.column("start") and _no_row_is_longer(file):
        followed = _followed_next_day(file)
        if followed.sum() >= 2 and followed.mean() >= _SURELY_DAYS:
            answer = "days"
        elif followed.sum() >= 3 and followed.mean() >= _PERHAPS_DAYS and not file.column(*DURATIONS):
            choices = {"days": msg("one day of an absence, to be joined"), "absences": msg("a whole absence")}
            question = msg("Some workers have a row on one working day after another. What is a row?")
            answer = file.ask(question, "rows_are", choices)
    if answer == "days" and file.column("start"):
        file.decide(rows_are="days")
        for name in (*DURATIONS, "episode_id"):
            file.mapping.columns.pop(name, None)
        file.mapping.doubts = [doubt for doubt in file.mapping.doubts if doubt.slot != DURATIONS]


def _no_row_is_longer(file: FileInspection) -> bool:
    if end := file.column("end"):
        pairs = zip(file.sheet.sampled(file.column("start")), file.sheet.sampled(end), strict=True)
        return all(first[:10] == last[:10] for first, last in pairs)
    if days := file.column("days"):
        if len(set(file.sheet.sampled(days))) > 2 * _LONGEST_SHIFT:
            return False
        # Under any header, the hours of one shift.
        lengths = pd.Series(file.numbers(days)).dropna()
        is_a_shift = lengths.max() <= _LONGEST_SHIFT and lengths.median() >= 6
        return lengths.empty or lengths.max() <= 1 or is_a_shift
    return not file.column("return_date")


def _followed_next_day(file: FileInspection) -> np.ndarray:
    rows = pd.DataFrame({"worker": file.table[file.column("worker")], "day": file.days(file.column("start"))})
    rows = rows[rows["worker"].str.strip() != ""].dropna().drop_duplicates().sort_values(["worker", "day"])
    day, worker = rows["day"].to_numpy(int).astype("datetime64[D]"), rows["worker"].to_numpy()
    return np.r_[(worker[1:] == worker[:-1]) & (np.busday_count(day[:-1] + 1, day[1:]) == 0), False]
