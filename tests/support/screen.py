"""A page run in this process, and the words that it puts in front of its reader."""

import io
import json
import pickle
import re
import zipfile
from base64 import b64decode
from dataclasses import dataclass
from html.parser import HTMLParser
from urllib.parse import parse_qs

import docx
import pytest
import streamlit as st
from python_calamine import CalamineWorkbook
from streamlit.testing.v1 import AppTest

from sabs_core.access import PROXY_VARIABLE
from sabs_core.catalogue import pages
from sabs_core.ui import page as page_module
from tests.support.browser import CHECKOUT

_WORDS_OF_A_CHART = {"text", "name", "ticktext", "hovertext", "labels", "title"}


@dataclass
class Screen:
    app: AppTest
    files: dict
    """By name, a function that makes each download."""

    @property
    def elements(self):
        return [node for node in (*self.app.sidebar, *self.app.main) if not hasattr(node, "children")]

    @property
    def texts(self):
        """Everything readable: text, labels, choices, tooltips and what charts say."""
        nodes = (*self.app.sidebar, *self.app.main)
        return [text for node in nodes if node.proto is not None for text in _texts(node) if text]

    def file(self, suffix):
        return next(make for name, make in self.files.items() if name.endswith(suffix))()


def screen(workspace, path, as_viewer=False, make_files=False):
    """The page at `path`, such as `Explore?by=sex`, with every fold open."""
    name, _, query = path.partition("?")
    files, expander = {}, st.expander

    def download_button(label, data, file_name, *arguments, **options):
        st.text(label)
        made = data() if make_files else None
        files[file_name] = (lambda: made) if make_files else data

    def run_here(key, request, progress, *arguments, **options):
        result = pickle.dumps(request[0](*request[1:], progress))
        page_module.RESULTS.put(key, result)
        return result

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SABS_WORKSPACE", str(workspace.folder))
        if as_viewer:
            patch.setenv(PROXY_VARIABLE, "1")
        patch.setattr(st, "download_button", download_button)
        patch.setattr(st, "expander", lambda label, **look: expander(label, **look | {"expanded": True}))
        patch.setattr(page_module, "result_of", run_here)
        patch.setattr("sabs_core.survival.duration.fitting.perf_counter", lambda: 0.0, raising=False)
        app = AppTest.from_file(str(CHECKOUT / "app.py"), default_timeout=300)
        app.switch_page(next(page.script for page in pages().values() if page.path == name))
        app.query_params.update(parse_qs(query))
        app.run()
    shown = Screen(app, files)
    assert not app.exception and not any(
        "sabs-callout sabs-error" in str(node.proto) for node in shown.elements
    ), path
    return shown


def _texts(node):
    proto = node.proto
    if node.type == "html":
        return html_texts(proto.body)
    if node.type == "plotly_chart":
        figure = json.loads(proto.spec)
        figure["layout"].pop("template", None)
        return [text for marked in _chart_texts(figure) for text in html_texts(marked)]
    if hasattr(proto, "popover"):
        return [proto.popover.label]
    found = [getattr(proto, name, "") for name in ("label", "help", "placeholder", "body")]
    return [
        re.sub(r"\\(.)|\u2060", r"\1", text)
        for text in (*found, *getattr(proto, "options", ()))
        if isinstance(text, str)
    ]


def _chart_texts(part, is_text=False):
    if isinstance(part, dict):
        return [text for key, value in part.items() for text in _chart_texts(value, key in _WORDS_OF_A_CHART)]
    if isinstance(part, list):
        return [text for item in part for text in _chart_texts(item, is_text)]
    return [part] if is_text and isinstance(part, str) else []


class _Reader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.texts, self.is_hidden = [], False

    def handle_starttag(self, tag, attributes):
        self.is_hidden = tag in ("style", "metadata") or (self.is_hidden and ":" in tag)
        for name, value in attributes:
            if name in ("title", "alt", "aria-label"):
                self.texts.append(value)
            elif name == "src" and value.startswith("data:image/svg+xml;base64,"):
                self.texts += html_texts(b64decode(value.partition(",")[2]).decode())

    def handle_data(self, text):
        if text.strip() and not self.is_hidden:
            self.texts.append(text)


def html_texts(markup):
    """Its text and tooltips, and those of the pictures in it."""
    reader = _Reader()
    reader.feed(markup)
    reader.close()
    return reader.texts


def file_texts(name, content):
    if name.endswith(".html"):
        return html_texts(content.decode())
    if name.endswith(".docx"):
        body = docx.Document(io.BytesIO(content)).element.body
        return [
            "".join(run.text or "" for run in p.xpath(".//w:t")) for p in body.xpath(".//w:p")
        ] + body.xpath(".//wp:docPr/@descr")
    if name.endswith(".xlsx"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        cells = [
            cell
            for sheet in book.sheet_names
            for row in book.get_sheet_by_name(sheet).to_python()
            for cell in row
        ]
        # Excel words a yes or no itself.
        return [*book.sheet_names, *(str(cell) for cell in cells if cell != "" and type(cell) is not bool)]
    return [content.decode("utf-8-sig")]


def pictures_in(name, content):
    if name.endswith(".html"):
        return re.findall(rb"data:image/svg\+xml;base64,([^\"]+)", content)
    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        return [parts.read(part) for part in parts.namelist() if part.startswith("word/media/")]
