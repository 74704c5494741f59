"""Download buttons, and the audit log's record of what they gave."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

import streamlit as st

from sabs_core.access import NotAdmittedError
from sabs_core.language import msg
from sabs_core.present.export import to_csv, to_xlsx
from sabs_core.present.files import FILE_KINDS
from sabs_core.present.table import Table
from sabs_core.present.text import for_markdown
from sabs_core.ui.sign_in import is_unchanged

if TYPE_CHECKING:
    from sabs_core.ui.page import Page


def table_downloads(page: "Page", table: Table) -> None:
    """For a table that no page's download holds: a list of individuals, or one about an import."""
    name = re.sub(r"[^a-z0-9]+", "-", table.title.lower()).strip("-")[:80] or "table"
    is_synthetic = page.registry.settings.synthetic
    name = f"synthetic-{name}" if is_synthetic else name
    version = msg("Data version {version}", version=page.registry.number)
    origin = msg("Synthetic data") if is_synthetic else version
    about = [page.selection.describe(), origin]

    def safe() -> Table:
        return page.download_audience.see(table)

    def as_csv() -> bytes:
        # The mark at the start tells Excel that the text is UTF-8.
        return to_csv(safe(), labels=True).encode("utf-8-sig")

    with st.container(horizontal=True):
        page.download("CSV", f"{name}.csv", as_csv, "text/csv", personal=table.personal)
        page.download(
            msg("Excel"),
            f"{name}.xlsx",
            lambda: to_xlsx([safe()], about),
            FILE_KINDS[".xlsx"][1],
            personal=table.personal,
        )


def download(
    page: "Page",
    label: str,
    file_name: str,
    content: Callable[[], bytes],
    mime: str,
    primary: bool = False,
    personal: bool = False,
) -> None:
    """A button whose file is made, and logged, only on a click. A personal one lists individuals."""

    def deliver() -> bytes:
        # This runs without the page, which may have been drawn hours ago.
        if refusal := _refusal(page, personal):
            page.audit("refused export", f"{file_name}; {refusal}")
            raise NotAdmittedError("{file} was not given: {reason}.", file=file_name, reason=refusal)
        made = content()
        settings = f"version {page.registry.number}; {_given(page, personal)}"
        page.audit("export", f"{file_name}; {page.selection.describe()}; {settings}")
        return made

    page.downloads_drawn += 1
    st.download_button(
        for_markdown(label),
        deliver,
        file_name,
        mime,
        key=f"download-{page.downloads_drawn}",
        on_click="ignore",
        icon=":material/download:",
        type="primary" if primary else "tertiary",
    )


def _refusal(page: "Page", personal: bool) -> str | None:
    """Why not, for the audit log and the server's."""
    if not is_unchanged(page.home, page.user):
        return "the session had ended, or the user's access had changed"
    if personal and not page.can_edit:
        return "only editors may have individual rows"
    if page.registry.path.name not in page.workspace.store.pointer().files:
        return "the data on the page had been undone or erased"
    return None


def _given(page: "Page", personal: bool) -> str:
    if personal:
        return "individual rows, nothing hidden"
    below = page.download_audience.below
    return f"counts below {below} hidden" if below > 1 else "exact counts, nothing hidden"
