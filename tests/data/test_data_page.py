"""The Data page, used in Chromium as a new user would."""

import csv
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from sabs_core.registry.journal import audit_log
from tests.support.browser import choose, dashboard, settle, tab, visit
from tests.support.registries import write_registry

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def server(new_importer):
    load = new_importer()
    write_registry(load.workspace.demo, [{"start": "2024-01-15"}], synthetic=True)
    with dashboard(load.workspace.folder) as running:
        yield running, load


@pytest.fixture
def data_page(server, browser):
    """The page over a workspace that shows its demo, and that workspace."""
    running, load = server
    for name in ("workspace.json", "layouts.json", "journal.sqlite"):
        (load.workspace.folder / name).unlink(missing_ok=True)
    shutil.rmtree(load.workspace.folder / "versions", ignore_errors=True)
    with tab(browser) as page:
        visit(page, f"{running.url}/Data")
        yield page, load
    assert "Traceback" not in running.log


def upload(page, file):
    page.locator("input[type=file][multiple]").set_input_files(file)
    expect(page.get_by_text("Which column is which")).to_be_visible()
    settle(page)


def pick(page, label, option):
    choose(page, label, option, within=page.get_by_test_id("stMain"), exact=True)
    settle(page)


def press(page, name, then):
    page.get_by_role("button", name=name, exact=True).click()
    expect(page.get_by_test_id("stMain")).to_contain_text(then)
    settle(page)


def test_a_messy_file_is_checked_imported_and_undone(data_page, samples):
    page, load = data_page
    main = page.get_by_test_id("stMain")
    expect(main).to_contain_text("synthetic demo")
    upload(page, samples / "sample_messy.csv")
    expect(main).to_contain_text("62 rows read = 58 stored + 0 unchanged + 4 set aside.")
    expect(main).to_contain_text("j111 → J11.1")
    assert not load.workspace.versions()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the rows to fix").click()
    with download.value.path().open(encoding="utf-8-sig") as file:
        assert [row["sabs line"] for row in csv.DictReader(file)] == ["7", "12", "18", "24"]
    press(page, "Import", "The workspace holds 58 episodes")
    assert load.workspace.demo.open().contents.episodes == 1

    page.get_by_role("tab", name="Erase a worker").click()
    page.get_by_label("Worker id, exactly").fill("SYN-0205")
    page.keyboard.press("Enter")
    press(page, "Erase for good", "The workspace holds 57 episodes")
    page.get_by_role("tab", name="Past imports").click()
    page.get_by_role("button", name="Undo version 1").click()
    press(page, "Yes, undo it", "synthetic demo")
    assert audit_log(load.workspace)["action"].tolist() == ["export", "import", "erase", "undo"]


@pytest.mark.slow
def test_questions_are_asked_once_and_a_scheduled_import_appears(data_page, tmp_path):
    page, load = data_page
    main = page.get_by_test_id("stMain")
    header = "![x](y.png) date,<b>other</b> date\n"

    def file(rows):
        return {"name": "week.csv", "mimeType": "text/csv", "buffer": (header + rows).encode()}

    upload(page, file("03/04/2024,05/06/2024\n04/04/2024,06/06/2024\n"))
    expect(main).to_contain_text("It is not clear which column holds the field 'First day absent'")
    pick(page, "First day absent", "![x](y.png) date")
    page.get_by_text("Month first: ").click()
    expect(main).to_contain_text("03/04/2024 → 4 Mar 2024")
    assert main.locator("img, b:not(.sabs-help b)").count() == 0
    press(page, "Import", "The workspace holds 2 episodes")
    upload(page, file("05/04/2024,05/06/2024\n"))
    press(page, "Import", "The workspace holds 3 episodes")
    assert load.rows("start")[-1] == ("2024-05-04",)

    (tmp_path / "next.csv").write_text(header + "06/04/2024,05/06/2024\n")
    command = [sys.executable, "-m", "sabs_core", "import", tmp_path / "next.csv"]
    subprocess.run([*command, "--workspace", load.workspace.folder], check=True, capture_output=True)
    expect(main).to_contain_text("The workspace holds 4 episodes")


UMBRIA = {
    "First day absent": "DataProtocollo",
    "End or length": "(none)",
    "Diagnosis or reason": "ICD10denunciato",
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "answers", "total", "expected"),
    [
        # Each total is checked against an independent count in test_commands.py.
        (
            "inail_injuries_basilicata.csv",
            {"Region": "LuogoAccadimento"},
            ("count(*)", "certificates"),
            13_782,
        ),
        (
            "inail_diseases_umbria.csv",
            UMBRIA | {"Sector": "(none)", "Region": "(none)"},
            ("count(*)", "certificates"),
            8_256,
        ),
        ("cdc_ilinet.csv", {}, ("sum(count)", "counts"), None),
        ("rki_influenza.tsv", {}, ("sum(count)", "counts"), 1_368_191),
    ],
)
def test_public_files_load_through_the_page(shared, data_page, name, answers, total, expected):
    page, load = data_page
    path = shared / "real" / name
    if expected is None:
        cells = [row["ILITOTAL"] for row in csv.DictReader(path.read_text().splitlines()[1:])]
        expected = sum(int(cell) for cell in cells if cell != "X")
    upload(page, path)
    for label, option in answers.items():
        pick(page, label, option)
    press(page, "Import", "The workspace holds")
    assert load.rows(*total) == [(expected,)]


def test_leave_is_ticked_a_zone_chosen_and_the_result_shown_back(data_page):
    page, load = data_page
    main = page.get_by_test_id("stMain")
    rows = "".join(
        f"2025-01-{day:02d}T23:00:00Z,3,{('Sick', 'Holiday', 'Quarantine')[day % 3]},{'AB'[day % 2]}\n"
        for day in range(5, 26)
    )
    content = f"start,days,Leave type,Ward\n{rows}".encode()
    upload(page, {"name": "leave.csv", "mimeType": "text/csv", "buffer": content})
    pick(page, "Which time zone", "Europe/Madrid: central Europe")
    expect(main).to_contain_text("7 rows ready to import")
    page.get_by_text("Quarantine (7 rows)").click()
    expect(main).to_contain_text("about 5 new absences a week, typically 3 days long")
    page.get_by_text("Keep Ward, to filter and compare by it").click()
    expect(main).to_contain_text("Kept: Ward")
    assert "--" not in main.inner_text()
    press(page, "Import", "The workspace holds 14 episodes")
    assert load.rows("start, kept_0")[0] == ("2025-01-06", "B")
