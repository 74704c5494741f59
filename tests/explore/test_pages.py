"""Explore and Compare on the demo, by clicks alone."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import choose, dashboard, main_text, settle, tab, visit

pytestmark = [pytest.mark.browser, pytest.mark.slow]


@pytest.fixture(scope="module")
def server(demo_workspace):
    with dashboard(demo_workspace.folder) as running:
        yield running


def click(page, shape):
    """Plotly draws a layer over its shapes, so this goes by position, as a person does."""
    shape.scroll_into_view_if_needed()
    # Plotly clicks whatever it last hovered over, which lags behind a scroll or a move of the mouse.
    for nudge in (1, 0):
        box = shape.bounding_box()
        middle = box["x"] + box["width"] / 2 + nudge, box["y"] + box["height"] / 2
        page.mouse.move(*middle)
        settle(page)
    page.locator(".hovertext").wait_for()
    page.mouse.click(*middle)


def test_from_the_opening_page_to_the_diagnosis_and_department_that_lose_most(
    server, browser, demo_workspace
):
    registry = demo_workspace.shown.open()
    department = registry.field("department")
    source = "FROM episodes e JOIN diagnoses d ON d.id = e.diagnosis"
    (category,) = registry.row(f"SELECT category {source} GROUP BY 1 ORDER BY sum(days) DESC")
    code, episodes = registry.row(
        f"SELECT {department.column}, count(*) {source} WHERE category = ? "
        "GROUP BY 1 ORDER BY sum(days) DESC",
        [category],
    )
    with tab(browser, height=1000) as page:
        scope, back = page.locator(".sabs-scope"), page.get_by_role("button", name="Back")
        visit(page, server.url)
        page.get_by_role("link", name="Explore", exact=True).click()
        expect(page.locator(".sabs-answer")).to_contain_text("The absence rate was")
        expect(page.get_by_text(f"takes most is {category} ")).to_be_visible()
        settle(page)
        click(page, page.locator(".treemap .slicetext", has_text=f"{category} ").last)
        expect(scope).to_contain_text(f"Diagnosis: {category} Dorsalgia")
        settle(page)
        click(page, page.locator(".barlayer .point path").first)
        expect(scope).to_contain_text(f"Department: {department.levels[code]}")
        expect(page.locator(".sabs-size")).to_contain_text(f"{episodes:,} absences")
        settle(page)

        back.click()
        expect(scope).not_to_contain_text("Department")
        settle(page)
        assert f"Diagnosis: {category}" in scope.inner_text()
        back.click()
        expect(scope).to_contain_text("No filters")
        expect(back).to_have_count(0)


def test_a_dot_of_the_funnel_opens_its_group_and_the_brief_downloads(server, browser):
    with tab(browser, height=1000) as page:
        visit(page, f"{server.url}/Compare")
        worst = page.locator(".sabs-table td").first.inner_text()
        assert worst in page.locator(".sabs-lead").inner_text()
        page.get_by_role("button", name="Download this page").click()
        with page.expect_download() as download:
            page.get_by_test_id("stDownloadButton").first.click()
        page.keyboard.press("Escape")
        assert worst in download.value.path().read_text(encoding="utf-8")
        click(page, page.locator(".scatterlayer .point").first)
        expect(page.get_by_role("heading", level=1)).to_have_text("Explore")
        expect(page.locator(".sabs-scope")).to_contain_text(f"Department: {worst}")


def test_released_links_open_their_tables_and_periods_live_in_the_link(server, browser):
    with tab(browser, height=1500) as page:
        visit(page, f"{server.url}/Explore?view=Two periods&by=sex&before=2024-01-01:2024-01-31")
        assert "Two periods by sex" in main_text(page) and "the first is scaled" in main_text(page)
        choose(page, "Break down by", "Region")
        expect(page.get_by_text("Two periods by region")).to_be_visible()
        assert "before=2024-01-01" in page.url
        visit(page, f"{server.url}/Explore?view=Trend&by=sex")
        assert "New absences by week" in main_text(page)
