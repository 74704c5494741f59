"""A printout or a table as a workbook, in which users' text can never become a formula."""

import io
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import xlsxwriter

from sabs_core.language import in_words, msg
from sabs_core.present import blocks as b
from sabs_core.present.files import SYNTHETIC
from sabs_core.present.table import Column, Table
from sabs_core.present.text import HIDDEN, is_missing


def write(printout: b.Printout) -> bytes:
    """What it says on the first sheet, then each table in full."""
    about = [*([SYNTHETIC] if printout.is_synthetic else []), *filter(None, printout.about)]
    summary = [(printout.title, about)]
    tables: dict[int, Table] = {}
    for heading, blocks in printout.sections:
        summary.append((heading, b.sentences(blocks)))
        # Two sections may show the same table.
        tables |= {id(rows.table): rows.table for rows in b.flattened(blocks) if isinstance(rows, b.Rows)}
    return to_xlsx(tables.values(), about, summary)


def to_xlsx(
    tables: Iterable[Table], about: Sequence[str] = (), summary: Sequence[tuple[str, list[str]]] = ()
) -> bytes:
    """A sheet a table, each headed by its title and the lines of `about`, in the reader's language.

    The headings and lines of `summary`, if any, make a first sheet.
    """
    content = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content, {**options, "default_date_format": "yyyy-mm-dd"}) as book:
        taken: set[str] = set()
        if summary:
            _write_summary(book, book.add_worksheet(_sheet_name(msg("Summary"), taken)), summary)
        for table in tables:
            _write_sheet(book, book.add_worksheet(_sheet_name(table.title, taken)), table, about)
        for sheet in book.worksheets():
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
    return content.getvalue()


def _write_summary(book: xlsxwriter.Workbook, sheet: Any, sections: Sequence[tuple[str, list[str]]]) -> None:
    sheet.set_column(0, 0, 96, book.add_format({"text_wrap": True, "valign": "top"}))
    bold = book.add_format({"bold": True})
    cells: list[tuple[str, Any]] = []
    for heading, lines in sections:
        cells += [(heading, bold)] * bool(heading) + [(line, None) for line in [*lines, ""]]
    for row, (text, style) in enumerate(cells):
        sheet.write_string(row, 0, in_words(text), style)
        sheet.set_row(row, _height(text, 90))


def _height(text: str, width: int) -> int:
    """In points, of `text` in lines of `width` letters. LibreOffice does not fit a row to its text."""
    return 15 * max(len(textwrap.wrap(in_words(text), width)), 1)


def _sheet_name(title: str, taken: set[str]) -> str:
    stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", in_words(title))[:31].strip() or in_words(msg("Table"))
    name, copy = stem, 1
    while name.casefold() in taken:
        copy += 1
        name = f"{stem[:27]} {copy}"
    taken.add(name.casefold())
    return name


def _write_sheet(book: xlsxwriter.Workbook, sheet: Any, table: Table, about: Sequence[str]) -> None:
    lines = [*about, *filter(None, [table.footnote])]
    sheet.write_string(0, 0, in_words(table.title), book.add_format({"bold": True}))
    for row, line in enumerate(lines, start=1):
        sheet.write_string(row, 0, in_words(line))
    top = len(lines) + 2
    sheet.set_row(top, max(_height(column.label, 14) for column in table.columns))
    for position, column in enumerate(table.columns):
        side = {"align": "right"} if column.format else {}
        style = book.add_format({"num_format": _excel_format(column), **side}) if column.format else None
        header = book.add_format({"bold": True, "text_wrap": True, **side})
        sheet.write_string(top, position, in_words(column.label), header)
        cells = zip(table.frame[column.name].tolist(), table.is_hidden(column.name), strict=True)
        for row, (value, hidden) in enumerate(cells, start=top + 1):
            if hidden or isinstance(value, str):
                sheet.write_string(row, position, in_words(HIDDEN if hidden else value), style)
            elif not is_missing(value):
                sheet.write(row, position, value, style)
        widest = max(map(len, [in_words(column.label)[:16], *table.texts(column, 200)]))
        sheet.set_column(position, position, min(widest + 2, 60))
    sheet.freeze_panes(top + 1, 0)


def _excel_format(column: Column) -> str:
    match = re.search(r"\.(\d)([f%])", column.format or "")
    if not match:
        return "General"
    decimals = "." + "0" * int(match[1]) if int(match[1]) else ""
    return f"0{decimals}%" if match[2] == "%" else f"#,##0{decimals}"
