"""The door every page opens through. A direct link runs a page without app.py, so nothing may bypass it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import streamlit as st

from sabs_core.catalogue import PageEntry, pages
from sabs_core.errors import EmptySelectionError, InputError, SabsError
from sabs_core.language import in_words, joined, msg
from sabs_core.present.blocks import Link
from sabs_core.present.document import scope_line
from sabs_core.present.html import STYLESHEET
from sabs_core.present.text import for_html, for_markdown
from sabs_core.registry.selection import Selection, diagnosis_ids
from sabs_core.registry.totals import SelectionSize, empty_selection_error, selection_size
from sabs_core.registry.workspace import Workspace
from sabs_core.ui import sidebar, url
from sabs_core.ui.links import navigation, respell_filters, selection_in_url, show_link
from sabs_core.ui.messages import callout, errors_as_messages
from sabs_core.ui.offline import stop_address_lookups
from sabs_core.ui.page import Page, cached
from sabs_core.ui.progress_bar import progress_bar
from sabs_core.ui.sign_in import User, current_user, is_unchanged
from sabs_core.ui.upkeep import make_ready

_STYLE = "".join(path.read_text("utf-8") for path in (STYLESHEET, Path(__file__).with_name("style.css")))
_SECONDS_BETWEEN_CHECKS = 5


@contextmanager
def open_page(folder: str, *, needs_rows: bool = True) -> Iterator[Page]:
    """Check who is looking, draw the navigation and filters, and turn errors into messages.

    `folder` is the page's own, in features/. Without `needs_rows` the page also opens when the filters are
    wrong or leave nothing.
    """
    stop_address_lookups()
    entry = pages()[folder]
    st.set_page_config(f"{in_words(entry.title)} · sabs", layout="wide")
    st.html(_style())
    url.start_page(folder)
    page = None
    with errors_as_messages():
        page = _prepare(entry, needs_rows)
    if page is None:
        st.stop()
    with errors_as_messages():
        yield page


def _prepare(entry: PageEntry, needs_rows: bool) -> Page:
    home = Workspace()
    user = current_user(home)
    navigation(user.can_edit)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(for_markdown(entry.title), anchor=False)
        toolbar = st.container(horizontal=True, width="content")
    if entry.editors_only and not user.can_edit:
        raise SabsError("Only editors can use this page. Ask whoever runs sabs if you need to.")
    make_ready(home, user)
    workspace = home.shown
    with st.empty():
        _build_demo_if_missing(workspace)
    registry = workspace.open()
    unknown_filters = respell_filters(registry)
    page = Page(entry, home, workspace, Selection().resolve(registry), user, user.hide_below, toolbar)
    with st.sidebar:
        tagline = for_html(msg("sickness absence surveillance"))
        st.html(f'<div class="sabs-name"><b>sabs</b> {tagline}</div>')
        size_slot = st.container()
        sidebar.filter_widgets(registry, page.audience)
        page.download_hide_below = sidebar.privacy_controls(user)
        _watch_for_changes(home, user, registry.version)
    scope = ""
    scope_slot = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
    for name in unknown_filters if needs_rows else ():
        unused = msg(
            "The link filters by '{name}', which these data do not have. It is not applied.", name=name
        )
        callout(unused, "warning")
    try:
        page.selection = selection_in_url(registry).resolve(registry)
        scope = scope_line(page.selection, page.can_edit)
        size = _size(page)
        size_slot.html(f'<div class="sabs-size">{for_html(sidebar.size_text(size, page.audience))}</div>')
        # Before the test for none, since a viewer must not be able to tell none from a few.
        if sidebar.is_too_small(size, page.audience):
            raise EmptySelectionError(
                "These filters leave no one, or so few people that they could be recognised. Widen them."
            )
        if size.is_empty:
            raise empty_selection_error(page.selection)
    except SabsError:
        if needs_rows:
            raise
    finally:
        with scope_slot:
            _show_scope(page, scope, offers_import=needs_rows)
    return page


def _size(page: Page) -> SelectionSize:
    try:
        diagnosis_ids(page.registry, page.selection.diagnosis)
    except InputError:
        if not page.audience.hides_zero:
            raise
        # To a viewer, a reason that nobody has given must look like one that a few have.
        return SelectionSize(0, None, is_empty=True)
    return cached(selection_size, page.selection)


def _show_scope(page: Page, scope: str, offers_import: bool) -> None:
    is_demo = page.registry.settings.synthetic
    label = f'<span class="sabs-synthetic">{for_html(msg("Synthetic demo data"))}</span>' if is_demo else ""
    st.html(f'<div class="sabs-scope">{label}{for_html(scope)}</div>')
    if is_demo and offers_import and page.can_edit:
        with st.container(key="sabs-own-file", width="content"):
            show_link(Link("data", Selection(), label=msg("Use my own file"), icon=":material/upload_file:"))


def _style() -> str:
    """The style sheets, with the two texts that they show."""
    texts = {"working": msg("Working…"), "offline": msg("Not connected: this page may be out of date")}
    said = "".join(
        f"--sabs-{name}: {json.dumps(in_words(text), ensure_ascii=False)};" for name, text in texts.items()
    )
    return f"<style>:root {{{said}}}{_STYLE}</style>"


def _build_demo_if_missing(workspace: Workspace) -> None:
    if workspace.versions():
        return
    from sabs_core.simulate.demo import build_demo_if_missing

    making = msg("Making a synthetic registry to explore, once.")
    with progress_bar(making) as progress:
        build_demo_if_missing(workspace, lambda share, step: progress(share, joined([making, step])))


@st.fragment(run_every=_SECONDS_BETWEEN_CHECKS)
def _watch_for_changes(home: Workspace, user: User, version: str) -> None:
    """Redraw an open page when an import has landed, or its user's access has changed or ended."""
    try:
        is_current = is_unchanged(home, user) and home.shown.open().version == version
    except SabsError:
        is_current = False
    if not is_current:
        st.rerun()
