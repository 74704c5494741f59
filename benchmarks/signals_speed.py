"""The whole review, and Farrington's thresholds beside R's farringtonFlexible."""

import argparse
import tempfile
import time
from datetime import date
from pathlib import Path

import numpy as np

from benchmarks.harness import Report, run_r, timed
from benchmarks.signals_registry import noisy, seasonal_means
from sabs_core.features.review.analysis import weekly_review
from sabs_core.features.review.options import ReviewOptions
from sabs_core.registry.selection import Selection
from sabs_core.registry.workspace import Workspace
from sabs_core.simulate.demo import build_demo
from sabs_core.surveillance.farrington import farrington_thresholds

FIRST_DAY, WEEKS = date(2019, 1, 7), 265


def farrington_beside_r(report, folder, strata):
    random = np.random.default_rng(1)
    counts = noisy(random, seasonal_means(random, strata, WEEKS))
    np.savetxt(folder / "counts.csv", counts.T, "%d", ",")
    printed = run_r(Path(__file__).with_name("signals_scan.R"), folder / "counts.csv", FIRST_DAY)
    theirs, *upper = map(float, printed.split())
    ours, found = timed(lambda: farrington_thresholds(counts, [WEEKS - 1], FIRST_DAY), repeats=5)
    measure = f"Farrington thresholds of {strata} series"
    report.row(measure, f"{ours * 1000:.0f} ms", f"R {theirs:.1f} s", f"{theirs / ours:.0f}× faster")
    report.row("thresholds equal to R's", f"{(found.upper[:, 0] == upper)[np.isfinite(upper)].mean():.1%}")


def review_seconds(workspace):
    """The best of four, with nothing kept from the one before."""
    registry, times = workspace.shown.open(), []
    for _ in range(4):
        registry.derived.clear()
        started = time.perf_counter()
        weekly_review(Selection().resolve(registry), ReviewOptions())
        times.append(time.perf_counter() - started)
    return min(times), registry.contents.episodes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, only to see that it runs")
    parser.add_argument("--workspace", type=Path, help="a demo of 3.7 million episodes, made if not given")
    given = parser.parse_args()
    report = Report("Signals")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        farrington_beside_r(report, folder, 20 if given.quick else 200)
        if not given.workspace:
            build_demo(Workspace(folder / "demo"), episodes=50_000 if given.quick else 3_700_000)
        seconds, episodes = review_seconds(Workspace(given.workspace or folder / "demo"))
        report.row(f"review of {episodes:,} episodes", f"{seconds:.2f} s")


if __name__ == "__main__":
    main()
