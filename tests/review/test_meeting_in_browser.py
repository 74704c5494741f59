import re
import shutil

import pytest
from playwright.sync_api import expect

from sabs_core.registry.journal import audit_log
from tests.support.browser import choose, dashboard, main_text, settle, tab, visit

pytestmark = pytest.mark.browser

NOTE = "Offer vaccination early ![x](/beacon) <b>now</b>"


@pytest.mark.slow
def test_a_note_survives_a_restart_and_reaches_the_brief(browser, demo_workspace, workspace, tmp_path):
    shutil.copytree(demo_workspace.folder, workspace.folder)
    with dashboard(workspace.folder) as server, tab(browser) as page:
        visit(page, f"{server.url}/?week=2026-W45")
        page.get_by_role("button", name="Record a decision").first.click()
        dialog = page.get_by_role("dialog")
        dialog.get_by_text("Acting").click()
        dialog.get_by_role("textbox", name="Note").fill(NOTE)
        dialog.get_by_role("button", name="Save").click()
        expect(page.locator(".sabs-card .sabs-callout")).to_contain_text(NOTE)

    with dashboard(workspace.folder) as server, tab(browser) as page:
        visit(page, server.url)
        card = page.locator(".sabs-card").first
        expect(card).to_contain_text("1. Influenza")
        expect(card).to_contain_text(f"Acting. {NOTE}")
        observed = card.locator("strong").first.inner_text()
        page.get_by_text("Every signal, with its EEI").click()
        index = page.get_by_role("table", name="Signals").locator("tbody tr").first.locator("td").nth(8)
        eei = index.inner_text()
        page.get_by_role("button", name="Download this page").click()
        with page.expect_download() as download:
            page.get_by_role("button", name="Web page").click()
        assert re.fullmatch("synthetic-review-v1-.{6}.html", download.value.suggested_filename)
        page.keyboard.press("Escape")
        download.value.save_as(tmp_path / "brief.html")

        page.get_by_role("link", name="See the episodes").first.click()
        expect(page.get_by_text(f"of {observed}, newest first")).to_be_visible()
        visit(page, server.url)
        page.get_by_role("link", name="Open in Weekly EEI").first.click()
        expect(page).to_have_url(re.compile("Weekly_EEI.*diagnosis=influenza"))
        settle(page)
        expect(page.locator(".sabs-answer")).to_contain_text(observed)
        assert eei in main_text(page)

        visit(page, server.url)
        page.get_by_text("All decisions (1)").click()
        choose(page, "Remove a note", "Offer vaccination")
        page.get_by_role("button", name="Remove for good").click()
        expect(page.get_by_test_id("stMain")).not_to_contain_text("Offer vaccination")
        expect(card).to_contain_text("Acting")
    assert {"decision", "export"} <= set(audit_log(workspace)["action"])

    with tab(browser, offline=True) as page:
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "brief.html").as_uri())
        expect(page.locator(".sabs-card .sabs-callout")).to_contain_text(NOTE)
        assert requests == [(tmp_path / "brief.html").as_uri()]
        assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) in (1, 2)


def test_a_viewer_can_change_the_week_but_not_decide_or_open_episodes(browser, outbreak, hostile):
    with dashboard(outbreak.folder, "--behind-proxy") as server, tab(browser) as page:
        visit(page, server.url)
        text = main_text(page)
        assert "Open in Weekly EEI" in text and hostile in text
        assert "Record a decision" not in text and "See the episodes" not in text

        page.locator(".st-key-review-chevron_left button:visible").click()
        expect(page.locator(".sabs-card").first).to_contain_text("2 weeks running")
        page.get_by_role("button", name="Settings").click()
        page.get_by_text("Low", exact=True).click()
        expect(page.get_by_text("low sensitivity")).to_be_attached()
        expect(page).to_have_url(re.compile("(?=.*week=2025-W21)(?=.*sensitivity=low)"))
