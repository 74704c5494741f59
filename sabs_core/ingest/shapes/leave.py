"""Leave that is not sickness, and requests that were cancelled or rejected."""

from collections import Counter

import pyarrow as pa

from sabs_core.ingest import limits, vocabulary
from sabs_core.ingest.recipe import NeedsTicks
from sabs_core.ingest.report import Caution
from sabs_core.ingest.shapes.inspection import FileInspection
from sabs_core.ingest.shapes.tables import ENTRY
from sabs_core.ingest.text import clean, folded, quote_some
from sabs_core.ingest.vocabulary import says
from sabs_core.language import joined, msg, plural

# Past this, a column holds names or prose rather than types.
_MOST_TYPES = 80
_MOST_STATUSES = 12
_LONGEST_TYPE = 60

Ticks = dict[str, bool]
"""Whether to take each of a column's values, folded."""


def other_leave(file: FileInspection) -> None:
    """Asked once for each value. A row filter on the column is the answer."""
    ticks: dict[str, Ticks] = {}
    for column, value, is_taken in (*file.earlier.ticks, *file.recipe.ticks):
        ticks.setdefault(file.sheet.find(column), {})[folded(value)] = is_taken
    columns = [column for column in file.sheet.columns if column in ticks or _may_hold_types(file, column)]
    wanted = {column: set(map(folded, values)) for column, values in file.where.items()}
    keys = list(dict.fromkeys([*columns, *wanted]))
    combinations = _combinations(file, keys) if columns else Counter()

    def is_left_out(column: str, value: str) -> bool:
        if column in wanted:
            return folded(value) not in wanted[column]
        return not ticks.get(column, {}).get(folded(value), True)

    # Types first: the reasons in rows that a type rules out need no question.
    for column in sorted(columns, key=lambda column: not _is_type(column)):
        rows: Counter[str] = Counter()
        for values, count in combinations.items():
            row = dict(zip(keys, values, strict=True))
            if not any(is_left_out(other, value) for other, value in row.items() if other != column):
                rows[row[column]] += count
        if column in ticks or _is_mixed(column, list(rows)):
            ticks[column] = _ticked(file, column, rows, ticks.get(column, {}), wanted.get(column))
        elif len(rows) > 1 and column not in wanted:
            _caution(file, column, list(rows))
    file.decide(ticks=tuple((column, *tick) for column, own in ticks.items() for tick in own.items()))


def _ticked(
    file: FileInspection, column: str, rows: Counter[str], known: Ticks, wanted: set[str] | None
) -> Ticks:
    unseen = [value for value in rows if folded(value) not in known]
    if wanted:
        suspect = unseen if known else [value for value in unseen if says(value, "sickness")]
        if dropped := [value for value in suspect if folded(value) not in wanted]:
            warning = msg(
                "The row filter leaves out values of '{column}' that may be sickness: {values}.",
                column=column,
                values=quote_some(dropped),
                flag="--where",
            )
            file.note(Caution(warning))
        return known | {folded(value): folded(value) in wanted for value in rows}
    if unseen:
        raise _question(column, rows, known, unseen)
    if left := [value for value in rows if not known[folded(value)]]:
        named = quote_some(left, 12)
        note = msg("In '{name}', these are not taken for sickness absence: {all}.", name=column, all=named)
        file.note(note)
    return known


def _is_type(column: str) -> bool:
    if column == ENTRY or vocabulary.names(column, "leave_type"):
        return True
    return says(column, "absence") and says(column, "kind") and not says(column, "cause")


def _is_reason(column: str) -> bool:
    return vocabulary.header_match(column, "diagnosis") == "fallbacks"


def _may_hold_types(file: FileInspection, column: str) -> bool:
    field = next((name for name, own in file.mapping.columns.items() if own == column), "diagnosis")
    values = {cell for cell in file.sheet.sampled(column) if cell.strip()}
    if field != "diagnosis" or len(values) > _MOST_TYPES or max(map(len, values), default=0) > _LONGEST_TYPE:
        return False
    if says(column, "status") or says(column, "called_off"):
        return True
    if _is_type(column) or _is_reason(column) or _is_mixed(column, list(values)):
        return True
    return not _is_about_workers(column) and bool(_saying(list(values), "called_off"))


def _is_about_workers(column: str) -> bool:
    return (says(column, "unit") or says(column, "person")) and not says(column, "absence")


