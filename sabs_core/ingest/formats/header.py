"""Finding the header among title rows, blank rows and data."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_high

from sabs_core.ingest.formats.sheet import filled
from sabs_core.ingest.text import folded
from sabs_core.ingest.values.periods import periods_across
from sabs_core.ingest.vocabulary import is_known_header
from sabs_core.language import msg

_SEARCHED_ROWS = 60
_DATE = re.compile(r"\s*(\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}|\d{4}-?W\d)")
_DATA = re.compile(r"\s*(\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}([ T].*)?|\d{4}-?W\d\d?|\d{5,})\s*")


@dataclass(frozen=True)
class Header:
    cells: list[str]
    """Empty for a file that has no header."""
    rows_before_data: int
    recognised: int

    @property
    def place(self) -> str:
        return msg("header on line {line}", line=self.rows_before_data) if self.cells else msg("no header")


def find_header(rows: list[list[str]], expected: Collection[str]) -> Header:
    """`expected` are the column names that the user has given."""
    wanted = set(map(folded, expected))
    used = [(position, row) for position, row in enumerate(rows) if filled(row)]
    if not used:
        return Header([], len(rows), 0)
    usual = median_high(filled(row) for _, row in used)
    wide = [(position, row) for position, row in used[:_SEARCHED_ROWS] if 2 * filled(row) > usual]
    for (position, row), (_, below) in pairwise(used[:_SEARCHED_ROWS]):
        across = periods_across(row) if filled(row) >= usual - 1 else None
        if across and not any(_DATE.match(below[n]) for n in across[1] if n < len(below)):
            return Header(row, position + 1, 1 + sum(map(is_known_header, row)))
        if any(map(_DATA.fullmatch, row)) and filled(row) >= usual:
            break
    worded = [
        Header(row, position + 1, sum(folded(cell) in wanted or is_known_header(cell) for cell in row))
        for position, row in wide
        if not any(_DATA.fullmatch(cell) for cell in row)
    ]
    data_from = next((p for p, row in wide if filled(row) >= usual and any(map(_DATA.fullmatch, row))), None)
    # Below the first row of data, one familiar word is more likely to be a value than a header.
    worded = [h for h in worded if data_from is None or h.rows_before_data <= data_from or h.recognised > 1]
    if not worded:
        return Header([], wide[0][0] if wide else 0, 0)
    return max(worded, key=lambda header: (header.recognised, min(filled(header.cells), usual)))
