"""The door every page opens through. A direct link runs a page without app.py, so nothing may bypass it."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from html import escape
from pathlib import Path

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from sabs_core.errors import EmptySelectionError, SabsError
from sabs_core.present.text import day
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import Selection, source_of
from sabs_core.registry.totals import empty_selection_error, selection_size
from sabs_core.registry.workspace import Workspace
from sabs_core.ui import sidebar
from sabs_core.ui.links import navigation, selection_in_url
from sabs_core.ui.messages import callout
from sabs_core.ui.offline import stop_address_lookups
from sabs_core.ui.page import Page, cached
from sabs_core.ui.sign_in import current_user
from sabs_core.ui.worker import OUT_OF_MEMORY

_STYLE = Path(__file__).with_name("style.css")
_SECONDS_BETWEEN_CHECKS = 5


@contextmanager
def open_page(title: str, *, editors_only: bool = False, needs_rows: bool = True) -> Iterator[Page]:
    """Check who is looking, draw the navigation and filters, and turn errors into messages.

    Without `needs_rows` the page also opens when the filters are wrong or leave nothing.
    """
    stop_address_lookups()
    st.set_page_config(f"{title} · sabs", layout="wide")
    st.html(_STYLE)
    page = None
    with errors_as_messages():
        page = _prepare(title, editors_only, needs_rows)
    if page is None:
        st.stop()
    with errors_as_messages():
        yield page


@contextmanager
def errors_as_messages() -> Iterator[None]:
    """Put round a part of a page whose failure should not hide the rest, and in fragments and dialogs."""
    try:
        yield
    except SabsError as error:
        callout(str(error), "warning")
    except MemoryError:
        callout(OUT_OF_MEMORY, "warning")
    except Exception:
        logging.getLogger("sabs").exception("A page failed")
        callout(
            "Something went wrong inside sabs, and your data are unchanged. Reset the filters and try again. "
            "If it happens again, tell whoever runs sabs: the details are in the server's log.",
            "error",
        )


def show_views(views: Mapping[str, Callable[..., None]], *arguments: object) -> None:
    """A tab for each view, chosen in the URL. Only the open one is computed."""
    tabs = st.tabs(list(views), key="view", on_change="rerun", bind="query-params")
    for tab, view in zip(tabs, views.values(), strict=True):
        if tab.open:
            with tab, errors_as_messages():
                view(*arguments)


def _prepare(title: str, editors_only: bool, needs_rows: bool) -> Page:
    home = Workspace()
    user = current_user(home)
    navigation(user.can_edit)
    st.title(title, anchor=False)
    if editors_only and not user.can_edit:
        raise SabsError("Only editors can use this page. Ask whoever runs sabs if you need to.")
    workspace = home.shown
    with st.empty():
        _build_demo_if_missing(workspace)
    registry = workspace.open()
    with st.sidebar:
        size_slot = st.container()
        sidebar.filter_widgets(registry)
        page = Page(title, home, workspace, registry, Selection(), user, sidebar.privacy_controls(user))
        _watch_for_new_data(home, registry.version)
    scope = ""
    scope_slot = st.container()
    try:
        page.selection = selection_in_url()
        scope = _scope(registry, page.selection)
        size = page.size = cached(selection_size, registry, page.selection)
        size_slot.html(f'<div class="sabs-size">{sidebar.size_text(size, page.hide_below)}</div>')
        if size.is_empty:
            raise empty_selection_error(registry, page.selection)
        if sidebar.is_too_small(size, page.hide_below):
            raise EmptySelectionError(
                "These filters leave so few people that they could be recognised. Widen them."
            )
    except SabsError:
        if needs_rows:
            raise
    finally:
        label = (
            '<span class="sabs-synthetic">Synthetic demo data</span>' if registry.settings.synthetic else ""
        )
        scope_slot.html(f'<div class="sabs-scope">{label}{escape(scope)}</div>')
    return page


def _scope(registry: Registry, selection: Selection) -> str:
    coverage = registry.coverage(source_of(registry, selection))
    return f"{selection.describe()} · Data from {day(coverage.first)} through {day(coverage.through)}"


def _build_demo_if_missing(workspace: Workspace) -> None:
    if workspace.versions():
        return
    from sabs_core.simulate.demo import build_demo

    bar = st.progress(0.0, "Making a synthetic registry to explore. This takes a few seconds, once.")
    with workspace.locked():
        if not workspace.versions():
            build_demo(workspace, progress=lambda share, step: _advance(bar, share, step))
    st.empty()


def _advance(bar: DeltaGenerator, share: float, step: str) -> None:
    bar.progress(min(share, 1.0), f"Making a synthetic registry to explore, once. {step}")


@st.fragment(run_every=_SECONDS_BETWEEN_CHECKS)
def _watch_for_new_data(home: Workspace, version: str) -> None:
    """Redraw an open page when an import, perhaps a scheduled one, has landed."""
    try:
        is_current = home.shown.open().version == version
    except SabsError:
        is_current = False
    if not is_current:
        st.rerun()
