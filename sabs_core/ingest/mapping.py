"""Which column holds which field. A doubtful guess is asked, not made."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import mean

from sabs_core.errors import InputError
from sabs_core.ingest import vocabulary
from sabs_core.ingest.formats.sheet import Sheet
from sabs_core.ingest.recipe import (
    ALTERNATIVES,
    DATE_FIELDS,
    DURATIONS,
    FIELDS,
    IDENTIFIERS,
    REQUIRED,
    Kind,
    Recipe,
    field_label,
)
from sabs_core.ingest.text import clean, folded, quote_some
from sabs_core.ingest.values.dates import looks_like_date, readings
from sabs_core.ingest.values.periods import month_of, week_of, year_of
from sabs_core.language import msg

_NUMBER_FIELDS = ("days", "count", "population", "year", "fte", "headcount")
# Seldom wanted, so taken only where header and values agree, and never asked about.
_EXTRAS = (("reported",), ("fte",))

# A guessed days column sets aside its rows of zero days. A script did not ask for that, so it risks less.
_MOST_ZEROS, _MOST_ZEROS_IN_SCRIPT = 0.8, 0.1
# Longer texts are prose, not the names of units.
_LONGEST_ON_AVERAGE = 45


@dataclass(frozen=True)
class Doubt:
    slot: tuple[str, ...]
    candidates: tuple[tuple[str, str], ...]
    """(field, column) pairs that might be meant."""
    why: str


@dataclass
class Mapping:
    kind: Kind
    columns: dict[str, str] = field(default_factory=dict)
    """Column by field."""
    keep: tuple[str, ...] = ()
    doubts: list[Doubt] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def slots(kind: Kind) -> list[tuple[str, ...]]:
    """The kind's fields, with alternative ways of saying one thing taken together."""
    groups = [group for group in ALTERNATIVES if set(group) <= set(FIELDS[kind])]
    return list(dict.fromkeys(next((g for g in groups if name in g), (name,)) for name in FIELDS[kind]))


def propose(sheet: Sheet, recipe: Recipe) -> Mapping:
    """The user's mapping, completed with the guesses that are safe, and the doubts that remain."""
    kind = recipe.kind or _guess_kind(sheet, recipe)
    if unknown := [name for name in recipe.columns if name not in FIELDS[kind]]:
        raise InputError(
            "A file of the kind '{kind}' has no field '{field}'. Its fields are {fields}.",
            kind=kind,
            field=unknown[0],
            fields=", ".join(FIELDS[kind]),
        )
    stated = {name: sheet.find(column) for name, column in recipe.columns.items() if column}
    mapping = Mapping(kind, keep=tuple(dict.fromkeys(map(sheet.find, recipe.keep))))
    open_slots = []
    for slot in slots(kind):
        if named := [name for name in slot if name in stated]:
            used = mapping.columns[named[0]] = stated[named[0]]
            for spare in map(stated.get, named[1:]):
                mapping.notes.append(msg("'{spare}' is not needed beside '{used}'.", spare=spare, used=used))
        elif slot in REQUIRED[kind] or not any(name in recipe.columns for name in slot):
            open_slots.append(slot)
    # Sure guesses first, so that a column with a plain meaning is not offered for something else.
    extras = [slot for slot in open_slots if slot in _EXTRAS]
    open_slots = [s for s in open_slots if s not in extras and not _guess(sheet, mapping, s, bool(stated))]
    for slot in open_slots:
        _doubt(sheet, mapping, slot)
    for (name,) in extras:
        _guess_extra(sheet, mapping, name)
    _follow_contents(sheet, mapping)
    _protect_identifiers(mapping)
    return mapping


