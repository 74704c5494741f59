"""From a registry to tables and sentences."""

import pickle
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sabs_core as sabs
from benchmarks.durations_cohort import simulate_episodes
from sabs_core.errors import MissingDataError, TooLargeError
from sabs_core.features.duration import analysis_checks as duration_checks
from sabs_core.features.duration import words
from sabs_core.features.duration.analysis import fit_durations, with_relative_differences
from sabs_core.features.duration.options import DurationOptions
from sabs_core.features.duration.tables import describe, hazard_ratios_table
from sabs_core.features.regression.age_bands import PAPER_BANDS, banded_ages, check_bands
from sabs_core.features.regression.figures import forest
from sabs_core.present.export import to_csv
from sabs_core.present.style import MODEL_COLOURS
from sabs_core.present.suppression import suppress
from sabs_core.registry.selection import Selection
from tests.durations.conftest import COVERAGE

BY_SEX = DurationOptions(models=("cfm",), covariates=("sex",))


def assert_fits_like(result, frame, **options):
    direct = sabs.fit(frame, covariates=["sex"], reference={"sex": "Male"}, **options)
    assert result.episodes == len(frame)
    assert_allclose(result.ratios[["coef", "se"]], direct.table[["coef", "se"]], atol=1e-6)


def test_order_is_counted_before_the_dates_apply(filled, cohort):
    result = fit_durations(Selection(first=date(2001, 1, 1)).resolve(filled.open()), BY_SEX)
    assert_fits_like(result, cohort[cohort["order"] > 1])


def test_episodes_running_when_the_data_begin_enter_late(make_registry, certificates, cohort):
    registry = make_registry(certificates, coverage=("2000-01-11", COVERAGE[1]))
    result = fit_durations(Selection().resolve(registry), BY_SEX)
    frame = cohort.assign(entry=10 * (cohort["order"] == 1)).query("days > entry")
    assert_fits_like(result, frame, start="entry")
    assert f"{len(frame):,} absences of the 4,000 selected" in words.scope_sentence(describe(result))
    assert "ended before the data begin were left out" in result.terms.notes[0]


def test_episodes_without_worker_ids(make_registry, certificates, cohort):
    result = fit_durations(
        Selection().resolve(make_registry(certificates.drop(columns="worker"), coverage=COVERAGE)), BY_SEX
    )
    assert_fits_like(result, cohort, worker=None, order=None)
    assert "no worker ids" in result.terms.notes[0]


def test_what_is_missing_is_named(make_registry, certificates, filled, monkeypatch):
    with pytest.raises(MissingDataError, match="length of each absence"):
        fit_durations(Selection().resolve(make_registry(certificates[["start"]], coverage=COVERAGE)), BY_SEX)
    monkeypatch.setenv("SABS_ANALYSIS_GB", "0.001")
    with pytest.raises(TooLargeError, match="Narrow the selection"):
        fit_durations(Selection().resolve(filled.open()), BY_SEX)


def test_a_covariate_that_the_filter_made_constant(filled):
    result = fit_durations(Selection(sex="Female").resolve(filled.open()), BY_SEX)
    assert "constant (Female" in result.terms.model_notes[0]
    assert "no groups to compare" in words.headline(describe(result))[0]


def test_age_bands():
    assert check_bands(["50", "30"]) == ("<30", "30-49", "50+")
    ages, imported = np.array([28, 29, 45, 46, -1, -1, -1]), np.array([0, 0, 0, 0, 0, 1, 2])
    banded = banded_ages(ages, imported, ("Not known", "25-34", "55-64"), PAPER_BANDS)
    assert list(banded) == ["under 29", "29-35", "36-45", "over 45", "Not known", "25-34", "over 45"]


def test_a_file_of_age_bands_keeps_its_own(make_registry, certificates):
    banded = certificates.assign(age_band=np.where(certificates["age"] > 45, "50+", "15-49")).drop(
        columns="age"
    )
    result = fit_durations(
        Selection().resolve(make_registry(banded, coverage=COVERAGE)), replace(BY_SEX, covariates=("age",))
    )
    assert result.groups["group"].tolist() == ["15-49", "50+"]


def test_relative_bias_and_width_reproduce_the_paper():
    # Self-employed workers in its tables 1 and 3.
    rows = {"cfm": (0.71, 0.67, 0.75), "cfpm": (0.65, 0.61, 0.69), "cm": (0.80, 0.78, 0.83)}
    ratios = pd.DataFrame(rows, ["hr", "lower", "upper"]).T.reset_index(names="model").assign(term="t")
    compared = with_relative_differences(ratios)[["relative_bias", "relative_width"]]
    assert_allclose(compared, [[0, 0], [-8.5, 0], [12.7, -37.5]], atol=0.05)


def test_the_interval_counts_the_uncertainty_in_theta(filled):
    result = fit_durations(Selection().resolve(filled.open()), DurationOptions(covariates=("age",)))
    rows = describe(result).estimates.frame
    assert (rows["se"] / rows["se_fixed_theta"]).max() > 1.005
    for limit, side in (("lower", -1), ("upper", 1)):
        assert_allclose(np.log(rows[limit]), rows["coef"] + side * 1.959964 * rows["se"], atol=1e-7)


