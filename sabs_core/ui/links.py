"""The pages, and the selection as it is written in their URLs."""

from datetime import date

import streamlit as st

from sabs_core.errors import InputError
from sabs_core.registry.contents import SOURCE_TABLES
from sabs_core.registry.selection import CHOICE_FILTERS, Selection

PAGES = {
    "Weekly review": "app.py",
    "Explore": "pages/1_Explore.py",
    "Weekly EEI": "pages/2_Weekly_EEI.py",
    "Duration": "pages/3_Duration.py",
    "Next absence": "pages/4_Next_absence.py",
    "Unknown history": "pages/5_Unknown_history.py",
    "Data": "pages/6_Data.py",
}

FILTER_PARAMETERS = (*CHOICE_FILTERS, "from", "to", "source")


def selection_parameters(selection: Selection) -> dict[str, list[str]]:
    single = {"from": selection.first, "to": selection.last, "source": selection.source}
    return {name: list(values) for name in CHOICE_FILTERS if (values := getattr(selection, name))} | {
        name: [str(value)] for name, value in single.items() if value
    }


def filters_in_url() -> dict[str, list[str]]:
    found = {
        name: list(dict.fromkeys(filter(None, st.query_params.get_all(name)))) for name in FILTER_PARAMETERS
    }
    return {name: values for name, values in found.items() if values}


def date_in_url(name: str) -> date | None:
    text = st.query_params.get(name)
    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        raise InputError(
            f"The link has '{text}' for a date. Choose the dates again, or reset the filters."
        ) from None


def selection_in_url() -> Selection:
    """A value that cannot be read is refused rather than dropped, which would widen the filter."""
    filters = filters_in_url()
    named = filters.get("source", [None])[0]
    source = next((kind for kind in SOURCE_TABLES if kind == named), None)
    if named and not source:
        raise InputError(f"The link asks for data from '{named}'. Reset the filters.")
    diagnosis, sector, age, sex, region = (tuple(filters.get(name, ())) for name in CHOICE_FILTERS)
    return Selection(diagnosis, sector, region, sex, age, date_in_url("from"), date_in_url("to"), source)


def link(page: str, label: str, selection: Selection, icon: str | None = None, **options: str) -> None:
    """A link to one of PAGES, showing `selection`, with that page's URL options. The label is Markdown."""
    st.page_link(
        PAGES[page], label=label, icon=icon, query_params={**selection_parameters(selection), **options}
    )


def navigation(can_edit: bool) -> None:
    with st.container(horizontal=True, key="sabs-nav"):
        for title, script in PAGES.items():
            if can_edit or title != "Data":
                st.page_link(script, label=title, query_params=filters_in_url())