def _guess_kind(sheet: Sheet, recipe: Recipe) -> Kind:
    stated = {name for name, column in recipe.columns.items() if column}
    possible = [kind for kind in FIELDS if stated <= set(FIELDS[kind])] or ["episodes"]

    def has(name: str, kind: Kind, *matches: str) -> bool:
        found = {vocabulary.header_match(column, name, kind) for column in sheet.columns}
        return name in stated or bool(found & {"names", *matches})

    has_start = has("start", "episodes", "fallbacks")
    is_personal = has("worker", "episodes") or any(has(name, "episodes") for name in DURATIONS[:2])
    is_counted = has("count", "counts", "fallbacks") or (has("week", "counts") and not has_start)
    lists_workers = has("hired", "workers") and not has("start", "episodes")
    describes_absences = any(has(name, "episodes") for name in (*DURATIONS, "diagnosis"))
    lists_workers |= has("left", "workers") and not describes_absences
    is_monthly = has("month", "headcounts", "fallbacks") and not has("week", "counts")
    is_workforce = has("headcount", "headcounts") and not has("start", "episodes") and not is_personal
    if "headcounts" in possible and is_workforce and is_monthly and not is_counted:
        return "headcounts"
    if "counts" in possible and is_counted and not is_personal:
        return "counts"
    return "workers" if "workers" in possible and lists_workers and "start" not in stated else possible[0]


def _free(sheet: Sheet, mapping: Mapping, name: str, match: str) -> list[str]:
    """The unused columns whose header matches the field this well, without exact copies of one another."""

    def match_of(column: str) -> str | None:
        is_hours = name == "days" and vocabulary.header_match(column, "hours", mapping.kind)
        return "hints" if is_hours else vocabulary.header_match(column, name, mapping.kind)

    taken = {*mapping.columns.values(), *(() if match == "names" else mapping.keep)}
    found = [c for c in sheet.columns if c not in taken and match_of(c) == match]
    if name in ("diagnosis", "sex", "sector", "region", "end_reason"):
        # These are no dates. Five digits alone may be a code as well as a day number.
        found = [c for c in found if not _mostly(sheet, c, lambda t: len(t) > 7 and looks_like_date(t))]
    return list({tuple(sheet.sampled(column)): column for column in reversed(found)}.values())[::-1]


def _guess(sheet: Sheet, mapping: Mapping, slot: tuple[str, ...], scripted: bool) -> bool:
    """Take the column whose header is unmistakable. Returns whether the slot has been dealt with."""
    for match in ("names", "fallbacks"):
        for name in slot:
            found = _free(sheet, mapping, name, match)
            fitting = [column for column in found if could_hold(sheet, column, name)]
            if not (found := fitting if fitting or match == "fallbacks" else found):
                continue
            if len(found) > 1:
                label, named = field_label(name, mapping.kind), quote_some(found)
                why: str = msg("{named} could each hold the field '{label}'.", named=named, label=label)
            elif name != "days" or not (why := _against_days(sheet, found[0], scripted)):
                mapping.columns[name] = found[0]
                return True
            mapping.doubts.append(Doubt(slot, tuple((name, column) for column in found), why))
            return True
    for name in slot:
        if (shown := sheet.meanings.get(name)) and shown not in mapping.columns.values():
            mapping.columns[name] = shown
            return True
    return False


def _guess_extra(sheet: Sheet, mapping: Mapping, name: str) -> None:
    offered = {column for doubt in mapping.doubts for _, column in doubt.candidates}
    for match in ("names", "fallbacks"):
        found = [c for c in _free(sheet, mapping, name, match) if c not in (*offered, *mapping.keep)]
        if fitting := [column for column in found if could_hold(sheet, column, name)]:
            mapping.columns[name] = fitting[0]
            return


def _against_days(sheet: Sheet, column: str, scripted: bool) -> str:
    cells = sheet.sampled(column)
    zeros = sum(bool(re.fullmatch(r"0+([.,]0+)?", clean(cell))) for cell in cells)
    if zeros >= 10 and (share := zeros / len(cells)) > (_MOST_ZEROS_IN_SCRIPT if scripted else _MOST_ZEROS):
        return msg(
            "'{name}' may be the days absent, but it is zero in {share:.0%} of the first rows, which "
            "would be set aside.",
            name=column,
            share=share,
        )
    return ""


