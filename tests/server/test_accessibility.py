"""Every page and tab passes axe's checks, and fits a phone."""

import pytest
from axe_playwright_python.sync_playwright import Axe

from sabs_core.registry.workspace import Workspace
from sabs_core.simulate.demo import build_demo
from tests.support.browser import dashboard, every_tab, settle, tab, visit

pytestmark = [pytest.mark.browser, pytest.mark.slow]

# Rules that Streamlit's own frame and file box break, whatever a page holds.
NOT_OURS = {"region", "landmark-one-main", "presentation-role-conflict"}

_STICKING_OUT = """() => [...document.querySelectorAll('.stMain .stHtml *')]
    .filter(part => !part.closest('[tabindex="0"] > *, svg'))
    .filter(part => part.getBoundingClientRect().right > innerWidth + 1)
    .map(part => part.outerHTML.slice(0, 120))"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("accessible"))
    build_demo(workspace.demo, episodes=20_000)
    with dashboard(workspace.folder) as running:
        yield running


@pytest.mark.parametrize("path", list(every_tab()))
def test_a_page_passes_axe_and_fits_a_phone(server, browser, path):
    with tab(browser, height=2400) as page:
        visit(page, f"{server.url}/{path}")
        assert page.locator(".sabs-answer").count(), server.log
        assert not page.locator(".sabs-callout.sabs-error").count(), server.log
        found = Axe().run(page).response["violations"]
        faults = [
            (rule["id"], node["html"][:160])
            for rule in found
            if rule["id"] not in NOT_OURS
            for node in rule["nodes"]
        ]
        page.set_viewport_size({"width": 390, "height": 2400})
        settle(page)
        assert (faults, page.evaluate(_STICKING_OUT)) == ([], [])
