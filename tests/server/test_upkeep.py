"""Looking after a workspace from its pages, in Chromium."""

import os
import time
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

from sabs_core.registry.imports.versions import erase_worker
from sabs_core.registry.journal import audit_log
from sabs_core.registry.workspace import Workspace
from tests.storage.workspaces import import_worker, workers
from tests.support.browser import dashboard, settle, tab, visit

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("looked-after"))
    import_worker(workspace, "A")
    with dashboard(workspace.folder) as server:
        yield workspace, server


def test_a_lost_pointer_offers_a_repair_and_not_the_demo(site, browser):
    workspace, server = site
    before = workspace.versions()
    (workspace.folder / "workspace.json").unlink()
    with tab(browser) as page:
        visit(page, f"{server.url}/Data")
        expect(page.get_by_test_id("stMain")).to_contain_text("The data need a repair")
        page.get_by_role("button", name="Repair").click()
        expect(page.get_by_test_id("stMain")).to_contain_text("The workspace holds")
    assert workspace.versions() == before and not workspace.demo.folder.exists()


def test_a_backup_is_downloaded_and_restored(site, browser):
    workspace, server = site
    held = workers(workspace)
    with tab(browser) as page:
        visit(page, f"{server.url}/Data")
        page.get_by_role("tab", name="Backup").click()
        with page.expect_download() as download:
            page.get_by_role("button", name="Download a backup").click()
        version = import_worker(workspace, "B").version
        expect(page.get_by_test_id("stMain")).to_contain_text(f"version {version}")
        settle(page)
        page.get_by_role("tab", name="Backup").click()
        page.get_by_text("Restore from a backup").click()
        page.get_by_role("tabpanel", name="Backup").locator("input[type=file]").set_input_files(
            download.value.path()
        )
        page.get_by_role("button", name="Replace the data with this backup").click()
        expect(page.get_by_test_id("stMain")).to_contain_text("Restored the backup")
    assert workers(workspace) == held
    assert audit_log(workspace)["action"].tolist()[-3:] == ["export", "import", "restore"]


@pytest.mark.skipif(not psutil.LINUX, reason="reads the server's open files from /proc")
@pytest.mark.slow
def test_the_server_lets_go_of_an_erased_version_with_no_page_open(site, browser):
    workspace, server = site
    import_worker(workspace, "C")
    old = workspace.versions()[-1].file

    def is_open():
        return any(old in os.path.realpath(link) for link in Path(f"/proc/{server.process.pid}/fd").iterdir())

    with tab(browser) as page:
        visit(page, f"{server.url}/Data")
    assert is_open()
    erase_worker(workspace, "C")
    deadline = time.monotonic() + 60
    while is_open() and time.monotonic() < deadline:
        time.sleep(0.2)
    assert not is_open()
