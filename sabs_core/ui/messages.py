"""Plain text on the page, and errors turned into it. Users' text is safe in all of it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import streamlit as st

from sabs_core.errors import SabsError
from sabs_core.language import message_of, msg
from sabs_core.present.blocks import Block, Caution, Heading, Notes, Tone, is_blank
from sabs_core.present.html import block_html
from sabs_core.present.text import for_markdown
from sabs_core.ui.worker import OUT_OF_MEMORY


def ui_text(template: str, /, **values: Any) -> str:
    """A message in words, for a widget's label or help, which Streamlit reads as Markdown."""
    return for_markdown(msg(template, **values))


def show(block: Block) -> None:
    """Draw a block that is plain HTML."""
    if not is_blank(block):
        st.html(block_html(block))


def callout(text: str, tone: Tone = "info") -> None:
    show(Caution(text, tone=tone))


def small_print(*lines: str) -> None:
    show(Notes(*lines))


def heading(text: str) -> None:
    show(Heading(text))


@contextmanager
def errors_as_messages() -> Iterator[None]:
    """Put round a part of a page whose failure should not hide the rest, and in fragments and dialogs."""
    try:
        yield
    except SabsError as error:
        callout(message_of(error), "warning")
    except MemoryError:
        callout(OUT_OF_MEMORY, "warning")
    except Exception:
        logging.getLogger("sabs").exception("A page failed")
        failure = msg(
            "Something went wrong inside sabs, and your data are unchanged. Reset the filters and try again. "
            "If it happens again, tell whoever runs sabs: the details are in the server's log."
        )
        callout(failure, "error")
