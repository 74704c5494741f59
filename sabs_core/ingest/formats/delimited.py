"""CSV and its relatives, read as a stream so that size does not matter and nothing is copied to disk."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import TextIO

import charset_normalizer
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from sabs_core.errors import InputError
from sabs_core.ingest import limits
from sabs_core.ingest.formats.header import Header, find_header
from sabs_core.ingest.formats.sheet import SAMPLE_ROWS, Rows, Sheet, column_names, filled, make_rows, padded
from sabs_core.ingest.formats.source import USE_A_TABLE, SourceFile
from sabs_core.ingest.recipe import NeedsAnswer
from sabs_core.language import joined, labelled, msg

DELIMITERS = {",": msg("commas"), ";": msg("semicolons"), "\t": msg("tabs"), "|": msg("pipes")}
BLOCK_CHARACTERS = 12_000_000
_HEAD_CHARACTERS = 1_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = {
    "cp1252": msg("Windows, Western European"),
    "mac_roman": "Macintosh",
    "cp850": "MS-DOS",
    "cp1250": msg("Windows, Central European"),
}
# What other code pages look like when read as Windows-1252: signs inside words, or whole words of accents.
_GARBLED = re.compile(
    r"\ufffd|[A-Za-z][‚„…†‡ˆ‰‹›•˜™¡¢£¤¥¦§¨¬¯±³¶¸¹¼¾¿ƒ][a-z]|[a-z][ŽŠŸŒ]|[a-z]{2}[–—”]n\b"
    r"|[À-ÿ]{4}|[^\x00-\x7f]{6}|(?:[‚ƒ].){2}"
)
_UTF8_LETTER = re.compile(rb"[\xc2\xc3][\xa0-\xbf]")
_CHUNK = 8 * 1024**2


@dataclass(frozen=True)
class _Dialect:
    encoding: str
    delimiter: str
    width: int
    rows_before_data: int
    omits_empty_ends: bool
    """Some exports leave off the empty cells at the end of a row."""


def open_delimited(source: SourceFile, encoding: str | None, expected: Collection[str]) -> Sheet:
    encoding, size = _detect_encoding(source, encoding)
    with _open_text(source, encoding) as file:
        head = _tidy(file.read(_HEAD_CHARACTERS) + _rest_of_line(file, 1))
    delimiter, header, rows = _choose_delimiter(head, expected)
    body = [row for row in rows[header.rows_before_data :] if filled(row)]
    width = _width(header, body)
    omits = sum(1 < len(row) < width for row in body) > 1 and all(r[-1] for r in body if len(r) == width)
    dialect = _Dialect(encoding, delimiter, width, header.rows_before_data, omits)
    name = "Windows-1252" if encoding == "cp1252" else encoding.upper()
    form = msg("{encoding} text with {separators}", encoding=name, separators=DELIMITERS[delimiter])
    return Sheet(
        columns=column_names(header.cells, width),
        sample=[padded(row, width) for row in body if len(row) == width or (omits and len(row) < width)],
        layout=joined([form, header.place], ", "),
        size=size,
        read=lambda: _ahead(_read(source, dialect)),
        opens_with_heading=filled(body[0]) == 1,
    )


@contextmanager
def _open_text(source: SourceFile, encoding: str) -> Iterator[TextIO]:
    with source.unpacked() as file, io.TextIOWrapper(file, encoding, newline=None) as text:
        yield text


def _tidy(text: str) -> str:
    """Without byte-order marks, which joined files have in the middle too, or end-of-file padding."""
    return text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a")


def _rest_of_line(file: TextIO, line: int) -> str:
    rest = file.readline(_HEAD_CHARACTERS)
    if len(rest) == _HEAD_CHARACTERS:
        raise limits.cell_too_long(line)
    return rest


def _split(text: str, delimiter: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        rows.extend(islice(reader, SAMPLE_ROWS))
    except csv.Error:
        raise limits.cell_too_long(len(rows) + 1) from None
    return rows


def _choose_delimiter(head: str, expected: Collection[str]) -> tuple[str, Header, list[list[str]]]:
    """The delimiter that gives the most familiar header, and then the most regular rows."""
    tried = []
    for delimiter in [d for d in DELIMITERS if d in head] or [","]:
        rows = _split(head, delimiter)
        limits.check_columns(min((len(row) for row in rows[:5] if row), default=0))
        header = find_header(rows, expected)
        widths = Counter(len(row) for row in rows[max(header.rows_before_data - 1, 0) :] if filled(row))
        width, regular = widths.most_common(1)[0] if widths else (0, 0)
        is_table = width > 1 and 2 * regular > widths.total()
        tried.append(((header.recognised, is_table, regular, width), delimiter, header, rows))
    return max(tried, key=lambda attempt: attempt[0])[1:]


def _width(header: Header, body: list[list[str]]) -> int:
    if not body:
        raise InputError("It has no rows of data. Check the export.")
    usual = Counter(len(row) for row in body if len(row) > 1 or len(header.cells) < 2).most_common(1)
    width = usual[0][0] if usual else len(header.cells)
    named = max((position + 1 for position, cell in enumerate(header.cells) if cell.strip()), default=0)
    if named and width > len(header.cells) and any(filled(r[named:]) for r in body if len(r) == width):
        raise InputError(
            "Its header has {names} names but its rows have {cells} cells, so they cannot be "
            "matched up. Name every column, and put quotation marks round values that hold the separator.",
            names=len(header.cells),
            cells=width,
        )
    return max(width, named)


def _read(source: SourceFile, dialect: _Dialect) -> Iterator[Rows]:
    line = 1
    with _open_text(source, dialect.encoding) as file:
        while text := file.read(BLOCK_CHARACTERS):
            text = _tidy(text + _rest_of_line(file, line))
            if is_quoted := '"' in text:
                text = _to_end_of_quotes(text, file, dialect.delimiter, line)
            rows, line = _parse(text, dialect, line)
            if is_quoted:
                _refuse_swallowed_rows(rows, dialect)
            yield rows


def _ahead(runs: Iterator[Rows]) -> Iterator[Rows]:
    """Parse the next block on another core while this one is used."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, runs, None)
        while (rows := coming.result()) is not None:
            coming = reader.submit(next, runs, None)
            yield rows


