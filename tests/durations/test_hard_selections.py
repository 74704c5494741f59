"""Each awkward input gives a valid fit with a note, or a refusal that names the cause."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sabs_core as sabs
from benchmarks.durations_cohort import COVARIATES, NEOPLASMS, simulate_episodes
from sabs_core.errors import FitError, InputError
from sabs_core.survival import engine, frailty
from sabs_core.survival.duration.fitting import MODELS

every_model = pytest.mark.parametrize("model", MODELS)
frailty_models = pytest.mark.parametrize("model", ["cfm", "cfpm", "fm", "fpm"])


@pytest.fixture(scope="module")
def episodes():
    return simulate_episodes(500, seed=7, repeat_share=0.4)


def assert_valid(fitted, note=None):
    assert fitted.converged
    assert np.isfinite(fitted.table.select_dtypes("number")).all(axis=None)
    assert np.isfinite([fitted.theta, fitted.loglik]).all()
    assert note is None or any(note in line for line in fitted.notes), fitted.notes


@every_model
@pytest.mark.parametrize("level", ["age00", "age02"])
def test_a_level_with_no_event(episodes, model, level):
    frame = episodes.assign(returned=episodes["returned"] * (episodes["age"] != level))
    fitted = sabs.fit(frame, model, covariates=["sex", "age"])
    assert_valid(fitted, f"age {level} were left out")
    assert fitted.table.equals(sabs.fit(frame[frame["age"] != level], model, covariates=["sex", "age"]).table)


def test_a_numeric_flag_with_no_event(episodes):
    fitted = sabs.fit(episodes.assign(flag=1 - episodes["returned"]), covariates=["sex", "flag"])
    assert_valid(fitted, "flag 1 were left out")
    assert fitted.table["term"].tolist() == ["sex=sex01"]


@pytest.mark.parametrize("model", ["cfm", "cm"])
@pytest.mark.parametrize("rare", ["a", "z"])
def test_a_level_that_outlasts_every_other(episodes, model, rare):
    longest = episodes.head(1).assign(worker=-1, days=999, returned=1, site=rare)
    frame = pd.concat([episodes.assign(site="m"), longest])
    fitted = sabs.fit(frame, model, covariates=["sex", "site"])
    assert_valid(fitted, "no bound")
    without = sabs.fit(episodes, model, covariates=["sex"], theta=fitted.theta)
    assert_allclose(fitted.table["coef"], without.table["coef"], atol=1e-4)


@every_model
def test_collinear_covariates(episodes, model):
    frame = episodes.assign(older=episodes["age"].isin(["age02", "age03"]))
    fitted = sabs.fit(frame, model, covariates=["age", "older"])
    assert_valid(fitted, "older: collinear")
    assert_allclose(fitted.table["coef"], sabs.fit(frame, model, covariates=["age"]).table["coef"], atol=1e-5)


def test_a_covariate_that_repeats_the_episode_order(episodes):
    frame = episodes.assign(again=episodes["order"] > 1)
    assert_valid(sabs.fit(frame, "cfm", covariates=["again"]), "again: collinear")
    assert len(sabs.fit(frame, "fm", covariates=["again"]).table) == 1


@every_model
def test_a_constant_covariate(episodes, model):
    fitted = sabs.fit(episodes[episodes["sex"] == "sex01"], model, covariates=["sex"])
    assert_valid(fitted, "sex: it is constant (sex01)")
    assert fitted.table.empty


@frailty_models
def test_no_repeated_episodes(episodes, model):
    firsts = episodes[episodes["order"] == 1]
    fitted = sabs.fit(firsts, model, covariates=["age"])
    assert_valid(fitted, "Too few workers have repeated")
    plain = sabs.fit(firsts, "cpm" if MODELS[model].piecewise else "cm", covariates=["age"])
    assert (fitted.theta, fitted.theta_p) == (0, None)
    assert_allclose(fitted.table["coef"], plain.table["coef"])


@frailty_models
def test_theta_at_zero(model):
    # Each worker has one short and one long absence: less alike than two strangers' would be.
    short = np.random.default_rng(1).integers(1, 30, 200)
    frame = pd.DataFrame({"worker": np.tile(range(200), 2), "order": np.repeat([1, 2], 200), "returned": 1})
    frame = frame.assign(days=np.r_[short, 31 - short], x=frame["worker"] % 2)
    fitted = sabs.fit(frame, model, covariates=["x"])
    assert_valid(fitted, "θ is estimated at 0")
    assert (fitted.theta, fitted.theta_p, fitted.theta_interval[0]) == (0, 1, 0)
    at_limit = sabs.fit(frame, model, covariates=["x"], theta=fitted.theta_interval[1])
    assert fitted.loglik - at_limit.loglik == pytest.approx(1.92, abs=0.01)


@every_model
def test_a_handful_of_rows(episodes, model):
    assert_valid(sabs.fit(episodes.head(9), model, covariates=["sex"]), "estimates are rough")
    with pytest.raises(FitError, match="Too few episodes"):
        sabs.fit(episodes.head(9), model, covariates=COVARIATES)


@every_model
def test_one_worker_with_hundreds_of_episodes(episodes, model):
    days = np.random.default_rng(1).integers(1, 4, 700)
    frequent = episodes.iloc[[0] * 700].assign(worker=-1, order=np.arange(1, 701), days=days, returned=1)
    fitted = sabs.fit(pd.concat([episodes, frequent]), model, covariates=["sex", "age"])
    assert_valid(fitted)
    assert len(fitted.table) == 4


@pytest.mark.parametrize("model", ["cm", "cpm"])
def test_a_level_of_one_worker_gets_no_falsely_narrow_interval(episodes, model):
    frame = episodes.assign(site=np.where(episodes["worker"] == 3, "small", "big"))
    fitted = sabs.fit(frame, model, covariates=["sex", "site"])
    assert_valid(fitted, "model-based one is given: site=small")
    assert (fitted.table["se"] == fitted.table["se_fixed_theta"]).tolist() == [False, True]


def test_a_covariate_that_foretells_the_outcome_gets_no_hazard_ratio(episodes):
    fitted = sabs.fit(episodes.assign(paid_days=episodes["days"]), covariates=["paid_days"])
    assert fitted.table.empty
    assert "No hazard ratio for paid_days" in fitted.notes[0]


@every_model
def test_a_fit_that_stops_short_says_so(episodes, model, monkeypatch):
    monkeypatch.setattr(engine, "MOST_STEPS", 1)
    monkeypatch.setattr(frailty, "MOST_STEPS", 1)
    fitted = sabs.fit(episodes, model, covariates=["age"])
    assert not fitted.converged
    assert any("did not converge" in note for note in fitted.notes)


def test_blank_text_is_a_level_and_never_the_reference(episodes):
    frame = episodes.assign(sex=episodes["sex"].mask(episodes.index % 5 == 0))
    fitted = sabs.fit(frame, covariates=["sex"])
    assert fitted.table["term"].tolist() == ["sex=sex01", "sex=Not known"]
    assert fitted.episodes == len(frame)


def test_levels_that_share_a_name_stay_apart(episodes):
    frame = episodes.assign(regime=episodes["regime"].str.replace("regime", "sex"))
    assert sabs.fit(frame, covariates=["sex", "regime"]).table["term"].tolist() == [
        "sex=sex01",
        "regime=sex01",
    ]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"model": "cox"}, "no model 'cox'"),
        ({}, {"time": "length"}, "no column 'length'"),
        ({}, {"covariates": ["sex", "sex"]}, "listed twice"),
        ({}, {"ties": "exact"}, "'efron' or 'breslow'"),
        ({}, {"theta": -1}, "theta must be"),
        ({}, {"theta": float("nan")}, "theta must be"),
        ({}, {"max_order": 0}, "highest episode order"),
        ({}, {"reference": {"sex": "Other"}}, "no level 'Other'"),
        ({}, {"reference": {"age": "age01"}}, "not a text or categorical covariate"),
        ({}, {"start": "days"}, "on or before their start"),
        ({}, {"model": "cfpm", "cuts": 0}, "width must be above 0"),
        ({}, {"model": "cfpm", "cuts": 0.001}, "over 5,000 intervals"),
        ({}, {"model": "cfpm", "cuts": [30, 7]}, "increasing"),
        ({}, {"model": "cfpm", "cuts": "weekly"}, "cuts must be"),
        ({}, {"model": "cfpm", "last_day": 0}, "above 0 and at most 1"),
        ({"days": 0}, {"model": "cfpm"}, "no time at risk"),
        ({"days": -3}, {}, "negative"),
        ({"days": np.nan}, {}, "blank or infinite"),
        ({"days": "long"}, {}, "must hold numbers"),
        ({"returned": 2}, {}, "also holds 2"),
        ({"worker": None}, {}, "the worker"),
        ({"order": 0}, {}, "1, 2, 3"),
        ({"sex": np.nan}, {}, "blank or infinite"),
        ({"sex": pd.Timestamp("2024-01-01")}, {}, "dates or times"),
        ({"sex": [f"id{n}" for n in range(500)], "returned": 1}, {}, "limit is 300"),
    ],
)
def test_bad_input_is_refused_by_name(episodes, change, options, message):
    with pytest.raises(InputError, match=message):
        sabs.fit(episodes.assign(**change), **{"covariates": ["sex"], **options})


def test_nothing_to_fit(episodes):
    with pytest.raises(FitError, match="no episodes"):
        sabs.fit(episodes.head(0))
    with pytest.raises(FitError, match="all are censored"):
        sabs.fit(episodes.assign(returned=0))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(60))
def test_any_small_sample_is_fitted_or_refused(seed):
    random = np.random.default_rng(seed)
    shape = {"theta": [0, 0.5, 4], "median_days": [2, 30, 400], "repeat_share": [0, 0.3, 0.99]}
    chosen = {name: random.choice(values) for name, values in shape.items()}
    frame = simulate_episodes(random.choice([3, 12, 40, 150]), seed, effects=NEOPLASMS, **chosen)
    covariates = random.choice(COVARIATES, random.integers(4), replace=False).tolist()
    try:
        fitted = sabs.fit(frame, list(MODELS)[seed % 6], covariates=covariates)
    except FitError as refusal:
        assert "Widen the selection" in str(refusal)
        return
    assert_valid(fitted)
    low, high = fitted.theta_interval or (0, 0)
    assert low <= fitted.theta <= high
