"""What the Data page's tabs share."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import streamlit as st

from sabs_core.language import in_words, msg
from sabs_core.present.text import for_markdown

WEEKS = {"iso": msg("Monday to Sunday (ISO)"), "mmwr": msg("Sunday to Saturday (MMWR)")}
NEWS = "data-news"


def select(label: str, labels: Mapping[Any, str], chosen: Any = None, **look: Any) -> Any:
    """A select box over the keys of `labels`, which starts at `chosen` or else empty."""
    index = None if chosen is None else list(labels).index(chosen)
    shown = {key: in_words(text) for key, text in labels.items()}
    return st.selectbox(for_markdown(label), list(labels), index, lambda key: shown.get(key, key), **look)


def day_input(label: str, chosen: date | None, **look: Any) -> date | None:
    limits = date(1950, 1, 1), date(2199, 12, 31)
    return st.date_input(for_markdown(label), chosen, *limits, format="YYYY-MM-DD", **look)


def announce(text: str) -> None:
    """Redraw the page on the new data, with a word on what was done."""
    st.session_state[NEWS] = text
    st.rerun()