def _doubt(sheet: Sheet, mapping: Mapping, slot: tuple[str, ...]) -> None:
    candidates = {
        column: name
        for name in reversed(slot)
        for column in _free(sheet, mapping, name, "hints")
        if could_hold(sheet, column, name) and len(set(sheet.sampled(column))) >= min(2, len(sheet.sample))
    }
    label = field_label(next(iter(candidates.values()), slot[0]), mapping.kind)
    columns = quote_some(list(candidates))
    if slot in REQUIRED[mapping.kind]:
        why = msg("It is not clear which column holds the field '{label}'.", label=label)
    elif not candidates or (slot == ("year",) and not {"week", "month"} & set(mapping.columns)):
        return
    elif slot == DURATIONS and any(vocabulary.says(column, "working_days") for column in candidates):
        why = msg("{columns} may hold the length in working days, or something else.", columns=columns)
    elif slot == DURATIONS and any(vocabulary.says(column, "hours") for column in candidates):
        why = msg("{columns} may hold the length in hours, or something else.", columns=columns)
    else:
        why = msg("{columns} may hold the field '{label}', or something else.", columns=columns, label=label)
    mapping.doubts.append(Doubt(slot, tuple((name, column) for column, name in candidates.items()), why))


def known_cells(sheet: Sheet, column: str) -> list[str]:
    """The column's first different texts, without blanks and marks for "none"."""
    cells, marks = list(dict.fromkeys(sheet.sampled(column)))[:200], vocabulary.values("missing_count")
    return [cell for cell in cells if not vocabulary.is_not_known(cell) and folded(cell) not in marks]


def _mostly(sheet: Sheet, column: str, test: Callable[[str], object]) -> bool:
    cells = known_cells(sheet, column)
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def could_hold(sheet: Sheet, column: str, name: str) -> bool:
    """Whether most of a column's values have the form of the field `name`, whatever its header."""
    return _mostly(sheet, column, lambda cell: _has_form_of(name, cell))


def _has_form_of(name: str, cell: str) -> bool:
    if name in DATE_FIELDS:
        return bool(readings(cell)) or (cell.strip().isdecimal() and name == "birth_date")
    if name in _NUMBER_FIELDS:
        return bool(re.fullmatch(r"[-\d.,:' ]+[a-z% ]*", folded(cell)))
    if name == "month":
        return month_of(cell) is not None or looks_like_date(cell)
    return name not in (*IDENTIFIERS, "week", "age") or any(map(str.isdigit, cell))


def _follow_contents(sheet: Sheet, mapping: Mapping) -> None:
    """A week may be written as a date and an age as a date of birth, whatever the header says."""
    columns, headed = mapping.columns, dict(mapping.columns)
    for name, meant, shows in (
        ("week", "start", lambda cell: looks_like_date(cell) and week_of(cell) is None),
        # Without its letter, 2020-01 may be a month.
        ("start", "week", lambda cell: any(map(str.isalpha, cell)) and week_of(cell) is not None),
        ("age", "birth_date", lambda cell: looks_like_date(cell) or year_of(cell)),
    ):
        if meant in FIELDS[mapping.kind] and name in headed and _mostly(sheet, headed[name], shows):
            columns[meant] = columns.pop(name)
    if "week" not in columns and "month" not in columns:
        columns.pop("year", None)


def _protect_identifiers(mapping: Mapping) -> None:
    ids = {column for name, column in mapping.columns.items() if name in IDENTIFIERS}
    ids |= {column for column in mapping.keep if vocabulary.names(column, "worker", "episodes")}
    in_clear = [column for name, column in mapping.columns.items() if name not in IDENTIFIERS]
    if exposed := [column for column in (*in_clear, *mapping.keep) if column in ids]:
        raise InputError(
            "'{ids}' holds ids, which are stored only as a hash. Use it only as an id.", ids=exposed[0]
        )


def worth_keeping(sheet: Sheet, mapping: Mapping) -> tuple[str, ...]:
    """Unused columns of units or jobs. Values cannot tell a ward from a surname, so the header must too."""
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
