"""The Data page's form: questions about a file, which column is which, and the other choices."""

from dataclasses import replace
from typing import Any

import streamlit as st

from sabs_core.features.data.view_shared import WEEKS, day_input, select
from sabs_core.features.data.words import BLANK
from sabs_core.ingest.formats.sheet import Sheet
from sabs_core.ingest.mapping import Mapping, propose, slots, worth_keeping
from sabs_core.ingest.recipe import DURATIONS, REQUIRED, Kind, NeedsAnswer, NeedsTicks, Recipe, field_label
from sabs_core.ingest.text import clean
from sabs_core.ingest.values.categories import nace_section
from sabs_core.ingest.values.dates import ORDERS
from sabs_core.ingest.values.diagnoses import CODINGS
from sabs_core.ingest.vocabulary import header_match
from sabs_core.language import in_words, labelled, msg
from sabs_core.present.text import for_markdown
from sabs_core.registry.layouts import with_mapping_of
from sabs_core.ui.messages import ui_text

AS_THE_FILE_SHOWS = msg("As the file shows")

_KINDS: dict[Kind, str] = {
    "episodes": msg("Absences, a row each"),
    "workers": msg("Workers, with hire dates"),
    "counts": msg("Counts by week or day"),
    "headcounts": msg("Headcounts by month"),
}
_SLOTS = {"end": msg("End or length"), "age": msg("Age or date of birth"), "week": msg("Week or date")}
_SHOWN_WITH_VALUE = ("sheet", "epoch", "time_zone")
# No column has a blank name.
_NO_COLUMN = ""
_BOX_PIXELS = 230

# What is otherwise worked out from the file: by the part of a recipe, its label and its choices.
_OVERRIDES: dict[str, tuple[str, Any]] = {
    "date_order": (msg("Dates are written"), ORDERS),
    "female": (msg("The code for female"), {code: code for code in "FMWD012"}),
    "coding": (msg("Doubtful diagnoses are"), CODINGS),
    "decimal": (msg("Decimal mark"), {"point": msg("point (2.5)"), "comma": msg("comma (2,5)")}),
    "rows_are": (msg("A row is"), {"absences": msg("an absence"), "days": msg("one day of an absence")}),
    "days_are": (
        msg("Lengths are"),
        {"calendar": msg("calendar days"), "working": msg("working days"), "hours": msg("hours")},
    ),
    "gaps": (msg("Months without a row"), {"zero": msg("had no absences")}),
    "changed_starts": (
        msg("A stored id with another start"),
        {"correct": msg("corrects it"), "new": msg("is another absence")},
    ),
    "counts_are": (
        msg("The numbers are"),
        {"new": msg("new absences"), "running": msg("running totals"), "rate": msg("rates")},
    ),
    "weeks": (msg("Weeks run"), WEEKS),
    "counts_by": (msg("Each date stands for"), {"day": msg("a day"), "week": msg("a week")}),
    "totals": (
        msg("A group that sums the rest"),
        {"yes": msg("is their total"), "no": msg("is just a group")},
    ),
}
_OVERRIDES_OF_KIND: dict[Kind | None, tuple[str, ...]] = {
    "episodes": ("coding", "decimal", "rows_are", "days_are", "gaps", "changed_starts"),
    "counts": ("coding", "decimal", "counts_are", "weeks", "counts_by", "totals"),
}


def answers(questions: dict[str, NeedsAnswer], key: str) -> dict[str, Any]:
    """Ask each question. Returns the answers by the part of a recipe; None for one that is still open."""
    given: dict[str, Any] = {}
    for name, question in questions.items():
        if isinstance(question, NeedsTicks):
            given["ticks"] = (*given.get("ticks", ()), *_ticks(question, f"{key}-answer-{name}"))
        else:
            given[question.option] = _choice(question, f"{key}-answer-{name}")
    return given


