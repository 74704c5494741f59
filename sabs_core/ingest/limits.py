"""How large a file may be. Each limit is well above real use; past it, the file is refused."""

from sabs_core.errors import TooLargeError

GB = 1024**3

TEXT_BYTES = 16 * GB
"""A CSV or Parquet file, or gzipped text once unpacked."""
WORKBOOK_BYTES = 1 * GB
"""A spreadsheet once unpacked. It is read whole, into memory."""
WORKBOOK_CELLS = 30_000_000
PACKING_RATIO = 500
"""Real extracts pack 5 to 50 times."""
COLUMNS = 1_000
CELL_CHARACTERS = 32_767
"""As in Excel."""
LABEL_CHARACTERS = 300
LEVELS = 10_000
"""Different values of a sector, a region or a kept column."""
VALUES = 200_000
"""Different dates, numbers or diagnoses in a column."""
COUNT_ROWS = 5_000_000


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise TooLargeError("It is over the limit of {gb:,.1f} GB. Split it into CSV files.", gb=limit / GB)


def check_unpacked(unpacked: int, packed: int, limit: int) -> None:
    check_size(unpacked, limit)
    if unpacked > max(PACKING_RATIO * packed, 32 * 1024**2):
        raise TooLargeError(
            "It unpacks to more than {ratio} times its size, which no real extract does. "
            "If it is sound, unpack it yourself and import it as CSV.",
            ratio=PACKING_RATIO,
        )


def check_columns(count: int) -> None:
    if count > COLUMNS:
        raise TooLargeError(
            "It has {n:,} columns, and the limit is {limit:,}. Export only those you need.",
            n=count,
            limit=COLUMNS,
        )


def cell_too_long(line: int) -> TooLargeError:
    return TooLargeError(
        "A cell on or just after line {line:,} is longer than the limit of {limit:,} characters. "
        "Look for a quotation mark that is never closed, or leave out the column of long text.",
        line=line,
        limit=CELL_CHARACTERS,
    )
