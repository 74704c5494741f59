"""The simulation study of Moriña and others (2021), and bias and coverage under true proportional hazards."""

import numpy as np
import pandas as pd

from benchmarks.harness import is_quick
from sabs_core import fit_unknown_history
from sabs_core.simulate.cohort import simulate_cohort
from sabs_core.simulate.presets import ALL_CAUSE_CENSORING

COVARIATES = ["x1", "x2", "x3"]
EFFECTS = np.array([0.25, 0.5, 0.75])
SHARED, COUNTING, GAP, KNOWN = "Shared frailty", "SHFMI.CP", "SHFMI.GT", "Gap time, true counts"

# Tables 2 to 5, by share previously at risk: each estimate, then its standard error.
PUBLISHED = {
    0.1: {
        SHARED: (0.292, 0.043, 0.558, 0.043, 0.843, 0.043),
        COUNTING: (0.244, 0.034, 0.470, 0.036, 0.706, 0.039),
        GAP: (0.218, 0.030, 0.419, 0.031, 0.632, 0.034),
    },
    0.25: {
        SHARED: (0.287, 0.039, 0.554, 0.039, 0.832, 0.040),
        COUNTING: (0.242, 0.032, 0.472, 0.035, 0.703, 0.040),
        GAP: (0.217, 0.028, 0.425, 0.030, 0.633, 0.034),
    },
    0.5: {
        SHARED: (0.277, 0.033, 0.542, 0.034, 0.818, 0.035),
        COUNTING: (0.243, 0.030, 0.474, 0.036, 0.710, 0.042),
        GAP: (0.217, 0.025, 0.421, 0.029, 0.632, 0.033),
    },
    1.0: {
        SHARED: (0.262, 0.026, 0.527, 0.027, 0.797, 0.029),
        COUNTING: (0.248, 0.029, 0.495, 0.040, 0.742, 0.053),
        GAP: (0.208, 0.022, 0.416, 0.027, 0.626, 0.034),
    },
}


def papers_cohort(share, seed, **changes):
    """1,500 workers followed for up to 3 years. The paper's effects shorten the time to an episode."""
    design = {"effects": -EFFECTS, "effects_on": "time"} | changes
    return simulate_cohort(
        1500, censoring=ALL_CAUSE_CENSORING, at_risk_before=share, staggered_entry=True, seed=seed, **design
    )


def fit_every_model(cohort, seed):
    true_counts = cohort[cohort["prior_days"] > 0].groupby("worker")[["true_previous"]].first()
    settings = {
        SHARED: {"clock": "counting", "ignore_history": True},
        COUNTING: {"clock": "counting"},
        GAP: {"clock": "gap"},
        KNOWN: {"clock": "gap", "imputed": true_counts},
    }
    for model, options in settings.items():
        fit = fit_unknown_history(cohort, covariates=COVARIATES, seed=seed, **options)
        imputed = fit.imputed.mean(axis=None) if model == GAP else np.nan
        yield fit.table.iloc[:3].assign(
            model=model, converged=fit.converged, imputed=imputed, true=true_counts.mean(axis=None)
        )


def run(cohorts, share, **changes):
    """One row a cohort, model and covariate."""
    seeds = range(1, cohorts + 1)
    # A different seed for the imputations, so that they share no random numbers with the cohort.
    return pd.concat(
        table
        for seed in seeds
        for table in fit_every_model(papers_cohort(share, seed, **changes), 10_000 + seed)
    )


def print_row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def print_head(title, *columns):
    print(f"\n### {title}\n")
    print_row(*columns)
    print_row(*["---"] * len(columns))


def print_footing(results):
    failed = (~results["converged"]).sum() // len(COVARIATES)
    imputed, true = results["imputed"].mean(), results["true"].mean()
    print(
        f"\nEarlier episodes: {imputed:.1f} imputed, {true:.1f} true. Fits that did not converge: {failed}."
    )


def compare_with_paper(cohorts, share):
    results = run(cohorts, share)
    columns = [f"β{n} {source}" for n in "₁₂₃" for source in ("sabs", "paper")]
    print_head(f"{share:.0%} previously at risk: mean estimate (mean standard error)", "model", *columns)
    for model, rows in results.groupby("model", sort=False):
        means = rows.groupby("term")[["coef", "se"]].mean().to_numpy()
        ours = [f"{coef:.3f} ({se:.3f})" for coef, se in means]
        printed = np.reshape(PUBLISHED[share].get(model, ()), (-1, 2))
        theirs = [f"{coef:.3f} ({se:.3f})" for coef, se in printed] or [""] * 3
        print_row(model, *(cell for pair in zip(ours, theirs, strict=True) for cell in pair))
    print_footing(results)
    print(f"Largest Monte Carlo error: {results.groupby(['model', 'term'])['coef'].sem().max():.3f}.")


def bias_and_coverage(cohorts, frailty):
    results = run(cohorts, 0.5, effects=EFFECTS, effects_on="hazard", frailty=frailty)
    truth = results["term"].map(dict(zip(COVARIATES, EFFECTS, strict=True)))
    results["bias"] = results["coef"] / truth - 1
    results["covered"] = np.exp(truth).between(results["lower"], results["upper"])
    columns = [f"β{n} {measure}" for measure in ("bias", "coverage") for n in "₁₂₃"]
    print_head(f"Proportional hazards, θ = {frailty}, 50% previously at risk", "model", *columns)
    for model, rows in results.groupby("model", sort=False):
        means = rows.groupby("term")[["bias", "covered"]].mean()
        print_row(model, *(f"{b:+.1%}" for b in means["bias"]), *(f"{c:.0%}" for c in means["covered"]))
    print_footing(results)


def main():
    cohorts = 2 if is_quick(__doc__) else 100
    print(f"## Unknown history: {cohorts} synthetic cohorts of 1,500 a scenario, 5 imputations")
    for frailty in (0, 0.25):
        bias_and_coverage(cohorts, frailty)
    for share in PUBLISHED:
        compare_with_paper(cohorts, share)


if __name__ == "__main__":
    main()
