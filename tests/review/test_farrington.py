import json
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sabs_core as sabs
from sabs_core.errors import InputError
from sabs_core.surveillance.farrington import count_quantile, farrington_thresholds, year_lags

REFERENCE = Path(__file__).parents[1] / "reference"
SYNTHETIC = json.loads((REFERENCE / "farrington_synthetic.json").read_text())
STATES = json.loads((REFERENCE / "farrington_ilinet.json").read_text())


def weekly(values, first_day="2018-01-01"):
    return pd.Series(values, pd.date_range(first_day, periods=len(values), freq="7D"), dtype=float)


def run_like(case, counts):
    series = weekly(counts, case["first_day"]) if case["dated"] else pd.Series(counts)
    population = weekly(case["population"]) if "population" in case else None
    return sabs.farrington(series, case["last"], case["years"], case["alpha"], population)


def assert_same_as_r(found, case):
    # R gives no threshold for a week with under 5 cases in 4 weeks.
    upper, expected = np.array(case["upper"], float), np.array(case["expected"], float)
    given = np.isfinite(upper)
    assert given.sum() >= 20
    np.testing.assert_allclose(found["expected"][given], expected[given], rtol=1e-4, atol=1e-6)
    np.testing.assert_allclose(found["upper"][given], upper[given], atol=1)
    # R stops iterating sooner, which can move a large threshold by one. Its estimates leave no difference.
    dispersion = np.array(case["dispersion"], float)[given]
    np.testing.assert_array_equal(
        count_quantile(1 - case["alpha"], expected[given], dispersion), upper[given]
    )
    assert found["alarm"].tolist() == [bool(alarm) for alarm in case["alarm"]]


@pytest.mark.parametrize("name", sorted(set(SYNTHETIC) - {"gaps"}))
def test_synthetic_series_match_r(name):
    case = SYNTHETIC[name]
    assert_same_as_r(run_like(case, case["counts"]), case)


def test_a_series_with_gaps_matches_r_within_one_case():
    case = SYNTHETIC["gaps"]
    found = run_like(case, case["counts"])
    np.testing.assert_allclose(found["upper"], case["upper"], atol=1)
    assert found["alarm"].tolist() == case["alarm"]


@pytest.mark.parametrize("state", STATES)
def test_influenza_like_illness_matches_r(shared, state):
    rows = pd.read_csv(shared / "real" / "cdc_ilinet.csv", skiprows=1, na_values="X")
    counts = rows[rows["REGION"] == state].sort_values(["YEAR", "WEEK"])["ILITOTAL"].to_numpy()
    assert_same_as_r(run_like(STATES[state], counts), STATES[state])


def test_a_constant_series_has_the_poisson_threshold():
    # P(Poisson(10) <= 17) = 0.9857 and P(<= 18) = 0.9928.
    found = sabs.farrington(weekly([10] * 250 + [18, 19]), last=2)
    assert found["expected"].tolist() == pytest.approx([10, 10])
    assert found["upper"].tolist() == [18, 18]
    assert found["alarm"].tolist() == [False, True]


def test_an_alarm_needs_five_cases_in_four_weeks():
    found = sabs.farrington(weekly([0] * 250 + [4, 0, 0, 1, 1]), last=5)
    assert found["upper"].tolist() == [0] * 5
    assert found["alarm"].tolist() == [False, False, False, True, False]


def test_a_workforce_that_doubles_is_no_alarm_with_its_population():
    people = weekly([1000] * 245 + [2000] * 5)
    assert sabs.farrington(people / 20, last=5)["alarm"].all()
    allowed = sabs.farrington(people / 20, last=5, population=people)
    assert allowed["expected"].tolist() == pytest.approx([100] * 5)


def test_a_week_left_out_is_no_data_and_shifts_nothing():
    counts = weekly(SYNTHETIC["medium"]["counts"])
    blanked = counts.mask(counts.index.isin(counts.index[[200, 201, 370]]))
    found = sabs.farrington(blanked.dropna().sample(frac=1, random_state=1))
    pd.testing.assert_frame_equal(found, sabs.farrington(blanked), check_freq=False)
    assert found["observed"].isna().sum() == 1


def test_earlier_years_are_found_by_date():
    assert year_lags(date(2021, 3, 1), 0, 6) == [52, 104, 157, 209, 261, 313]
    assert year_lags(date(2016, 2, 29), 0, 3) == [52, 104, 156]


def test_series_in_a_batch_do_not_affect_each_other():
    random = np.random.default_rng(7)
    counts = random.poisson(random.gamma(2, 10 ** random.uniform(-2.5, 4, (30, 1)), (30, 280))).astype(float)
    counts[random.random(counts.shape) < 0.1] = np.nan
    counts[0], counts[1], counts[2, :150] = np.nan, 0, np.nan
    together = farrington_thresholds(counts, [270, 279], date(2019, 1, 7))
    alone = [farrington_thresholds(row[None], [270, 279], date(2019, 1, 7)).upper[0] for row in counts]
    np.testing.assert_array_equal(together.upper, alone)
    assert np.isnan(together.upper[0]).all() and np.isfinite(together.upper[1:]).all()
    assert together.years[:4, 0].tolist() == [0, 5, 2, 5]


def test_quantiles_agree_with_scipy():
    random = np.random.default_rng(3)
    mean, dispersion = 10 ** random.uniform(-2, 6, 500), 1 + 10 ** random.uniform(-2, 3, 500)
    expected = stats.nbinom.ppf(0.99, mean / (dispersion - 1), 1 / dispersion)
    np.testing.assert_array_equal(count_quantile(0.99, mean, dispersion), expected)
    np.testing.assert_array_equal(count_quantile(0.95, mean, np.ones(500)), stats.poisson.ppf(0.95, mean))


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        ([1, 2, 3], {}, "pandas Series"),
        (weekly([3] * 200), {}, "needs 264 weeks"),
        (weekly([3] * 299 + [-1]), {}, "negative"),
        (weekly([3] * 299 + [np.inf]), {}, "impossibly large"),
        (weekly([3] * 300).astype(str) + "x", {}, "not numbers"),
        (pd.concat([weekly([3] * 300)] * 2), {}, "more than once"),
        (pd.Series(3, pd.date_range("2020-01-01", periods=3000)), {}, "whole weeks apart"),
        (pd.Series([1, 2], ["03/04/2024", "10/04/2024"]), {}, "not dates"),
        (pd.Series([1, 2], [202352, 202401]), {}, "have gaps"),
        (weekly([3] * 300), {"alpha": 5}, "probability"),
        (weekly([3] * 300), {"years": 0}, "whole number"),
        (weekly([3] * 300), {"population": weekly([9] * 200)}, "above zero"),
    ],
)
def test_bad_input_is_explained(counts, options, message):
    with pytest.raises(InputError, match=message):
        sabs.farrington(counts, **options)
