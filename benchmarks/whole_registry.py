"""The models on a whole registry and on the demo, from the command line and on the page."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.harness import Report, peak_memory
from tests.support.browser import CHECKOUT, chromium, dashboard, tab, visit

ROUNDS = {"fit": 5, "hazards": 5, "history": 1}
PARTS = (*ROUNDS, "pages")


def run(command, workspace):
    """Seconds and peak gigabytes, from the start of the process."""
    words = [sys.executable, "-m", "sabs_core", command, "--workspace", workspace]
    began = time.perf_counter()
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, cwd=CHECKOUT)
    with peak_memory(process.pid) as peak:
        said = process.communicate()[1]
    if process.returncode:
        raise RuntimeError(said.decode())
    return time.perf_counter() - began, peak.gigabytes


def first_answer(browser, path, workspace):
    """Seconds from opening the page to its first sentence, for someone who has opened another."""
    with dashboard(workspace) as server, tab(browser) as page:
        visit(page, f"{server.url}/Explore")
        began = time.perf_counter()
        page.goto(f"{server.url}/{path}")
        page.locator(".sabs-lead").first.wait_for()
        return time.perf_counter() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workspace", type=Path, required=True, help="from `sabs demo --episodes 3700000`")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="history takes longest")
    given = parser.parse_args()
    workspace, report = given.workspace.resolve(), Report("The models on a whole registry")
    for command in filter(ROUNDS.get, given.only):
        seconds, gigabytes = zip(*(run(command, workspace) for _ in range(ROUNDS[command])), strict=True)
        report.row(f"`sabs {command}`", f"{median(seconds):.1f} s, {max(gigabytes):.1f} GB")
    if "pages" in given.only:
        with chromium() as browser, tempfile.TemporaryDirectory() as usual:
            report.row("Duration, first answer", f"{first_answer(browser, 'Duration', workspace):.1f} s")
            run("demo", usual)
            seconds = first_answer(browser, "Unknown_history", usual)
            report.row("Unknown history on the usual demo, first answer", f"{seconds:.1f} s")


if __name__ == "__main__":
    main()
