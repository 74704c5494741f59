"""What stands in for a page while its workspace needs an upgrade or a repair."""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from sabs_core.present.blocks import Answer
from sabs_core.registry.storage.pointer import DamagedWorkspaceError
from sabs_core.registry.storage.repair import repair
from sabs_core.registry.workspace import Workspace
from sabs_core.ui import messages
from sabs_core.ui.progress_bar import progress_bar
from sabs_core.ui.sign_in import User

_REPAIRED = "sabs-repaired"


def make_ready(home: Workspace, user: User) -> None:
    """Returns once the data on show can be opened, or there are none yet. Otherwise it stops the page."""
    with _offering_repair(home, user):
        if said := st.session_state.pop(_REPAIRED, None):
            messages.callout(said, "good")
        _upgrade(home)
        shown = home.shown
        _upgrade(shown)
        if shown.versions():
            shown.open()


def _upgrade(workspace: Workspace) -> None:
    if workspace.needs_upgrade:
        once = "Bringing your data up to date for this release of sabs, once."
        with progress_bar(once) as progress:
            workspace.upgrade(lambda share, step: progress(share, f"{once} {step}" if share else once))


@contextmanager
def _offering_repair(home: Workspace, user: User) -> Iterator[None]:
    try:
        yield
    except DamagedWorkspaceError as damage:
        if user.can_edit:
            messages.show(Answer("The data need a repair before they can be shown.", damage.problem))
            offer_repair(home, user)
        else:
            messages.show(
                Answer("The data need a repair before they can be shown.", "Tell whoever runs sabs.")
            )
        st.stop()


def offer_repair(home: Workspace, user: User) -> None:
    """Say what a repair would do, and do it on a click."""
    with st.spinner("Reading every kept version"):
        plan = repair(home, dry_run=True)
    for fault in plan.beyond:
        messages.callout(fault, "warning")
    if not plan.steps:
        if not plan.beyond:
            messages.callout("Every kept version was read through, and nothing needs repair.", "good")
        return
    messages.callout(" ".join(["A repair deletes nothing.", *plan.steps]))
    if st.button("Repair", type="primary"):
        st.session_state[_REPAIRED] = " ".join(["Repaired.", *repair(home, user.name).steps])
        st.rerun()
