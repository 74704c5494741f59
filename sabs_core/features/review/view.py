"""What on the review needs Streamlit: the choice of week, and recording decisions."""

from datetime import date

import streamlit as st

from sabs_core.features.review import PAGE
from sabs_core.features.review.analysis import reviewable_weeks, week_to_review
from sabs_core.features.review.document import Asked, reviewed
from sabs_core.features.review.options import ReviewOptions
from sabs_core.features.review.words_cards import decision_line
from sabs_core.language import in_words, joined, msg
from sabs_core.present.blocks import Rows
from sabs_core.present.text import for_markdown
from sabs_core.registry import decisions
from sabs_core.registry.selection import Selection
from sabs_core.ui import url
from sabs_core.ui.document import Slots
from sabs_core.ui.messages import errors_as_messages, heading, small_print, ui_text
from sabs_core.ui.options import option_control
from sabs_core.ui.page import Page
from sabs_core.ui.sign_in import require_editor


def _week_and_settings(page: Page, week: int) -> None:
    calendar, weeks = page.registry.calendar, reviewable_weeks(page.selection)
    latest = week_to_review(page.selection, None)
    control = url.Control("week", latest, lambda said: calendar.parse(said[0]), lambda w: [calendar.label(w)])

    def step(icon: str, meaning: str, to: int) -> None:
        look = f":material/{icon}:"
        st.button("", f"review-{icon}", meaning, control.write, (to,), icon=look, disabled=to not in weeks)

    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        step("chevron_left", ui_text("The week before"), week - 1)
        st.selectbox(
            ui_text("Week"),
            weeks[::-1],
            format_func=lambda week: f"{in_words(calendar.dates(week))} · {calendar.label(week)}",
            label_visibility="collapsed",
            width=300,
            **control.bind(),
        )
        step("chevron_right", ui_text("The week after"), week + 1)
        with st.popover(ui_text("Settings")):
            for name in PAGE.parameters[1:]:
                option_control(ReviewOptions, name, page.selection)
            url.reset_button(msg("Reset the week and settings"), PAGE.parameters)


def _decision_button(page: Page, stratum: Selection, title: str, week_start: date, key: object) -> None:
    label = ui_text("Record a decision")
    if st.button(label, f"decide-{key}-{decisions.stratum_key(stratum)}", icon=":material/edit_note:"):
        st.dialog(label)(_decision_form)(page, stratum, title, week_start)


def _decision_form(page: Page, stratum: Selection, title: str, week_start: date) -> None:
    heading(title)
    with st.form("decision", border=False):
        labels = {status: for_markdown(label) for status, label in decisions.STATUSES.items()}
        status = st.radio(ui_text("Decision"), list(labels), format_func=labels.get, horizontal=True)
        note = st.text_area(ui_text("Note"), max_chars=decisions.LONGEST_NOTE)
        small_print(msg("Anyone who sees this page or the brief can read it. Give no names or counts."))
        is_saved = st.form_submit_button(ui_text("Save"), type="primary")
    if is_saved:
        with errors_as_messages():
            # A dialog reruns without the page, so the role is checked again here.
            require_editor(page.home, page.user)
            decision = decisions.Decision(stratum, title, week_start, status, note, page.user.name)
            decisions.save_decision(page.workspace, decision, page.home)
            st.rerun()


def _note_removal(page: Page, log: list[decisions.Decision]) -> None:
    notes = {made.number: joined([made.number, decision_line(made)], " · ") for made in log if made.note}
    if not (page.can_edit and notes):
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        label = ui_text("Remove a note, such as one that names someone")
        blank = in_words(msg("Choose a note"))
        number = st.selectbox(label, list(notes), None, lambda n: in_words(notes[n]), placeholder=blank)
        if st.button(ui_text("Remove for good"), disabled=number is None) and number is not None:
            require_editor(page.home, page.user)
            decisions.remove_note(page.workspace, number, page.user.name, page.home)
            st.rerun()


def _every_signal(page: Page, request: Asked) -> None:
    page.rows(Rows(reviewed(request, with_eei=True)[0].signals, has_heading=False), downloads=False)


SLOTS: Slots = {
    "week": _week_and_settings,
    "decide": _decision_button,
    "remove_note": _note_removal,
    "signals": _every_signal,
}
