"""What the Duration page says of registries whose truth is known, and what it tells a viewer."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sabs_core as sabs
from benchmarks.durations_cohort import simulate_episodes
from benchmarks.durations_verdict import Truth, write_synthetic
from sabs_core.errors import SabsError
from sabs_core.features.duration import words
from sabs_core.features.duration.analysis import fit_durations
from sabs_core.features.duration.options import DurationOptions
from sabs_core.features.duration.tables import describe, hazard_ratios_table
from sabs_core.features.regression.query import common_codes
from sabs_core.present.audience import Audience
from sabs_core.present.export import to_csv
from sabs_core.registry.selection import Selection
from sabs_core.survival import likelihood
from sabs_core.survival.duration.diagnostics import Verdict

BY_SEX = DurationOptions(models=("cfm",), covariates=("sex",))
VIEWER = Audience(5, hides_zero=True)
YEARS = ("2020-01-01", "2024-12-31")


def absences(days, **columns):
    start = pd.Timestamp(YEARS[0]) + pd.to_timedelta(np.arange(len(days)) % 300, "D")
    return pd.DataFrame({"start": start, "last_day": start + pd.to_timedelta(days - 1, "D")} | columns)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "verdict"),
    [
        (Truth(), Verdict.NO_SIGN),
        (Truth(growth=1.5), Verdict.HISTORY_UNSEEN),
        (Truth(growth=1.5, has_workers_file=False), Verdict.HISTORY_UNSEEN),
        (Truth(0.4, has_workers_file=False), Verdict.WORKERS_DIFFER),
        (Truth(0.4, 1.35), Verdict.WORKERS_DIFFER),
    ],
)
def test_workers_are_blamed_only_when_they_differ(workspace, run_cli, truth, verdict):
    registry = write_synthetic(workspace, truth, seed=1)
    assert (
        fit_durations(Selection().resolve(registry), replace(BY_SEX, like_with_like=True)).terms.verdict
        == verdict
    )
    for flags in (("--models", "cfm"), ("--models", "cfm,cm,fm", "--covariates", "chapter")):
        said = run_cli("fit", "--workspace", workspace.folder, *flags).stderr
        blames = any(claim in said for claim in ("Some workers", "Heterogeneity dominates", "about equally"))
        assert "Fitted to" in said and blames == (verdict == Verdict.WORKERS_DIFFER)


@pytest.mark.parametrize("illnesses", [("F32", "J06"), ("Stress", "Cold")])
def test_more_depression_and_fewer_colds_is_not_a_slower_return(make_registry, illnesses):
    random = np.random.default_rng(1)
    is_woman = random.random(4000) < 0.5
    is_long = random.random(4000) < np.where(is_woman, 0.6, 0.2)
    days = np.ceil(np.where(is_long, 60, 4) * random.lognormal(0, 0.6, 4000))
    rows = absences(days, sex=np.where(is_woman, "Female", "Male"), diagnosis=np.where(is_long, *illnesses))
    registry = make_registry(rows, coverage=YEARS)
    results = [
        fit_durations(Selection().resolve(registry), replace(BY_SEX, like_with_like=on))
        for on in (False, True)
    ]
    mixed, alike = map(describe, results)
    assert words.headline(mixed)[0].startswith("Women have longer absences than men")
    assert "ignores the diagnosis" in words.headline(mixed)[-1]
    assert words.headline(alike)[0].startswith("No group clearly")
    assert "like with like" in words.headline(alike)[-1]
    (row,) = alike.estimates.frame.itertuples()
    assert (row.hr, row.mean_days) == pytest.approx((1, days.mean()), rel=0.06)
    assert results[1].median_by_order[1] == pytest.approx(np.median(days), abs=1.5)


@pytest.mark.parametrize("model", ["cfm", "cfpm"])
def test_mean_days_are_each_groups_own_up_to_the_horizon(make_registry, model):
    random = np.random.default_rng(2)
    is_woman = np.arange(10_000) % 2 == 0
    days = np.ceil(np.where(is_woman, 80, 40) * random.weibull(0.6, 10_000)).clip(max=1400)
    registry = make_registry(absences(days, sex=np.where(is_woman, "Female", "Male")), coverage=YEARS)
    report = describe(fit_durations(Selection().resolve(registry), replace(BY_SEX, models=(model,))))
    women, men = (np.minimum(days[group], 365).mean() for group in (is_woman, ~is_woman))
    assert_allclose(report.estimates.frame[["mean_days", "reference_mean_days"]], [[women, men]], rtol=0.02)
    assert "up to 365 days" in words.headline(report)[1]
    assert int(words.headline(report)[1].split()[6]) == pytest.approx(women - men, abs=2)


def test_a_short_extract_gets_a_shorter_horizon(make_registry):
    rows = absences(1 + np.arange(300) % 7, sex=["Female", "Male"] * 150)
    assert (
        fit_durations(
            Selection().resolve(make_registry(rows, coverage=(YEARS[0], "2020-10-31"))), BY_SEX
        ).terms.horizon
        == 90
    )


def test_an_interval_of_no_width_gives_way_to_the_models_own():
    worker, order = np.divmod(np.arange(360), 3)
    days = np.array([2, 9, 5])[(worker + order) % 3]
    frame = pd.DataFrame({"worker": worker, "order": order + 1, "days": days, "odd": worker % 2})
    fitted = sabs.fit(frame, "cpm", event=None, covariates=["odd"])
    assert fitted.table["se"].item() == pytest.approx(np.sqrt(2 / 180), rel=0.01)
    assert "almost no width" in fitted.notes[0]


@pytest.mark.parametrize("model", ["cfm", "cfpm"])
def test_a_large_fit_loses_nothing_by_its_unexamined_last_step(monkeypatch, model):
    rows = simulate_episodes(25_000, seed=3, repeat_share=0.4)
    quick = sabs.fit(rows, model, covariates=["sex", "age"])
    monkeypatch.setattr(likelihood, "_MANY_EVENTS", np.inf)
    full = sabs.fit(rows, model, covariates=["sex", "age"])
    assert not quick.table.equals(full.table)
    assert_allclose(np.r_[quick.table["coef"], quick.theta], np.r_[full.table["coef"], full.theta], atol=1e-5)
    assert_allclose(quick.table["se"], full.table["se"], rtol=1e-3)
    assert quick.loglik == pytest.approx(full.loglik, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_viewer_learns_nothing_of_one_persons_rare_diagnosis(make_registry, seed):
    random = np.random.default_rng(seed)
    codes = np.r_[["F20"] * 2, random.choice(["J06", "M54"], 118)]
    rows = absences(random.integers(1, 40, 120), worker=np.arange(120), diagnosis=codes)

    def seen(diagnosis):
        moved = rows.assign(diagnosis=rows["diagnosis"].mask(rows["worker"] == 0, diagnosis))
        registry = make_registry(moved, coverage=YEARS)
        options = DurationOptions(("diagnosis",), models=("cfm", "cm"), audience=VIEWER)
        result = fit_durations(Selection().resolve(registry), options)
        reports = VIEWER.see([make(result) for make in (describe, hazard_ratios_table)])
        report, by_group = reports
        assert b"F20" not in pickle.dumps(reports)
        offered = [
            registry.field("diagnosis").levels[c]
            for c in common_codes(Selection().resolve(registry), ("diagnosis", 5))
        ]
        said = [*words.headline(report), words.scope_sentence(report), words.heterogeneity_sentence(report)]
        return (
            said,
            words.model_details(report),
            report.terms,
            to_csv(by_group),
            to_csv(report.rates),
            offered,
        )

    assert seen("F20") == seen("B20")


def test_a_viewer_gets_one_refusal_for_no_returns_and_for_a_few(make_registry):
    def refusal(returns):
        rows = absences(np.full(20, 5), worker=np.arange(20), sex="Male", returned=np.arange(20) < returns)
        with pytest.raises(SabsError) as refused:
            fit_durations(
                Selection().resolve(make_registry(rows, coverage=YEARS)), replace(BY_SEX, audience=VIEWER)
            )
        return str(refused.value)

    assert refusal(0) == refusal(3)


def test_an_extract_of_closed_absences_does_not_make_recent_ones_look_short(make_registry):
    random = np.random.default_rng(4)
    start = pd.Timestamp(YEARS[0]) + pd.to_timedelta(random.integers(0, 1827, 6000), "D")
    rows = pd.DataFrame({"start": start, "year": np.where(start.year == 2024, "Latest", "Earlier")})
    rows["last_day"] = start + pd.to_timedelta(np.floor(random.exponential(45, 6000)), "D")
    registry = make_registry(rows[rows["last_day"] <= YEARS[1]], coverage=YEARS)
    report = describe(fit_durations(Selection().resolve(registry), replace(BY_SEX, covariates=("year",))))
    assert report.estimates.frame["hr"].item() == pytest.approx(1, abs=0.1)
    assert words.headline(report)[0].startswith("No group clearly")
    assert "Only absences that began by" in words.headline(report)[-1]
    with pytest.raises(SabsError, match="import the open absences"):
        fit_durations(
            Selection(first=pd.Timestamp("2024-11-01").date()).resolve(registry),
            replace(BY_SEX, covariates=()),
        )
