"""The choice of a field to break results down by, kept in the URL as `by`."""

import streamlit as st

from sabs_core.errors import MissingDataError
from sabs_core.registry.contents import Source
from sabs_core.registry.selection import CHOICE_FILTERS, source_of
from sabs_core.ui.page import Page

_KEY = "field-choice"


def _labels(page: Page, source: Source | None) -> dict[str, str]:
    fields = page.registry.fields(source or source_of(page.registry, page.selection))
    return {field.name: field.label for field in fields}


def chosen_field(page: Page, source: Source | None = None) -> str | None:
    """The field in the URL, or else the first that the filters leave free. None if the data have none."""
    names = list(_labels(page, source))
    if (in_url := st.query_params.get("by")) in names:
        return in_url
    held_to_one_value = [name for name in CHOICE_FILTERS if len(getattr(page.selection, name)) == 1]
    return min(names, key=lambda name: name in held_to_one_value, default=None)


def field_choice(page: Page, label: str, source: Source | None = None) -> str:
    labels = _labels(page, source)
    if not labels:
        raise MissingDataError(
            "These data have no sector, age, sex, region or diagnosis to break them down by. "
            "Import a file with one of those columns."
        )
    st.session_state[_KEY] = chosen_field(page, source)
    return st.selectbox(
        label,
        list(labels),
        format_func=labels.__getitem__,
        key=_KEY,
        on_change=lambda: st.query_params.update(by=st.session_state[_KEY]),
        width=320,
    )
