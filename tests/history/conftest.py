import json
from pathlib import Path

import pandas as pd
import pytest

REFERENCE = Path(__file__).parents[1] / "reference"


@pytest.fixture
def cohort():
    """160 synthetic workers in whole days; half of them were at risk before."""
    return pd.read_csv(REFERENCE / "history_synthetic.csv")


@pytest.fixture(scope="session")
def r_answers():
    return json.loads((REFERENCE / "history.json").read_text())
