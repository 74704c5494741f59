"""How often the true family wins, and its intervals cover the truth, in cohorts of the 2012 paper's size."""

from collections import defaultdict

import numpy as np

import sabs_core as sabs
from benchmarks.harness import is_quick
from sabs_core.features.next_absence.options import FEWEST_EVENTS, HazardOptions
from sabs_core.simulate.presets import ALL_CAUSE_CENSORING
from sabs_core.survival.hazards.waits import misfit

RESAMPLES = 200


def outcomes(rows, truth, seed):
    choice = sabs.select_hazard(np.ceil(rows["time"]), rows["event"], RESAMPLES, seed)
    own = choice.table.set_index("family").loc[truth.family]
    year = choice.chance(365.25).iloc[0]
    return (
        len(rows),
        choice.family == truth.family,
        own["beta0_lower"] < truth.beta0 < own["beta0_upper"],
        own["ancillary_lower"] < truth.ancillary < own["ancillary_upper"],
        year["lower"] < 1 - truth.survival(365.25) < year["upper"],
        misfit(choice.sample, choice.distribution).is_poor,
    )


def main():
    cohorts = 2 if is_quick(__doc__) else 100
    heads = ["sample", "workers", "true family wins", "β₀ covered", "ancillary covered"]
    heads += ["12-month chance covered", "called a poor fit"]
    print(f"| {' | '.join(heads)} |\n" + "| --- " * len(heads) + "|")
    everything = []
    for number, (name, truths) in enumerate(sabs.PRESETS.items()):
        found = defaultdict(list)
        for seed in range(number * cohorts, (number + 1) * cohorts):
            cohort = sabs.simulate_cohort(
                1579, name, follow_up=3652, censoring=ALL_CAUSE_CENSORING, seed=seed
            )
            for episode, truth in enumerate(truths, start=1):
                rows = cohort[cohort["order"] == episode]
                if len(rows) >= HazardOptions().fewest_workers and rows["event"].sum() >= FEWEST_EVENTS:
                    found[episode].append(outcomes(rows, truth, seed))
        for episode, results in found.items():
            workers, *shares = np.mean(results, axis=0)
            print(
                f"| {name} {episode} | {workers:,.0f} | {' | '.join(f'{s:.0%}' for s in shares)} |",
                flush=True,
            )
            everything += results
    print(f"| all | | {' | '.join(f'{s:.1%}' for s in np.mean(everything, axis=0)[1:])} |")


if __name__ == "__main__":
    main()