def _choice(question: NeedsAnswer, key: str) -> str | None:
    labels = {}
    for value, label in question.choices.items():
        said = in_words(label)
        labels[value] = (
            labelled(value, label) if question.option in _SHOWN_WITH_VALUE else said[0].upper() + said[1:]
        )
    if question.takes_others:
        hint = in_words(msg("Choose or type one"))
        return select(
            question.question, labels, placeholder=hint, accept_new_options=True, key=key, width=640
        )
    return _radio(question.question, labels, None, key=key)


def _radio(label: str, labels: dict[Any, str], index: int | None, **look: Any) -> Any:
    shown = {key: for_markdown(text) for key, text in labels.items()}
    return st.radio(for_markdown(label), list(labels), index, shown.__getitem__, **look)


def _ticks(question: NeedsTicks, key: str) -> list[tuple[str, str, bool]]:
    st.markdown(for_markdown(question.question))
    row, ticks = st.container(horizontal=True), []
    for value, rows in question.choices.items():
        label = ui_text("{value} ({rows})", value=value or BLANK, rows=rows)
        is_ticked = row.checkbox(label, value in question.likely, key=f"{key}-{value}")
        ticks.append((question.column, value, is_ticked))
    return ticks


def mapping_form(sheet: Sheet, earlier: Recipe | None, key: str) -> tuple[Recipe, list[str]]:
    """The recipe as it stands, and why each box that is still empty needs an answer."""

    def proposal(kind: Kind | None) -> Mapping:
        return propose(sheet, with_mapping_of(earlier, Recipe(kind)) if earlier else Recipe(kind))

    guess = list(_KINDS).index(proposal(None).kind)
    kind = _radio(msg("The file holds"), _KINDS, guess, horizontal=True, key=f"{key}-kind")
    mapping, unanswered = proposal(kind), list[str]()
    columns: dict[str, str | None] = {name: None for slot in slots(kind) for name in slot}
    with st.container(horizontal=True):
        for slot in slots(kind):
            name, column = _slot_input(sheet, mapping, slot, f"{key}-{kind}-{slot[0]}")
            if column is None:
                why = next(doubt.why for doubt in mapping.doubts if doubt.slot == slot)
                unanswered.append(labelled(_slot_label(slot, kind), why))
            elif column != _NO_COLUMN:
                columns[name] = column
    nace = False
    if (sector := columns["sector"]) and any(map(nace_section, set(sheet.sampled(sector)))):
        label = ui_text("Group NACE sector codes, such as F 43, into named sections")
        nace = st.checkbox(label, bool(earlier and earlier.nace), key=f"{key}-nace")
    return Recipe(kind, columns, mapping.keep, nace=nace), unanswered


def _slot_label(slot: tuple[str, ...], kind: Kind) -> str:
    return _SLOTS[slot[0]] if len(slot) > 1 else field_label(slot[0], kind)


def _slot_input(sheet: Sheet, mapping: Mapping, slot: tuple[str, ...], key: str) -> tuple[str, str | None]:
    """The field and its column. A doubtful guess starts empty, with its candidates first in the list."""
    doubt = next((doubt for doubt in mapping.doubts if doubt.slot == slot), None)
    guesses = doubt.candidates if doubt else mapping.columns.items()
    meanings = {column: name for name, column in guesses if name in slot}
    absent = [] if slot in REQUIRED[mapping.kind] else [_NO_COLUMN]
    labels = {column: column or msg("(none)") for column in (*meanings, *absent, *sheet.columns)}
    first, hint = None if doubt else next(iter(labels)), in_words(msg("Please choose"))
    column = select(
        _slot_label(slot, mapping.kind), labels, first, placeholder=hint, key=key, width=_BOX_PIXELS
    )
    # Ages and weeks are told from dates by their values. Only a duration's meaning has to be said.
    if slot != DURATIONS or not column:
        return meanings.get(column, slot[0]), column
    is_short_number = all(len(cell.strip()) < 5 for cell in sheet.sampled(column)[:50])
    guess = meanings.get(column, "days" if is_short_number else "end")
    fields = {name: field_label(name, mapping.kind) for name in slot}
    return select(msg("…which is the"), fields, guess, key=f"{key}-{column}", width=_BOX_PIXELS), column


