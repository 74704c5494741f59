"""Columns worth keeping as fields: units and jobs, and never names or free text."""

from statistics import mean

from sabs_core.ingest import vocabulary
from sabs_core.ingest.formats.sheet import Sheet
from sabs_core.ingest.mapping import Mapping, could_hold

_LONGEST_ON_AVERAGE = 45


def worth_keeping(sheet: Sheet, mapping: Mapping) -> tuple[str, ...]:
    """Values alone cannot tell a ward from a surname, so the header must say so too."""
    used = {*mapping.columns.values(), *mapping.keep}
    return tuple(column for column in sheet.columns if column not in used and _is_unit_or_job(sheet, column))


def _is_unit_or_job(sheet: Sheet, column: str) -> bool:
    if not vocabulary.says(column, "unit") or vocabulary.says(column, "person"):
        return False
    cells = [cell.strip() for cell in sheet.sampled(column) if cell.strip()]
    are_shared = 1 < len(set(cells)) <= len(cells) / 2
    day_units = vocabulary.values("day_units")
    is_measure = all(vocabulary.says(cell, "hours") or cell.lower() in day_units for cell in set(cells))
    is_date = could_hold(sheet, column, "start") and not all(map(str.isdecimal, cells))
    return are_shared and mean(map(len, cells)) <= _LONGEST_ON_AVERAGE and not is_measure and not is_date
