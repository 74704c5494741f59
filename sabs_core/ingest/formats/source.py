"""The user's file: on their disk, or an upload that is held in memory and never written out."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, Literal, cast

from sabs_core.errors import InputError, TooLargeError
from sabs_core.ingest import limits
from sabs_core.language import joined, message_of, msg

Format = Literal["text", "gzip", "workbook", "parquet", "Stata", "SPSS", "SAS", "SAS transport"]

_SIGNATURES: dict[bytes, Format] = {
    b"\x1f\x8b": "gzip",
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PAR1": "parquet",
    b"<stata_dta>": "Stata",
    # Before Stata 13: the format's number, the byte order and a 1.
    **{bytes([release, order, 1]): "Stata" for release in range(104, 116) for order in (1, 2)},
    b"$FL2": "SPSS",
    b"$FL3": "SPSS",
    bytes(12) + b"\xc2\xea\x81\x60": "SAS",
    b"HEADER RECORD***": "SAS transport",
}
_NOT_TABLES = {
    (b"%PDF",): msg("It is a PDF, not a table."),
    (b"<",): msg("It is a web page or XML, whatever its name, not a table."),
    (b"{", b"[{"): msg("It is JSON, not a table."),
    (b"\x89PNG", b"\xff\xd8\xff"): msg("It is a picture, not a table."),
}
USE_A_TABLE = msg("Save it as CSV or XLSX, and import that.")


@dataclass(frozen=True)
class SourceFile:
    name: str
    content: Path | bytes = field(repr=False)

    @classmethod
    def from_path(cls, path: Path | str) -> "SourceFile":
        path = Path(path)
        if path.is_dir():
            raise InputError("'{path}' is a folder. Name the files in it.", path=path)
        if not path.exists():
            raise InputError("There is no file called '{path}'. Check its name and folder.", path=path)
        # A pipe can be read only once.
        return cls(path.name, path if path.is_file() else path.read_bytes())

    @property
    def size(self) -> int:
        return len(self.content) if isinstance(self.content, bytes) else self.content.stat().st_size

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        content = self.content
        try:
            with io.BytesIO(content) if isinstance(content, bytes) else content.open("rb") as file:
                yield file
        except (OSError, EOFError, zlib.error) as error:
            why = getattr(error, "strerror", None) or msg("it is damaged or cut short")
            raise InputError(
                "It cannot be read: {why}. Check the file, or export it again.", why=why
            ) from error

    @contextmanager
    def unpacked(self) -> Iterator[BinaryIO]:
        is_packed = self.format() == "gzip"
        with self.open() as file:
            yield cast(BinaryIO, gzip.GzipFile(fileobj=file)) if is_packed else file

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """Begin any refusal that is raised within by saying that it is about this file."""
        try:
            yield
        except (InputError, TooLargeError) as error:
            error.args = (joined([msg("{file} cannot be imported.", file=self.name), message_of(error)]),)
            raise

    def format(self) -> Format:
        """Told from the first bytes, because names lie: many an `.xls` is tab-separated text."""
        with self.open() as file:
            opening = file.read(16)
        limits.check_size(self.size, limits.TEXT_BYTES)
        if not opening:
            raise InputError("It is empty. Export it again.")
        for signature, kind in _SIGNATURES.items():
            if opening.startswith(signature):
                return kind
        for signatures, what in _NOT_TABLES.items():
            if opening.removeprefix(b"\xef\xbb\xbf").startswith(signatures):
                raise InputError(joined([what, USE_A_TABLE]))
        return "text"
