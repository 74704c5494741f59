"""The filter sidebar. The URL holds the filters; the widgets only show and change it."""

from contextlib import suppress
from datetime import date

import streamlit as st

from sabs_core.errors import InputError
from sabs_core.present.suppression import is_small
from sabs_core.present.text import counted
from sabs_core.registry.contents import Source
from sabs_core.registry.diagnoses import GROUP_LABELS, group_label
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import CHOICE_FILTERS
from sabs_core.registry.totals import SelectionSize
from sabs_core.ui.links import FILTER_PARAMETERS, date_in_url, filters_in_url
from sabs_core.ui.sign_in import User

_TYPED_HELP = {
    "diagnosis": "Choose a group or a chapter, or type a code (M54) or a range (F32-F33) and press Enter.",
    "age": "Age when the absence began. Choose bands, or type a range such as 30-49 and press Enter.",
}
_MOST_REASONS_OFFERED = 300
_EARLIEST, _LATEST = date(1900, 1, 1), date(2199, 12, 31)


def _key(name: str) -> str:
    return f"filter-{name}"


def _write_url() -> None:
    # Every filter is written, since a quick second change can arrive before the first reached the URL.
    for name in FILTER_PARAMETERS:
        value = st.session_state.get(_key(name))
        values = value if isinstance(value, list) else [str(value)] if value else []
        if not values:
            st.query_params.pop(name, None)
        elif values != st.query_params.get_all(name):
            st.query_params[name] = values


def _reset() -> None:
    for name in FILTER_PARAMETERS:
        st.query_params.pop(name, None)


def filter_widgets(registry: Registry) -> None:
    filters = filters_in_url()
    source: Source = registry.sources[0] if registry.sources else "episodes"
    if len(registry.sources) > 1:
        source = "counts" if filters.get("source") == ["counts"] else "episodes"
        st.session_state[_key("source")] = source
        names = {"episodes": "Episodes", "counts": "Weekly counts"}
        st.radio(
            "Count new absences from",
            list(names),
            format_func=names.__getitem__,
            key=_key("source"),
            on_change=_write_url,
            horizontal=True,
        )
    for name in CHOICE_FILTERS:
        _choice_widget(registry, source, name, filters.get(name, []))
    for name in ("from", "to"):
        st.session_state[_key(name)] = None
        with suppress(InputError):  # The page itself reports a date it cannot read.
            if chosen := date_in_url(name):
                st.session_state[_key(name)] = min(max(chosen, _EARLIEST), _LATEST)
        st.date_input(
            name.capitalize(), None, _EARLIEST, _LATEST, _key(name), on_change=_write_url, format="YYYY-MM-DD"
        )
    st.button("Reset filters", on_click=_reset, disabled=not filters, width="stretch")


def _choice_widget(registry: Registry, source: Source, name: str, chosen: list[str]) -> None:
    field = registry.field(name)
    is_known = field in registry.fields(source)
    if not is_known:
        offered = []
    elif name == "diagnosis":
        offered = _diagnosis_choices(registry)
    else:
        offered = [field.levels[code] for code in registry.used_codes(field, source)]
    st.session_state[_key(name)] = chosen
    st.multiselect(
        field.label,
        list(dict.fromkeys([*offered, *chosen])),
        format_func=group_label if name == "diagnosis" else str,
        key=_key(name),
        on_change=_write_url,
        placeholder="All" if is_known else "Not in these data",
        disabled=not (is_known or chosen),
        accept_new_options=name in _TYPED_HELP,
        help=_TYPED_HELP.get(name),
        select_all=False,
    )


def _diagnosis_choices(registry: Registry) -> list[str]:
    diagnoses = registry.diagnoses
    reasons = diagnoses.loc[diagnoses["coding"] == "text", "label"].tolist()
    has_codes = len(reasons) < registry.contents.diagnoses
    # A long list of free text is likely to hold remarks about individuals; it can still be typed.
    offered = reasons if len(reasons) <= _MOST_REASONS_OFFERED else []
    return [*(GROUP_LABELS if has_codes else ()), *offered, diagnoses["label"].iloc[0]]


def size_text(size: SelectionSize, hide_below: int) -> str:
    if is_too_small(size, hide_below):
        return "Too few to show"
    workers = "" if size.workers is None else f", {counted(size.workers, 'worker')}"
    return counted(size.episodes, "episode") + workers


def is_too_small(size: SelectionSize, hide_below: int) -> bool:
    return is_small(size.episodes, hide_below) or is_small(size.workers or 0, hide_below)


def privacy_controls(user: User) -> int:
    """Shows who is signed in, and returns the count below which downloads hide figures."""
    hide_below = user.hide_below
    if user.can_edit:
        with st.expander("Small numbers"):
            hide_below = st.number_input(
                "In downloads and the brief, hide counts below",
                min_value=1,
                max_value=100,
                value=user.hide_below,
                key="hide-below",
                persist_state="session",
                help="Small counts can point to a person. 5 hides counts of 1 to 4; 1 hides nothing.",
            )
    if user.signed_in or not user.can_edit:
        st.text(f"{user.name} ({'editor' if user.can_edit else 'viewer'})")
    if user.signed_in:
        st.button("Sign out", on_click=st.logout)
    return hide_below
