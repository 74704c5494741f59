import numpy as np
import pytest

from benchmarks.compare_study import RISKY_UNIT, Scenario, compared
from sabs_core.surveillance.funnel import (
    Rows,
    Totals,
    count_limits,
    expected_counts,
    funnel_limits,
    judge,
    widened_to_spread,
    worker_totals,
)

# A made-up table, and the answers of PHStatsMethods 0.1.16.
TABLE = (
    [12, 30, 41, 57, 25],
    [150, 320, 380, 410, 140],
    [110, 240, 260, 300, 230],
    [1200, 2600, 2500, 2300, 1400],
)
RATIO_LIMITS = {
    0.95: (0.8838307845080693, 1.2065458765662036),
    0.998: (0.8043453122911035, 1.3101804216954873),
}
COUNT_LIMITS = {
    1: (0.025317807984289897, 5.571643390938898),
    9: (4.115373097378334, 17.084803451419166),
    10: (4.787449913967563, 18.391458605756473),
    100: (81.36210549052788, 121.6279375792065),
    0: (0, -np.log(0.025)),  # By hand.
}


def test_the_limits_of_a_count():
    np.testing.assert_allclose(
        np.transpose(count_limits(list(COUNT_LIMITS))), list(COUNT_LIMITS.values()), 1e-12
    )


@pytest.mark.parametrize("confidence", RATIO_LIMITS)
def test_the_standardised_ratio(confidence):
    count, *rest = map(np.array, TABLE)
    expected = expected_counts(*rest).sum()
    assert expected == pytest.approx(159.28672240802675, 1e-12)
    np.testing.assert_allclose(
        count_limits(count.sum(), confidence) / expected, RATIO_LIMITS[confidence], 1e-12
    )


def test_the_variance_between_workers_by_hand():
    rows = Rows(np.array([0, 0, 1, 1]), np.zeros(4, dtype=int), np.arange(4), 2)
    totals = worker_totals(rows, np.ones(4), np.array([0.0, 8, 0, 0]), 8)
    # The sample variance is 16, and each group's excess is half the difference between two pairs.
    assert totals.expected.tolist() == [4, 4]
    assert totals.chance + totals.people == pytest.approx([16, 16])


def random_totals(seed):
    random = np.random.default_rng(seed)
    expected = np.exp(random.uniform(-1, 7, 300))
    observed = random.poisson(expected * random.lognormal(0, 0.4, 300)).astype(float)
    return Totals(observed, expected, expected, expected * random.uniform(0, 3))


@pytest.mark.parametrize("seed", range(3))
def test_intervals_flags_and_the_drawn_lines_agree(seed):
    totals = random_totals(seed)
    rows, lines = judge(totals, totals), funnel_limits(totals, totals)
    assert 0.1 < rows["outside_95"].mean() < 0.9
    assert rows["outside_95"].equals((rows["lower"] > 1) | (rows["upper"] < 1))
    low, high = (
        np.interp(np.log(rows["precision"]), np.log(lines["precision"]), lines[n])
        for n in ("low_95", "high_95")
    )
    assert (rows["outside_95"] == ((rows["ratio"] < low) | (rows["ratio"] > high))).mean() > 0.99


def test_no_absence_in_a_small_group_is_not_remarkable():
    expected = np.array([2.0, 12, 986])
    totals = Totals(np.array([0.0, 0, 1000]), expected, expected, np.zeros(3))
    rows = judge(totals, totals)
    assert rows["outside_95"].tolist() == [False, True, False]
    assert rows["upper"][0] == pytest.approx(-np.log(0.025) / 2)


def test_high_groups_do_not_make_the_ordinary_ones_stand_out():
    observed, expected = np.r_[[14_000.0] * 2, [9_000.0] * 8], np.full(10, 10_000.0)
    rows = judge(Totals(observed, expected, expected, np.zeros(10)), None)
    assert rows["outside_998"].all() and rows["stands_out"].tolist() == [True] * 2 + [False] * 8


def test_without_workers_the_groups_spread_is_recovered():
    expected = np.full(4000, 10_000.0)
    observed = expected + np.random.default_rng(1).normal(0, 300, 4000)
    widened = widened_to_spread(Totals(observed, expected, expected, np.zeros(4000)))
    assert (widened.chance + widened.people)[0] == pytest.approx(300**2, rel=0.06)


@pytest.mark.slow
def test_groups_that_differ_only_in_age_and_sex_seldom_leave_the_limits(tmp_path):
    for rows in compared(tmp_path, Scenario(sizes=(30, 200)), employers=30).values():
        assert 0.03 <= rows["outside_95"].mean() <= 0.07 and rows["outside_998"].mean() <= 0.006


@pytest.mark.slow
def test_a_group_of_300_with_twice_the_risk_is_named(tmp_path):
    for rows in compared(tmp_path, Scenario(sizes=(30, 200), risk=2), employers=10).values():
        assert rows.loc[rows["group"] == RISKY_UNIT, "stands_out"].mean() >= 0.9
