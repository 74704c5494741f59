"""A real server and a real Chromium, for tests, benchmarks and screenshots."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from sabs_core.catalogue import pages

CHECKOUT = Path(__file__).resolve().parents[2]

PAGE_PATHS = {page.title: page.path for page in pages().values()}


def every_tab():
    """The path of each page, and of each of its further tabs."""
    for page in pages().values():
        yield page.path
        for section in page.document.sections[1:] if page.document else ():
            yield f"{page.path}?view={section.key}"


PATIENCE_MS = 180_000
expect.set_options(timeout=60_000)


class NoChromium(Exception):
    pass


def free_port():
    with closing(socket.socket()) as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


@dataclass
class Server:
    url: str
    port: int
    process: subprocess.Popen
    log_path: Path

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")


@contextmanager
def running(command, port, cwd=CHECKOUT, env=None):
    """Start a server, wait until it listens, and stop it afterwards."""
    with tempfile.TemporaryDirectory() as folder, (Path(folder) / "log").open("w") as log:
        process = subprocess.Popen(
            [str(word) for word in command],
            cwd=cwd,
            env={**os.environ, **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
        server = Server(f"http://127.0.0.1:{port}", port, process, Path(log.name))
        try:
            _wait_until_listening(server)
            yield server
        finally:
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def _wait_until_listening(server):
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while server.process.poll() is None and time.monotonic() < deadline:
        with closing(socket.socket()) as probe:
            if probe.connect_ex(("127.0.0.1", server.port)) == 0:
                return
        time.sleep(0.1)
    raise RuntimeError(f"The server did not start:\n{server.log}")


def dashboard(folder, *flags, port=None, sabs=(sys.executable, "-m", "sabs_core"), **where):
    """with dashboard(workspace.folder) as server: ..."""
    port = port or free_port()
    return running(
        [*sabs, "serve", "--workspace", folder, "--port", port, "--no-browser", *flags], port, **where
    )


@contextmanager
def chromium():
    """The Chromium in SABS_CHROMIUM or on the PATH, or else Playwright's own."""
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("SABS_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with sync_playwright() as playwright:
        if not path and not Path(playwright.chromium.executable_path).exists():
            raise NoChromium("install Chromium, or run: python -m playwright install chromium")
        with closing(playwright.chromium.launch(executable_path=path, args=quiet)) as browser:
            yield browser


@contextmanager
def tab(browser, width=1366, height=768, dark=False, **options):
    """A page in a context of its own: a separate person. Streamlit scrolls inside the window, so make it
    tall to screenshot a whole page."""
    viewport = {"width": width, "height": height}
    scheme = "dark" if dark else "light"
    with closing(browser.new_context(viewport=viewport, color_scheme=scheme, **options)) as context:
        context.set_default_timeout(PATIENCE_MS)
        yield context.new_page()


_SETTLED = """() => {
    const idle = document.querySelector('[data-test-script-state="notRunning"] .stMain .stHtml')
        && !document.querySelector('[data-stale="true"], [data-testid="stSkeleton"]')
        && [...document.querySelectorAll('[data-testid="stPlotlyChart"]')]
            .every(chart => !chart.offsetParent || chart.querySelector('.main-svg'));
    window.idleSince = idle ? window.idleSince || performance.now() : 0;
    return idle && performance.now() - window.idleSince > 400;
}"""


def settle(page):
    """Wait until the script has finished and its charts are drawn."""
    page.evaluate("window.idleSince = 0")
    page.wait_for_function(_SETTLED, polling=50)


def visit(page, url):
    page.goto(url)
    settle(page)


def main_text(page):
    return page.get_by_test_id("stMain").inner_text()


def choose(page, label, option, within=None, exact=False):
    """Pick an option in the select box or multiselect with this label."""
    box = (within or page).get_by_role("combobox", name=label).first
    # Any scrolling closes an open list, as happens while an expander is still unfolding.
    page.wait_for_function("document.getAnimations().every(a => a.effect.target.tagName != 'DETAILS')")
    box.scroll_into_view_if_needed()
    box.click()
    box.fill(option)  # A long list draws only the options in view.
    page.get_by_role("option", name=option, exact=exact).first.click()
    box.blur()
