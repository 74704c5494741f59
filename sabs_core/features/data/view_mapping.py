"""The Data page's form: which column is which, and the other choices about a file."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from sabs_core.features.data.view_shared import ANY_DAY, WEEKS
from sabs_core.ingest.extra_columns import worth_keeping
from sabs_core.ingest.formats.sheet import Sheet
from sabs_core.ingest.mapping import Mapping, propose, slots
from sabs_core.ingest.recipe import DURATIONS, FIELDS, REQUIRED, Kind, Recipe, field_label
from sabs_core.ingest.text import clean
from sabs_core.ingest.values.dates import ORDERS
from sabs_core.ingest.values.diagnoses import CODINGS
from sabs_core.ingest.values.nace import nace_section
from sabs_core.ingest.vocabulary import header_match
from sabs_core.present.table import Column, Table
from sabs_core.present.text import for_markdown
from sabs_core.registry.layouts import with_mapping_of

KINDS: dict[Kind, str] = {
    "episodes": "Absences, a row each",
    "workers": "Workers, with hire dates",
    "counts": "Counts by week or day",
    "headcounts": "Headcounts by month",
}

_ABSENT = "(none)"
_SLOT_LABELS = {"end": "End or length", "age": "Age or date of birth", "week": "Week or date"}
_PLACES = ("sector", "region")
_ACROSS = 4
_BOX_PIXELS = 230


def first_rows(sheet: Sheet) -> Table:
    frame = pd.DataFrame(sheet.sample[:5], columns=sheet.columns).map(lambda cell: cell[:60])
    return Table("First rows", frame, tuple(Column(name, name) for name in sheet.columns), personal=True)


def mapping_form(sheet: Sheet, earlier: Recipe | None, key: str) -> tuple[Recipe, list[str]]:
    """The recipe as it stands, and why each box that is still empty needs an answer."""

    def proposal(kind: Kind | None) -> Mapping:
        return propose(sheet, with_mapping_of(earlier, Recipe(kind)) if earlier else Recipe(kind))

    guess = list(KINDS).index(proposal(None).kind)
    kind = st.radio(
        "The file holds", KINDS, guess, format_func=KINDS.__getitem__, horizontal=True, key=f"{key}-kind"
    )
    mapping = proposal(kind)
    columns: dict[str, str | None] = dict.fromkeys(FIELDS[kind])
    unanswered = []
    boxes = st.container(horizontal=True)
    for slot in slots(kind):
        with boxes:
            name, column = _slot_input(sheet, mapping, slot, f"{key}-{kind}-{slot[0]}")
        if column is None:
            why = next(doubt.why for doubt in mapping.doubts if doubt.slot == slot)
            unanswered.append(f"{_slot_label(slot, kind)}: {why}")
        elif column != _ABSENT:
            columns[name] = column
    nace = False
    if (sector := columns["sector"]) and any(map(nace_section, set(sheet.sampled(sector)))):
        label = "Group NACE sector codes, such as F 43, into named sections"
        nace = st.checkbox(label, bool(earlier and earlier.nace), key=f"{key}-nace")
    return Recipe(kind, columns, mapping.keep, nace=nace), unanswered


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
    column = st.selectbox(
        label, options, None if doubt else 0, placeholder="Please choose", key=key, width=_BOX_PIXELS
    )
    # Ages and weeks are told from dates by their values. Only a duration's meaning has to be said.
    if slot != DURATIONS or column is None or column == _ABSENT:
        return meanings.get(column or "", slot[0]), column
    is_short_number = all(len(cell.strip()) < 5 for cell in sheet.sampled(column)[:50])
    name = st.selectbox(
        "…which is the",
        slot,
        slot.index(meanings.get(column, "days" if is_short_number else "end")),
        format_func=lambda name: field_label(name, mapping.kind),
        key=f"{key}-{column}",
        width=_BOX_PIXELS,
    )
    return name, column


def everyday_choices(sheet: Sheet, recipe: Recipe, key: str) -> Recipe:
    """The day of the extract, and an offer to keep the columns that look like units or jobs."""
    used = {name: column for name, column in recipe.columns.items() if column}
    standing_in = {
        name: c for name, c in used.items() if name in _PLACES and header_match(c, name, "") != "names"
    }
    own = {name: column for name, column in used.items() if name not in standing_in}
    keep = []
    for column in dict.fromkeys(
        [*recipe.keep, *worth_keeping(sheet, Mapping(recipe.kind or "episodes", own))]
    ):
        instead = next((name for name, own in standing_in.items() if own == column), None)
        label = (
            f"Keep {column} under its own name, not as the {instead}"
            if instead
            else f"Keep {column}, to filter and compare by it"
        )
        if st.checkbox(for_markdown(label), column in recipe.keep, key=f"{key}-offer-{column}"):
            keep.append(column)
            recipe = replace(recipe, columns=recipe.columns | ({instead: None} if instead else {}))
    as_of = None
    if recipe.kind == "episodes":
        as_of = st.date_input(
            "The day this extract was taken",
            None,
            help="An end after it is a plan, not a return. Left blank, sabs says what it assumed.",
            key=f"{key}-as-of",
            width=_BOX_PIXELS,
            **ANY_DAY,
        )
    return replace(recipe, keep=tuple(keep), as_of=as_of)


def row_choices(sheet: Sheet, recipe: Recipe, earlier: Recipe | None, key: str) -> Recipe:
    """Kept columns and the row filter."""
    left, right = st.columns(2)
    keep = left.multiselect(
        "Other columns to keep",
        [column for column in sheet.columns if column not in recipe.keep],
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
    return replace(recipe, keep=(*recipe.keep, *keep), where=tuple(where))


def reading_choices(recipe: Recipe, key: str) -> Recipe:
    """The dates covered, and overrides for what is otherwise worked out from the file."""
    chosen: dict[str, Any] = {}
    places = [place for _ in range(3) for place in st.columns(_ACROSS)]
    if recipe.kind in ("episodes", "counts"):
        explained = "Leave blank to use the earliest and latest dates in the file."
        for place, (name, label) in zip(
            places, {"first": "from", "through": "through"}.items(), strict=False
        ):
            label = f"The file is complete {label}"
            chosen[name] = place.date_input(label, None, help=explained, key=f"{key}-{name}", **ANY_DAY)
        places = places[2:]
    options: dict[str, tuple[str, Any]] = {"date_order": ("Dates are written", ORDERS)}
    if recipe.columns.get("sex"):
        options["female"] = ("The code for female", {code: code for code in "FMWD012"})
    if recipe.kind in ("episodes", "counts"):
        options["coding"] = ("Doubtful diagnoses are", CODINGS)
        options["decimal"] = ("Decimal mark", {"point": "point (2.5)", "comma": "comma (2,5)"})
    if recipe.kind == "episodes":
        options["rows_are"] = ("A row is", {"absences": "an absence", "days": "one day of an absence"})
        options["days_are"] = (
            "Lengths are",
            {"calendar": "calendar days", "working": "working days", "hours": "hours"},
        )
        options["gaps"] = ("Months without a row", {"zero": "had no absences"})
        options["changed_starts"] = (
            "A stored id with another start",
            {"correct": "corrects it", "new": "is another absence"},
        )
    if recipe.kind == "counts":
        options["counts_are"] = (
            "The numbers are",
            {"new": "new absences", "running": "running totals", "rate": "rates"},
        )
        options["weeks"] = ("Weeks run", WEEKS)
        options["counts_by"] = ("Each date stands for", {"day": "a day", "week": "a week"})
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
    return replace(recipe, **chosen)
