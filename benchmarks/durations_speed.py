"""Times the duration models, standard errors included, beside SurPyval and R. Needs surpyval and Rscript."""

import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.durations_cohort import COVARIATES, simulate_episodes
from benchmarks.harness import Report, is_quick, peak_memory, run_r, timed
from sabs_core import fit

REPEATS = 5


def seconds_to_fit(frame, *models):
    """The best time of each model, taking turns so that a slow moment does not fall on one alone."""
    rounds = [
        [timed(lambda model=model: fit(frame, model, covariates=COVARIATES))[0] for model in models]
        for _ in range(REPEATS)
    ]
    return np.min(rounds, axis=0)


def agreement(report, measure, frame, model, peer_coef):
    gap = np.abs(fit(frame, model, covariates=COVARIATES).table["coef"] - peer_coef).max()
    report.row(measure, f"{gap:.0e}", target="under 1e-4", met=gap < 1e-4)


def against_surpyval(report, episodes):
    from surpyval import CoxFrailty

    frame = simulate_episodes(episodes, seed=1)
    dummies = pd.get_dummies(frame[COVARIATES], drop_first=True).to_numpy(dtype=float)
    days, censored, worker = (
        frame["days"].to_numpy(),
        1 - frame["returned"].to_numpy(),
        frame["worker"].to_numpy(),
    )
    peer, answer = timed(lambda: CoxFrailty.fit(days, dummies, censored, groups=worker))
    for model, ours in zip(("FM", "CFM"), seconds_to_fit(frame, "fm", "cfm"), strict=True):
        times = f"{ours:.3f} s", f"SurPyval FM {peer:.1f} s", f"{peer / ours:.0f}× faster"
        report.row(f"{model}, {episodes:,} episodes", *times, "200×", peer / ours >= 200)
    agreement(report, "largest difference from SurPyval's coefficients", frame, "fm", answer.beta)


def against_r(report, frame, cfm):
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder) / "episodes.csv", index=False)
        peer, *coef = map(float, run_r(Path(__file__).with_name("durations_peer.R"), path).split())
    times = f"{cfm:.2f} s", f"R coxph, no frailty {peer:.1f} s", f"{cfm / peer:.2f}"
    report.row(f"CFM, {len(frame):,} episodes", *times, "at most 0.5", cfm <= peer / 2)
    agreement(report, "largest difference of the CM from R's coefficients", frame, "cm", coef)


def gigabytes_to_fit(episodes):
    """Run in a fresh process, so that the peak counts Python, the data and the fit, and nothing else."""
    frame = simulate_episodes(episodes, seed=1)
    with peak_memory() as peak:
        fit(frame, "cfm", covariates=COVARIATES)
    return peak.gigabytes


def beside_a_busy_core(frame):
    busy = subprocess.Popen([sys.executable, "-c", "while True: pass"])
    try:
        return seconds_to_fit(frame, "cfm")[0]
    finally:
        busy.kill()
        busy.wait()


def main():
    medium, large = (1_000, 30_000) if is_quick(__doc__) else (59_647, 800_464)
    report = Report("Duration models: speed, with 22 coefficients")
    frame = simulate_episodes(large, seed=1)
    cfm, cfpm = seconds_to_fit(frame, "cfm", "cfpm")
    against_r(report, frame, cfm)
    times = f"{cfpm:.2f} s", f"our CFM {cfm:.2f} s", f"{cfpm / cfm:.2f}"
    report.row(f"CFPM, {large:,} episodes", *times, "at most 1", cfpm <= cfm)

    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        peak = pool.submit(gigabytes_to_fit, large).result()
    report.row(f"CFM, {large:,} episodes: peak memory", f"{peak:.2f} GB", target="under 2 GB", met=peak < 2)

    tenth = seconds_to_fit(simulate_episodes(large // 10, seed=1), "cfm", "cfpm")
    for model, big, small in zip(("CFM", "CFPM"), (cfm, cfpm), tenth, strict=True):
        times = f"{big:.2f} s", f"{large // 10:,} episodes {small:.3f} s", f"{big / small:.1f}"
        report.row(f"{model}, ten times the episodes", *times, "at most 15", big <= 15 * small)

    busy = beside_a_busy_core(frame)
    times = f"{busy:.2f} s", f"idle {cfm:.2f} s", f"{busy / cfm:.2f}"
    report.row("CFM, another core busy", *times, "at most 2", busy <= 2 * cfm)
    against_surpyval(report, medium)


if __name__ == "__main__":
    main()
