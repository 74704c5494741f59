import numpy as np
import pytest

import sabs_core as sabs
from sabs_core.errors import InputError
from sabs_core.simulate.presets import ALL_CAUSE_CENSORING

# Table 3 of Navarro and others (2012).
TABLE_3 = [
    ("all-causes", 1, "loglogistic", 5.843, 0.700),
    ("all-causes", 2, "weibull", 5.944, 0.797),
    ("all-causes", 3, "weibull", 5.782, 0.822),
    ("all-causes", 4, "weibull", 5.469, 0.858),
    ("respiratory", 1, "lognormal", 7.195, 1.498),
    ("respiratory", 2, "loglogistic", 6.583, 0.924),
    ("respiratory", 3, "weibull", 6.678, 0.923),
    ("respiratory", 4, "weibull", 6.430, 1.051),
    ("musculoskeletal", 1, "loglogistic", 7.974, 0.836),
    ("musculoskeletal", 2, "weibull", 7.109, 0.758),
    ("musculoskeletal", 3, "lognormal", 5.853, 1.989),
    ("musculoskeletal", 4, "lognormal", 5.495, 2.204),
    ("mental", 1, "lognormal", 8.924, 1.545),
    ("mental", 2, "lognormal", 6.650, 2.399),
    ("mental", 3, "lognormal", 6.696, 2.246),
]
EVERY_100_DAYS = sabs.Distribution("weibull", np.log(100), 1)


@pytest.mark.parametrize(("preset", "episode", "family", "beta0", "ancillary"), TABLE_3)
def test_a_large_cohort_gives_back_each_row_of_table_3(preset, episode, family, beta0, ancillary):
    never = sabs.Distribution("weibull", 30, 1)
    waits = [sabs.PRESETS[preset][episode - 1], never]
    cohort = sabs.simulate_cohort(200_000, waits, follow_up=3652, censoring=ALL_CAUSE_CENSORING, seed=episode)
    first = cohort[cohort["order"] == 1]
    choice = sabs.select_hazard(first["time"], first["event"], resamples=100)
    assert (choice.family, choice.table["share"].max()) == (family, 1)
    assert choice.distribution.beta0 == pytest.approx(beta0, abs=0.03)
    assert choice.distribution.ancillary == pytest.approx(ancillary, rel=0.01)


def test_a_constant_hazard_with_frailty_gives_negative_binomial_counts():
    cohort = sabs.simulate_cohort(40_000, EVERY_100_DAYS, follow_up=400, frailty=0.5)
    counts = cohort.groupby("worker")["event"].sum()
    assert (counts.mean(), counts.var()) == pytest.approx((4, 4 + 0.5 * 4**2), rel=0.03)


@pytest.mark.parametrize(("scale", "log_hazard_ratio"), [("hazard", 0.4), ("time", -0.4 * 2)])
def test_effects_act_on_the_hazard_or_on_time(scale, log_hazard_ratio):
    waits = sabs.Distribution("weibull", 6, 2)
    cohort = sabs.simulate_cohort(20_000, waits, effects=[0.4, 0], effects_on=scale)
    fit = sabs.fit(cohort, "cm", "time", "event", "worker", "order", covariates=["x1", "x2"])
    assert list(fit.table["coef"]) == pytest.approx([log_hazard_ratio, 0], abs=0.03)


def test_time_at_risk_before_follow_up_leaves_unseen_episodes():
    cohort = sabs.simulate_cohort(
        20_000, EVERY_100_DAYS, follow_up=50, at_risk_before=0.25, longest_prior=1000
    )
    first = cohort[cohort["order"] == 1]
    earlier = first[first["prior_days"] > 0]
    assert (len(first), first["start"].max()) == (20_000, 0)
    assert len(earlier) / len(first) == pytest.approx(0.25, abs=0.01)
    assert earlier["true_previous"].sum() / earlier["prior_days"].sum() == pytest.approx(0.01, rel=0.02)
    assert first["true_previous"].sum() == earlier["true_previous"].sum()


def test_each_episode_number_has_its_own_censoring():
    leaving = [sabs.Distribution("weibull", np.log(days), 1) for days in (100, 300)]
    cohort = sabs.simulate_cohort(20_000, EVERY_100_DAYS, follow_up=1e6, censoring=leaving)
    assert list(cohort.groupby("order")["event"].mean()[:3]) == pytest.approx([0.5, 0.75, 0.75], abs=0.015)


@pytest.mark.parametrize("seed", range(4))
def test_a_workers_waits_and_absences_follow_each_other(seed):
    options = {"at_risk_before": 0.5, "staggered_entry": True, "frailty": 2, "seed": seed}
    options |= {"durations": sabs.Distribution("lognormal", 2, 1), "censoring": ALL_CAUSE_CENSORING}
    cohort = sabs.simulate_cohort(500, "musculoskeletal", **options)
    assert cohort.equals(sabs.simulate_cohort(500, "musculoskeletal", **options))
    assert cohort.eval("0 <= start < stop <= 1095").all()
    later, before = cohort[cohort["order"] > 1], cohort.shift()[cohort["order"] > 1]
    assert later["start"].to_numpy() == pytest.approx(before["stop"] + before["days_off"])
    assert (before["event"] == 1).all() and (later["true_previous"] == before["true_previous"] + 1).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"workers": 0}, "workers must"),
        ({"episodes": "skin"}, "no preset"),
        ({"episodes": []}, "empty"),
        ({"censoring": [3]}, "must be a Distribution"),
        ({"effects": [np.nan]}, "finite"),
        ({"effects_on": "odds"}, "'hazard' or 'time'"),
        ({"at_risk_before": 10}, "from 0 to 1"),
        ({"frailty": -1}, "variance"),
        ({"episodes": sabs.Distribution("weibull", -9, 1)}, "log days"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, words):
    with pytest.raises(InputError, match=words):
        sabs.simulate_cohort(**{"workers": 2, **options})
