"""A printout as a file. Each kind's library loads only when that kind is asked for."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib import import_module

from sabs_core.language import msg
from sabs_core.present import blocks as b

SYNTHETIC = msg("Synthetic demo data")
MOST_ROWS = 60
"""Of a table on paper."""

FILE_KINDS: dict[str, tuple[str, str]] = {
    ".html": (msg("Web page, to print"), "text/html"),
    ".docx": (msg("Word"), "application/vnd.openxmlformats-officedocument.wordprocessingml.document"),
    ".xlsx": (msg("Excel"), "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
}
"""The label and the media type, by suffix."""

_WRITERS = {".html": "web_page", ".docx": "word", ".xlsx": "excel"}
"""The module here whose `write` makes each kind."""

_MOST_HEAT_COLUMNS = 13


def file_content(printout: b.Printout, suffix: str) -> bytes:
    """In the reader's language, without tables of individuals. Raises KeyError for an unknown suffix."""
    writer = import_module(f"{__name__}.{_WRITERS[suffix]}")
    sections = [(heading, list(_printable(blocks))) for heading, blocks in printout.sections]
    return writer.write(replace(printout, sections=[section for section in sections if section[1]]))


def _printable(blocks: Iterable[b.Block]) -> Iterator[b.Block]:
    for block in blocks:
        if isinstance(block, b.Details | b.Card):
            block = replace(block, blocks=list(_printable(block.blocks)))
        is_for_screen = isinstance(block, b.EarlyAnswer | b.Links | b.Controls | b.Slot)
        if is_for_screen or b.is_blank(block) or (isinstance(block, b.Rows) and block.table.personal):
            continue
        if isinstance(block, b.HeatMap):
            last = slice(-_MOST_HEAT_COLUMNS, None)
            rows = [(name, cells[last]) for name, cells in block.rows]
            block = replace(block, columns=block.columns[last], rows=rows)
        yield block
