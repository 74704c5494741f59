import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats

from sabs_core.errors import FitError
from sabs_core.survival.history.com_poisson import (
    MAX_NU,
    MIN_NU,
    fit_counts,
    log_lambda_for_mean,
    moments,
    sample,
)


def probabilities(log_lambda, nu, upto=30_000):
    """The definition, summed from zero with no windowing."""
    counts = np.arange(upto)
    return special.softmax(counts * log_lambda - nu * special.gammaln(counts + 1))


def test_nu_of_one_is_the_poisson():
    mean = np.array([1e-6, 0.3, 7, 850, 40_000])
    found = moments(np.log(mean), 1.0)
    for value in (found.log_z, found.mean, found.variance):
        assert value == pytest.approx(mean, rel=1e-8)


def test_nu_of_two_sums_to_a_bessel_function():
    root = np.array([0.1, 3, 600])
    assert moments(2 * np.log(root), 2.0).log_z == pytest.approx(np.log(special.i0e(2 * root)) + 2 * root)


def test_a_vanishing_nu_is_the_geometric():
    found = moments(np.log([0.2, 0.9]), 1e-12)
    assert found.mean == pytest.approx([0.25, 9])
    assert found.variance == pytest.approx([0.3125, 90])


@pytest.mark.parametrize("nu", [MIN_NU, 0.05, 0.6, 1, 4, MAX_NU])
def test_the_solved_lambda_gives_the_mean_asked_for(nu):
    means = np.array([1e-4, 0.5, 1, 2.5, 27, 400])
    for mean, log_lambda in zip(means, log_lambda_for_mean(means, nu), strict=True):
        p = probabilities(log_lambda, nu)
        assert p @ np.arange(len(p)) == pytest.approx(mean, rel=1e-6)


@pytest.mark.parametrize(("mean", "nu"), [(3, 0.2), (3, 3), (300, 0.5), (300, 5)])
def test_samples_follow_the_distribution(mean, nu):
    drawn = sample(np.full(20_000, float(mean)), nu, np.random.default_rng(1))
    expected = np.cumsum(probabilities(log_lambda_for_mean(np.array([float(mean)]), nu)[0], nu, upto=1000))
    observed = np.cumsum(np.bincount(drawn, minlength=1000)) / len(drawn)
    assert np.abs(observed - expected).max() < stats.kstwo.isf(0.001, len(drawn))


def test_each_draw_belongs_to_its_own_mean():
    means = np.random.default_rng(2).permutation(np.repeat([2.0, 50.0, 700.0], 600))
    drawn = sample(means, 2.0, np.random.default_rng(3))
    for mean in (2, 50, 700):
        assert drawn[means == mean].mean() == pytest.approx(mean, abs=4 * np.sqrt(mean / 600))


@pytest.mark.parametrize(("mean", "nu"), [(2, 0.3), (2, 3), (400, 0.2), (400, 6)])
def test_regression_recovers_the_truth_at_any_dispersion_and_size(mean, nu):
    rng = np.random.default_rng(4)
    x = rng.integers(0, 2, 1500)
    truth = np.array([nu * np.log(mean), 0.3 * nu, np.log(nu)])
    counts = np.empty(len(x))
    for level in (0, 1):
        p = probabilities(truth[0] + truth[1] * level, nu, upto=2000)
        counts[x == level] = rng.choice(len(p), (x == level).sum(), p=p)
    model = fit_counts(counts, x[:, None].astype(float), np.ones(len(x)), ["x"])
    assert model.converged
    assert (np.abs(model.table.coef - truth) < 3.5 * model.table.se).all()
    assert model.table.se.iloc[-1] < 0.2


def test_counts_more_spread_than_the_geometric_stop_at_the_limit():
    counts = np.random.default_rng(5).negative_binomial(0.3, 0.1, 800).astype(float)
    model = fit_counts(counts, np.empty((800, 0)), np.ones(800), [])
    assert model.converged and model.nu_at_limit and model.nu == MIN_NU

    def deviance(log_lambda):
        return -np.log(probabilities(log_lambda, MIN_NU, upto=2000)[counts.astype(int)]).sum()

    assert model.loglik == pytest.approx(-optimize.minimize_scalar(deviance, bounds=(-2, -0.05)).fun)


def test_counts_of_nought_and_one_give_logistic_regression():
    rng = np.random.default_rng(6)
    x = rng.normal(size=(400, 1))
    counts = (rng.random(400) < special.expit(x[:, 0] - 1)).astype(float)
    model = fit_counts(counts, x, np.ones(400), ["x"])
    logistic = sm.Logit(counts, sm.add_constant(x)).fit(disp=0)
    assert model.converged
    assert model.parameters[:2] == pytest.approx(logistic.params, abs=1e-5)


def test_the_units_of_a_covariate_do_not_matter():
    rng = np.random.default_rng(7)
    x, time = rng.normal(size=(300, 1)), rng.uniform(1, 3, 300)
    counts = rng.poisson(time * np.exp(0.4 * x[:, 0])).astype(float)
    plain, scaled = (fit_counts(counts, x * unit, time, ["x"]).table for unit in (1, 1e7))
    assert scaled.z.to_numpy() == pytest.approx(plain.z.to_numpy())


def test_no_episodes_is_refused():
    with pytest.raises(FitError, match="No worker has an episode"):
        fit_counts(np.zeros(5), np.empty((5, 0)), np.ones(5), [])
