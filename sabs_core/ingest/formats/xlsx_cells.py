"""What an XLSX sheet shows but its reader drops: error cells, and zeros that a format puts in front."""

import re
import zipfile
from collections.abc import Iterator
from typing import BinaryIO
from xml.etree import ElementTree

_CHUNK_BYTES = 8_000_000
_CELL_WITH = rb"<(?:\w+:)?c ([^>]*\b(?:%s)[^>]*)(?<!/)>(.*?)</(?:\w+:)?c>"
_PLACE = re.compile(rb'\br="([A-Z]+)(\d+)"')
_STYLE = re.compile(rb'\bs="(\d+)"')


def column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters)))


def as_shown(file: BinaryIO, sheet: str) -> Iterator[tuple[int, int, str]]:
    """The row and column, from 0, and the text of each such cell."""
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
                if (place := _PLACE.search(attributes)) and (text := _text(attributes, content, widths)):
                    yield int(place[2]) - 1, column_number(place[1]) - 1, text


def _text(attributes: bytes, content: bytes, widths: dict[int, int]) -> str:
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
