"""How often sabs says that workers differ, in synthetic registries where the truth is known."""

import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri

from benchmarks.harness import is_quick
from sabs_core.features.duration.analysis import fit_durations
from sabs_core.features.duration.options import DurationOptions
from sabs_core.registry.selection import Selection
from sabs_core.registry.workspace import Workspace
from sabs_core.survival.duration.diagnostics import Verdict
from tests.support.registries import write_registry

FIRST, DAYS = pd.Timestamp("2021-01-04"), 1825
# Median days, and the spread of their logarithm: hazards that are far from proportional.
ILLNESSES = {
    "J06.9": (4, 0.5),
    "J20.9": (9, 0.7),
    "A09": (2, 0.5),
    "M54.5": (11, 1.2),
    "M75.1": (35, 0.9),
    "F32.9": (70, 0.8),
}


@dataclass(frozen=True)
class Truth:
    theta: float = 0.0
    growth: float = 1.0
    """Each of a worker's first five absences is this much longer than the one before."""
    has_workers_file: bool = True


DESIGNS = {
    "Length depends on the illness alone": Truth(),
    "Each absence 35% longer, earlier ones unseen": Truth(growth=1.35),
    "The same, with no workers file": Truth(growth=1.35, has_workers_file=False),
    "θ = 0.4": Truth(0.4),
    "θ = 0.4, with no workers file": Truth(0.4, has_workers_file=False),
    "θ = 0.4, and each absence 35% longer": Truth(0.4, 1.35),
    "The same, and no workers file": Truth(0.4, 1.35, False),
}


def write_synthetic(workspace, truth, seed, workers=3000):
    """Hired over twenty years, of which the data see five. Women's absences last 40% longer."""
    random = np.random.default_rng(seed)
    hired = DAYS - random.integers(30, 7300, workers) // random.choice([1, 3], workers)
    is_woman = random.random(workers) < 0.5
    proneness = random.gamma(1.5, 1 / 1.5, workers) * 0.5 / 365
    frailty = random.gamma(1 / truth.theta, truth.theta, workers) if truth.theta else np.ones(workers)
    medians, spreads = np.array(list(ILLNESSES.values())).T
    who, back, parts = np.arange(workers), hired, []
    while len(who):
        start = back + np.ceil(random.exponential(1 / proneness[who]))
        who, start = who[start < DAYS], start[start < DAYS]
        illness = random.integers(len(ILLNESSES), size=len(who))
        still_off = np.maximum(random.random(len(who)) ** (1 / frailty[who]), 1e-12)
        stretch = np.where(is_woman[who], 1.4, 1) * truth.growth ** min(len(parts), 4)
        days = np.ceil(medians[illness] * stretch * np.exp(-spreads[illness] * ndtri(still_off)))
        back = start + np.minimum(days, 900)
        parts.append(pd.DataFrame({"worker": who, "start": start, "last_day": back - 1, "illness": illness}))
    rows, sex = pd.concat(parts).query("start >= 0"), np.where(is_woman, "Female", "Male")
    certificates = rows[["worker"]].assign(
        start=FIRST + pd.to_timedelta(rows["start"], "D"),
        last_day=FIRST + pd.to_timedelta(rows["last_day"].where(rows["last_day"] < DAYS), "D"),
        diagnosis=np.array(list(ILLNESSES))[rows["illness"]],
        sex=sex[rows["worker"]],
    )
    listed = pd.DataFrame(
        {"worker": np.arange(workers), "hired": FIRST + pd.to_timedelta(hired, "D"), "sex": sex}
    )
    coverage = [str((FIRST + pd.Timedelta(days=day)).date()) for day in (0, DAYS - 1)]
    listed = listed if truth.has_workers_file else ()
    return write_registry(workspace, certificates, listed, coverage=coverage, merge_days=None)


def main():
    """The verdict is the same for any covariates and models, so the quickest are fitted."""
    registries = 2 if is_quick(__doc__) else 20
    options = DurationOptions(models=("cfm",), covariates=("sex",), like_with_like=True)
    print("| truth | workers differ | cannot tell | no sign |\n| --- | --- | --- | --- |")
    for design, (name, truth) in enumerate(DESIGNS.items()):
        said = Counter()
        for seed in range(registries):
            with tempfile.TemporaryDirectory() as folder:
                registry = write_synthetic(Workspace(Path(folder) / "workspace"), truth, [design, seed])
                said[fit_durations(Selection().resolve(registry), options).terms.verdict] += 1
        counts = (said[Verdict.WORKERS_DIFFER], said[Verdict.HISTORY_UNSEEN], said[Verdict.NO_SIGN])
        print(f"| {name} | {' | '.join(map(str, counts))} |", flush=True)


if __name__ == "__main__":
    main()
