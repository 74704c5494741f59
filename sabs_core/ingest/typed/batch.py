"""A run of rows on its way from text to typed columns. Each is stored, or set aside for one reason."""

import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sabs_core.ingest import report, vocabulary
from sabs_core.ingest.extract import Extract
from sabs_core.ingest.formats.sheet import Rows, matching
from sabs_core.ingest.reading import KEPT
from sabs_core.ingest.recipe import field_label
from sabs_core.ingest.report import Ledger
from sabs_core.ingest.text import folded
from sabs_core.language import msg

_ROUND_AN_ID = " \t\r\n\u00a0\u202f\u200b\"'="


class Batch:
    def __init__(self, extract: Extract, rows: Rows, ledger: Ledger) -> None:
        self.extract, self.readings, self.rows, self.ledger = extract, extract.readings, rows, ledger
        self.good = np.ones(len(rows), dtype=bool)
        self.positions = {
            name: read.positions(extract.cells(rows, read.column)) for name, read in self.readings.items()
        }

    def has(self, name: str) -> bool:
        return name in self.extract.mapping.columns

    def label(self, name: str) -> str:
        return field_label(name, self.extract.mapping.kind)

    def numbers(self, name: str) -> np.ndarray:
        return self.readings[name].numbers[self.positions[name]]

    def unreadable(self, name: str) -> np.ndarray:
        return self.readings[name].unreadable[self.positions[name]]

    def set_aside(self, reason: str, faulty: np.ndarray) -> None:
        self.ledger.set_aside.add(reason, self.rows.lines[faulty & self.good])
        self.good &= ~faulty

    def flag(self, reason: str, doubtful: np.ndarray) -> None:
        self.ledger.flagged.add(reason, self.rows.lines[doubtful & self.good])

    def note(self, text: str) -> None:
        self.ledger.notes.append(text)

    def set_aside_unreadable(self, name: str, faulty: np.ndarray) -> None:
        reason = msg("{field}: impossible or unreadable", field=self.label(name))
        self.set_aside(reason, faulty)
        self.ledger.unreadable.add(reason)

    def flag_not_known(self, name: str, doubtful: np.ndarray) -> None:
        reason = msg("{field}: implausible or unreadable, stored as Not known", field=self.label(name))
        self.flag(reason, doubtful)

    def optional(self, name: str) -> np.ndarray:
        """The field's numbers, NaN where blank. A row whose value cannot be read is set aside."""
        self.set_aside_unreadable(name, self.unreadable(name))
        return self.numbers(name)

    def required(self, name: str) -> np.ndarray:
        """As `optional`, setting blanks aside too."""
        lacking = np.isnan(self.numbers(name))
        self._set_aside_totals_and_headers(lacking & self.good, self.readings[name].column)
        numbers = self.optional(name)
        self.set_aside(msg("{field}: missing", field=self.label(name)), lacking)
        return numbers

    def _set_aside_totals_and_headers(self, suspects: np.ndarray, column: str) -> None:
        """Only rows that lack a value are suspected: Total is also a firm."""
        if not suspects.any():
            return
        cells = [pc.utf8_lower(pc.utf8_trim(c, " :")) for c in self.rows.only(suspects).cells]
        words = pa.array(sorted(vocabulary.values("totals")))
        is_total = [np.asarray(pc.or_(pc.is_in(c, words), pc.starts_with(c, "total "))) for c in cells]
        own = cells[self.extract.sheet.columns.index(column)]
        is_header = matching(own, lambda t: folded(t) == folded(column))
        for reason, found in ((report.REPEATED_HEADER, is_header), (report.TOTALS, np.any(is_total, axis=0))):
            faulty = suspects.copy()
            faulty[suspects] = found
            self.set_aside(reason, faulty)

    def identifiers(self, name: str) -> pa.Array:
        """Ids as written, leading zeros included; null where there is none."""
        ids = pc.utf8_trim(self.extract.cells(self.rows, self.extract.mapping.columns[name]), _ROUND_AN_ID)
        text = (ids.buffers()[2] or pa.py_buffer(b"")).to_pybytes()
        if not text.isascii():
            # An accent may be saved as a character of its own, and is the same id.
            ids = pa.array(map(clean_identifier, ids.to_pylist()), pa.string())
        if b"+" in text:
            rounded = pc.match_substring_regex(ids, r"^\d([.,]\d+)?[eE]\+\d+$")
            self.set_aside(report.MANGLED_ID, rounded.to_numpy(zero_copy_only=False))
        if b".0" in text:
            # A column of numbers with a blank in it is exported as 123.0.
            ids = pc.replace_substring_regex(ids, r"^(\d+)\.0$", r"\1")
        no_id = pa.array(["", *vocabulary.values("not_known")])
        return pc.if_else(pc.is_in(pc.ascii_lower(ids), no_id), pa.scalar(None, pa.string()), ids)

    def traits(self, counted: np.ndarray | bool = True) -> dict[str, pa.Array]:
        """The stored columns that describe a row. A value that cannot be read becomes "Not known"."""
        columns = {}
        for name, reading in self.readings.items():
            if name in ("sex", "sector", "region", "end_reason", "diagnosis", "age") or name.startswith(KEPT):
                columns["age_band" if name == "age" else name] = reading.labels.take(self.positions[name])
            if name in ("sex", "age"):
                self.flag_not_known(name, self.unreadable(name) & counted)
        if self.has("diagnosis"):
            columns["coding"] = self.readings["diagnosis"].codings.take(self.positions["diagnosis"])
        if self.has("age"):
            columns["age"] = whole_numbers(self.numbers("age"), pa.int16())
        return columns

    def table(self, columns: dict[str, pa.Array]) -> pa.Table:
        """The rows that are still good, with their line numbers."""
        table = pa.table({"line": self.rows.lines, **columns})
        return table if self.good.all() else table.filter(self.good)


def whole_numbers(numbers: np.ndarray, kind: pa.DataType) -> pa.Array:
    return pa.array(numbers, from_pandas=True).cast(kind, safe=False)


def dates(day_numbers: np.ndarray) -> pa.Array:
    return whole_numbers(day_numbers, pa.int32()).view(pa.date32())


def clean_identifier(text: str) -> str:
    """A typed id, as `Batch.identifiers` would read it."""
    return unicodedata.normalize("NFC", text.strip(_ROUND_AN_ID))
