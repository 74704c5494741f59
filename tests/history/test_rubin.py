import numpy as np
import pytest
from scipy import stats

from sabs_core.survival.history.imputation import pool

ESTIMATES = np.array([[1.0, 10.0], [2.0, 10.0], [3.0, 10.0]])
VARIANCES = np.array([[3.0, 0.25], [4.0, 0.25], [5.0, 0.25]])


def test_a_case_worked_by_hand():
    # Within 4, between 1: total 16/3, a quarter of it from the imputations, so 2 / (1/4)² = 32 degrees.
    pooled = pool(ESTIMATES, VARIANCES, complete_df=1e12)
    assert pooled.coef == pytest.approx([2, 10])
    assert pooled.se == pytest.approx([np.sqrt(16 / 3), 0.5])
    assert pooled.df[0] == pytest.approx(32)
    assert pooled.fmi == pytest.approx([(1 / 3 + 2 / 35) / (4 / 3), 0], abs=1e-9)
    assert pooled.margin == pytest.approx([2.036933 * np.sqrt(16 / 3), 1.959964 * 0.5])
    assert pooled.p[0] == pytest.approx(2 * stats.t.sf(2 / np.sqrt(16 / 3), 32))


def test_a_small_sample_limits_the_degrees_of_freedom():
    # Observed-data degrees: 17 × 18/20 = 15.3, times 3/4 for the first coefficient.
    assert pool(ESTIMATES, VARIANCES, complete_df=17).df == pytest.approx([1 / (1 / 32 + 1 / 11.475), 15.3])


def test_one_fit_passes_through():
    pooled = pool(ESTIMATES[:1], VARIANCES[:1], complete_df=50)
    assert pooled.se == pytest.approx([np.sqrt(3), 0.5])
    assert list(pooled.fmi) == [0, 0]


def test_intervals_cover_when_half_a_sample_is_properly_imputed():
    rng = np.random.default_rng(1)
    seen = rng.normal(size=(4000, 50))  # each row is a study of a mean, whose truth is 0
    drawn_mean = seen.mean(axis=1) + rng.normal(size=(5, 4000)) / np.sqrt(50)
    imputed_mean = drawn_mean + rng.normal(size=(5, 4000)) / np.sqrt(50)
    pooled = pool((seen.mean(axis=1) + imputed_mean) / 2, np.full((5, 4000), 1 / 100), complete_df=1e6)
    assert np.mean(np.abs(pooled.coef) < pooled.margin) == pytest.approx(0.95, abs=0.012)
    assert pooled.fmi.mean() == pytest.approx(0.5, abs=0.05)
