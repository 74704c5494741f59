"""Answers derived by hand, and changes to the data that must leave a fit unchanged."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.duration.hazard_regression import PHReg

import sabs_core as sabs
from benchmarks.durations_cohort import simulate_episodes
from sabs_core.survival import cox, newton
from sabs_core.survival.cox import RiskSets
from sabs_core.survival.design import build_design, read_covariates
from sabs_core.survival.duration.diagnostics import check_proportionality
from sabs_core.survival.duration.fitting import MODELS, Method, fit_sample
from sabs_core.survival.duration.sample import read_sample
from sabs_core.survival.duration.typical_duration import typical_durations
from sabs_core.survival.engine import fit_hazard

COVARIATES = ["sex", "age", "regime"]
ESTIMATES = ["coef", "se", "se_fixed_theta"]
COLUMNS = {"time": "days", "event": "returned", "worker": "worker", "order": "order"}

every_model = pytest.mark.parametrize("model", MODELS)


@pytest.fixture(scope="module")
def episodes():
    return simulate_episodes(900, seed=4, median_days=9, repeat_share=0.45)


def assert_same_fit(one, other):
    assert_allclose(one.table[ESTIMATES], other.table[ESTIMATES], atol=1e-5)
    assert one.theta == pytest.approx(other.theta, abs=1e-5)
    assert one.loglik == pytest.approx(other.loglik, abs=1e-6)


@pytest.mark.parametrize(
    ("ties", "hr", "likelihood"),
    [
        # One of each group returns on day 1, out of one with x = 1 and three without. With r the hazard
        # ratio, Breslow's likelihood is r / (r + 3)², and Efron's r / ((r + 3)(r + 5) / 2).
        ("breslow", 3, lambda r: r / (r + 3) ** 2),
        ("efron", np.sqrt(15), lambda r: 2 * r / ((r + 3) * (r + 5))),
    ],
)
def test_tied_returns_by_hand(ties, hr, likelihood):
    frame = pd.DataFrame({"days": [1, 1, 1, 2], "returned": [1, 1, 0, 0], "x": [1, 0, 0, 0]})
    fitted = sabs.fit(frame, "cm", worker=None, order=None, covariates=["x"], ties=ties)
    assert fitted.table["hr"].item() == pytest.approx(hr, rel=1e-4)
    assert fitted.loglik == pytest.approx(np.log(likelihood(hr)))


def test_delayed_entry_by_hand():
    # The last row enters on day 1, so it is not at risk then: r / (r + 2) × 1 / (r + 2), greatest at r = 2.
    frame = pd.DataFrame(
        {"entry": [0, 0, 0, 1], "days": [1, 2, 3, 3], "returned": [1, 1, 0, 0], "x": [1, 0, 0, 1]}
    )
    fitted = sabs.fit(frame, "cm", worker=None, order=None, covariates=["x"], start="entry")
    assert fitted.table["hr"].item() == pytest.approx(2, rel=1e-4)
    assert fitted.loglik == pytest.approx(np.log(2 / 16))


def fit_cox(design, days, returned, worker, strata=None, warm=None):
    event, strata = returned.astype(bool), np.zeros(len(days), int) if strata is None else strata
    return fit_hazard(RiskSets(None, days, event, strata, efron=True), design, event, worker, None, warm)


def test_a_frailty_fit_is_a_cox_fit_with_the_frailties_as_offsets(episodes):
    repeated = episodes[episodes.duplicated("worker", keep=False)]
    design = build_design(read_covariates(repeated, COVARIATES), len(repeated), {})
    days, returned, worker = (repeated[name].to_numpy() for name in ("days", "returned", "worker"))
    fitted = fit_cox(design, days, returned, worker=worker)
    offset = fitted.log_frailty[pd.factorize(worker)[0]]
    peer = PHReg(days, design.patterns[design.pattern_of], returned, offset=offset, ties="efron").fit()
    assert_allclose(fitted.coef, peer.params, atol=1e-5)
    assert np.exp(fitted.log_frailty).mean() == pytest.approx(1, abs=1e-5)


@every_model
def test_row_order_and_worker_names_do_not_matter(episodes, model):
    shuffled = episodes.sample(frac=1, random_state=1).assign(
        worker=lambda rows: "w" + rows["worker"].astype(str)
    )
    assert_same_fit(*(sabs.fit(frame, model, covariates=COVARIATES) for frame in (episodes, shuffled)))


@every_model
def test_cutting_episodes_in_two_changes_nothing(episodes, model):
    middle = episodes["days"] // 2
    first = episodes.assign(entry=0, days=middle, returned=0)[middle > 0]
    halves = pd.concat([first, episodes.assign(entry=middle)])
    whole = sabs.fit(episodes, model, covariates=COVARIATES)
    assert_same_fit(whole, sabs.fit(halves, model, covariates=COVARIATES, start="entry"))


@pytest.mark.parametrize(("conditional", "plain"), [("cfm", "fm"), ("cfpm", "fpm")])
def test_collapsing_every_order_leaves_one_baseline(episodes, conditional, plain):
    collapsed = sabs.fit(episodes, conditional, covariates=COVARIATES, max_order=1)
    assert_same_fit(collapsed, sabs.fit(episodes.drop(columns="order"), plain, covariates=COVARIATES))


def test_numbers_in_any_unit_agree_with_text(episodes):
    second = episodes["sex"] == "sex01"
    frame = episodes.assign(flag=second, huge=1e9 + 5000 * second)
    text, flag, huge = (sabs.fit(frame, covariates=[name]) for name in ("sex", "flag", "huge"))
    assert [fitted.table["term"].item() for fitted in (text, flag)] == ["sex=sex01", "flag"]
    assert_same_fit(text, flag)
    assert_allclose(5000 * huge.table[ESTIMATES], text.table[ESTIMATES], atol=1e-6)


def test_another_reference_rescales_the_hazard_ratios(episodes):
    first = sabs.fit(episodes, covariates=["age"]).table.set_index("level")
    last = sabs.fit(episodes, covariates=["age"], reference={"age": "age03"}).table.set_index("level")
    assert last.index.tolist() == ["age00", "age01", "age02"]
    assert_allclose(last["hr"], np.r_[1, first["hr"][:2]] / first.loc["age03", "hr"], rtol=1e-5)
    assert last.loc["age00", "se"] == pytest.approx(first.loc["age03", "se"], rel=1e-5)


@every_model
def test_the_routes_taken_by_large_data_agree(episodes, model, monkeypatch):
    usual = sabs.fit(episodes, model, covariates=COVARIATES)
    monkeypatch.setattr(newton, "_BLOCK_VALUES", 1)
    monkeypatch.setattr(newton, "_SOLVE_VALUES", 1)
    monkeypatch.setattr(cox, "_MOST_STRATA_TO_LOOP", 0)
    assert_same_fit(usual, sabs.fit(episodes, model, covariates=COVARIATES))


def test_a_warm_start_reaches_the_same_fit(episodes):
    design = build_design(read_covariates(episodes, COVARIATES), len(episodes), {})
    days, returned, worker, order = (episodes[name].to_numpy() for name in COLUMNS.values())
    earlier = fit_cox(design, days, returned, worker=worker)
    cold, warm = (
        fit_cox(design, days, returned, worker=worker, strata=order, warm=w) for w in (None, earlier)
    )
    assert_allclose(np.r_[warm.coef, warm.theta], np.r_[cold.coef, cold.theta], atol=1e-5)


def test_the_quick_interval_for_theta_agrees_with_the_profile():
    frame = simulate_episodes(12_000, seed=2, repeat_share=0.7)
    fitted = sabs.fit(frame, covariates=["age"])
    assert fitted.theta_se / fitted.theta < 0.05
    for limit in fitted.theta_interval:
        fall = fitted.loglik - sabs.fit(frame, covariates=["age"], theta=limit).loglik
        assert fall == pytest.approx(1.92, abs=0.1)


@pytest.mark.parametrize("model", ["cfm", "cfpm", "fm"])
def test_typical_days_are_the_true_medians(model):
    # With theta = 1 and a constant hazard h, survival is 1 / (1 + h t), so the median is 1 / h.
    random = np.random.default_rng(5)
    worker = np.repeat(np.arange(20_000), 2)
    group = random.choice(["a", "b"], 20_000)[worker]
    hazard = np.where(group == "a", 1 / 20, 1 / 40) * random.gamma(1, 1, 20_000)[worker]
    time = random.exponential(1 / hazard)
    frame = pd.DataFrame({"worker": worker, "order": np.tile([1, 2], 20_000), "group": group})
    frame = frame.assign(days=np.ceil(np.minimum(time, 200)), returned=time <= 200)
    sample = read_sample(frame, **COLUMNS, covariates=["group"])
    typical = typical_durations(sample, fit_sample(sample, model, Method()))
    assert typical[["reference_days", "days"]].iloc[0].tolist() == pytest.approx([20, 40], rel=0.04)


def test_no_typical_days_where_most_never_return(episodes):
    sample = read_sample(episodes, **COLUMNS, covariates=["sex"])
    cut_short = replace(sample, stop=np.minimum(sample.stop, 3), event=sample.event & (sample.stop <= 3))
    assert typical_durations(cut_short, fit_sample(cut_short, "cfm", Method()))["days"].isna().all()


def test_only_an_effect_that_changes_fails_the_proportionality_check():
    frame = simulate_episodes(8000, seed=6, theta=1, repeat_share=0.3)
    stretched = (frame["sex"] == "sex01") & (frame["days"] > 30)
    frame["days"] += stretched * (frame["days"] - 30)
    check = check_proportionality(
        read_sample(frame, **COLUMNS, covariates=["sex", "regime"]), "cfm", Method()
    )
    p_values = check.tests.set_index("covariate")["p_value"]
    assert p_values["sex"] < 1e-6
    assert p_values["regime"] > 0.05


@pytest.mark.parametrize("tied", [1, 2, 48, 49, 50, 51, 1000, 200_000])
@pytest.mark.parametrize("others", [0, 7])
def test_efrons_sum_over_many_ties_is_that_taken_term_by_term(tied, others):
    event = np.arange(tied + others) < tied
    sets = RiskSets(None, np.ones(len(event)), event, np.zeros(len(event), dtype=int), efron=True)
    profile = sets.profile(np.bincount(sets.exit_cell, minlength=sets.cells).astype(float))
    at_risk = others + np.arange(1.0, tied + 1)
    assert profile.value == pytest.approx(np.log(at_risk).sum(), rel=1e-10)
    assert profile.steps()["increment"].item() == pytest.approx((1 / at_risk).sum(), rel=1e-8)
