"""The bootstrap choice of a hazard against R's survreg in a loop, and the whole analysis at scale."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import sabs_core as sabs
from benchmarks.harness import Report, is_quick, peak_memory, run_r, timed
from sabs_core.features.next_absence.analysis import hazard_curves
from sabs_core.features.next_absence.options import HazardOptions
from sabs_core.registry.selection import Selection
from sabs_core.simulate.demo import build_demo
from sabs_core.simulate.presets import ALL_CAUSE_CENSORING


def first_absences(workers):
    """Ten years of the paper's all-cause first episodes, in whole days."""
    waits = [sabs.PRESETS["all-causes"][0], sabs.Distribution("weibull", 30, 1)]
    cohort = sabs.simulate_cohort(workers, waits, follow_up=3652, censoring=ALL_CAUSE_CENSORING)
    first = cohort[cohort["order"] == 1]
    return np.ceil(first["time"].to_numpy()), first["event"].to_numpy()


def shares(values):
    return " / ".join(f"{value:.1%}" for value in values)


def selection(report, folder, resamples, large):
    time, event = first_absences(1579)
    ours, choice = timed(lambda: sabs.select_hazard(time, event, resamples), repeats=5)
    rows = pd.DataFrame({"time": choice.sample.time, "event": choice.sample.event.astype(int)})
    rows.loc[rows.index.repeat(choice.sample.count)].to_csv(folder / "rows.csv", index=False)
    printed = run_r(Path(__file__).with_name("hazards_peer.R"), folder / "rows.csv", resamples)
    theirs, *their_shares = map(float, printed.split())
    ratio = theirs / ours
    measure = f"{resamples:,} resamples × 3 families, 1,579 workers"
    report.row(
        measure, f"{ours:.2f} s", f"survreg {theirs:.1f} s", f"{ratio:.0f}× faster", "≥ 30×", ratio >= 30
    )
    report.row(
        "Won by Weibull / log-normal / log-logistic", shares(choice.table["share"]), shares(their_shares)
    )
    time, event = first_absences(large)
    seconds, _ = timed(lambda: sabs.select_hazard(time, event, resamples), repeats=5)
    ratio = seconds / ours
    report.row(f"{large:,} workers", f"{seconds:.2f} s", "", f"{ratio:.1f}× the above", "≤ 10×", ratio <= 10)


def whole_analysis(report, folder, episodes):
    workspace = sabs.Workspace(folder / str(episodes))
    with peak_memory() as peak:
        seconds, _ = timed(lambda: build_demo(workspace, episodes))
    report.row(f"Making a demo of {episodes:,} episodes", f"{seconds:.1f} s, {peak.gigabytes:.1f} GB")
    with peak_memory() as peak:
        seconds, result = timed(lambda: hazard_curves(Selection().resolve(workspace.open()), HazardOptions()))
    report.row(f"Its {len(result.curves)} hazard curves", f"{seconds:.1f} s, {peak.gigabytes:.1f} GB")


def main():
    quick = is_quick(__doc__)
    report = Report("Hazard curves")
    with tempfile.TemporaryDirectory() as name:
        selection(report, Path(name), *((50, 20_000) if quick else (1000, 500_000)))
        for episodes in [5000] if quick else [160_000, 3_700_000]:
            whole_analysis(report, Path(name), episodes)


if __name__ == "__main__":
    main()
