"""Plain text on the page. Nothing here is read as Markdown or HTML, so users' text is safe in it."""

from html import escape
from typing import Literal

import streamlit as st

Tone = Literal["info", "good", "warning", "error"]


def answer(*sentences: str) -> None:
    """The page's answer: the first sentence large, the others beneath it."""
    lead, *rest = [escape(sentence) for sentence in sentences if sentence]
    detail = f"<p>{' '.join(rest)}</p>" if rest else ""
    st.html(f'<div class="sabs-answer"><p class="sabs-lead">{lead}</p>{detail}</div>')


def callout(text: str, tone: Tone = "info") -> None:
    role = "alert" if tone == "error" else "note"
    st.html(f'<div class="sabs-callout sabs-{tone}" role="{role}">{escape(text)}</div>')


def small_print(*lines: str) -> None:
    if paragraphs := "".join(f"<p>{escape(line)}</p>" for line in lines if line):
        st.html(f'<div class="sabs-small">{paragraphs}</div>')


def heading(text: str) -> None:
    st.html(f'<h2 class="sabs-heading">{escape(text)}</h2>')
