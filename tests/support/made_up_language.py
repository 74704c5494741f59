"""A language made from the source's messages, in which any Latin word left is one that we forgot to mark.

It writes our words in Cyrillic letters, and takes its dates, numbers and lists from Greek.
"""

import ast
import re
import string
import tempfile
import textwrap
from collections import defaultdict
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

import pytest
from babel.messages import Catalog, pofile

from sabs_core import language
from sabs_core.registry.schema import NOT_KNOWN
from sabs_core.registry.working_days import CLOSED, days_off
from tests.support.browser import CHECKOUT

_SOURCES = [path.read_text(encoding="utf-8") for path in (CHECKOUT / "sabs_core").rglob("*.py")]
# Every SabsError takes a template.
ERRORS = {
    "SabsError",
    *re.findall(r"^class (\w+)\((?!OSError|PermissionError)\w+Error", "".join(_SOURCES), re.M),
}
KEYWORDS = dict.fromkeys(["msg", "ui_text", "term", *ERRORS], (1,)) | {"plural": (1, 2)}

_CYRILLIC = "абцдефгһийклмнопщрстувшхыз"
_LETTERS = str.maketrans(string.ascii_letters, _CYRILLIC + _CYRILLIC.upper())
# The same in every language: our name, file types, codes, week numbers, flags and the papers' acronyms.
_UNIVERSAL = re.compile(
    r"\b(sabs|CSV|EEI|C?F?P?M|SHFMI|CHFMI|GT|CP|[A-Z]\d\d[\d.]*|W\d+|w[0-9a-f]{16})\b"
    r"|--[a-z-]+|\.(html|docx|xlsx|csv)"
)
# Charts wrap and shorten long names, so each of their lines is judged by the text that it came from.
_WRAPPED_FROM = defaultdict(set)


def _marked(template):
    return "".join(
        part if part.startswith("{") else part.translate(_LETTERS)
        for part in re.split(r"(\{.*?\})", template)
    )


def _templates():
    """From the syntax tree, since Babel's own extractor passes over a message nested in an error."""
    for source in _SOURCES:
        for call in (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)):
            given = call.args[: len(KEYWORDS.get(getattr(call.func, "id", ""), ()))]
            if given and all(isinstance(template, ast.Constant) for template in given):
                yield given[0].value if len(given) == 1 else tuple(template.value for template in given)


@cache
def made_up_language():
    catalogue = Catalog("el")
    for found in _templates():
        catalogue.add(found, _marked(found) if isinstance(found, str) else tuple(map(_marked, found)))
    catalogue.fuzzy = False
    with tempfile.TemporaryDirectory() as folder:
        with (Path(folder) / "el.po").open("wb") as file:
            pofile.write_po(file, catalogue)
        return language.from_catalogue(Path(folder) / "el.po")


@contextmanager
def in_made_up_language():
    """In every thread, since a page runs in one of its own."""
    with pytest.MonkeyPatch.context() as patch:
        made_up = made_up_language()
        patch.setattr(language, "_READERS_LANGUAGE", ContextVar("language", default=made_up))
        patch.setattr(textwrap.TextWrapper, "wrap", _noting_the_whole)
        yield


def _noting_the_whole(wrapper, text, wrap=textwrap.TextWrapper.wrap):
    lines = wrap(wrapper, text)
    for line in lines:
        _WRAPPED_FROM[line.strip()].add(text)
    return lines


def english_in(texts, registry, also=()):
    """The texts that hold a Latin word which is neither from the data nor in `also`."""
    own = [
        field
        for field in registry.all_fields()
        if field.name in ("sector", "region", "diagnosis", "end_reason") or field.is_kept
    ]
    theirs = [*also, *(level for field in own for level in field.levels if level != NOT_KNOWN)]
    theirs += [name for field in own if field.is_kept for name in (field.name, field.heading)]
    # Public holidays are named by their library.
    theirs += set(days_off(registry.settings, registry.coverage(registry.sources[0])).values()) - {CLOSED}
    theirs += [
        title for name in ("title", "category_title", "block_title") for title in registry.diagnoses[name]
    ]
    phrases = sorted({" ".join(phrase.split()) for phrase in theirs if phrase}, key=len, reverse=True)
    known = re.compile("|".join(rf"(?<![A-Za-z]){re.escape(phrase)}(?![A-Za-z])" for phrase in phrases))

    def has_english(text):
        text = " ".join(text.split())
        return re.search("[A-Za-z]{2}", text) and re.search(
            "[A-Za-z]{2}", _UNIVERSAL.sub("", known.sub("", text))
        )

    def is_the_start_of_a_title(text):
        """As on a small tile of a treemap."""
        code, _, start = text.partition(" ")
        return _UNIVERSAL.match(code) and any(phrase.startswith(f"{start} ") for phrase in phrases)

    def is_english(text):
        wholes = _WRAPPED_FROM.get(text.removesuffix("…").strip(), ())
        return has_english(text) and all(
            has_english(whole) and not is_the_start_of_a_title(whole) for whole in wholes
        )

    return sorted({text for text in set(texts) if is_english(text)})
