import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sabs_core as sabs
from sabs_core.errors import FitError, InputError
from sabs_core.survival.hazards.families import FAMILIES, Distribution
from sabs_core.survival.hazards.fitting import MOST_PAIRS, Points, Resampler, fit_weighted
from sabs_core.survival.hazards.selection import fit_waits
from sabs_core.survival.hazards.waits import binned_hazard, count_waits, cox_snell, misfit, poisson_rate

R = json.loads((Path(__file__).parents[1] / "reference" / "hazards.json").read_text())


def resampler_for(sample):
    return Resampler(sample, {f: tuple(fit[:2]) for f, fit in zip(FAMILIES, fit_waits(sample), strict=True)})


def censored(waits, limit):
    return np.minimum(waits, limit), waits <= limit


@pytest.mark.parametrize("name", R)
def test_single_fits_match_survreg(name):
    case = R[name]
    table = sabs.select_hazard(case["time"], case["event"], resamples=5, min_at_risk=0).table
    assert list(table["family"]) == ["weibull", "lognormal", "loglogistic"]
    for row in table.itertuples():
        fit = case["fits"][row.family]
        ancillary = 1 / fit["scale"] if row.family == "weibull" else fit["scale"]
        expected = [fit["beta0"], ancillary, fit["aic"]]
        assert [row.beta0_mle, row.ancillary_mle, row.aic] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("name", R)
def test_nelson_aalen_and_the_rate_match_r(name):
    case = R[name]
    sample = count_waits(case["time"], case["event"])
    points = cox_snell(sample, Distribution("weibull", 0, 1))
    assert points["nelson_aalen"].iloc[-1] == pytest.approx(case["nelson_aalen"])
    assert points["events"].sum() == sample.events
    assert points["events"].min() >= 10
    assert poisson_rate(np.array(sample.events), sum(case["time"])) == pytest.approx(case["rate"])


@pytest.mark.parametrize("name", R)
def test_a_weighted_resample_equals_the_same_resample_fitted_row_by_row(name):
    sample = count_waits(R[name]["time"], R[name]["event"])
    resampler = resampler_for(sample)
    counts = resampler.draw(np.random.default_rng(1), 8)
    assert (counts.sum(axis=1) == sample.size).all()
    together = resampler.fit(counts)
    for number, weights in enumerate(counts):
        rows = Points(np.repeat(np.log(sample.time), weights), np.repeat(sample.event, weights))
        alone = [np.ravel(fit_weighted(family, rows, np.ones((1, sample.size)))) for family in FAMILIES]
        assert together[:, :, number] == pytest.approx(np.array(alone), abs=1e-7)


def test_a_resample_far_narrower_than_the_sample_is_still_exact():
    random = np.random.default_rng(3)
    time = np.r_[random.lognormal(5, 0.02, 300), 1e-4, 1e9]
    sample = count_waits(time, np.ones(302))
    counts = np.r_[0, np.ones(300), 0][None]
    beta0, scale, _ = resampler_for(sample).fit(counts)[1, :, 0]
    assert (beta0, scale) == pytest.approx((np.log(time[:300]).mean(), np.log(time[:300]).std()), rel=1e-9)


@pytest.mark.parametrize("size", [1500, 50_000])
def test_percentiles_match_normal_theory_with_and_without_pooling(size):
    assert (size > MOST_PAIRS) == (size == 50_000)
    logs = np.random.default_rng(2).normal(6, 1.5, size)
    choice = sabs.select_hazard(np.exp(logs), np.ones(size), resamples=2000, min_at_risk=0)
    row = choice.table.set_index("family").loc["lognormal"]
    for name, value, error in (
        ("beta0", logs.mean(), logs.std() / np.sqrt(size)),
        ("ancillary", logs.std(), logs.std() / np.sqrt(2 * size)),
    ):
        assert row[f"{name}_mle"] == pytest.approx(value, abs=1e-9)
        found = row[[f"{name}_lower", name, f"{name}_upper"]].to_numpy(float)
        assert (found - value) / error == pytest.approx([-1.96, 0, 1.96], abs=0.2)


def test_pooled_pairs_give_back_the_fit_to_the_sample():
    sample = count_waits(
        *censored(np.random.default_rng(4).weibull(0.8, 20_000) * 300, np.linspace(1, 900, 20_000))
    )
    resampler = resampler_for(sample)
    assert len(resampler.counts) < MOST_PAIRS < len(sample.time)
    assert resampler.fit(resampler.counts[None])[:, :, 0] == pytest.approx(fit_waits(sample), abs=1e-6)


def test_follow_up_is_cut_where_fewer_than_30_remain():
    choice = sabs.select_hazard(np.arange(1, 101), np.ones(100), resamples=10)
    assert (choice.cut, choice.sample.events, choice.sample.size) == (71, 71, 100)
    by_hand = sabs.select_hazard(*censored(np.arange(1, 101), 71), resamples=10, min_at_risk=0)
    pd.testing.assert_frame_equal(choice.table, by_hand.table)


def test_the_result_depends_on_the_seed_but_not_on_the_form_of_the_rows():
    time, event = R["few_events"]["time"], R["few_events"]["event"]
    first, merged = sabs.select_hazard(time, event, 200), count_waits(time, event)
    backwards = sabs.select_hazard(pd.Series(time[::-1], dtype="Int64"), pd.Series(event[::-1]) == 1, 200)
    counted = sabs.select_hazard(merged.time, merged.event, 200, count=merged.count)
    assert first.table.equals(backwards.table) and first.table.equals(counted.table)
    assert not first.table.equals(sabs.select_hazard(time, event, 200, seed=2).table)


