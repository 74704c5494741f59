"""The dashboard as a new user meets it: installed from a wheel, and filtered from page to page."""

import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.server.small_registry import write_small_registry
from tests.support.browser import (
    CHECKOUT,
    PAGE_PATHS,
    choose,
    dashboard,
    free_port,
    main_text,
    running,
    settle,
    tab,
    visit,
)
from tests.support.registries import write_registry
from tests.support.screen import screen

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def installed_sabs(tmp_path_factory):
    """The command from a wheel, in an environment that borrows our libraries but cannot see the checkout."""
    folder = tmp_path_factory.mktemp("installed")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=CHECKOUT, check=True
    )
    venv.create(folder / "env", symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", vars={"base": folder / "env", "platbase": folder / "env"})
    python = f"{paths['scripts']}/python"
    wheel = next(folder.glob("*.whl"))
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-index", "--no-deps", wheel],
        check=True,
    )
    Path(paths["purelib"], "libraries.pth").write_text(sysconfig.get_path("purelib"))
    home = subprocess.check_output(
        [python, "-I", "-c", "import sabs_core; print(sabs_core.__file__)"], text=True
    )
    assert home.startswith(paths["purelib"])
    return f"{paths['scripts']}/sabs"


def size_shown(page):
    return page.locator(".sabs-size")


@pytest.mark.slow
def test_installed_each_page_opens_by_its_direct_link_on_the_labelled_demo(installed_sabs, browser, tmp_path):
    with dashboard(tmp_path / "data", sabs=[installed_sabs], cwd=tmp_path, env={"PYTHONPATH": ""}) as cold:
        # The home page comes last, so that the first link is the first thing the server is asked for.
        for title, path in reversed(PAGE_PATHS.items()):
            with tab(browser) as page:
                visit(page, f"{cold.url}/{path}")
                expect(page.get_by_role("heading", level=1)).to_have_text(title)
                assert "Synthetic demo data" in main_text(page)
                assert page.locator(".sabs-answer").count() == 1, cold.log
                assert page.locator(".sabs-callout.sabs-error, .stException").count() == 0, cold.log


def test_a_filter_survives_a_page_change_a_reload_and_a_shared_link(server, demo_workspace, browser):
    with tab(browser) as page, tab(browser) as colleague:
        visit(page, f"{server.url}/Explore")
        everything = size_shown(page).inner_text()
        choose(page, "Sex", "Female")
        settle(page)
        choose(page, "Diagnosis", "M54")
        episodes, workers = demo_workspace.demo.open().row("""
            SELECT count(*), count(DISTINCT worker) FROM episodes e JOIN diagnoses d ON d.id = e.diagnosis
            WHERE d.code LIKE 'M54%' AND sex = (SELECT code FROM levels WHERE label = 'Female')""")
        right = f"{episodes:,} absences, {workers:,} people absent"
        expect(size_shown(page)).to_have_text(right)
        settle(page)

        page.get_by_role("link", name="Weekly EEI").click()
        expect(page.get_by_role("heading", level=1)).to_have_text("Weekly EEI")
        settle(page)
        assert "Diagnosis: M54 Dorsalgia · Sex: Female" in main_text(page)
        assert size_shown(page).inner_text() == right
        page.reload()
        expect(size_shown(page)).to_have_text(right)
        visit(colleague, page.url)
        expect(size_shown(colleague)).to_have_text(right)

        settle(page)
        page.get_by_role("button", name="Reset filters").click()
        expect(size_shown(page)).to_have_text(everything)
        assert "sex=" not in page.url


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("sector=Whaling", "no sector called 'Whaling'"),
        ("from=yesterday", "'yesterday' for from"),
        ("sex=Male&from=2090-01-01", "Widen or clear the date filter"),
    ],
)
def test_a_bad_or_empty_filter_is_explained_and_never_widened(demo_workspace, query, words):
    shown = screen(demo_workspace, f"Explore?{query}")
    assert words in " ".join(shown.texts) and "Reset filters" in shown.texts
    assert not any(
        "sabs-answer" in str(element.proto) and "<style" not in str(element.proto)
        for element in shown.elements
    )


def test_resetting_clears_a_filter_that_cannot_be_used(server, browser):
    with tab(browser) as page:
        visit(page, f"{server.url}/Explore?sector=Whaling&from=yesterday&to=2090-01-01")
        assert page.locator(".sabs-answer").count() == 0
        page.get_by_role("button", name="Reset filters").click()
        expect(page.locator(".sabs-answer")).to_have_count(1)


def test_under_streamlit_run_an_open_page_picks_up_new_data_and_notices_a_lost_server(workspace, browser):
    write_registry(workspace, [{"start": "2024-01-01"}])
    port = free_port()
    command = [
        sys.executable,
        "-m",
        "streamlit",
        "run",
        "app.py",
        f"--server.port={port}",
        "--server.headless=1",
    ]
    notice = "getComputedStyle(document.querySelector('.stApp'), '::after').content"
    with tab(browser) as page:
        with running(command, port, env={"SABS_WORKSPACE": str(workspace.folder)}) as own:
            visit(page, f"{own.url}/Explore")
            expect(size_shown(page)).to_have_text("1 absence")
            assert "Synthetic" not in main_text(page)
            episodes = write_small_registry(workspace, "Quarrying").contents.episodes
            expect(size_shown(page)).to_contain_text(f"{episodes:,} absences")
            assert "Not connected" not in page.evaluate(notice)
        page.wait_for_function(f"{notice}.includes('may be out of date')", timeout=30_000)