def _to_end_of_quotes(text: str, file: TextIO, delimiter: str, line: int) -> str:
    """Read on while the block stops inside a quoted cell."""
    plain = f'[^"{delimiter}\\n][^{delimiter}\\n]*'
    cell = f'(?:"(?:[^"]|"")*")?(?:{plain})?'
    whole_rows = f"^(?:{cell}[{delimiter}\\n])*{cell}$"
    limit = len(text) + _HEAD_CHARACTERS
    while not pc.match_substring_regex(pa.scalar(text.encode()), whole_rows).as_py():
        more = [_rest_of_line(file, line)]
        while more[-1] and '"' not in more[-1] and len(more) < limits.CELL_CHARACTERS:
            more.append(_rest_of_line(file, line))
        text += _tidy("".join(more))
        if not more[-1] or len(text) > limit:
            raise _unclosed_quote(line + text.count("\n", 0, text.rfind('"')))
    return text


def _unclosed_quote(line: int) -> InputError:
    return InputError(
        "A quotation mark on or near line {line:,} is never closed. Close or remove it.", line=line
    )


def _refuse_swallowed_rows(rows: Rows, dialect: _Dialect) -> None:
    """Two stray quotation marks make one cell of all the rows between them."""
    needed = max(dialect.width - 1, 2)
    suspects = [(line, cell) for line, row in rows.misshapen.items() for cell in row if "\n" in cell]
    for column in rows.cells:
        data = column.buffers()[2]
        if data is not None and b"\n" in data.to_pybytes():
            broken = pc.match_substring(column, "\n")
            lines = rows.lines[broken.to_numpy(zero_copy_only=False)]
            suspects += zip(lines.tolist(), column.filter(broken).to_pylist(), strict=True)
    for line, cell in suspects:
        # Prose puts a space after its commas; swallowed rows do not.
        if cell.count(dialect.delimiter) - cell.count(dialect.delimiter + " ") >= needed:
            raise _unclosed_quote(line)


