"""The last step for any text: into the reader's language, and escaped for where it is going."""

import html
import math
import re
from typing import Any

import numpy as np
import pandas as pd

from sabs_core.language import in_words, term

HIDDEN = term("hidden")

_WORD_JOINER = "\u2060"


def is_missing(value: Any) -> bool:
    if isinstance(value, float | np.floating):
        return not math.isfinite(value)
    return not isinstance(value, str) and bool(pd.isna(value))


def for_html(text: object) -> str:
    return html.escape(in_words(text))


def for_markdown(text: object) -> str:
    """For Streamlit's labels and captions, which render Markdown, links, emoji and formulas."""
    # Links and :shortcodes: are found after escapes are resolved, so an invisible joiner breaks them.
    broken = re.sub(r"(?i)(:(?=\S)|@|www)", rf"\1{_WORD_JOINER}", " ".join(in_words(text).split()))
    # Commas and apostrophes mean nothing in Markdown, and a screen reader is given a label with its escapes.
    return re.sub(r"(?![,'])([!-/:-@\[-`{-~])", r"\\\1", broken)


def for_plotly(text: object) -> str:
    """For names, ticks and hover text, where Plotly renders some HTML and fills in %{...}."""
    return html.escape(in_words(text), quote=False).replace("%{", f"%{_WORD_JOINER}{{")


def for_terminal(text: object) -> str:
    """Without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", in_words(text))
