"""Tables as CSV, JSON and XLSX, in which users' text can never become a formula."""

import io
import re
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from sabs_core.language import in_words, msg
from sabs_core.present.table import Column, Table
from sabs_core.present.text import HIDDEN, is_missing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_spreadsheet_text(value: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running a CSV cell."""
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value


def to_csv(table: Table, *, labels: bool = False, header: bool = True) -> str:
    """At full precision, headed by the columns' names for scripts or by their labels for people."""
    frame = _plain_frame(table)
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].astype(object).map(as_spreadsheet_text)
    names = [as_spreadsheet_text(column.label if labels else column.name) for column in table.columns]
    return frame.to_csv(index=False, header=names if header else False, lineterminator="\n")


def to_json(table: Table) -> str:
    """A list with an object a row; null where there is no value."""
    return _plain_frame(table).to_json(orient="records", double_precision=15, force_ascii=False)


def to_xlsx(
    tables: Sequence[Table], about: Sequence[str] = (), summary: Sequence[Sequence[str]] = ()
) -> bytes:
    """A sheet a table, each headed by its title and the lines of `about`, in the reader's language.

    The rows of `summary`, if any, make a first sheet.
    """
    content = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content, {**options, "default_date_format": "yyyy-mm-dd"}) as book:
        taken: set[str] = set()
        if summary:
            _write_summary(book, book.add_worksheet(_sheet_name(msg("Summary"), taken)), summary)
        for table in tables:
            _write_sheet(book, book.add_worksheet(_sheet_name(table.title, taken)), table, about)
    return content.getvalue()


def _plain_frame(table: Table) -> pd.DataFrame:
    columns = {}
    for column in table.columns:
        values = table.frame[column.name]
        if pd.api.types.is_datetime64_any_dtype(values):
            values = values.dt.strftime("%Y-%m-%d")
        elif pd.api.types.is_float_dtype(values):
            values = values.replace([np.inf, -np.inf], np.nan)
            if column.count and (values.dropna() % 1 == 0).all():
                values = values.astype("Int64")
        elif values.dtype == object:
            values = values.map(lambda value: value.isoformat() if isinstance(value, date) else value)
        hidden = table.is_hidden(column.name)
        columns[column.name] = values.astype(object).mask(hidden, HIDDEN) if hidden.any() else values
    return pd.DataFrame(columns)


def _sheet_name(title: str, taken: set[str]) -> str:
    stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", in_words(title))[:31].strip() or in_words(msg("Table"))
    name, copy = stem, 1
    while name.casefold() in taken:
        copy += 1
        name = f"{stem[:27]} {copy}"
    taken.add(name.casefold())
    return name


def _write_summary(book: xlsxwriter.Workbook, sheet: Any, rows: Sequence[Sequence[str]]) -> None:
    sheet.set_column(0, 0, 100, book.add_format({"text_wrap": True}))
    sheet.set_column(1, 2, 24)
    title = book.add_format({"bold": True, "font_size": 14})
    for row, cells in enumerate(rows):
        for position, cell in enumerate(cells):
            sheet.write_string(row, position, in_words(cell), title if row == 0 else None)


def _write_sheet(book: xlsxwriter.Workbook, sheet: Any, table: Table, about: Sequence[str]) -> None:
    bold = book.add_format({"bold": True})
    heading = [table.title, *about, *filter(None, [table.footnote])]
    for row, line in enumerate(heading):
        sheet.write_string(row, 0, in_words(line), bold if row == 0 else None)
    top = len(heading) + 1
    for position, column in enumerate(table.columns):
        style = book.add_format({"num_format": _excel_format(column)}) if column.format else None
        sheet.write_string(top, position, in_words(column.label), bold)
        cells = zip(table.frame[column.name].tolist(), table.is_hidden(column.name), strict=True)
        for row, (value, hidden) in enumerate(cells, start=top + 1):
            if hidden or isinstance(value, str):
                sheet.write_string(row, position, in_words(HIDDEN if hidden else value))
            elif not is_missing(value):
                sheet.write(row, position, value, style)
        widest = max(map(len, [in_words(column.label), *table.texts(column, 200)]))
        sheet.set_column(position, position, min(widest + 2, 60))
    sheet.freeze_panes(top + 1, 0)


def _excel_format(column: Column) -> str:
    match = re.search(r"\.(\d)([f%])", column.format or "")
    if not match:
        return "General"
    decimals = "." + "0" * int(match[1]) if int(match[1]) else ""
    return f"0{decimals}%" if match[2] == "%" else f"#,##0{decimals}"
