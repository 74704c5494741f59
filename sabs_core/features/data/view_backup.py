"""The Data page's backup, restore and repair."""

import io
from datetime import date

import streamlit as st

from sabs_core.features.data import words_care
from sabs_core.features.data.view_shared import announce, plain_errors
from sabs_core.registry.storage.backup import write_backup
from sabs_core.registry.storage.restore import restore
from sabs_core.ui.page import Page
from sabs_core.ui.progress_bar import progress_bar
from sabs_core.ui.upkeep import offer_repair

_ROUND, _CHECKED = "data-restores", "data-backup-checked"
# A download is held in memory, and a larger backup might not fit through the upload box again.
_LARGEST_ON_THE_PAGE = 500 * 2**20


def section(page: Page) -> None:
    for heading, part in {"Back up": _back_up, "Restore": _restore, "Check and repair": _repair}.items():
        page.heading(heading)
        with plain_errors():
            part(page)


def _back_up(page: Page) -> None:
    paths = [page.home.path_of(version) for version in page.home.versions()]
    if not paths:
        page.notes("There is nothing to back up until you import a file.")
        return
    if sum(path.stat().st_size for path in paths if path.exists()) > _LARGEST_ON_THE_PAGE:
        page.notes("These data are too large to download here. Ask whoever runs sabs to use 'sabs backup'.")
        return
    page.notes("One file with every kept version, your decisions and the audit log.", words_care.KEEP_IT_SAFE)

    def archive() -> bytes:
        content = io.BytesIO()
        write_backup(page.home, content)
        return content.getvalue()

    name = f"sabs-backup-{date.today()}.zip"
    page.download("Download a backup", name, archive, "application/zip", primary=True, personal=True)


def _restore(page: Page) -> None:
    rounds = st.session_state.get(_ROUND, 0)
    # A second box to drop files in, always there, would invite extracts.
    if not st.toggle("Restore from a backup", key=f"data-restoring-{rounds}"):
        return
    file = st.file_uploader("Drop a backup. Nothing changes until you confirm.", key=f"data-backup-{rounds}")
    if not file:
        return
    checked = (file.file_id, page.registry.version)
    if st.session_state.get(_CHECKED, (None,))[0] != checked:
        with st.spinner("Checking the backup"):
            st.session_state[_CHECKED] = checked, restore(page.home, file, dry_run=True)
    plan = st.session_state[_CHECKED][1]
    replaces = bool(plan.replaces_data or plan.later_erasures)
    page.callout(" ".join(words_care.before_restoring(plan)), "warning" if replaces else "info")
    # Keyed by version, so that a click cannot replace an import that landed after the page was drawn.
    label = "Replace the data with this backup" if replaces else "Restore this backup"
    if st.button(label, type="primary", key=f"restore-{page.registry.version}"):
        with progress_bar() as progress:
            done = restore(page.home, file, page.user.name, replace_data=replaces, progress=progress)
        st.session_state[_ROUND] = rounds + 1
        announce(" ".join(words_care.after_restoring(done)))


def _repair(page: Page) -> None:
    page.notes(*words_care.set_aside_note(page.home))
    if st.toggle("Check every file of the workspace", key=f"data-check-{page.registry.version}"):
        offer_repair(page.home, page.user)
