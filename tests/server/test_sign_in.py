"""Who gets what, in a real browser, against a sign-in provider that the test starts."""

import re

import pytest

from sabs_core.registry.journal import audit_log
from sabs_core.registry.workspace import Workspace
from tests.server.oidc_provider import CLIENT_ID, oidc_provider
from tests.server.small_registry import RARE_SECTOR, write_small_registry
from tests.support.browser import PAGE_PATHS, dashboard, free_port, main_text, settle, tab, visit

pytestmark = pytest.mark.browser

SECTOR = "Quarrying"
PSEUDONYM = re.compile(rb"w0{12}[0-9a-f]{4}")
ALLOW_LIST = '[access]\neditors = ["editor@example.org"]\nviewers = ["*@viewers.example.org"]\n'


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    workspace, port = Workspace(tmp_path_factory.mktemp("shared-site")), free_port()
    write_small_registry(workspace, SECTOR)
    with oidc_provider() as provider:
        (workspace.folder / "access.toml").write_text(f"""{ALLOW_LIST}
[auth]
redirect_uri = "http://127.0.0.1:{port}/oauth2callback"
cookie_secret = "a-secret-for-this-test-only-0123456789"
client_id = "{CLIENT_ID}"
client_secret = "unused"
server_metadata_url = "{provider.url}/.well-known/openid-configuration"
""")
        with dashboard(workspace.folder, port=port) as server:
            yield workspace, server, provider


def received(page):
    """Everything the server sends the page, whether or not it is drawn."""
    frames = []
    page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: frames.append(frame)))
    return frames


def sign_in(page, site, **claims):
    _, server, provider = site
    provider.next_claims = claims
    visit(page, server.url)
    page.get_by_role("button", name="Sign in").click()
    page.get_by_role("button", name="Sign out").wait_for()
    settle(page)


@pytest.mark.parametrize(
    ("claims", "words"),
    [
        (None, "Sign in with your work account"),
        ({"email": "stranger@example.org"}, "not on the list"),
        ({"email": "editor@example.org", "email_verified": False}, "without a verified email"),
    ],
    ids=["anonymous", "unlisted", "unverified"],
)
def test_outsiders_get_no_data_on_any_page(site, browser, claims, words):
    with tab(browser) as page:
        frames = received(page)
        if claims:
            sign_in(page, site, **claims)
        for path in reversed(PAGE_PATHS.values()):
            visit(page, f"{site[1].url}/{path}")
            assert words in main_text(page)
        assert frames and not re.search(rb"Quarrying|episodes|absences", b"".join(frames))


def test_a_viewer_sees_aggregates_but_no_rows_and_no_small_counts(site, browser):
    url = site[1].url
    with tab(browser) as page:
        frames = received(page)
        sign_in(page, site, email="Someone@viewers.example.org")
        assert page.get_by_role("button", name="Save").count() == 0
        for title, path in PAGE_PATHS.items():
            visit(page, f"{url}/{path}")
            assert page.locator(".sabs-answer").count() == (title != "Data"), main_text(page)
        assert "Only editors" in main_text(page) and page.locator("input[type=file]").count() == 0
        visit(page, f"{url}/Explore?view=Episodes")
        assert "Only editors" in main_text(page)
        visit(page, f"{url}/Explore?view=Breakdown&by=sector")
        assert set(page.get_by_role("row", name=RARE_SECTOR).locator("td.number").all_inner_texts()) == {
            "hidden"
        }
        visit(page, f"{url}/Explore?sector={RARE_SECTOR}")
        assert "could be recognised" in main_text(page)
        assert "Too few to show" in page.get_by_test_id("stSidebar").inner_text()
        assert SECTOR.encode() in b"".join(frames) and not PSEUDONYM.search(b"".join(frames))


def test_an_editor_sees_rows_and_exports_are_suppressed_and_logged(site, browser):
    workspace, server, _ = site
    with tab(browser) as page:
        frames = received(page)
        sign_in(page, site, email="editor@example.org")
        visit(page, f"{server.url}/Explore?view=Episodes")
        assert PSEUDONYM.search(b"".join(frames))
        visit(page, f"{server.url}/Explore?view=Breakdown&by=sector")
        assert page.get_by_role("row", name=RARE_SECTOR).locator("td.number").first.inner_text() == "3"
        with page.expect_download() as download:
            page.get_by_role("button", name="CSV").click()
        assert f"{RARE_SECTOR},hidden,hidden" in download.value.path().read_text(encoding="utf-8-sig")
    assert audit_log(workspace).iloc[-1][["who", "action"]].tolist() == ["editor@example.org", "export"]


def test_behind_a_proxy_the_header_decides_and_a_lost_list_locks_the_door(workspace, browser):
    write_small_registry(workspace, SECTOR)
    (workspace.folder / "access.toml").write_text(ALLOW_LIST)
    with dashboard(workspace.folder, "--behind-proxy") as server:

        def seen_by(email):
            with tab(browser, extra_http_headers={"X-Forwarded-Email": email} if email else {}) as page:
                visit(page, f"{server.url}/Explore?view=Episodes")
                return main_text(page)

        assert "not on the list" in seen_by(None)
        assert "Only editors" in seen_by("someone@viewers.example.org")
        assert "newest first" in seen_by("editor@example.org")
        (workspace.folder / "access.toml").unlink()
        assert "cannot be read" in seen_by("editor@example.org")
