import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from sabs_core.surveillance.signals.cells import Tree
from sabs_core.surveillance.signals.trends import Changes, changes_in_number, clear_trends


def test_a_trends_ratio_is_that_of_a_poisson_regression_on_week_and_period():
    counts = np.random.default_rng(3).poisson(np.r_[[100] * 174, [130] * 26]).astype(float)
    found = changes_in_number(counts[None], np.ones((1, 200)), np.zeros(200, dtype=bool))
    same_weeks = np.concatenate([counts[174 - lag : 200 - lag] for lag in (0, 52, 104)])
    design = np.c_[np.arange(78) < 26, np.tile(np.eye(26), (3, 1))].astype(float)
    fit = sm.GLM(same_weeks, design, sm.families.Poisson()).fit()
    assert found.log_ratio[0, 1] == pytest.approx(fit.params[0], abs=1e-3)
    assert fit.bse[0] < found.error[0, 1] < 2 * fit.bse[0]


def test_a_wave_is_no_trend():
    counts = np.r_[[100.0] * 194, [250] * 6]
    assert np.isnan(
        changes_in_number(counts[None], np.ones((1, 200)), np.zeros(200, dtype=bool)).log_ratio
    ).all()


def test_a_trends_interval_holds_95_per_cent_of_a_normal_log_ratio():
    yes, everyone = np.array([True]), np.array([0])
    tree = Tree(yes[None], ~yes[None], yes, ~yes, np.array([-1]))
    changes = Changes(*(np.full((1, 3), value) for value in (np.log(1.5), 0.05, 600.0, 400.0)))
    (trend,) = clear_trends(tree, everyone, everyone, changes)
    limits = np.exp(stats.norm.interval(0.95, np.log(1.5), 0.05))
    assert (trend.ratio, trend.lower, trend.upper) == pytest.approx((1.5, *limits), rel=1e-5)
