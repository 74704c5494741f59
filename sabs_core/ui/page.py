"""What a page script works with: the data it may see, and the ways it may show them."""

import pickle
import re
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import streamlit as st

from sabs_core.access import NotAdmittedError
from sabs_core.catalogue import PageEntry
from sabs_core.language import msg
from sabs_core.present.audience import Audience
from sabs_core.present.blocks import Rows
from sabs_core.present.document import Options, Request
from sabs_core.present.export import to_csv
from sabs_core.present.files import FILE_KINDS
from sabs_core.present.files.excel import to_xlsx
from sabs_core.present.table import Table
from sabs_core.present.text import for_markdown
from sabs_core.progress import silent
from sabs_core.registry.journal import record
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.workspace import Workspace
from sabs_core.ui import messages
from sabs_core.ui.cache import RESULTS
from sabs_core.ui.jobs import analyse, result_of
from sabs_core.ui.progress_bar import progress_bar
from sabs_core.ui.sign_in import User, is_unchanged

Result = TypeVar("Result")


def cached(
    analysis: Callable[..., Result],
    selection: ResolvedSelection,
    options: Any = None,
    heavy: bool = False,
    shows_progress: bool = True,
) -> Result:
    """`analysis(selection, options)`, computed once for each data version. `options` must be hashable."""
    registry = selection.registry
    key = (registry.version, analysis.__module__, analysis.__qualname__, selection.unresolved, options)
    if (result := RESULTS.get(key)) is None:
        if heavy:
            with progress_bar() if shows_progress else nullcontext(silent) as progress:
                result = result_of(key, (analyse, registry, analysis, selection, options), progress)
        else:
            result = pickle.dumps(analysis(selection, options))
            RESULTS.put(key, result)
    return pickle.loads(result)


@dataclass
class Page:
    entry: PageEntry
    home: Workspace
    """The user's own workspace, which imports go to and which holds the audit log."""
    workspace: Workspace
    """The one on show: `home`, or its demo until `home` has data."""
    selection: ResolvedSelection
    user: User
    download_hide_below: int
    toolbar: Any
    """The container beside the title."""
    downloads_drawn: int = 0

    @property
    def registry(self) -> Registry:
        return self.selection.registry

    @property
    def can_edit(self) -> bool:
        return self.user.can_edit

    @property
    def audience(self) -> Audience:
        """Of the screen. Editors see everything there."""
        return Audience() if self.can_edit else Audience(self.user.hide_below, hides_zero=True)

    @property
    def download_audience(self) -> Audience:
        return Audience(self.download_hide_below) if self.can_edit else self.audience

    def request(self, options: Options) -> Request[Options]:
        return Request(
            self.selection, options, self.audience, self.workspace, "screen", cached, self.can_edit
        )

    def rows(self, rows: Rows, *, downloads: bool = True) -> None:
        """Show a table, suppressed for viewers, with downloads that are suppressed for everyone."""
        if rows.table.personal and not self.can_edit:
            messages.callout(msg("Only editors can see individual rows."))
            return
        messages.show(replace(rows, table=self.audience.see(rows.table)))
        if downloads:
            self._table_downloads(rows.table)

    def _table_downloads(self, table: Table) -> None:
        """For a table that no page's download holds: a list of individuals, or one about an import."""
        name = re.sub(r"[^a-z0-9]+", "-", table.title.lower()).strip("-")[:80] or "table"
        origin = msg("Data version {version}", version=self.registry.number)
        if self.registry.settings.synthetic:
            name, origin = f"synthetic-{name}", msg("Synthetic data")

        def as_csv() -> bytes:
            # The mark at the start tells Excel that the text is UTF-8.
            return to_csv(self.download_audience.see(table), labels=True).encode("utf-8-sig")

        def as_excel() -> bytes:
            return to_xlsx([self.download_audience.see(table)], [self.selection.describe(), origin])

        label, mime = FILE_KINDS[".xlsx"]
        with st.container(horizontal=True):
            self.download("CSV", f"{name}.csv", as_csv, "text/csv", personal=table.personal)
            self.download(label, f"{name}.xlsx", as_excel, mime, personal=table.personal)

    def download(
        self,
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
            if refusal := self._refusal(personal):
                self.audit("refused export", f"{file_name}; {refusal}")
                raise NotAdmittedError("{file} was not given: {reason}.", file=file_name, reason=refusal)
            made, below = content(), self.download_audience.below
            counts = f"counts below {below} hidden" if below > 1 else "exact counts, nothing hidden"
            given = "individual rows, nothing hidden" if personal else counts
            scope = f"{self.selection.describe()}; version {self.registry.number}"
            self.audit("export", f"{file_name}; {scope}; {given}")
            return made

        self.downloads_drawn += 1
        st.download_button(
            for_markdown(label),
            deliver,
            file_name,
            mime,
            key=f"download-{self.downloads_drawn}",
            on_click="ignore",
            icon=":material/download:",
            type="primary" if primary else "tertiary",
        )

    def _refusal(self, personal: bool) -> str | None:
        """Why a download cannot be given, for the audit log and the server's."""
        if not is_unchanged(self.home, self.user):
            return "the session had ended, or the user's access had changed"
        if personal and not self.can_edit:
            return "only editors may have individual rows"
        if self.registry.path.name not in self.workspace.store.pointer().files:
            return "the data on the page had been undone or erased"
        return None

    def audit(self, action: str, detail: str) -> None:
        record(self.home, action, detail, self.user.name)