def _saying(values: list[str], name: str) -> list[str]:
    return [value for value in values if says(value, name)]


def _has_requests(column: str, values: list[str]) -> bool:
    """An interview can be declined too, so the header or an approval must show that these are absences."""
    if len(values) > _MOST_STATUSES or not _saying(values, "called_off"):
        return False
    return says(column, "status") or _is_type(column) or bool(_saying(values, "approved"))


def _is_mixed(column: str, values: list[str]) -> bool:
    if says(column, "called_off"):
        return len(values) == 2
    if _has_requests(column, values):
        return True
    named = [value for value in values if value]
    sickness = _saying(named, "sickness")
    other = [value for value in _saying(named, "other_leave") if value not in sickness]
    plain_sickness = any(vocabulary.says_plainly(value, "sickness") for value in sickness)
    plain_other = [value for value in other if vocabulary.says_plainly(value, "other_leave")]
    if _is_about_workers(column):
        return plain_sickness and bool(plain_other) and len(sickness) + len(other) >= 0.6 * len(named)
    if plain_other and (sickness or len(other) > 1 or _is_type(column) or _is_reason(column)):
        return True
    is_leave_type = _is_type(column) and says(column, "absence")
    if other and (is_leave_type or (plain_sickness and 2 * len(sickness) >= len(named) - len(other))):
        return True
    codes = [value for value in named if folded(value) in vocabulary.values("sickness_codes")]
    unexplained = {*named} - {*sickness, *codes, *_saying(named, "qualifier")}
    if column == ENTRY or vocabulary.header_match(column, "any_leave"):
        return len(values) > 1 and (column == ENTRY or bool(unexplained))
    return bool(unexplained and ((plain_sickness and _is_type(column)) or (sickness and is_leave_type)))


def _combinations(file: FileInspection, columns: list[str]) -> Counter[tuple[str, ...]]:
    """Over the whole file, which may be sorted by type. Spellings that differ in case are one."""
    names = [str(file.sheet.columns.index(column)) for column in columns]
    found: Counter[tuple[str, ...]] = Counter()
    spellings: dict[str, str] = {}
    for rows in file.sheet.read():
        table = pa.table({name: rows.cells[int(name)] for name in names})
        for row in table.group_by(names, use_threads=False).aggregate([([], "count_all")]).to_pylist():
            values = tuple(spellings.setdefault(folded(row[name]), clean(row[name])) for name in names)
            # Joined exports repeat their header.
            if folded(values[0]) != folded(columns[0]):
                found[values] += row["count_all"]
        if len(found) > limits.VALUES:
            break
    return found


def _question(column: str, rows: Counter[str], known: Ticks, unseen: list[str]) -> NeedsTicks:
    names_sickness = not _is_reason(column) and any(says(value, "sickness") for value in rows)

    def is_likely(value: str) -> bool:
        if folded(value) in known:
            return known[folded(value)]
        if says(column, "called_off"):
            return not value or folded(value) in vocabulary.values("no")
        # A bare code gives no ground for a suggestion.
        if says(value, "called_off") or value.isdecimal():
            return False
        is_other = names_sickness or column == ENTRY or says(value, "other_leave")
        return says(value, "sickness") or not is_other

    news = msg("Some values have not been seen before: {values}.", values=quote_some(unseen)) if known else ""
    which = msg("Which values of '{column}' are sickness absences that took place?", column=column)
    choices = {value: plural("{count} row", "{count} rows", count) for value, count in rows.most_common()}
    return NeedsTicks(joined([news, which]), column, choices, list(filter(is_likely, choices)))


def _caution(file: FileInspection, column: str, values: list[str]) -> None:
    """Values that may well all be sickness do not stop an import."""
    sickness = _saying(values, "sickness")
    doubtful = [value for value in _saying(values, "other_leave") if value not in sickness]
    if not _is_type(column) and not _is_reason(column):
        doubtful = [] if column == file.column("diagnosis") else _saying(values, "called_off")
    elif _is_type(column) and not sickness and not _saying(values, "qualifier"):
        doubtful = values
    if doubtful:
        warning = msg(
            "Every row was taken for sickness, whatever its '{column}' ({values}). "
            "If some are other leave or did not take place, filter them out.",
            column=column,
            values=quote_some(doubtful),
            flag="--where",
        )
        file.note(Caution(warning))
