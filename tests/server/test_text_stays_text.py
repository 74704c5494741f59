"""Odd names stay text on every page and in its files, and nothing asks for anything beyond the server."""

import io
import re
import zipfile
from base64 import b64decode
from urllib.parse import quote, urlencode

import pytest

from sabs_core.catalogue import pages
from sabs_core.present.files import FILE_KINDS
from sabs_core.registry.workspace import Workspace
from tests.server.small_registry import write_small_registry
from tests.support.browser import dashboard, every_tab, main_text, settle, tab, visit
from tests.support.documents import ANALYSES
from tests.support.screen import file_texts, pictures_in, screen

pytestmark = pytest.mark.browser

# The addresses are relative, so that even a failure would reach only the test's own server.
ODD = "=1+1 ![x](/leak.png) <img src=/leak.png><a href=/leak>y</a> **b** '; DROP TABLE episodes;--"
KEPT = "![k](/leak.png) <b>"
MARKUP = "img[src*=leak], a[href*='/leak']:not([data-testid=stPageLink-NavLink])"


@pytest.fixture(scope="module")
def odd_workspace(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("odd"))
    write_small_registry(workspace, ODD, kept=KEPT, reason="[r](/leak) <i>flu</i>")
    return workspace


def watch(page):
    urls = []
    page.on("request", lambda request: urls.append(request.url))
    page.on("websocket", lambda socket: urls.append(socket.url.replace("ws:", "http:")))
    # A request that the security policy stopped would still be a request that the page tried to make.
    page.on("console", lambda line: "Content Security Policy" in line.text and urls.append(line.text))
    return urls


@pytest.mark.slow
def test_on_every_page(odd_workspace, browser):
    paths = [*every_tab(), f"Explore?view=Breakdown&by={quote(KEPT)}", f"Weekly_EEI?sector={quote(ODD)}"]
    with dashboard(odd_workspace.folder) as server, tab(browser, height=3000) as page:
        urls = watch(page)
        showing = 0
        for path in paths:
            visit(page, f"{server.url}/{path}")
            assert page.locator(MARKUP).count() == 0, path
            assert page.locator(".sabs-callout.sabs-error, .stException").count() == 0, server.log
            showing += "DROP TABLE" in main_text(page)
        assert showing >= 8

        visit(page, f"{server.url}/Data")
        upload = {
            "name": "![f](leak.png) <b>.csv",
            "mimeType": "text/csv",
            "buffer": f'start,sector\n2024-01-25,"{ODD}"\n'.encode(),
        }
        page.locator("input[type=file]").set_input_files(upload)
        page.get_by_text("DROP TABLE").first.wait_for(state="attached")
        settle(page)
        assert page.locator(MARKUP).count() == 0
    assert len(urls) > 50
    assert [url for url in urls if not url.startswith((server.url + "/", "data:", "blob:"))] == []
    assert [url for url in urls if "leak" in url.partition("?")[0] and "upload" not in url] == []


def assert_only_text(files, browser, folder):
    """`files` holds a page's three files, by suffix."""
    (saved := folder / "page.html").write_bytes(files[".html"])
    with tab(browser) as page:
        urls = watch(page)
        page.goto(saved.as_uri())
        assert ODD in page.locator("body").inner_text()
        assert page.locator(f"{MARKUP}, script").count() == 0
    assert [url for url in urls if not url.startswith("data:")] == [saved.as_uri()]
    for picture in pictures_in(".html", files[".html"]):
        assert not re.search(rb"<(img|a|script)\b", b64decode(picture))
    for suffix in (".docx", ".xlsx"):
        with zipfile.ZipFile(io.BytesIO(files[suffix])) as archive:
            parts = b"".join(archive.read(name) for name in archive.namelist() if not name.endswith(".png"))
        assert ODD in " ".join(file_texts(suffix, files[suffix]))
        assert not re.search(rb'<f>|<img|<w:hyperlink|TargetMode="External"', parts)


def test_in_the_brief(odd_workspace, browser, run_cli, tmp_path):
    for name in ("brief.docx", "brief.html"):  # The second comes with a workbook.
        assert run_cli("brief", "--workspace", odd_workspace.folder, "--out", tmp_path / name).exit_code == 0
    files = {suffix: (tmp_path / f"brief{suffix}").read_bytes() for suffix in FILE_KINDS}
    assert_only_text(files, browser, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("folder", ANALYSES)
def test_in_every_pages_files(odd_workspace, browser, tmp_path, folder):
    query = urlencode({"sector": [ODD, "Offices"], "by": KEPT, "covariates": KEPT}, doseq=True)
    shown = screen(odd_workspace, f"{pages()[folder].path}?{query}", make_files=True)
    assert_only_text({suffix: shown.file(suffix) for suffix in FILE_KINDS}, browser, tmp_path)
