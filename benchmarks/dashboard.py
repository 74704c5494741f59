"""How soon the dashboard redraws in a real browser, beside a bare Streamlit page.

Needs Chromium. With demos already made it takes about two minutes.
"""

import argparse
import itertools
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.harness import Report, peak_memory
from sabs_core.catalogue import THIS_WEEK, WHERE, pages
from sabs_core.registry.workspace import Workspace
from tests.support.browser import (
    CHECKOUT,
    PAGE_PATHS,
    chromium,
    dashboard,
    free_port,
    main_text,
    running,
    settle,
    tab,
    visit,
)

REGIONAL_EPISODES, QUICK_EPISODES = 3_700_000, 30_000
FILTERED_PAGES = ("Weekly EEI", "Explore")
OPENED_PAGES = [page.title for page in pages().values() if page.section in (THIS_WEEK, WHERE)]

# From the click until the script has ended, every chart is drawn, and the browser has painted.
STOPWATCH = """([selector, text]) => {
    window.stopwatch = new Promise((resolve, reject) => addEventListener('click', event => {
        setTimeout(() => reject(new Error('The page gave no answer in three minutes')), 180000);
        const check = () => {
            const done = document.querySelector('[data-test-script-state="notRunning"]')
                && document.querySelector(selector)?.textContent.includes(text)
                && document.querySelector('.sabs-answer')
                && !document.querySelector('[data-stale="true"], [data-testid="stSkeleton"]')
                && [...document.querySelectorAll('[data-testid="stPlotlyChart"]')]
                    .every(chart => chart.querySelector('.main-svg'));
            if (!done) return setTimeout(check, 10);
            const stop = () => resolve((performance.now() - event.timeStamp) / 1000);
            requestAnimationFrame(() => setTimeout(stop));
        };
        setTimeout(check);
    }, {once: true, capture: true}));
}"""


def demo_options(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="small sizes, only to see that it runs")
    parser.add_argument("--workspace", type=Path, help="one that holds a demo; by default one is made")
    return parser


def demo_folder(stack, given, quick):
    """The workspace given, or a temporary one with a demo."""
    if given:
        return given
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "workspace"
    episodes = str(QUICK_EPISODES if quick else REGIONAL_EPISODES)
    command = [sys.executable, "-m", "sabs_core", "demo", "--episodes", episodes, "--workspace", folder]
    subprocess.run(command, cwd=CHECKOUT, check=True, capture_output=True)
    return folder


def bare_server():
    port = free_port()
    script = Path(__file__).with_name("bare_page.py")
    flags = ["--server.port", port, "--server.headless", "true"]
    return running([sys.executable, "-m", "streamlit", "run", script, *flags], port)


def seconds_after_click(page, target, selector, text):
    """The text is the sign that the new page has begun to replace the old."""
    target.wait_for()
    assert text not in page.locator(selector).inner_text()
    page.evaluate(STOPWATCH, [selector, text])
    target.click()
    return page.evaluate("window.stopwatch")


def seconds_to_choose(page, label, choice):
    box = page.get_by_role("combobox", name=label).first
    box.click()
    box.fill(choice)
    option = page.get_by_role("option", name=choice, exact=True)
    seconds = seconds_after_click(page, option, ".sabs-scope", choice)
    page.keyboard.press("Escape")
    settle(page)
    assert page.locator(".sabs-answer").count() == 1, main_text(page)
    return seconds


def redraw_times(browser, server, title, sectors, bare, series):
    """Add sectors one by one, so that no result is cached.

    The servers take turns, so that a slow moment does not fall on one alone.
    """
    urls = {"sabs": f"{server.url}/{PAGE_PATHS[title]}", "bare": bare.url}
    times = {name: [] for name in urls}
    with ExitStack() as stack:
        tabs = {name: stack.enter_context(tab(browser, 1920, 1080)) for name in urls}
        for name, page in tabs.items():
            visit(page, urls[name])
        for sector in sectors:
            for name, page in tabs.items():
                choice = ("Series", f"Series {next(series):02d}") if name == "bare" else ("Sector", sector)
                times[name].append(seconds_to_choose(page, *choice))
    return times


def report_redraws(report, title, times):
    ours, bare = np.median(times["sabs"]), np.median(times["bare"])
    measure = f"{title}, new filter, median of {len(times['sabs'])}"
    report.row(measure, f"{ours:.2f} s", f"a bare page, {bare:.2f} s", f"{ours / bare:.1f}")
    report.row(f"{title}, new filter, slowest", f"{max(times['sabs']):.2f} s")


def report_first_openings(report, browser, server):
    with tab(browser, 1920, 1080) as page:
        visit(page, f"{server.url}/Explore")
        for title in (title for title in OPENED_PAGES if title not in FILTERED_PAGES):
            link = page.locator(".st-key-sabs-nav").get_by_role("link", name=title)
            seconds = seconds_after_click(page, link, "h1", title)
            settle(page)
            report.row(f"{title}, first opening", f"{seconds:.2f} s")


def main():
    options = demo_options(__doc__).parse_args()
    with ExitStack() as stack:
        folder = demo_folder(stack, options.workspace, options.quick)
        server = stack.enter_context(dashboard(folder))
        bare, browser = stack.enter_context(bare_server()), stack.enter_context(chromium())
        registry = Workspace(folder).shown.open()
        sectors, series = (
            registry.field("sector").levels[1 : 4 if options.quick else None],
            itertools.count(1),
        )
        report = Report(f"The dashboard at {registry.contents.episodes:,} synthetic episodes")
        for title in FILTERED_PAGES:
            report_redraws(report, title, redraw_times(browser, server, title, sectors, bare, series))
        # Watching memory takes time of its own, so it waits until the redraws are done.
        with peak_memory(server.process.pid) as peak:
            report_first_openings(report, browser, server)
        report.row("Server memory, those pages", f"{peak.gigabytes:.2f} GB")


if __name__ == "__main__":
    main()
