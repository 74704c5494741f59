"""The Data page's form: which column is which, and the other choices about a file."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from sabs_core.ingest.dates import ORDERS
from sabs_core.ingest.diagnoses import CODINGS
from sabs_core.ingest.mapping import Mapping, propose, slots
from sabs_core.ingest.recipe import FIELDS, REQUIRED, Kind, Recipe, field_label
from sabs_core.ingest.rows import Sheet
from sabs_core.ingest.text import clean
from sabs_core.present.table import Column, Table
from sabs_core.present.text import for_markdown
from sabs_core.registry.layouts import with_mapping_of
from sabs_core.ui import messages
from sabs_core.ui.data_care import EARLIEST, LATEST, WEEKS

KINDS: dict[Kind, str] = {
    "episodes": "Absences, a row each",
    "workers": "Workers, with hire dates",
    "counts": "Counts by week or day",
}

_ABSENT = "(none)"
_SLOT_LABELS = {"end": "End or length", "age": "Age or date of birth", "week": "Week or date"}
_ACROSS = 4


def first_rows(sheet: Sheet) -> Table:
    frame = pd.DataFrame(sheet.sample[:5], columns=sheet.columns).map(lambda cell: cell[:60])
    return Table("First rows", frame, tuple(Column(name, name) for name in sheet.columns), personal=True)


def mapping_form(sheet: Sheet, earlier: Recipe | None, key: str) -> tuple[Recipe, list[str]]:
    """The recipe as it stands, and the labels of the boxes still to be answered."""

    def proposal(kind: Kind | None) -> Mapping:
        return propose(sheet, with_mapping_of(earlier, Recipe(kind)) if earlier else Recipe(kind))

    guess = list(KINDS).index(proposal(None).kind)
    kind = st.radio(
        "The file holds", KINDS, guess, format_func=KINDS.__getitem__, horizontal=True, key=f"{key}-kind"
    )
    mapping = proposal(kind)
    columns: dict[str, str | None] = dict.fromkeys(FIELDS[kind])
    unanswered = []
    for position, slot in enumerate(slots(kind)):
        if position % _ACROSS == 0:
            places = st.columns(_ACROSS)
        with places[position % _ACROSS]:
            name, column = _slot_input(sheet, mapping, slot, f"{key}-{kind}-{slot[0]}")
        if column is None:
            unanswered.append(_slot_label(slot, kind))
        elif column != _ABSENT:
            columns[name] = column
    return Recipe(kind, columns, mapping.keep), unanswered


def _slot_label(slot: tuple[str, ...], kind: Kind) -> str:
    return _SLOT_LABELS[slot[0]] if len(slot) > 1 else field_label(slot[0], kind)


def _slot_input(sheet: Sheet, mapping: Mapping, slot: tuple[str, ...], key: str) -> tuple[str, str | None]:
    """The field and its column. A doubtful guess starts empty, with its candidates first in the list."""
    doubt = next((doubt for doubt in mapping.doubts if doubt.slot == slot), None)
    meanings = {
        column: name
        for name, column in (doubt.candidates if doubt else mapping.columns.items())
        if name in slot
    }
    absent = [] if slot in REQUIRED[mapping.kind] else [_ABSENT]
    options = list(dict.fromkeys([*meanings, *absent, *sheet.columns]))
    label = _slot_label(slot, mapping.kind)
    column = st.selectbox(label, options, None if doubt else 0, placeholder="Please choose", key=key)
    if doubt and column is None:
        messages.callout(doubt.why, "warning")
    if len(slot) == 1 or column in (None, _ABSENT):
        return slot[0], column
    name = st.selectbox(
        for_markdown(f"Meaning of {column}"),
        slot,
        slot.index(meanings.get(column) or _likely_field(sheet, column, slot)),
        format_func=lambda name: field_label(name, mapping.kind),
        key=f"{key}-{column}",
    )
    return name, column


def _likely_field(sheet: Sheet, column: str, slot: tuple[str, ...]) -> str:
    is_short_number = all(len(cell.strip()) < 5 for cell in sheet.sampled(column)[:50])
    return "days" if "days" in slot and is_short_number else slot[0]


def row_choices(sheet: Sheet, recipe: Recipe, earlier: Recipe | None, key: str) -> Recipe:
    """Kept columns and the row filter."""
    left, right = st.columns(2)
    keep = left.multiselect(
        "Other columns to keep",
        sheet.columns,
        recipe.keep,
        placeholder="None",
        help="For groups such as contract type. They are stored as written, so never keep names.",
        key=f"{key}-keep",
    )
    before = [(sheet.find(column), value) for column, value in (earlier.where if earlier else ())]
    filtered = list(dict.fromkeys(column for column, _ in before))
    where = []
    label = "Row filter: take only some rows, by"
    for column in right.multiselect(
        label, sheet.columns, filtered, placeholder="All rows", key=f"{key}-where"
    ):
        chosen = [value for name, value in before if name == column]
        seen = sorted({*map(clean, sheet.sampled(column)), *chosen})
        values = right.multiselect(
            for_markdown(f"Take rows where {column} is"),
            seen,
            chosen,
            placeholder="Choose or type values",
            accept_new_options=True,
            key=f"{key}-where-{column}",
        )
        where += [(column, value) for value in values]
    return replace(recipe, keep=tuple(keep), where=tuple(where))


def reading_choices(recipe: Recipe, earlier: Recipe | None, key: str) -> Recipe:
    """The dates covered, and overrides for what is otherwise worked out from the file."""
    chosen: dict[str, Any] = {}
    places = st.columns(_ACROSS) + st.columns(_ACROSS)
    if recipe.kind != "workers":
        explained = "Leave blank to use the earliest and latest dates in the file."
        for place, (name, label) in zip(
            places, {"first": "from", "through": "through"}.items(), strict=False
        ):
            label = f"The file is complete {label}"
            chosen[name] = place.date_input(
                label, None, EARLIEST, LATEST, help=explained, key=f"{key}-{name}"
            )
        places = places[2:]
    options: dict[str, tuple[str, Any]] = {"date_order": ("Dates are written", ORDERS)}
    if recipe.columns.get("sex"):
        options["female"] = ("The code for female", {code: code for code in "FMWD012"})
    if recipe.kind != "workers":
        options["coding"] = ("Doubtful diagnoses are", CODINGS)
        options["decimal"] = ("Decimal mark", {"point": "point (2.5)", "comma": "comma (2,5)"})
    if recipe.kind == "counts":
        options["weeks"] = ("Weeks run", WEEKS)
        options["totals"] = ("A group that sums the rest", {"yes": "is their total", "no": "is just a group"})
    for place, (name, (label, choices)) in zip(places, options.items(), strict=False):
        chosen[name] = place.selectbox(
            label,
            choices,
            None,
            format_func=choices.get,
            placeholder="As the file shows",
            key=f"{key}-{name}",
        )
    if recipe.columns.get("sector"):
        label = "Group NACE sector codes, such as F 43, into named sections"
        chosen["nace"] = st.checkbox(label, bool(earlier and earlier.nace), key=f"{key}-nace")
    return replace(recipe, **chosen)
