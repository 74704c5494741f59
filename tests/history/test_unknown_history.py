import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from sabs_core import SabsError, fit_unknown_history
from sabs_core.survival.history.cohort import read_cohort, strata_by_history, thinness
from sabs_core.survival.history.com_poisson import fit_counts
from sabs_core.survival.history.imputation import Imputer

X = ["x1", "x2"]
COLUMNS = ("start", "stop", "event", "worker", "prior_days")


def rows(*intervals):
    return pd.DataFrame(intervals, columns=COLUMNS)


def test_the_result_has_the_documented_shape(cohort):
    shares = []
    fit = fit_unknown_history(cohort, covariates=X, imputations=4, progress=lambda s, _: shares.append(s))
    assert list(fit.table.term) == ["x1", "x2", "prior_days"]
    assert list(fit.table)[:7] == ["term", "coef", "se", "se_fixed_theta", "hr", "lower", "upper"]
    assert list(fit.imputed.index) == list(range(2, 161, 2))
    assert list(fit.imputed) == ["imputed_1", "imputed_2", "imputed_3", "imputed_4"]
    assert fit.converged and len(fit.fits) == 4 and len(fit.estimates) == 12
    assert fit.aic == pytest.approx(-2 * fit.loglik + 2 * 4)
    assert fit.table.fmi.between(0, 1, inclusive="neither").all()
    assert (np.log(fit.table.upper / fit.table.hr) > 1.96 * fit.table.se).all()
    assert shares == sorted(shares) and shares[-1] == 1


def test_a_seed_fixes_the_draws_whatever_the_row_order(cohort):
    first = fit_unknown_history(cohort, covariates=X, frailty=False, imputations=3)
    shuffled = fit_unknown_history(cohort.sample(frac=1, random_state=0), covariates=X, frailty=False)
    assert_frame_equal(first.imputed, shuffled.imputed.iloc[:, :3])
    other = fit_unknown_history(cohort, covariates=X, frailty=False, imputations=3, seed=2)
    assert (other.imputed != first.imputed).to_numpy().mean() > 0.5
    assert_frame_equal(
        fit_unknown_history(cohort, covariates=X, frailty=False, imputed=first.imputed).table, first.table
    )


def test_strata_and_gap_times_by_hand():
    frame = rows((0, 4, 1, "a", 50), (6, 9, 0, "a", 50), (12, 14, 1, "a", 50), (3, 8, 0, "b", 0))
    cohort = read_cohort(frame, *COLUMNS, [])
    assert list(strata_by_history(cohort, np.array([7]), None)) == [15, 17, 17, 0]
    assert list(strata_by_history(cohort, np.array([7]), 5)) == [11, 11, 11, 0]
    assert [list(times) for times in cohort.times("gap")] == [[0, 0, 3, 0], [4, 3, 5, 5]]

    later = read_cohort(frame, *COLUMNS, [], selected=np.array([False, False, True, True]))
    assert list(strata_by_history(later, np.array([7]), None)) == [17, 0]
    assert [list(times) for times in later.times("gap")] == [[3, 0], [5, 5]]
    assert list(later.episodes) == [2, 0] and list(later.followed) == [9, 5]


def test_thin_strata_by_hand():
    # Stratum 0 compares at day 2 but not at day 5; 1 has one row; 2 has no event; 3's rows never meet.
    start, stop = np.array([0.0, 0, 0, 0, 0, 0, 4]), np.array([2.0, 5, 3, 4, 4, 4, 9])
    event = np.array([1, 1, 1, 0, 0, 1, 1], dtype=bool)
    found = thinness(start, stop, event, np.array([0, 0, 1, 2, 2, 3, 3]))
    assert found == {"strata": 4, "thin_strata": 3, "lone_events": 4}


def test_thin_strata_are_reported_and_can_be_pooled(cohort):
    assert any("too thin" in note for note in fit_unknown_history(cohort, covariates=X).notes)
    assert fit_unknown_history(cohort, covariates=X, max_previous=2).notes == ()


@pytest.mark.parametrize("clock", ["gap", "counting"])
def test_splitting_rows_and_changing_the_unit_change_nothing(cohort, clock):
    middle = (cohort.start + cohort.stop) / 2
    split = pd.concat([cohort.assign(stop=middle, event=0), cohort.assign(start=middle)])
    split[["start", "stop", "prior_days"]] /= 7
    whole, parts = (fit_unknown_history(f, covariates=X, clock=clock, imputations=2) for f in (cohort, split))
    assert_frame_equal(parts.imputed, whole.imputed)
    assert parts.table.coef.to_numpy() == pytest.approx(whole.table.coef * [1, 1, 7], rel=1e-4)


def overdispersed_workers(workers):
    rng = np.random.default_rng(1)
    x, followed = rng.integers(0, 2, (workers, 1)).astype(float), rng.uniform(600, 1000, workers)
    counts = rng.poisson(rng.gamma(2, 0.5, workers) * followed / 200 * 2 ** x[:, 0]).astype(float)
    return counts, x, followed