@pytest.mark.parametrize("seed", range(12))
def test_a_change_of_time_unit_moves_only_beta0(seed):
    random = np.random.default_rng(seed)
    truth = Distribution(FAMILIES[seed % 3], random.uniform(-3, 9), random.uniform(0.2, 3))
    waits = truth.time_at(random.standard_exponential(random.integers(60, 400)))
    time, event = censored(waits, np.quantile(waits, random.uniform(0.2, 1)))
    days, hours = (sabs.select_hazard(time * unit, event, 50).table for unit in (1, 24))
    assert hours["beta0"].to_numpy() == pytest.approx(days["beta0"] + np.log(24))
    assert hours[["share", "ancillary"]].to_numpy() == pytest.approx(days[["share", "ancillary"]].to_numpy())
    assert days["share"].sum() == pytest.approx(1)


def test_resamples_without_an_event_are_counted_as_failed():
    choice = sabs.select_hazard([5, 9] + [20] * 98, [1, 1] + [0] * 98, resamples=4000)
    assert choice.failed / 4000 == pytest.approx(0.98**100, abs=0.015)
    assert choice.draws.shape == (2, 4000 - choice.failed)
    assert np.isfinite(choice.table.drop(columns="family").to_numpy()).all()


def test_a_near_tie_is_called_one():
    quantiles = -np.log(1 - (np.arange(3000) + 0.5) / 3000)
    weibull, loglogistic = (Distribution(f, 6, 1).time_at(quantiles) for f in ("weibull", "loglogistic"))
    choices = [
        sabs.select_hazard(*censored(weibull**mix * loglogistic ** (1 - mix), 900), resamples=300)
        for mix in np.linspace(0, 1, 41)
    ]
    assert (choices[0].family, choices[-1].family) == ("loglogistic", "weibull")
    assert not choices[0].near_tie and not choices[-1].near_tie
    closest = min(choices, key=lambda choice: choice.table["share"].max())
    assert closest.near_tie and {closest.family, closest.runner_up} == {"weibull", "loglogistic"}


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Distribution("weibull", 5.9, 0.8), stats.weibull_min(0.8, scale=np.exp(5.9))),
        (Distribution("lognormal", 7.2, 1.5), stats.lognorm(1.5, scale=np.exp(7.2))),
        (Distribution("loglogistic", 5.8, 0.7), stats.fisk(1 / 0.7, scale=np.exp(5.8))),
    ],
)
def test_the_curves_match_scipy(ours, theirs):
    days = np.array([0.5, 30, 365, 3650])
    assert ours.survival(days) == pytest.approx(theirs.sf(days))
    assert ours.hazard(days) == pytest.approx(theirs.pdf(days) / theirs.sf(days))
    assert ours.time_at(-theirs.logsf(days)) == pytest.approx(days)


@pytest.mark.slow
def test_bands_cover_the_true_curve_about_95_times_in_100():
    truth, random, hits = Distribution("weibull", 5.944, 0.797), np.random.default_rng(5), []
    for seed in range(120):
        time, event = censored(truth.time_at(random.standard_exponential(800)), 1500)
        choice = sabs.select_hazard(time, event, 200, seed)
        for band, value in (
            (choice.hazard(90), truth.hazard(90)),
            (choice.chance(365), 1 - truth.survival(365)),
        ):
            hits.append(band["lower"][0] < value < band["upper"][0])
    assert 0.88 < np.mean(hits) < 0.99


def test_the_observed_hazard_by_hand():
    # Ten go off on day 5 and two on day 15; twelve go off on day 25, when the last six are censored.
    sample = count_waits([5, 15, 25, 25], [1, 1, 1, 0], [10, 2, 12, 6])
    bins = binned_hazard(sample, np.array([10, 20, 30]))
    assert bins[["start", "stop", "events"]].to_numpy().tolist() == [[0, 10, 10], [10, 25, 14]]
    assert list(bins["estimate"]) == pytest.approx([10 / (10 * 5 + 20 * 10), 14 / (2 * 5 + 18 * 15)])


def test_a_bad_fit_is_flagged_and_a_good_one_is_not():
    random = np.random.default_rng(6)

    def is_poor(waits):
        choice = sabs.select_hazard(*censored(np.ceil(waits), 1000), resamples=20)
        return misfit(choice.sample, choice.distribution).is_poor

    assert is_poor(np.r_[random.exponential(10, 150), random.normal(600, 40, 250)])
    assert sum(is_poor(random.weibull(0.8, size) * 400) for size in [80, 300, 2000, 50_000] * 10) <= 1


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (([1, 2], [1]), InputError, "2 values and event 1"),
        (([0, 2], [1, 1]), InputError, "zero or negative .* 1 of 2"),
        (([np.nan, 2], [1, 1]), InputError, "blank or infinite"),
        ((["a", "b"], [1, 1]), InputError, "plain numbers"),
        ((pd.to_timedelta([1, 2], "D"), [1, 1]), InputError, "plain numbers"),
        (([1, 2], [1, 2]), InputError, "event must be 1"),
        (([1, 2], [1, 1], 0), InputError, "resamples"),
        (([1, 2], [1, 1], 10, -1), InputError, "seed"),
        (([], []), FitError, "0 rows"),
        ((range(1, 30), [1] * 29), FitError, "at least 30"),
        ((range(1, 51), [0] * 50), FitError, "no event"),
        (([7] * 50, [1] * 50), FitError, "no event before the end"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, error, words):
    with pytest.raises(error, match=words):
        sabs.select_hazard(*arguments)