def everyday_choices(sheet: Sheet, recipe: Recipe, key: str) -> Recipe:
    """An offer to keep the columns that look like units or jobs, and the day of the extract."""
    used = {name: column for name, column in recipe.columns.items() if column}
    places = [name for name in ("sector", "region") if name in used]
    standing_in = {used[name]: name for name in places if header_match(used[name], name, "") != "names"}
    own = Mapping(recipe.kind or "episodes", {n: c for n, c in used.items() if standing_in.get(c) != n})
    keep, columns, as_of = [], dict(recipe.columns), None
    for column in dict.fromkeys([*recipe.keep, *worth_keeping(sheet, own)]):
        label = {
            "sector": ui_text("Keep {column} under its own name, not as the sector", column=column),
            "region": ui_text("Keep {column} under its own name, not as the region", column=column),
            None: ui_text("Keep {column}, to filter and compare by it", column=column),
        }[standing_in.get(column)]
        if st.checkbox(label, column in recipe.keep, key=f"{key}-offer-{column}"):
            keep.append(column)
            if column in standing_in:
                columns[standing_in[column]] = None
    if recipe.kind == "episodes":
        why = ui_text("An end after it is a plan, not a return. Left blank, sabs says what it assumed.")
        as_of = day_input(
            msg("The day this extract was taken"), None, help=why, key=f"{key}-as-of", width=_BOX_PIXELS
        )
    return replace(recipe, columns=columns, keep=tuple(keep), as_of=as_of)


def row_choices(sheet: Sheet, recipe: Recipe, earlier: Recipe | None, key: str) -> Recipe:
    """Kept columns and the row filter."""
    left, right = st.columns(2)
    keep = left.multiselect(
        ui_text("Other columns to keep"),
        [column for column in sheet.columns if column not in recipe.keep],
        placeholder=in_words(msg("None")),
        help=ui_text("For groups such as contract type. They are stored as written, so never keep names."),
        key=f"{key}-keep",
    )
    before = [(sheet.find(column), value) for column, value in (earlier.where if earlier else ())]
    filtered, where = list(dict(before)), []
    label, hint = ui_text("Row filter: take only some rows, by"), in_words(msg("All rows"))
    for column in right.multiselect(label, sheet.columns, filtered, placeholder=hint, key=f"{key}-where"):
        chosen = [value for name, value in before if name == column]
        values = right.multiselect(
            ui_text("Take rows where {column} is", column=column),
            sorted({*map(clean, sheet.sampled(column)), *chosen}),
            chosen,
            placeholder=in_words(msg("Choose or type values")),
            accept_new_options=True,
            key=f"{key}-where-{column}",
        )
        where += [(column, value) for value in values]
    return replace(recipe, keep=(*recipe.keep, *keep), where=tuple(where))


def reading_choices(recipe: Recipe, key: str) -> Recipe:
    """The dates covered, and overrides for what is otherwise worked out from the file."""
    chosen: dict[str, Any] = {}
    ends = {"first": msg("The file is complete from"), "through": msg("The file is complete through")}
    why = ui_text("Leave blank to use the earliest and latest dates in the file.")
    hint = in_words(AS_THE_FILE_SHOWS)
    female = ["female"] if recipe.columns.get("sex") else []
    with st.container(horizontal=True):
        for name in ends if recipe.kind in ("episodes", "counts") else ():
            chosen[name] = day_input(ends[name], None, help=why, key=f"{key}-{name}", width=_BOX_PIXELS)
        for name in ("date_order", *female, *_OVERRIDES_OF_KIND.get(recipe.kind, ())):
            chosen[name] = select(*_OVERRIDES[name], placeholder=hint, key=f"{key}-{name}", width=_BOX_PIXELS)
    return replace(recipe, **chosen)