def test_the_imputed_mean_is_the_rate_times_prior_time():
    counts, x, followed = overdispersed_workers(6000)
    prior = np.tile([400.0, 8000.0], 3000)
    model = fit_counts(counts, x, followed, ["x"])
    drawn = Imputer(model, x, followed, prior).draw(np.random.default_rng(2))
    assert model.nu < 0.5  # where an offset on log λ would be far from proportional
    means = pd.Series(drawn).groupby([x[:, 0], prior]).mean()
    assert means.to_numpy() == pytest.approx([2, 40, 4, 80], rel=0.1)


def test_parameters_are_drawn_afresh_for_each_imputation():
    # With long prior times the counts' own noise is slight, so the level moves as the estimated rate does.
    counts, x, followed = overdispersed_workers(80)
    imputer = Imputer(fit_counts(counts, x, followed, ["x"]), x, followed, np.full(80, 40_000.0))
    levels = [imputer.draw(rng).mean() for rng in np.random.default_rng(3).spawn(80)]
    error_of_the_mean_count = counts.std() / np.sqrt(80) / counts.mean()
    assert np.std(np.log(levels)) == pytest.approx(error_of_the_mean_count, rel=0.3)


def test_known_histories_need_no_imputation(cohort):
    fit = fit_unknown_history(cohort.assign(prior_days=0), covariates=X)
    assert list(fit.table.term) == X and list(fit.table.fmi) == [0, 0]
    assert fit.imputed.shape == (0, 5) and len(fit.fits) == 1
    assert "nothing was imputed" in fit.notes[0]


def test_everyone_at_risk_for_the_same_time_leaves_prior_time_out(cohort):
    fit = fit_unknown_history(cohort.assign(prior_days=500), covariates=X)
    assert list(fit.table.term) == X and len(fit.imputed) == 160
    assert "prior_days" in fit.notes[0]


@pytest.mark.parametrize("quiet", ["A quiet level", "Z quiet level"])
def test_a_level_with_no_episode_and_a_copied_column_are_left_out(cohort, quiet):
    never = (cohort.groupby("worker").event.transform("sum") == 0) & (cohort.worker < 60)
    frame = cohort.assign(
        site=np.where(never, quiet, np.where(cohort.x1, "North", "East")), twice=2 * cohort.x2
    )
    fit = fit_unknown_history(frame, covariates=["site", "x2", "twice"], imputations=2)
    assert list(fit.table.term) == ["site=North", "x2", "prior_days"]
    assert np.isfinite(fit.table[["hr", "lower", "upper", "df", "fmi"]]).all(axis=None)
    assert any(f"No hazard ratio for site={quiet}, twice" in note for note in fit.notes)
    assert any("Not used to impute" in note and f"site={quiet}, twice" in note for note in fit.notes)


def test_few_episodes_for_each_term_are_called_rough(cohort):
    fit = fit_unknown_history(cohort[cohort.worker <= 10], covariates=X, frailty=False)
    assert any("rough" in note for note in fit.notes)


@pytest.mark.parametrize("seed", range(25))
def test_a_handful_of_workers_gives_finite_results_or_a_refusal(cohort, seed):
    rng = np.random.default_rng(seed)
    few = cohort[cohort.worker.isin(rng.choice(160, rng.integers(1, 9)) + 1)]
    try:
        fit = fit_unknown_history(few, covariates=X, clock=("gap", "counting")[seed % 2], imputations=2)
    except SabsError as refusal:
        assert "selection" in str(refusal) or "covariates" in str(refusal)
    else:
        assert np.isfinite(fit.table[["coef", "se", "hr", "lower", "upper", "df", "fmi"]]).all(axis=None)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"prior_days": -5}, {}, "negative"),
        ({"prior_days": np.nan}, {}, "blank"),
        ({"prior_days": lambda f: f.start}, {}, "Worker .* changes between the rows"),
        ({"prior_days": 1e9}, {}, "same unit"),
        ({"start": 0}, {}, "one clock"),
        ({"stop": lambda f: f.start}, {}, "on or before their start"),
        ({"event": 0}, {}, "No worker has an episode"),
        ({"event": 2}, {}, "must be 1"),
        ({}, {"worker": "id"}, "no column 'id'"),
        ({}, {"clock": "calendar"}, "'gap' or 'counting'"),
        ({}, {"imputations": 1}, "from 2 to"),
        ({}, {"seed": -1}, "seed"),
        ({}, {"max_previous": 0}, "1 or more"),
        ({}, {"frailty": False, "theta": 0.5}, "frailty=True"),
        ({}, {"imputed": pd.DataFrame({"a": [1]}, index=[2])}, "lacks 79"),
        ({}, {"imputed": pd.DataFrame({"a": 0.5}, index=range(200))}, "whole numbers"),
    ],
)
def test_bad_input_is_refused_by_name(cohort, change, options, message):
    with pytest.raises(SabsError, match=message):
        fit_unknown_history(cohort.assign(**change), covariates=X, **options)
