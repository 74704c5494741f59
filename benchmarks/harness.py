"""What the benchmarks share: timing, peak memory, running R, and the table they print."""

import argparse
import os
import platform
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import psutil


def is_quick(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="small sizes, only to see that it runs")
    return parser.parse_args().quick


def timed(work, repeats=1):
    """The best wall time in seconds, and the last result."""
    best = float("inf")
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - started)
    return best, result


@dataclass
class Peak:
    gigabytes: float = 0.0


@contextmanager
def peak_memory(pid=None):
    """The highest resident memory of a process and its children while the block runs."""
    process, peak, done = psutil.Process(pid), Peak(), threading.Event()

    def watch():
        while not done.wait(0.05):
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak.gigabytes = max(peak.gigabytes, sum(p.memory_info().rss for p in family) / 1e9)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield peak
    finally:
        done.set()
        watcher.join()


def run_r(script, *arguments):
    """What an R script prints."""
    command = ["Rscript", "--vanilla", str(script), *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


class Report:
    """A Markdown table, printed row by row so that a long run shows its progress."""

    def __init__(self, title):
        memory = psutil.virtual_memory().total / 2**30
        print(f"## {title}\n\n{os.cpu_count()} cores, {memory:.0f} GiB, Python {platform.python_version()}\n")
        print("| measure | sabs | peer | ratio | target | result |\n" + "| --- " * 6 + "|", flush=True)

    def row(self, measure, ours, peer="", ratio="", target="", met=None):
        result = "" if met is None else "met" if met else "**missed**"
        print(f"| {measure} | {ours} | {peer} | {ratio} | {target} | {result} |", flush=True)
