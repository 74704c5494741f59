"""Which character encoding a text file has, decided from all of it."""

import codecs
import re

import charset_normalizer

from sabs_core.errors import InputError
from sabs_core.ingest import limits
from sabs_core.ingest.formats.source import USE_A_TABLE, SourceFile
from sabs_core.ingest.recipe import NeedsAnswer
from sabs_core.language import labelled, msg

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


def detect_encoding(source: SourceFile, stated: str | None) -> tuple[str, int]:
    """The encoding, and roughly how many lines there are."""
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
    return detect_encoding(source, "cp1252")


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
