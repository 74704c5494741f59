"""How often Compare flags groups that differ only in age and sex, and how often it names one that differs.

Synthetic employers go through a registry and the page's own analysis. About a minute.
"""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import is_quick
from sabs_core.features.compare.analysis import compare_groups
from sabs_core.features.compare.options import CompareOptions
from sabs_core.registry.selection import Selection
from sabs_core.registry.workspace import Workspace
from tests.support.registries import write_registry

FIRST = np.datetime64("2022-01-01")
UNITS, RISKY_UNIT, RISKY_SIZE = 40, "U00", 300
TURNOVER = 0.15
DIAGNOSES = {"J06.9": 0.0, "M54.5": 0.7, "F32.1": 1.5}


@dataclass(frozen=True)
class Scenario:
    sizes: tuple[int, int] = (30, 600)
    years: int = 2
    absences_a_year: float = 1.0
    frailty: float = 0.8
    """The variance of workers' own risk."""
    length_spread: float = 1.0
    """The standard deviation of log length, within a diagnosis."""
    risk: float = 1.0
    """Of RISKY_UNIT."""
    mixed_diagnoses: bool = False
    """Whether departments also differ in their diagnoses."""


SCENARIOS = {
    "30 to 600 workers, two years": Scenario(),
    "10 to 60 workers, one year": Scenario(sizes=(10, 60), years=1),
    "Rare absences, very unequal workers": Scenario(absences_a_year=0.4, frailty=1.5, length_spread=1.3),
}


def simulate(scenario, employers, seed):
    """Workers and certificates. Each employer is a region, with UNITS departments."""
    random, days = np.random.default_rng(seed), 365 * scenario.years
    sizes = np.exp(random.uniform(*np.log(scenario.sizes), (employers, UNITS)))
    if scenario.risk != 1:
        sizes[:, 0] = RISKY_SIZE
    ever = 1 + TURNOVER * scenario.years
    unit = np.repeat(np.arange(sizes.size), (sizes.ravel() * ever).astype(int))
    count = len(unit)
    age = np.clip(random.normal(random.uniform(30, 52, sizes.size)[unit], 9), 18, 65)
    is_female = random.random(count) < random.uniform(0.1, 0.9, sizes.size)[unit]
    arrives = np.where(random.random(count) < 1 / ever, 0, random.integers(0, days, count))
    departs = np.minimum(arrives + 1 + random.exponential(365 / TURNOVER, count).astype(int), days)
    rate = scenario.absences_a_year / 365 * np.exp(0.015 * (age - 40)) * np.where(is_female, 1.2, 0.85)
    rate *= random.gamma(1 / scenario.frailty, scenario.frailty, count)
    rate *= np.where(unit % UNITS == 0, scenario.risk, 1)
    slowness = 0.02 * (age - 40) + random.normal(0, 0.3, count)
    mix = random.uniform(0.1, 0.5, sizes.size)[unit] if scenario.mixed_diagnoses else np.full(count, 0.3)

    # Nobody falls ill while off, so each absence is drawn from the end of the one before.
    absences, worker, day = [], np.arange(count), arrives.astype(float)
    while len(worker):
        day = day + random.exponential(1, len(worker)) / np.maximum(rate[worker], 1e-12)
        worker, day = worker[day < departs[worker]], day[day < departs[worker]].astype(int)
        kind = random.binomial(2, mix[worker])
        typical = 1.3 + np.array(list(DIAGNOSES.values()))[kind] + slowness[worker]
        length = np.minimum(np.ceil(random.lognormal(typical, scenario.length_spread)), 545).astype(int)
        absences.append(pd.DataFrame({"worker": worker, "day": day, "stop": day + length, "kind": kind}))
        day = day + length
    rows = pd.concat(absences, ignore_index=True)
    leaves = departs[rows["worker"]]
    is_open = (rows["stop"] > days) & (leaves == days)
    certificates = pd.DataFrame(
        {
            "worker": rows["worker"] + 1,
            "start": FIRST + rows["day"].to_numpy(),
            "last_day": pd.Series(FIRST + np.minimum(rows["stop"].to_numpy(), leaves) - 1).mask(is_open),
            "diagnosis": np.array(list(DIAGNOSES))[rows["kind"]],
            "coding": "icd10",
        }
    )
    workers = pd.DataFrame(
        {
            "worker": np.arange(count) + 1,
            "hired": FIRST + np.where(arrives > 0, arrives, -random.integers(1, 3000, count)),
            "left_on": pd.Series(FIRST + departs - 1).where(departs < days),
            "birth_date": FIRST - (age * 365.25).astype(int),
            "sex": np.where(is_female, "Female", "Male"),
            "region": np.array([f"E{n}" for n in range(employers)])[unit // UNITS],
            "department": np.array([f"U{n:02}" for n in range(UNITS)])[unit % UNITS],
        }
    )
    return certificates, workers, (str(FIRST), str(FIRST + days - 1))


def compared(folder, scenario, employers, measures=("absences", "days"), seed=1):
    """By measure, the rows of every employer's comparison."""
    certificates, workers, coverage = simulate(scenario, employers, seed)
    registry = write_registry(Workspace(folder), certificates, workers, coverage=coverage, merge_days=None)
    selections = [Selection(region=f"E{n}") for n in range(employers)]
    return {
        measure: pd.concat(
            compare_groups(s.resolve(registry), CompareOptions("department", measure)).rows
            for s in selections
        )
        for measure in measures
    }


def main():
    employers = 2 if is_quick(__doc__) else 50
    print(
        "| departments | measure | outside 95% | outside 99.8% | named | twice the risk is named |\n"
        + "| --- " * 6
        + "|"
    )
    with tempfile.TemporaryDirectory() as scratch:
        folders = (Path(scratch) / str(number) for number in range(100))

        def line(name, measure, rows, power):
            shares = " | ".join(f"{rows[c].mean():.2%}" for c in ("outside_95", "outside_998", "stands_out"))
            print(f"| {name} | {measure} | {shares} | {power} |", flush=True)

        for name, scenario in SCENARIOS.items():
            risky = compared(next(folders), replace(scenario, risk=2), employers, seed=2)
            for measure, rows in compared(next(folders), scenario, employers).items():
                line(
                    name,
                    measure,
                    rows,
                    f"{risky[measure].query('group == @RISKY_UNIT')['stands_out'].mean():.0%}",
                )
        rows = compared(next(folders), Scenario(mixed_diagnoses=True), employers, ["length"])["length"]
        line("Differing in their diagnoses too", "length", rows, "")


if __name__ == "__main__":
    main()
