"""The tutorial, followed in a browser. Every control that it names is used, and every quotation is seen."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import CHECKOUT, choose, dashboard, main_text, settle, tab, visit
from tests.support.registries import write_registry

TUTORIAL = " ".join((CHECKOUT / "docs" / "tutorial.md").read_text(encoding="utf-8").split())
NOTE = "Ask the safety committee."


class Reader:
    def __init__(self, page):
        self.page, self.used, self.seen = page, set(), ""

    def look(self):
        settle(self.page)
        self.seen += " ".join(main_text(self.page).split())

    def press(self, role, name, then=""):
        self.used.add(name)
        self.page.get_by_role(role, name=re.compile(rf"(^|\s){name}$")).first.click()
        expect(self.page.locator("body")).to_contain_text(then)
        self.look()

    def download(self, name):
        with self.page.expect_download() as download:
            self.press("button", name)
        return download.value.path().read_text(encoding="utf-8-sig")

    def drop(self, name):
        assert f"`{name}`" in TUTORIAL
        self.page.locator("input[type=file]").set_input_files(CHECKOUT / "data" / name)
        self.page.get_by_role("button", name="Import", exact=True).wait_for()
        self.look()


@pytest.mark.browser
@pytest.mark.slow
def test_it_leads_from_a_messy_file_to_a_printed_brief(workspace, browser):
    write_registry(
        workspace.demo, [{"start": "2024-01-01"}], coverage=("2024-01-01", "2024-01-31"), synthetic=True
    )
    with dashboard(workspace.folder) as server, tab(browser, height=1600) as page:
        reader = Reader(page)
        visit(page, server.url)
        reader.press("link", "Use my own file", then="Past imports")
        reader.drop("sample_messy.csv")
        assert "31/02/2024" in reader.download("Download the rows to fix")
        reader.press("button", "Import", then="This is version 1")

        reader.press("link", "Weekly review", then="Too little history")
        reader.press("link", "Data", then="Past imports")
        reader.press("tab", "Past imports")
        page.get_by_role("button", name="Undo version 1").click()
        reader.press("button", "Yes, undo it", then="Undid version 1")

        reader.press("tab", "Import a file")
        for version, name in enumerate(("episodes", "workers", "next_week"), start=2):
            reader.drop(f"sample_{name}.csv")
            reader.press("button", "Import", then=f"This is version {version}")
        reader.press("tab", "Settings")
        choose(page, "Public holidays", "Spain")
        settle(page)
        reader.press("button", "Save settings", then="Saved as version 5")

        reader.press("link", "Weekly review", then="Unusually high")
        reader.press("button", "Record a decision", then="Watching")
        page.get_by_role("dialog").get_by_text("Watching").click()
        page.get_by_role("textbox", name="Note").fill(NOTE)
        reader.press("button", "Save", then=f"Watching. {NOTE}")

        reader.press("link", "Explore", then="takes the most days")
        reader.press("link", "Weekly review", then="Unusually high")
        reader.press("button", "Download this page")
        brief = reader.download("Web page, to print")
        page.set_content(brief)
        assert NOTE in brief and "Counts below 5 are hidden" in brief
        assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) in (1, 2)

    controls = set(re.findall(r"\*\*(.+?)\*\*", TUTORIAL))
    assert controls == reader.used | {"Undo version 1", "Public holidays", "Watching"}
    assert [quoted for quoted in re.findall("“(.+?)”", TUTORIAL) if quoted not in reader.seen] == []
