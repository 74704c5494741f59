"""A document on screen."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import streamlit as st

from sabs_core.errors import SabsError
from sabs_core.language import in_words, msg
from sabs_core.present import blocks
from sabs_core.present.blocks import Block
from sabs_core.present.charts.on_screen import plotly_figure
from sabs_core.present.document import HELP_TITLE, DataCaution, Document, Request, Section
from sabs_core.present.files import FILE_KINDS, file_content
from sabs_core.present.html import block_html
from sabs_core.present.text import for_markdown
from sabs_core.ui import links, url
from sabs_core.ui.messages import errors_as_messages, ui_text
from sabs_core.ui.options import option_control, options_in_url
from sabs_core.ui.page import Page, cached

Slots = Mapping[str, Callable[..., None]]
"""Streamlit code by the name of its `Slot`. It is given the page, and the slot's arguments."""

_CLICKS = "chart-clicks"
# The toolbar's image download would skip the hiding of small counts, and the audit log.
_NO_TOOLBAR = {"displayModeBar": False}


def show_document(
    page: Page,
    document: Document,
    slots: Slots | None = None,
    complete: Callable[[Page, Any], Any] | None = None,
    on_click: Callable[[blocks.Link], None] = links.follow,
) -> None:
    """Draw the lead, a tab for each section, the help and the download. Only the open tab is computed.

    `complete` adds to the options in the URL any that the page's own code reads. `on_click` is given the
    link of a chart's mark that was clicked.
    """
    screen = _Screen(page, document, slots or {}, on_click, answer_slot=st.empty(), caution_slot=st.empty())
    try:
        options = options_in_url(document.options, page.selection)
        request = page.request(complete(page, options) if complete else options)
        screen.draw(document.opening(request))
    except SabsError:
        if chosen := url.parameters_matching(document.parameters):
            url.reset_button(msg("Reset the options"), chosen)
        raise
    tabs = _tabs(document.sections)
    tab, section = next(((tab, section) for tab, section in tabs if tab.open), (None, None))
    with page.toolbar:
        _download(page, document, request, section)
    if tab and section:
        with tab, errors_as_messages():
            screen.draw(section.write(request))
    screen.draw([blocks.Help(*document.help)])


def show_chart(chart: blocks.Chart, key: str, on_click: Callable[[blocks.Link], None] = links.follow) -> None:
    if chart.drawing is None:
        return
    figure = plotly_figure(chart.drawing)
    if chart.on_click is None:
        st.plotly_chart(figure, key=key, config=_NO_TOOLBAR)
        return
    # A chart keeps its selection for as long as its key, so each click retires the key.
    key = f"{key}-{st.session_state.setdefault(_CLICKS, 0)}"
    event = st.plotly_chart(figure, key=key, on_select="rerun", selection_mode="points", config=_NO_TOOLBAR)
    for point in event.selection["points"][:1]:
        st.session_state[_CLICKS] += 1
        clicked = point["id"] if "id" in point else (point.get("customdata") or [None])[0]
        if clicked is not None and (link := chart.on_click(clicked)):
            on_click(link)


def _tabs(sections: tuple[Section, ...]) -> list[tuple[Any, Section]]:
    if not sections:
        return []
    keys = {in_words(section.title): section.key for section in sections}
    titles = {name: in_words(one.title) for one in sections for name in (one.formerly, one.title, one.key)}
    first = next(iter(keys))
    control = url.Control("view", first, lambda texts: titles[texts[0]], lambda title: [keys[title]])
    return list(zip(st.tabs(list(keys), on_change="rerun", **control.bind()), sections, strict=True))


def _download(page: Page, document: Document, on_screen: Request[Any], in_view: Section | None) -> None:
    # The file is made after a click, when there is no page to draw a progress bar on.
    compute = partial(cached, shows_progress=False)
    request = replace(on_screen, audience=page.download_audience, medium="file", compute=compute)
    stem = document.file_stem(request, in_view)

    def content(suffix: str) -> bytes:
        return file_content(document.printout(page.entry.title, request, in_view), suffix)

    with st.popover(ui_text("Download this page"), icon=":material/download:"):
        for suffix, (label, mime) in FILE_KINDS.items():
            page.download(label, stem + suffix, partial(content, suffix), mime)


@dataclass
class _Screen:
    page: Page
    document: Document
    slots: Slots
    on_click: Callable[[blocks.Link], None]
    answer_slot: Any
    caution_slot: Any
    elements: int = 0

    def draw(self, written: Iterable[Block]) -> None:
        for block in written:
            if not blocks.is_blank(block):
                self.elements += 1
                self._draw(block)

    def _draw(self, block: Block) -> None:
        match block:
            case blocks.Answer():
                self.answer_slot.html(block_html(block))
            case DataCaution():
                self.caution_slot.html(block_html(block))
            case blocks.Chart(is_sketch=False):
                show_chart(block, f"chart-{self.elements}", self.on_click)
            case blocks.Rows():
                if block.is_shown:
                    self.page.rows(block, downloads=block.table.personal)
            case blocks.Details():
                with st.expander(for_markdown(block.title)):
                    self.draw(block.blocks)
            case blocks.Card():
                self._card(block)
            case blocks.Help():
                with st.expander(for_markdown(HELP_TITLE)):
                    st.html(block_html(block))
            case blocks.Links():
                with st.container(horizontal=True, vertical_alignment="center"):
                    if block.note:
                        st.html(block_html(blocks.Notes(block.note)), width="content")
                    for link in block.links:
                        links.show_link(link)
            case blocks.Controls():
                self._controls(block)
            case blocks.Slot():
                self.slots[block.name](self.page, *block.arguments)
            case _:
                st.html(block_html(block))

    def _card(self, card: blocks.Card) -> None:
        actions = [block for block in card.blocks if isinstance(block, blocks.Links | blocks.Slot)]
        with st.container(border=True, key=f"sabs-card-{self.elements}"):
            st.html(block_html(card))
            if actions:
                with st.container(horizontal=True, vertical_alignment="center"):
                    self.draw(actions)

    def _controls(self, controls: blocks.Controls) -> None:
        place: Any = st.container()
        if controls.title:
            # Keyed, so that it stays open while its controls redraw the page.
            key = f"options-{'-'.join(controls.names)}"
            place = st.expander(for_markdown(controls.title), key=key, on_change="rerun")
            if not place.open:
                return
        with place:
            with st.container(horizontal=True, vertical_alignment="bottom"):
                for name in controls.names:
                    option_control(self.document.options, name, self.page.selection)
            if controls.slot:
                self._draw(controls.slot)
