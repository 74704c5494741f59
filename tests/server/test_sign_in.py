"""Who gets what, in a real browser, against a sign-in provider that the test starts."""

import re
import time

import pytest
from playwright.sync_api import expect

from sabs_core.files import write_atomically
from sabs_core.present.files import FILE_KINDS
from sabs_core.registry.journal import audit_log
from sabs_core.registry.workspace import Workspace
from tests.server.oidc_provider import CLIENT_ID, oidc_provider
from tests.server.small_registry import RARE_SECTOR, write_small_registry
from tests.support.browser import PAGE_PATHS, dashboard, every_tab, free_port, main_text, settle, tab, visit
from tests.support.screen import file_texts

pytestmark = pytest.mark.browser

SECTOR = "Quarrying"
PSEUDONYM = re.compile(rb"w0{12}[0-9a-f]{4}")
ALLOW_LIST = """[access]
editors = ["editor@example.org"]
viewers = ["*@viewers.example.org"]
editor_groups = ["occupational-health"]
"""
DECIDE = "Record a decision"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Served under a path, which it takes from redirect_uri."""
    workspace, port = Workspace(tmp_path_factory.mktemp("shared-site")), free_port()
    write_small_registry(workspace, SECTOR)
    with oidc_provider() as provider:
        (workspace.folder / "access.toml").write_text(f"""{ALLOW_LIST}
[auth]
redirect_uri = "http://127.0.0.1:{port}/health/sabs/oauth2callback"
cookie_secret = "a-secret-for-this-test-only-0123456789"
client_id = "{CLIENT_ID}"
client_secret = "unused"
server_metadata_url = "{provider.url}/.well-known/openid-configuration"
""")
        with dashboard(workspace.folder, port=port) as server:
            server.url += "/health/sabs"
            yield workspace, server, provider


@pytest.fixture
def change_access(site):
    path = site[0].folder / "access.toml"
    original = path.read_text()
    yield lambda old, new: write_atomically(path, original.replace(old, new))
    write_atomically(path, original)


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
        ({"email": "editor@example.org", "xms_edov": False}, "without a verified email"),
    ],
    ids=["anonymous", "unlisted", "unverified"],
)
@pytest.mark.parametrize(
    "paths",
    [["Explore"], pytest.param(list(reversed(PAGE_PATHS.values())), marks=pytest.mark.slow)],
    ids=["one", "every"],
)
def test_outsiders_get_no_data_on_any_page(site, browser, claims, words, paths):
    with tab(browser) as page:
        frames = received(page)
        if claims:
            sign_in(page, site, **claims)
        for path in paths:
            visit(page, f"{site[1].url}/{path}")
            assert words in main_text(page)
        assert frames and not re.search(rb"Quarrying|episodes|absences", b"".join(frames))


@pytest.mark.slow
def test_a_viewer_sees_aggregates_but_no_rows_and_no_small_counts(site, browser):
    url = site[1].url
    with tab(browser) as page:
        frames = received(page)
        sign_in(page, site, email="Someone@viewers.example.org")
        assert SECTOR in main_text(page) and page.get_by_role("button", name=DECIDE).count() == 0
        for path in every_tab():
            visit(page, f"{url}/{path}")
            assert "went wrong" not in main_text(page)
            if "?" not in path:
                assert page.locator(".sabs-answer").count() == (path != "Data"), main_text(page)
        visit(page, f"{url}/Data")
        assert "Only editors" in main_text(page) and page.locator("input[type=file]").count() == 0
        visit(page, f"{url}/Explore?view=Episodes")
        assert "Only editors" in main_text(page)
        visit(page, f"{url}/Explore?view=Breakdown&by=sector")
        assert RARE_SECTOR not in page.locator(".sabs-table").first.inner_text()
        assert page.get_by_role("row", name="Other").count() == 1
        visit(page, f"{url}/Explore?sector={RARE_SECTOR}")
        assert "could be recognised" in main_text(page)
        assert "Too few to show" in page.get_by_test_id("stSidebar").inner_text()
        assert SECTOR.encode() in b"".join(frames) and not PSEUDONYM.search(b"".join(frames))


def test_an_editor_sees_rows_and_exports_are_suppressed_and_logged(site, browser):
    workspace, server, _ = site
    with tab(browser) as page:
        frames = received(page)
        sign_in(page, site, email="editor@example.org")
        assert page.get_by_role("button", name=DECIDE).count() > 0
        visit(page, f"{server.url}/Explore?view=Episodes")
        assert PSEUDONYM.search(b"".join(frames))
        visit(page, f"{server.url}/Explore?view=Breakdown&by=sector")
        assert page.get_by_role("row", name=RARE_SECTOR).locator("td.number").first.inner_text() == "3"
        page.get_by_role("button", name="Download this page").click()
        for suffix, (label, _) in FILE_KINDS.items():
            with page.expect_download() as download:
                page.get_by_test_id("stPopoverBody").get_by_role("button", name=label).click()
            given = file_texts(suffix, download.value.path().read_bytes())
            assert RARE_SECTOR not in " ".join(given) and "Other" in given
            who, action, detail = audit_log(workspace).iloc[-1][["who", "action", "detail"]]
            assert (who, action) == ("editor@example.org", "export")
            assert suffix in detail and detail.endswith("counts below 5 hidden")


def stop_timers(page):
    """As in a tab that has slept: nothing asks the server whether its user is still admitted."""
    page.add_init_script("""const every = window.setInterval;
        window.setInterval = (call, wait, ...rest) => wait >= 4000 ? 0 : every(call, wait, ...rest);""")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('["occupational-health"]', "[]"),
        pytest.param("[access]", "[access]\nsession_hours = 0.5", marks=pytest.mark.slow),
    ],
    ids=["removed", "too old"],
)
def test_a_download_checks_its_user_when_it_is_made(site, browser, change_access, old, new):
    workspace, server, _ = site
    with tab(browser) as page:
        stop_timers(page)
        claims = {"email": "a@viewers.example.org", "groups": ["Occupational-Health"]}
        sign_in(page, site, **claims, iat=int(time.time()) - 3600, exp=int(time.time()) + 600)
        visit(page, f"{server.url}/Explore?view=Episodes")
        button = page.get_by_role("button", name="All these episodes")
        with page.expect_download() as download:
            button.click()
        assert PSEUDONYM.search(download.value.path().read_bytes())
        assert audit_log(workspace)["detail"].iloc[-1].endswith("individual rows, nothing hidden")
        entries = len(audit_log(workspace))
        change_access(old, new)
        button.click()
        expect(page.get_by_test_id("stDownloadButtonError")).to_be_visible()
    assert audit_log(workspace)["action"].tolist()[entries:] == ["refused export"]


def test_an_open_tab_ends_with_its_session_and_signing_in_begins_another(site, browser, change_access):
    with tab(browser) as page:
        sign_in(page, site, email="editor@example.org", iat=int(time.time()) - 9 * 3600)
        assert SECTOR in main_text(page)
        change_access("[access]", "[access]\nsession_hours = 8")
        expect(page.get_by_test_id("stMain")).to_contain_text("Your session has ended")
        settle(page)
        assert SECTOR not in page.locator("body").inner_text()
        sign_in(page, site, email="editor@example.org")
        assert SECTOR in main_text(page)


@pytest.mark.slow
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
        (workspace.folder / "access.toml").write_text(ALLOW_LIST + "session_hours = 1e-12")
        assert "session has ended" in seen_by("editor@example.org")
        (workspace.folder / "access.toml").unlink()
        assert "cannot be used" in seen_by("editor@example.org")
