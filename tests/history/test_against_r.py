import json

import numpy as np
import pandas as pd
import pytest

from sabs_core import fit_unknown_history
from sabs_core.survival.history.imputation import pool

X = ["x1", "x2"]
PAPER_X = ["x1", "x2", "x3"]


def imputations_in(frame):
    return frame[frame.prior_days > 0].groupby("worker").first().filter(like="imputed_")


def by_imputation(fit, column):
    return fit.estimates[column].to_numpy().reshape(len(fit.fits), -1)


def near(expected, tolerance):
    """Relative, so that the tiny coefficient of prior days is held to the same digits as the rest."""
    return pytest.approx(np.array(expected), rel=tolerance, abs=0)


def test_com_poisson_matches_a_direct_maximisation_in_r(cohort, r_answers):
    model = fit_unknown_history(cohort, covariates=X, frailty=False).imputation_model
    expected = r_answers["com_poisson"]
    assert list(model.table.term) == ["intercept", "x1", "x2", "log_nu"]
    assert model.table.coef.to_numpy() == near(expected["coef"], 1e-5)
    assert model.table.se.to_numpy() == near(expected["se"], 1e-4)
    assert model.loglik == pytest.approx(expected["loglik"], abs=1e-7)


@pytest.mark.parametrize("clock", ["gap", "counting"])
@pytest.mark.parametrize("theta", [0, 0.4])
def test_each_fit_and_the_pooled_errors_match_coxph(cohort, r_answers, clock, theta):
    fit = fit_unknown_history(
        cohort, covariates=X, clock=clock, frailty=theta > 0, theta=theta, imputed=imputations_in(cohort)
    )
    expected = r_answers[f"{clock}_{theta}"]
    each = pd.DataFrame(expected["fits"])
    assert by_imputation(fit, "coef") == near(list(each.coef), 1e-4)
    assert by_imputation(fit, "se_fixed_theta") == near(np.sqrt(list(each.variance)), 1e-4)
    assert fit.fits.loglik.to_numpy() == pytest.approx(each.loglik, abs=1e-5)
    assert fit.table.coef.to_numpy() == near(expected["pooled_coef"], 1e-4)
    assert fit.table.se_fixed_theta.to_numpy() == near(expected["pooled_se"], 1e-4)
    if not theta:
        wider = np.maximum(list(each.variance), list(each.robust_variance))
        assert by_imputation(fit, "se") == near(np.sqrt(wider), 1e-4)
        assert fit.aic == pytest.approx(each.aic.mean(), abs=1e-5)


def test_pooling_the_higher_strata_matches_coxph(cohort, r_answers):
    fit = fit_unknown_history(
        cohort, covariates=X, frailty=False, imputed=imputations_in(cohort), max_previous=3
    )
    assert fit.table.coef.to_numpy() == near(r_answers["gap_pooled_at_3"]["pooled_coef"], 1e-4)
    assert list(fit.fits.strata) == [8, 8, 8]


def test_ignoring_history_matches_coxph(cohort, r_answers):
    fit = fit_unknown_history(cohort, covariates=X, clock="counting", ignore_history=True, theta=0.4)
    assert fit.table.coef.to_numpy() == near(r_answers["shared_0.4"]["coef"], 1e-4)
    assert fit.table.se.to_numpy() == near(np.sqrt(r_answers["shared_0.4"]["variance"]), 1e-4)


@pytest.fixture(scope="module")
def paper(shared):
    """The paper's own simulated cohort, with five imputations by miRecSurv, and R's fits to them."""
    folder = shared / "reference"
    return pd.read_csv(folder / "history_cohort.csv.gz"), json.loads(
        (folder / "history_answers.json").read_text()
    )


def test_papers_cohort_com_poisson(paper):
    frame, answers = paper
    model = fit_unknown_history(frame, covariates=PAPER_X, frailty=False).imputation_model
    assert model.table.coef.to_numpy() == near(answers["com_poisson"]["coef"], 1e-6)
    assert model.table.se.to_numpy() == near(answers["com_poisson"]["se"], 1e-6)
    assert model.loglik == pytest.approx(answers["com_poisson"]["loglik"], abs=1e-6)


def test_papers_cohort_without_frailty(paper):
    frame, answers = paper
    fit = fit_unknown_history(
        frame, covariates=PAPER_X, clock="counting", frailty=False, imputed=imputations_in(frame)
    )
    expected = answers["counting_no_frailty"]
    assert by_imputation(fit, "coef") == near(expected["coef"], 1e-4)
    assert by_imputation(fit, "se_fixed_theta") == near(np.sqrt(expected["variance"]), 1e-4)
    assert fit.table.se_fixed_theta.to_numpy() == near(expected["pooled_se"], 1e-4)


@pytest.mark.parametrize("clock", ["counting", "gap"])
def test_papers_cohort_with_frailty_at_rs_theta(paper, clock):
    frame, answers = paper
    expected, given = answers[clock], imputations_in(frame)
    tables = [
        fit_unknown_history(frame, covariates=PAPER_X, clock=clock, imputed=given[[name]], theta=theta).table
        for name, theta in zip(given, expected["theta"], strict=True)
    ]
    coef, se = (np.array([table[column] for table in tables]) for column in ("coef", "se"))
    per_1000_days = np.array([1, 1, 1, 1000])
    assert coef * per_1000_days == pytest.approx(expected["coef"] * per_1000_days, abs=1e-3)
    assert se * per_1000_days == pytest.approx(np.sqrt(expected["variance"]) * per_1000_days, abs=1e-3)
    assert pool(coef, se**2, 5000).se * per_1000_days == pytest.approx(
        expected["pooled_se"] * per_1000_days, abs=1e-3
    )


def test_papers_cohort_shared_frailty(paper):
    frame, answers = paper
    expected = answers["shared_frailty"]
    fit = fit_unknown_history(
        frame, covariates=PAPER_X, clock="counting", ignore_history=True, theta=expected["theta"]
    )
    assert fit.table.coef.to_numpy() == pytest.approx(expected["coef"], abs=1e-3)
    assert fit.table.se.to_numpy() == pytest.approx(expected["se"], abs=1e-3)


def test_papers_cohort_imputed_counts_are_near_the_truth(paper):
    frame, _ = paper
    truth = frame[frame.prior_days > 0].groupby("worker").true_previous.first()
    imputed = fit_unknown_history(frame, covariates=PAPER_X, frailty=False).imputed
    assert imputed.index.equals(truth.index)
    assert imputed.to_numpy().mean() == pytest.approx(truth.mean(), rel=0.25)
