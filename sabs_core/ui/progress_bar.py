"""The progress bar of every page."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from sabs_core.present.text import for_markdown
from sabs_core.progress import STARTING, Progress


@contextmanager
def progress_bar(first_step: str = STARTING) -> Iterator[Progress]:
    """While it shows, the style sheet hides whatever is left on the page from the last answer."""
    slot = st.empty()
    bar = slot.container(key=f"sabs-working-{secrets.token_hex(4)}").progress(0.0, for_markdown(first_step))
    shown = (0, first_step)

    def show(share: float, step: str) -> None:
        nonlocal shown
        # Streamlit ends a run that a click has outdated only when it next draws or reads the session.
        st.session_state.get("progress")
        # Each message makes the browser redraw, which takes a core from the analysis.
        if (now := (round(100 * min(max(share, 0), 1)), step)) != shown:
            shown = now
            bar.progress(now[0], for_markdown(step))

    try:
        yield show
    finally:
        slot.empty()
