"""What stands in for a page while its workspace needs an upgrade or a repair."""

import streamlit as st

from sabs_core.language import joined, msg
from sabs_core.present.blocks import Answer
from sabs_core.registry.storage.pointer import DamagedWorkspaceError
from sabs_core.registry.storage.repair import repair
from sabs_core.registry.workspace import Workspace
from sabs_core.ui.messages import callout, show, ui_text
from sabs_core.ui.progress_bar import progress_bar
from sabs_core.ui.sign_in import User

_REPAIRED = "sabs-repaired"


def make_ready(home: Workspace, user: User) -> None:
    """Returns once the data on show can be opened, or there are none yet. Otherwise it stops the page."""
    if repaired := st.session_state.pop(_REPAIRED, None):
        callout(repaired, "good")
    try:
        _upgrade(home)
        _upgrade(shown := home.shown)
        if shown.versions():
            shown.open()
    except DamagedWorkspaceError as damage:
        detail = damage.problem if user.can_edit else msg("Tell whoever runs sabs.")
        show(Answer(msg("The data need a repair before they can be shown."), detail))
        if user.can_edit:
            offer_repair(home, user)
        st.stop()


def _upgrade(workspace: Workspace) -> None:
    if workspace.needs_upgrade:
        once = msg("Bringing your data up to date for this release of sabs, once.")
        with progress_bar(once) as progress:
            workspace.upgrade(lambda share, step: progress(share, joined([once, step]) if share else once))


def offer_repair(home: Workspace, user: User) -> None:
    """Say what a repair would do, and do it on a click."""
    with st.spinner(ui_text("Reading every kept version")):
        plan = repair(home, dry_run=True)
    for fault in plan.beyond:
        callout(fault, "warning")
    if plan.steps:
        callout(joined([msg("A repair deletes nothing."), *plan.steps]))
        if st.button(ui_text("Repair"), type="primary"):
            st.session_state[_REPAIRED] = joined([msg("Repaired."), *repair(home, user.name).steps])
            st.rerun()
    elif not plan.beyond:
        callout(msg("Every kept version was read through, and nothing needs repair."), "good")
