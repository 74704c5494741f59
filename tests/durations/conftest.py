import numpy as np
import pandas as pd
import pytest

from benchmarks.durations_cohort import simulate_episodes
from sabs_core.registry.workspace import Workspace
from tests.support.registries import write_registry

COVERAGE = ("2000-01-01", "2035-12-31")
HOSTILE = "=<b>x</b> ![a](b) '; --"


@pytest.fixture(scope="session")
def cohort():
    """Synthetic certificates, with the columns that `fit` takes beside them."""
    rows = simulate_episodes(4000, seed=9, median_days=20, repeat_share=0.35)
    start = pd.Timestamp(COVERAGE[0]) + pd.to_timedelta(600 * (rows["order"] - 1), "D")
    return rows.assign(
        start=start,
        last_day=start + pd.to_timedelta(rows["days"] - 1, "D"),
        returned=rows["returned"] == 1,
        sex=np.where(rows["sex"] == "sex00", "Male", "Female"),
        age=rows["age"].map({"age00": 28, "age01": 29, "age02": 45, "age03": 46}),
        sector=np.where(
            rows["worker"] == 5, "Tiny", np.where(rows["regime"] == "regime00", "Retail", HOSTILE)
        ),
        diagnosis="F32",
        grade=(rows["worker"] % 4).astype(str),
    )


@pytest.fixture(scope="session")
def certificates(cohort):
    return cohort[["worker", "start", "last_day", "returned", "sex", "age", "sector", "diagnosis", "grade"]]


@pytest.fixture(scope="session")
def filled(tmp_path_factory, certificates):
    """A workspace of those certificates."""
    workspace = Workspace(tmp_path_factory.mktemp("durations"))
    write_registry(workspace, certificates, coverage=COVERAGE)
    return workspace
