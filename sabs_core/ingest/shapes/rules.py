"""Every doubt about what a file means, in the order in which they are raised.

A rule does nothing, changes how the file is read and notes that, asks, or refuses.
"""

from collections.abc import Callable

from sabs_core.errors import InputError
from sabs_core.ingest.extract import Extract
from sabs_core.ingest.formats.sheet import Sheet
from sabs_core.ingest.mapping import propose
from sabs_core.ingest.recipe import DURATIONS, FIELDS, REQUIRED, Kind, Recipe
from sabs_core.ingest.shapes import codes, leave, numbers, rows, times
from sabs_core.ingest.shapes.inspection import FileInspection
from sabs_core.ingest.text import quote_some, shell_word, with_terminal_remedy
from sabs_core.language import by_medium, either, joined, msg


def _settle_doubts(file: FileInspection) -> None:
    """Where nobody can be asked, a doubt about a column stops the import, or its field is left out."""
    kind = file.mapping.kind
    for doubt in sorted(file.mapping.doubts, key=lambda doubt: doubt.slot not in REQUIRED[kind]):
        pairs = doubt.candidates[:4] or ((doubt.slot[0], "COLUMN"),)
        flags = either(f"--map {shell_word(f'{name}={column}')}" for name, column in pairs)
        if doubt.slot in REQUIRED[kind]:
            remedy = msg(
                "Say which with {flags}. The kind of file was taken to be '{kind}' (see --kind), and its "
                "columns are {columns}.",
                flags=flags,
                kind=kind,
                columns=quote_some(file.sheet.columns, 40),
            )
            raise InputError(with_terminal_remedy(doubt.why, remedy))
        if doubt.slot == DURATIONS and not any(file.recipe.columns.values()):
            remedy = msg("Use it with {flags}, or do without durations with --map days=", flags=flags)
            raise InputError(with_terminal_remedy(doubt.why, remedy))
        remedy = msg("It was left out; to use it, add {flags}.", flags=flags)
        file.note(joined([doubt.why, by_medium(on_page=msg("It was left out."), in_terminal=remedy)]))


_ANY: tuple[Kind, ...] = tuple(FIELDS)
RULES: tuple[tuple[Callable[[FileInspection], None], tuple[Kind, ...]], ...] = (
    (rows.written_once_above, _ANY),
    (times.utc_timestamps, _ANY),
    (times.another_epoch, _ANY),
    (rows.tally, ("episodes",)),
    (numbers.months_or_quarters, ("counts",)),
    (times.no_dates, ("episodes",)),
    (leave.other_leave, ("episodes", "counts")),
    (codes.ids_within_employers, ("episodes", "workers")),
    (rows.row_per_day, ("episodes",)),
    (times.planned_end, ("episodes",)),
    # The rules above may settle a doubt about a column; those below rely on the columns.
    (_settle_doubts, _ANY),
    (times.length_beside_blank_end, ("episodes",)),
    (numbers.hours_or_working_days, ("episodes",)),
    (times.calendar_year_of_week, ("counts",)),
    (numbers.rates, ("counts",)),
    (numbers.running_totals, ("counts",)),
    (numbers.people_off, ("counts",)),
    (codes.looks_like_icd10, ("episodes", "counts")),
)


def refuse_if_hopeless(sheet: Sheet, recipe: Recipe) -> None:
    """Before asking which column is which: a file that no choice of columns would make usable."""
    file = FileInspection(sheet, recipe, propose(sheet, recipe), Recipe())
    for rule, kinds in RULES:
        if rule in (numbers.months_or_quarters, times.no_dates) and file.mapping.kind in kinds:
            rule(file)


def examine(sheet: Sheet, recipe: Recipe, earlier: Recipe) -> Extract:
    """The file as it is to be read. `earlier` is how this layout was read last time."""
    file = FileInspection(sheet, recipe, propose(sheet, recipe), earlier)
    for rule, kinds in RULES:
        if file.mapping.kind in kinds:
            rule(file)
    return Extract(file.sheet, file.recipe, file.mapping)
