"""What a page script works with: the data it may see, and the ways it may show them."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from sabs_core.catalogue import PageEntry
from sabs_core.language import msg
from sabs_core.present.audience import Audience
from sabs_core.present.blocks import Rows
from sabs_core.present.document import Options, Request
from sabs_core.progress import silent
from sabs_core.registry.journal import record
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.workspace import Workspace
from sabs_core.ui import downloads, messages
from sabs_core.ui.cache import RESULTS
from sabs_core.ui.jobs import analyse, result_of
from sabs_core.ui.progress_bar import progress_bar
from sabs_core.ui.sign_in import User

Result = TypeVar("Result")


def cached(
    analysis: Callable[..., Result],
    selection: ResolvedSelection,
    options: Any = None,
    heavy: bool = False,
    shows_progress: bool = True,
) -> Result:
    """`analysis(selection, options)`, computed once for each data version. `options` must be hashable."""
    key = (
        selection.registry.version,
        analysis.__module__,
        analysis.__qualname__,
        selection.unresolved,
        options,
    )
    job = (analyse, selection.registry, analysis, selection, options)
    if (result := RESULTS.get(key)) is None:
        if heavy and shows_progress:
            with progress_bar() as progress:
                result = result_of(key, job, progress)
        elif heavy:
            result = result_of(key, job, silent)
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
            self.table_downloads(rows.table)

    table_downloads = downloads.table_downloads
    download = downloads.download

    def audit(self, action: str, detail: str) -> None:
        record(self.home, action, detail, self.user.name)
