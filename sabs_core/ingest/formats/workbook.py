"""XLSX, XLS and ODS spreadsheets."""

import re
import zipfile
from collections.abc import Collection, Iterator
from datetime import date, timedelta
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetVisibleEnum

from sabs_core.errors import InputError, TooLargeError
from sabs_core.ingest import limits
from sabs_core.ingest.formats.header import Header, find_header
from sabs_core.ingest.formats.sheet import Sheet, column_names, filled, make_rows
from sabs_core.ingest.formats.source import SourceFile
from sabs_core.ingest.recipe import NeedsAnswer
from sabs_core.ingest.text import explained, folded, quote_some
from sabs_core.ingest.vocabulary import names
from sabs_core.language import joined, msg

_EXTENT = re.compile(rb'<(?:\w+:)?dimension ref="(?:[A-Z]+\d+:)?([A-Z]+)(\d+)"')
# Excel wraps a workbook that has a password in its older container, under this name.
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_HAS_PASSWORD = msg("It is protected by a password. Save a copy without one, and import that.")
_CHUNK_BYTES = 8_000_000
_CELL_WITH = rb"<(?:\w+:)?c ([^>]*\b(?:%s)[^>]*)(?<!/)>(.*?)</(?:\w+:)?c>"
_PLACE = re.compile(rb'\br="([A-Z]+)(\d+)"')
_STYLE = re.compile(rb'\bs="(\d+)"')


def open_workbook(source: SourceFile, name: str | None, expected: Collection[str]) -> Sheet:
    limits.check_size(source.size, limits.WORKBOOK_BYTES)
    try:
        with source.open() as file:
            _check_archive(file, source.size)
            book = CalamineWorkbook.from_filelike(file)
        name, header, others = _choose_sheet(book, name, expected)
        sheet = book.get_sheet_by_name(name)
        cells = sheet.to_python(skip_empty_area=False)
        with source.open() as file:
            for row, column, text in _as_shown(file, name):
                if row < len(cells) and column < len(cells[row]):
                    cells[row][column] = text
        _fill_merged(cells, sheet.merged_cell_ranges or [], header)
    except PasswordError:
        raise InputError(_HAS_PASSWORD) from None
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            "It is not a spreadsheet that can be read: it may be damaged, or a zip archive that needs "
            "unpacking first. Save it again as XLSX or CSV."
        ) from error
    body = cells[header.rows_before_data :]
    columns = column_names(header.cells, len(cells[0]))
    lines = np.arange(header.rows_before_data + 1, len(cells) + 1, dtype=np.int32)
    texts = [pa.array([_text(row[n]) for row in body], pa.string()) for n in range(len(columns))]
    rows = make_rows(lines, texts)
    which = msg("sheet '{name}'", name=name)
    if others:
        which = explained(which, msg("not read: {sheets}", sheets=quote_some(others)))
    layout, sample = joined([which, header.place], ", "), rows.sample()
    has_heading = bool(sample) and filled(sample[0]) == 1
    return Sheet(columns, sample, layout, len(rows), lambda: iter([rows]), opens_with_heading=has_heading)


def _fill_merged(cells: list[list[Any]], ranges: list[Any], header: Header) -> None:
    """A cell merged down several rows belongs to each, unless it is an amount, which they share."""
    for (top, column), (bottom, _) in ranges:
        name = header.cells[column] if column < len(header.cells) else ""
        is_amount = any(names(name, field, "counts") for field in ("count", "population"))
        if header.rows_before_data <= top < len(cells) and column < len(cells[top]) and not is_amount:
            for row in cells[top + 1 : bottom + 1]:
                row[column] = cells[top][column]


def _check_archive(file: BinaryIO, packed: int) -> None:
    """Refuse, from the archive's own listing, what would exhaust memory once opened."""
    if zipfile.is_zipfile(file):
        with zipfile.ZipFile(file) as archive:
            limits.check_unpacked(sum(p.file_size for p in archive.infolist()), packed, limits.WORKBOOK_BYTES)
            for part in archive.namelist():
                if part.startswith("xl/worksheets/") and part.endswith(".xml"):
                    with archive.open(part) as sheet:
                        _check_extent(sheet.read(4096))
    else:
        file.seek(0)
        if _ENCRYPTED in file.read():
            raise InputError(_HAS_PASSWORD)
    file.seek(0)


def _check_extent(opening: bytes) -> None:
    extent = _EXTENT.search(opening)
    if extent and _column_number(extent[1]) * int(extent[2]) > limits.WORKBOOK_CELLS:
        raise TooLargeError(
            "A sheet reaches cell {cell}, past the limit of {limit:,} cells. Delete stray cells far from "
            "the data, or save it as CSV.",
            cell=(extent[1] + extent[2]).decode(),
            limit=limits.WORKBOOK_CELLS,
        )


