"""A choice reaches the page and its link, whatever the page was doing at that moment."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import choose, settle, tab, visit

pytestmark = pytest.mark.browser

# Streamlit sends a widget's change from a timer. This lets the page's check for new data get in before it.
CHECK_FIRST = """
const [every, after] = [setInterval, setTimeout];
const sends = task => `${task}`.includes('sendUpdateWidgetsMessage');
let check;
window.overtaken = 0;
window.setInterval = (task, ...rest) => sends(task) ? ((check = task), 0) : every(task, ...rest);
window.setTimeout = (task, ...rest) => {
    if (check && sends(task)) {
        window.overtaken++;
        check();
        const until = performance.now() + 300;
        while (performance.now() < until);
    }
    return after(task, ...rest);
};
"""


def test_during_the_check_for_new_data(server, browser):
    with tab(browser) as page:
        page.add_init_script(CHECK_FIRST)
        visit(page, f"{server.url}/Explore")
        choose(page, "Sex", "Female")
        expect(page.locator(".sabs-scope")).to_contain_text("Sex: Female")
        assert "sex=Female" in page.url and page.evaluate("window.overtaken")


@pytest.mark.slow
def test_during_an_analysis_that_comes_before_its_control(server, browser):
    with tab(browser, height=2000) as page:
        visit(page, f"{server.url}/Next_absence?resamples=5000")
        choose(page, "Sex", "Female")
        page.wait_for_function("document.querySelector('.stProgress')")
        page.get_by_role("tab", name="Fit check").click()
        expect(page.get_by_text("Both axes show the hazard")).to_be_visible()
        assert "view=fit" in page.url and "sex=Female" in page.url


def test_the_browsers_back_button_undoes_it(server, browser):
    with tab(browser) as page:
        scope = page.locator(".sabs-scope")
        visit(page, f"{server.url}/Explore?sex=Female")
        choose(page, "Diagnosis", "M54")
        expect(scope).to_contain_text("M54")
        settle(page)
        page.go_back()
        expect(scope).not_to_contain_text("M54")
        choose(page, "Sex", "Male", exact=True)
        expect(scope).to_contain_text(re.compile(r"\bMale"))
        assert "diagnosis" not in page.url
