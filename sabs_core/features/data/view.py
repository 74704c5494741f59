"""The Data page: what is held, and a tab for each way of looking after it."""

import io
from datetime import date

import streamlit as st

from sabs_core.features.data import words, words_care
from sabs_core.features.data.query_health import unclosed_absences
from sabs_core.features.data.view_import import importing
from sabs_core.features.data.view_settings import save, settings
from sabs_core.features.data.view_shared import NEWS, announce
from sabs_core.language import in_words, joined, msg
from sabs_core.present.blocks import Answer, Link, Rows
from sabs_core.present.text import for_markdown
from sabs_core.registry.health.rules import findings
from sabs_core.registry.imports.versions import erase_worker, find_worker, list_imports, undo_import
from sabs_core.registry.selection import Selection
from sabs_core.registry.storage.backup import write_backup
from sabs_core.registry.storage.restore import restore
from sabs_core.registry.workspace import KEPT_VERSIONS
from sabs_core.ui.links import show_link
from sabs_core.ui.messages import callout, errors_as_messages, heading, show, small_print, ui_text
from sabs_core.ui.page import Page, cached
from sabs_core.ui.progress_bar import progress_bar
from sabs_core.ui.upkeep import offer_repair

_ERASURES, _RESTORES, _CHECKED = "data-erasures", "data-restores", "data-backup-checked"
# A download is held in memory, and a larger backup might not fit through the upload box again.
_LARGEST_BACKUP = 500 * 2**20


def show_page(page: Page) -> None:
    tabs = (
        (msg("Import a file"), importing),
        (msg("Health"), _health),
        (msg("Past imports"), _past_imports),
        (msg("Settings"), settings),
        (msg("Backup"), _backups),
        (msg("Erase a worker"), _erasing),
    )
    with st.container():
        _status(page)
    # Every tab is drawn each time, or a file that has been dropped would be forgotten on leaving its tab.
    for tab, (_, draw) in zip(st.tabs([in_words(title) for title, _ in tabs]), tabs, strict=True):
        with tab, errors_as_messages():
            draw(page)


def _status(page: Page) -> None:
    if page.workspace.folder != page.home.folder:
        how = msg("Drop yours below. It stays on the computer that runs sabs, apart from the demo.")
        show(Answer(msg("Use your own file, or look round the synthetic demo first."), how))
        show_link(Link("review", Selection(), label=msg("Look round the demo"), icon=":material/explore:"))
    else:
        covered = words.coverage_sentences(page.registry.settings)[:1]
        version = msg("This is version {number}.", number=page.registry.number)
        show(Answer(words.holdings(page.registry.contents), *covered, version))
    callout(st.session_state.pop(NEWS, ""), "good")


def _health(page: Page) -> None:
    found, can_save = findings(page.registry), bool(page.home.versions())
    if not found:
        callout(words_care.ALL_WELL, "good")
    for finding, affected in found.items():
        for block in words_care.finding_blocks(finding, affected):
            show(block)
        match finding.key:
            case "never_closed":
                table = cached(unclosed_absences, Selection().resolve(page.registry))
                how = msg("sabs keeps no ids. Find each in your own system by its start and blank end.")
                with st.expander(for_markdown(table.title)):
                    small_print(how)
                    page.rows(Rows(table, has_heading=False))
            case "abnormal_period" if can_save and st.button(ui_text("Leave out of baselines")):
                save(page, left_out=[*page.registry.settings.left_out, *finding.periods])
            case "recoded" if can_save and st.button(ui_text("Join renewals of the same category")):
                save(page, merge_rule="category")


def _past_imports(page: Page) -> None:
    imports = list_imports(page.home)
    if imports.empty:
        callout(words_care.NOTHING_IMPORTED)
        return
    page.rows(Rows(words_care.imports_table(imports), has_heading=False, newest_first=True), downloads=False)
    number = int(imports["version"].iloc[-1])
    with st.popover(ui_text("Undo version {number}", number=number), icon=":material/undo:"):
        small_print(msg("The data go back to how they were before it. To redo it, import its file again."))
        # Keyed by version, so that a click cannot undo an import that landed after the page was drawn.
        if st.button(ui_text("Yes, undo it"), key=f"undo-{number}", type="primary"):
            announce(words_care.undone(undo_import(page.home, page.user.name, expected=number)))
    small_print(msg("The last {n} versions are kept. The audit log lists every import.", n=KEPT_VERSIONS))