def _choose_sheet(
    book: CalamineWorkbook, stated: str | None, expected: Collection[str]
) -> tuple[str, Header, list[str]]:
    """The sheet of data, its header, and the other sheets that are not empty."""
    visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    wanted = [name for name in book.sheet_names if folded(name) == folded(stated)] if stated else visible
    if stated and not wanted:
        sheets = quote_some(book.sheet_names, 20)
        raise InputError(
            "It has no sheet called '{name}'. Its sheets are {sheets}.", name=stated, sheets=sheets
        )
    headers = {}
    for name in wanted:
        sheet = book.get_sheet_by_name(name)
        limits.check_columns(sheet.total_width)
        head = [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False, nrows=200)]
        header = find_header(head, expected)
        if any(map(filled, head[header.rows_before_data :])):
            headers[name] = header
    if not headers:
        raise InputError("It has no rows of data. Check the export.")
    best = max((header.recognised, min(filled(header.cells), 2)) for header in headers.values())
    likely = [name for name, h in headers.items() if (h.recognised, min(filled(h.cells), 2)) == best]
    if len(likely) > 1:
        columns = {name: quote_some([cell for cell in headers[name].cells if cell], 3) for name in likely}
        choices = {name: msg("with {columns}", columns=columns[name]) for name in likely}
        raise NeedsAnswer(msg("Several sheets hold data. Which one is to be imported?"), "sheet", choices)
    return likely[0], headers[likely[0]], [name for name in headers if name != likely[0]]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # A fourth decimal keeps 1.234 from being taken for a thousand and more.
        return str(int(cell)) if cell.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(cell))
    if isinstance(cell, date):
        return cell.isoformat()[:10]
    if isinstance(cell, timedelta):
        hours, minutes = divmod(round(cell / timedelta(minutes=1)), 60)
        return f"{hours}:{minutes:02d}"
    return str(cell)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters)))


def _as_shown(file: BinaryIO, sheet: str) -> Iterator[tuple[int, int, str]]:
    """Row and column, from 0, and text of what an XLSX reader drops: errors, and zeros that a format adds."""
    if not zipfile.is_zipfile(file):
        return
    with zipfile.ZipFile(file) as archive:
        if (part := _part_of(archive, sheet)) is None:
            return
        widths = _padded_styles(archive)
        marks = [b't="e"', *(b's="%d"' % style for style in widths)]
        cell = re.compile(_CELL_WITH % b"|".join(marks), re.S)
        for rows in _whole_rows(archive, part):
            for attributes, content in cell.findall(rows) if any(mark in rows for mark in marks) else ():
                if (place := _PLACE.search(attributes)) and (
                    text := _shown_text(attributes, content, widths)
                ):
                    yield int(place[2]) - 1, _column_number(place[1]) - 1, text


def _shown_text(attributes: bytes, content: bytes, widths: dict[int, int]) -> str:
    found = re.search(rb"<(?:\w+:)?v>([^<]*)<", content)
    value = found[1].decode(errors="replace") if found else ""
    if b't="e"' in attributes:
        return value or "#VALUE!"
    style, is_number = _STYLE.search(attributes), not re.search(rb'\bt="(?!n")', attributes)
    return value.zfill(widths[int(style[1])]) if style and is_number and value.isdecimal() else ""


def _whole_rows(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    rest = b""
    with archive.open(part) as content:
        while chunk := content.read(_CHUNK_BYTES):
            rows, _, rest = (rest + chunk).rpartition(b"row>")
            yield rows


def _elements(archive: zipfile.ZipFile, part: str, path: str) -> list[ElementTree.Element]:
    if part not in archive.namelist():
        return []
    try:
        return ElementTree.fromstring(archive.read(part)).findall(path)
    except ElementTree.ParseError as error:
        raise zipfile.BadZipFile from error


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str | None:
    named = [e for e in _elements(archive, "xl/workbook.xml", ".//{*}sheet") if e.get("name") == sheet]
    ids = [value for element in named for name, value in element.items() if name.endswith("}id")]
    links = _elements(archive, "xl/_rels/workbook.xml.rels", "{*}Relationship")
    targets = [link.get("Target", "") for link in links if link.get("Id") in ids]
    parts = [target[1:] if target.startswith("/") else f"xl/{target}" for target in targets]
    return next((part for part in parts if part in archive.namelist()), None)


def _padded_styles(archive: zipfile.ZipFile) -> dict[int, int]:
    """By style, the digits that a format such as 000000 shows."""
    formats = _elements(archive, "xl/styles.xml", "{*}numFmts/{*}numFmt")
    codes = {element.get("numFmtId"): element.get("formatCode", "") for element in formats}
    styles = _elements(archive, "xl/styles.xml", "{*}cellXfs/{*}xf")
    shown = [codes.get(style.get("numFmtId"), "") for style in styles]
    return {number: len(code) for number, code in enumerate(shown) if re.fullmatch("00+", code)}