def _parse(text: str, dialect: _Dialect, first_line: int) -> tuple[Rows, int]:
    """The rows of a block, and the number of the line after it."""
    odd: dict[int, str] = {}

    def set_apart(row: arrow_csv.InvalidRow) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = [str(position) for position in range(dialect.width)]
    data = text.encode() or b"\n"
    table = arrow_csv.read_csv(
        pa.BufferReader(data),
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
        arrow_csv.ParseOptions(
            delimiter=dialect.delimiter,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_apart,
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    count = table.num_rows + len(odd)
    lines = np.delete(np.arange(first_line, first_line + count, dtype=np.int32), list(odd))
    cells = [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns]
    split = {first_line + n: _split(row, dialect.delimiter)[0] for n, row in odd.items() if row.strip()}
    split = {line: row for line, row in split.items() if line > dialect.rows_before_data and filled(row)}
    fits = range(2 if dialect.omits_empty_ends else dialect.width, dialect.width + 1)
    if mended := {n: padded(split.pop(n), dialect.width) for n in list(split) if len(split[n]) in fits}:
        lines = np.concatenate([lines, np.array(list(mended), dtype=np.int32)])
        order = np.argsort(lines)
        columns = zip(cells, zip(*mended.values(), strict=True), strict=True)
        cells = [pa.concat_arrays([old, pa.array(new, pa.string())]).take(order) for old, new in columns]
        lines = lines[order]
    skip = int(np.searchsorted(lines, dialect.rows_before_data, side="right"))
    return make_rows(lines[skip:], [column[skip:] for column in cells], split), first_line + count


def _detect_encoding(source: SourceFile, stated: str | None) -> tuple[str, int]:
    """The encoding, decided from all of the file, and roughly how many lines there are."""
    with source.unpacked() as file:
        opening = file.read(4096)
    marked = next((name for mark, name in _MARKS.items() if opening.startswith(mark)), None)
    encoding = _known(stated) if stated else marked or _wide_encoding(opening)
    lines, failure = _scan(source, encoding or "utf-8")
    if failure is None:
        return encoding or "utf-8", lines
    chunk, position = failure
    if encoding or _UTF8_LETTER.search(chunk):
        raise InputError(
            "Line {line:,} is not valid {encoding} text, so the file may join parts saved in different "
            "encodings. Save it again as UTF-8, or name its encoding.",
            line=lines + chunk.count(b"\n", 0, position) + 1,
            encoding=(encoding or "utf-8").upper(),
            flag="--encoding",
        )
    _check_western(chunk[max(position - 200, 0) :][:500_000])
    return _detect_encoding(source, "cp1252")


def _known(name: str) -> str:
    try:
        "".encode(name)
        return codecs.lookup(name).name
    except LookupError:
        problem = msg("'{name}' is not an encoding. Usual ones are utf-8, utf-16 and cp1252.", name=name)
        raise InputError(problem) from None


def _wide_encoding(opening: bytes) -> str | None:
    """UTF-16 without a mark has a zero in every other byte."""
    even, odd = opening[0::2].count(0), opening[1::2].count(0)
    if max(even, odd) > len(opening) / 4 and min(even, odd) < len(opening) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", opening)) > len(opening) / 50:
        raise InputError("It is not text, a spreadsheet or Parquet. {remedy}", remedy=USE_A_TABLE)
    return None


def _scan(source: SourceFile, encoding: str) -> tuple[int, tuple[bytes, int] | None]:
    """Lines up to the first chunk that does not decode, and that chunk with the place in it."""
    decoder = codecs.getincrementaldecoder(encoding)()
    lines, size, packed = 0, 0, source.size
    with source.unpacked() as file:
        while True:
            chunk = file.read(_CHUNK)
            size += len(chunk)
            limits.check_unpacked(size, packed, limits.TEXT_BYTES)
            try:
                decoder.decode(chunk, final=not chunk)
            except UnicodeError as error:
                return lines, (chunk, getattr(error, "start", 0))
            if not chunk:
                return lines, None
            lines += chunk.count(b"\n")


def _check_western(text: bytes) -> None:
    """Ask, unless `text` reads naturally as Windows-1252."""
    garbled = _GARBLED.search(text.decode("cp1252", "replace"))
    if not garbled:
        return
    start = garbled.start()
    word = re.split(rb'[,;|\t"\r\n]', text[max(start - 12, 0) : start])[-1]
    word += re.split(rb'[,;|\t"\r\n]', text[start : start + 14])[0]
    likely = [match.encoding for match in charset_normalizer.from_bytes(text)][:2]
    choices = {
        name: labelled(_CODE_PAGES.get(name, name), f"'{word.decode(name, 'replace')}'")
        for name in [*_CODE_PAGES, *likely]
    }
    question = msg("It is not UTF-8, and may not be Windows-1252. Which encoding reads right?")
    raise NeedsAnswer(question, "encoding", choices)
