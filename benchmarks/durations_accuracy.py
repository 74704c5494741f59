"""Period of the duration models' intervals, and how near the CFPM comes to the CFM, on synthetic data."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.durations_cohort import COVARIATES, NEOPLASMS, simulate_episodes, true_hazard_ratios
from benchmarks.harness import Report, is_quick
from sabs_core import fit
from sabs_core.surveillance.lengths import Z_95

# Few repeats, a large theta and a strong effect (the oldest, 0.29): the two estimates are most entangled.
HARD_CASE = {"episodes": 7_431, "theta": 0.8, "repeat_share": 0.06, "effects": NEOPLASMS}
STRONG_TERM = 3
MODELS = ("cfm", "cfpm")


def covered(seed):
    """For each model, whether one sample's intervals hold the truth."""
    truth = np.log(true_hazard_ratios(NEOPLASMS))
    frame = simulate_episodes(seed=seed, **HARD_CASE)
    outcomes = []
    for model in MODELS:
        fitted = fit(frame, model, covariates=COVARIATES)
        error = (fitted.table["coef"] - truth).abs()
        full, fixed = (error <= Z_95 * fitted.table[se] for se in ("se", "se_fixed_theta"))
        low, high = fitted.theta_interval
        outcomes.append(
            [full[STRONG_TERM], fixed[STRONG_TERM], full.mean(), low <= HARD_CASE["theta"] <= high]
        )
    return outcomes


def coverage(report, replicates):
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        shares = np.mean(list(pool.map(covered, range(replicates), chunksize=5)), axis=0)
    for model, (strong, strong_fixed, every, theta) in zip(MODELS, shares, strict=True):
        for measure, share, peer in (
            ("HR 0.29", strong, f"θ held fixed, as in R: {strong_fixed:.1%}"),
            ("all 22 hazard ratios", every, ""),
            ("θ", theta, ""),
        ):
            name = f"{model.upper()} coverage of {measure}, {replicates:,} samples"
            report.row(name, f"{share:.1%}", peer, target="at least 93%", met=share >= 0.93)


def agreement(report, episodes, samples):
    for median_days in (3, 5, 7, 36, 90):
        default, published = [], []
        for seed in range(samples):
            frame = simulate_episodes(episodes, seed, median_days=median_days)
            cfm = fit(frame, "cfm", covariates=COVARIATES).table["hr"]
            for gaps, options in ((default, {}), (published, {"cuts": 90, "last_day": 1})):
                gaps.append(
                    (fit(frame, "cfpm", covariates=COVARIATES, **options).table["hr"] / cfm - 1).abs().max()
                )
        name = (
            f"CFPM against CFM, median {median_days} days: largest gap in {samples} samples of {episodes:,}"
        )
        peer = f"as published: {max(published):.1%}"
        report.row(name, f"{max(default):.2%}", peer, target="within 1%", met=max(default) <= 0.01)


def main():
    quick = is_quick(__doc__)
    report = Report("Duration models: accuracy")
    agreement(report, *((5_000, 1) if quick else (59_647, 5)))
    coverage(report, 10 if quick else 1_000)


if __name__ == "__main__":
    main()
