import numpy as np
import pandas as pd
import pytest

from sabs_core.registry.workspace import Workspace
from tests.support.registries import write_registry

HOSTILE = '=cmd|<img src="http://localhost:1/x"> ![a](b) \'); --'
SECTORS = ["Health", "Education", "Retail", HOSTILE]
MONDAYS = pd.date_range("2021-01-04", periods=230, freq="7D")


def outbreak_episodes():
    """Four and a half steady years. Then three weeks of influenza, worst in Health, and in the last week
    back pain in one sector. Each week has 40 of each code, 10 a sector."""
    random = np.random.default_rng(11)
    rows = []
    for code in ["J11", "J06", "J45", "M54", "F32", "K52"]:
        for sector in SECTORS:
            counts = random.poisson(10, len(MONDAYS))
            if code == "J11":
                counts[-3:] += {"Health": 90, "Education": 50}.get(sector, 20)
            if (code, sector) == ("M54", HOSTILE):
                counts[-1] += 50
            rows.append(pd.DataFrame({"start": MONDAYS.repeat(counts), "diagnosis": code, "sector": sector}))
    episodes = pd.concat(rows, ignore_index=True)
    size = len(episodes)
    episodes["start"] += pd.to_timedelta(random.integers(0, 7, size), unit="D")
    return episodes.assign(
        last_day=episodes["start"] + pd.to_timedelta(random.geometric(0.08, size) - 1, unit="D"),
        sex=random.choice(["Female", "Male"], size),
        age=random.integers(25, 55, size),
    )


@pytest.fixture(scope="session")
def outbreak_rows():
    return outbreak_episodes()


@pytest.fixture(scope="session")
def outbreak(tmp_path_factory, outbreak_rows):
    """A workspace to read, but not to decide in."""
    workspace = Workspace(tmp_path_factory.mktemp("outbreak"))
    write_registry(workspace, outbreak_rows, coverage=("2021-01-04", "2025-06-01"))
    return workspace


@pytest.fixture
def hostile():
    return HOSTILE


@pytest.fixture
def counts_registry(make_registry):
    """counts_registry({"North": [3, 4, None]}, population={"North": [...]}), in weeks from 4 January 2021."""

    def make(by_region, population=None):
        frames = [
            pd.DataFrame(
                {
                    "week_start": pd.date_range("2021-01-04", periods=len(counts), freq="7D"),
                    "region": region,
                    "count": pd.array(counts, dtype="Int64"),
                    **({"population": population[region]} if population else {}),
                }
            )
            for region, counts in by_region.items()
        ]
        return make_registry(counts=pd.concat(frames))

    return make