def test_the_headline_gives_the_direction_in_days_whatever_the_reference(filled, cohort):
    medians = cohort.groupby("age")["days"].median()
    for reference, wording in (
        ("<29", "over 45 return to work more slowly"),
        (">45", "under 29 return to work faster"),
    ):
        options = DurationOptions(covariates=("age",), reference=(("age", reference),))
        result = fit_durations(Selection().resolve(filled.open()), options)
        sentence = words.headline(describe(result))[0]
        assert wording in sentence
        *_, days, direction, _, _ = sentence.split()
        assert direction == ("more" if reference == "<29" else "fewer")
        assert int(days) == pytest.approx(medians[46] - medians[28], abs=3)


def test_chance_differences_make_no_headline(filled):
    result = fit_durations(Selection().resolve(filled.open()), replace(BY_SEX, covariates=("grade",)))
    assert words.headline(describe(result))[0].startswith("No group clearly")


def dominance_in(rows, make_registry, covariates):
    start = pd.Timestamp(COVERAGE[0]) + pd.to_timedelta(600 * (rows["order"] - 1), "D")
    frame = rows[["worker", *covariates]].assign(
        start=start, last_day=start + pd.to_timedelta(rows["days"] - 1, "D")
    )
    registry = make_registry(frame.assign(returned=rows["returned"] == 1), coverage=COVERAGE)
    result = fit_durations(
        Selection().resolve(registry), DurationOptions(covariates, models=("cfm", "cm", "fm"))
    )
    return words.dominance_sentences(describe(result))[0]


@pytest.mark.parametrize(
    ("theta", "order_effect", "verdict"),
    [(1.0, 1.0, "Heterogeneity dominates"), (0.0, 0.4, "Event dependence")],
)
def test_which_source_of_correlation_dominates(make_registry, theta, order_effect, verdict):
    rows = simulate_episodes(5000, seed=2, theta=theta, order_effect=order_effect, repeat_share=0.5)
    assert dominance_in(rows, make_registry, ("regime",)).startswith(verdict)


@pytest.mark.slow
def test_a_small_sample_is_not_said_to_depend_on_order_by_chance(make_registry):
    said = []
    for seed in range(12):
        rows = simulate_episodes(200, seed, theta=0.0, order_effect=1.0, repeat_share=0.5, median_days=10)
        said.append(dominance_in(rows, make_registry, ("regime", "entity")))
    assert sum(verdict.startswith("Event dependence") for verdict in said) <= 1
    assert sum("do not show that later absences" in verdict for verdict in said) >= 6


def test_a_small_group_is_hidden_from_tables_and_charts_but_hides_no_other_estimate(filled):
    result = fit_durations(Selection().resolve(filled.open()), replace(BY_SEX, covariates=("sector",)))
    secret = result.ratios.set_index("level").loc["Tiny"]
    assert result.groups.set_index("group").loc["Tiny", "episodes"] < 5
    estimates, by_group = suppress(describe(result).estimates), suppress(hazard_ratios_table(result))
    assert estimates.frame["hr"].notna().sum() == 1
    (chart,) = forest(by_group, MODEL_COLOURS, "", "")
    assert chart.drawing and b"Tiny" not in pickle.dumps(chart)
    for table in (estimates, by_group):
        assert f"{secret['hr']:.8f}"[:-1] not in to_csv(table)
        assert table.frame["episodes"].isna().sum() == 2


def test_a_tiny_group_is_not_taken_as_the_reference(filled):
    options = replace(BY_SEX, covariates=("sector",), reference=(("sector", "Tiny"),))
    result = fit_durations(Selection().resolve(filled.open()), options)
    assert "Tiny has too few" in result.terms.notes[0]
    assert "Tiny" not in set(result.ratios["reference"])


def test_baseline_rates_recover_a_constant_hazard(make_registry):
    days = np.ceil(np.random.default_rng(1).exponential(50, 20_000))
    start = pd.Timestamp(COVERAGE[0])
    frame = pd.DataFrame({"start": start, "last_day": start + pd.to_timedelta(days - 1, "D")})
    selection = Selection().resolve(make_registry(frame, coverage=COVERAGE))
    for model in ("cfm", "cfpm"):
        steady = fit_durations(selection, DurationOptions(models=(model,))).baseline.query("events > 1000")
        assert len(steady)
        assert_allclose(steady["rate"], 1 / 50, rtol=0.08)


def test_every_interval_setting_accounts_for_every_return(filled, cohort):
    check = duration_checks.check_intervals(
        Selection().resolve(filled.open()), replace(BY_SEX, covariates=("age",))
    )
    events = dict(zip(check.settings["setting"], check.events, strict=True))
    assert {rows["events"].sum() for rows in events.values()} == {cohort["returned"].sum()}
    first = events["As published"].query("first_day == 1")
    assert first["events"].sum() == (cohort["days"] <= 90).sum()
    frame = cohort.astype({"age": str})
    cfm, cfpm = (
        sabs.fit(frame, model, covariates=["age"], cuts=180).table["hr"] for model in ("cfm", "cfpm")
    )
    bias = check.settings.set_index("setting")["largest_bias"]
    assert bias["Every 180 days"] == pytest.approx(100 * (cfpm / cfm - 1).abs().max(), abs=1e-3)


def test_a_large_selection_is_checked_on_a_sample_of_workers(filled, monkeypatch):
    whole = duration_checks.check_hazards(Selection().resolve(filled.open()), BY_SEX)
    monkeypatch.setattr(duration_checks, "MOST_EPISODES_CHECKED", 1000)
    sampled = duration_checks.check_hazards(Selection().resolve(filled.open()), BY_SEX)
    assert (whole.is_sampled, sampled.is_sampled) == (False, True)
    assert sampled.check.early["se"].item() == pytest.approx(2 * whole.check.early["se"].item(), rel=0.2)