def _backups(page: Page) -> None:
    parts = ((msg("Back up"), _back_up), (msg("Restore"), _restore), (msg("Check and repair"), _repair))
    for title, draw in parts:
        heading(title)
        with errors_as_messages():
            draw(page)


def _back_up(page: Page) -> None:
    def archive() -> bytes:
        content = io.BytesIO()
        write_backup(page.home, content)
        return content.getvalue()

    paths = [page.home.path_of(version) for version in page.home.versions()]
    if not paths:
        small_print(msg("There is nothing to back up until you import a file."))
    elif sum(path.stat().st_size for path in paths if path.exists()) > _LARGEST_BACKUP:
        small_print(msg("This is too large to download. Ask whoever runs sabs to use 'sabs backup'."))
    else:
        holds = msg("One file with every kept version, your decisions and the audit log.")
        small_print(holds, words_care.KEEP_IT_SAFE)
        name = f"sabs-backup-{date.today()}.zip"
        page.download(msg("Download a backup"), name, archive, "application/zip", primary=True, personal=True)


def _restore(page: Page) -> None:
    rounds = st.session_state.get(_RESTORES, 0)
    # A second box to drop files in, always there, would invite extracts.
    if not st.toggle(ui_text("Restore from a backup"), key=f"data-restoring-{rounds}"):
        return
    label = ui_text("Drop a backup. Nothing changes until you confirm.")
    if not (file := st.file_uploader(label, key=f"data-backup-{rounds}")):
        return
    checked = (file.file_id, page.registry.version)
    if st.session_state.get(_CHECKED, (None,))[0] != checked:
        with st.spinner(ui_text("Checking the backup")):
            st.session_state[_CHECKED] = checked, restore(page.home, file, dry_run=True)
    plan = st.session_state[_CHECKED][1]
    replaces = bool(plan.replaces_data or plan.later_erasures)
    callout(joined(words_care.restoring(plan, dry_run=True)), "warning" if replaces else "info")
    label = ui_text("Replace the data with this backup") if replaces else ui_text("Restore this backup")
    # Keyed by version, so that a click cannot replace an import that landed after the page was drawn.
    if st.button(label, type="primary", key=f"restore-{page.registry.version}"):
        with progress_bar() as progress:
            done = restore(page.home, file, page.user.name, replace_data=replaces, progress=progress)
        st.session_state[_RESTORES] = rounds + 1
        announce(joined(words_care.restoring(done, dry_run=False)))


def _repair(page: Page) -> None:
    small_print(*words_care.set_aside_note(page.home))
    if st.toggle(ui_text("Check every file of the workspace"), key=f"data-check-{page.registry.version}"):
        offer_repair(page.home, page.user)


def _erasing(page: Page) -> None:
    if not page.home.versions():
        callout(msg("There is nobody to erase until you import a file."))
        return
    effect = msg("This removes one person's rows from every kept version. It cannot be undone.")
    small_print(effect, *words_care.beyond_erasure(page.home))
    erasures, label = st.session_state.get(_ERASURES, 0), ui_text("Worker id, exactly as in your files")
    if not (worker := st.text_input(label, key=f"erase-{erasures}", width=420, autocomplete="off")):
        return
    rows = words_care.traces_text(find_worker(page.home, worker))
    callout(msg("This will erase {rows}.", rows=rows), "warning")
    if st.button(ui_text("Erase for good"), type="primary"):
        with st.spinner(ui_text("Writing each version again without this worker")):
            traces = erase_worker(page.home, worker, page.user.name)
            st.session_state[_ERASURES] = erasures + 1
        announce(words_care.erased(traces))
