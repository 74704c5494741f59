"""Unknown history: five imputations against R coxph, and the whole demo registry."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Report, is_quick, peak_memory, run_r, timed
from benchmarks.history_study import COVARIATES, papers_cohort
from sabs_core import fit_unknown_history
from sabs_core.registry.workspace import Workspace
from sabs_core.simulate.demo import build_demo

PUBLISHED_COHORT = Path(__file__).resolve().parents[2] / "shared" / "reference" / "history_cohort.csv.gz"


def against_r(report, folder, quick):
    """Ours includes the imputation model, the draws and the pooling. R is given our imputations."""
    is_published = PUBLISHED_COHORT.exists()
    cohort = pd.read_csv(PUBLISHED_COHORT) if is_published else papers_cohort(0.1, seed=1)
    cohort = cohort[cohort["worker"] % 10 == 0] if quick else cohort
    ours, fit = timed(lambda: fit_unknown_history(cohort, covariates=COVARIATES, clock="counting"), repeats=3)
    earlier = fit.imputed.reindex(cohort["worker"], fill_value=0).set_axis(cohort.index)
    previous = earlier.add(cohort.groupby("worker").cumcount(), axis=0).add_prefix("previous_")
    cohort.join(previous).to_csv(folder / "cohort.csv", index=False)
    peer, *coef = map(float, run_r(Path(__file__).with_suffix(".R"), folder / "cohort.csv").split())

    source = "the paper's cohort" if is_published else "a cohort like the paper's"
    measure = f"SHFMI.CP, 5 imputations with frailty, {source} ({len(cohort):,} rows)"
    report.row(
        measure, f"{ours:.2f} s", f"R coxph {peer:.1f} s", f"{peer / ours:.0f}×", "50×", peer >= 50 * ours
    )
    apart = np.abs(fit.table["coef"][:3] - coef).max()
    report.row("Largest difference from R in a coefficient, each with its own θ", f"{apart:.4f}")


def whole_demo(report, folder, quick):
    workspace = Workspace(folder / "workspace")
    build_demo(workspace.demo, **({"episodes": 5000} if quick else {}))
    command = [sys.executable, "-m", "sabs_core", "history", "--workspace", workspace.folder]

    def run():
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        with peak_memory(process.pid) as peak:
            _, messages = process.communicate()
        if process.returncode:
            raise RuntimeError(messages)
        return peak

    seconds, peak = timed(run)
    episodes = workspace.shown.open().contents.episodes
    measure = f"`sabs history` on the demo ({episodes:,} episodes, three models, 11 fits)"
    report.row(measure, f"{seconds:.1f} s, {peak.gigabytes:.2f} GB", target="30 s", met=seconds <= 30)


def main():
    quick = is_quick(__doc__)
    report = Report("Unknown history")
    with tempfile.TemporaryDirectory() as folder:
        against_r(report, Path(folder), quick)
        whole_demo(report, Path(folder), quick)


if __name__ == "__main__":
    main()
