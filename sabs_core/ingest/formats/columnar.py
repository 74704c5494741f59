"""Parquet, Stata, SPSS and SAS files, with every value turned to text so that one set of rules reads all."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sabs_core.errors import InputError
from sabs_core.ingest import limits
from sabs_core.ingest.formats.sheet import SAMPLE_ROWS, Rows, Sheet, column_names, make_rows
from sabs_core.ingest.formats.source import USE_A_TABLE, SourceFile
from sabs_core.language import joined, msg

READERS = {"Stata": "read_dta", "SPSS": "read_sav", "SAS": "read_sas7bdat", "SAS transport": "read_xport"}
_BATCH_ROWS = 250_000


def open_parquet(source: SourceFile) -> Sheet:
    with _opened(source) as file:
        about, names = file.metadata, file.schema_arrow.names
    unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    # A column of one repeated value takes no room however long it is, so cells count too.
    limits.check_size(max(unpacked, about.num_rows * len(names)), limits.TEXT_BYTES)
    columns = column_names(names, len(names))
    head = next(_read(source, SAMPLE_ROWS), None)
    sample = head.sample() if head else []
    return Sheet(columns, sample, "Parquet", about.num_rows, lambda: _read(source, _BATCH_ROWS))


@contextmanager
def _opened(source: SourceFile) -> Iterator[pq.ParquetFile]:
    with source.open() as file:
        try:
            # In nanoseconds, an end of 9999-12-31 would wrap round to 1816.
            yield pq.ParquetFile(file, pre_buffer=False, coerce_int96_timestamp_unit="ms")
        except pa.ArrowException as error:
            raise InputError("It is a damaged or incomplete Parquet file. Export it again.") from error


def _read(source: SourceFile, size: int) -> Iterator[Rows]:
    line = 1
    with _opened(source) as file:
        for batch in file.iter_batches(size, use_threads=False):
            lines = np.arange(line, line + len(batch), dtype=np.int32)
            line += len(batch)
            yield make_rows(lines, [_column_text(column) for column in batch.columns])


def open_statistical(source: SourceFile, package: str) -> Sheet:
    import pyreadstat

    limits.check_size(source.size, limits.WORKBOOK_BYTES)
    try:
        with source.open() as file:
            frame, about = getattr(pyreadstat, READERS[package])(file)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
        problem = msg("It is a {package} file that cannot be read, and may be damaged.", package=package)
        raise InputError(joined([problem, USE_A_TABLE])) from error
    columns = column_names(list(frame), frame.shape[1])
    cells = [_labelled(frame[name], about.variable_value_labels.get(name, {})) for name in frame]
    rows = make_rows(np.arange(1, len(frame) + 1, dtype=np.int32), cells)
    return Sheet(columns, rows.sample(), package, len(rows), lambda: iter([rows]))


def _labelled(column: pd.Series, labels: dict[float | str, str]) -> pa.Array:
    """Values that have labels are read as their labels."""
    text = _column_text(pa.array(column.to_numpy(), from_pandas=True))
    # A code such as J11 says more than its label does.
    if not labels or any(isinstance(value, str) for value in labels):
        return text
    return pa.array(column.map(labels).astype(object).fillna(text.to_pandas()).tolist(), pa.string())


def _column_text(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_timestamp(column.type) and column.type.tz in ("UTC", "Etc/UTC", "+00:00"):
        # Its day depends on where the workers are.
        seconds = column.cast(pa.timestamp("s"), safe=False)
        return pc.strftime(seconds, "%Y-%m-%dT%H:%M:%SZ").fill_null("")
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.date32())
    try:
        if pa.types.is_floating(column.type):
            return _number_text(column)
        return column.cast(pa.string()).fill_null("")
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return pa.array(["" if value is None else str(value) for value in column.to_pylist()], pa.string())


def _number_text(column: pa.Array) -> pa.Array:
    """Whole numbers in full, as ids need; a fourth decimal keeps 1.234 from being taken for thousands."""
    is_whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 2.0**53))
    whole = pc.if_else(is_whole, column, 0).cast(pa.int64()).cast(pa.string())
    fractional = pc.replace_substring_regex(column.cast(pa.string()), r"(\.\d{3})$", r"\10")
    return pc.if_else(is_whole, whole, fractional).fill_null("")
