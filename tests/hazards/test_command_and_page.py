import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sabs_core as sabs
from sabs_core.features.next_absence import words
from sabs_core.features.next_absence.analysis import hazard_curves
from sabs_core.features.next_absence.document import DOCUMENT
from sabs_core.features.next_absence.options import MONTH, HazardOptions
from sabs_core.features.next_absence.tables import describe
from sabs_core.present.audience import Audience
from sabs_core.present.blocks import Chart, Controls
from sabs_core.present.charts import Dots, Line
from sabs_core.present.export import to_csv
from sabs_core.registry.selection import Selection
from sabs_core.registry.workspace import Workspace
from sabs_core.simulate.demo import build_demo
from sabs_core.survival.hazards import fitting
from tests.support.browser import CHECKOUT
from tests.support.documents import Written, request_for
from tests.support.screen import file_texts, screen

FIRST_DAY = pd.Timestamp("2010-01-01")
DAYS_OFF = 5
YEARS = ("2010-01-01", "2012-12-31")
VIEWER = Audience(5, hides_zero=True)


def dated(days):
    return FIRST_DAY + pd.to_timedelta(days, "D")


def as_files(cohort, code):
    """A simulated cohort as an employer would export it: whole days, with five days off each time."""
    by_worker = cohort.assign(span=np.ceil(cohort["time"]) + DAYS_OFF - 1).groupby("worker")
    hired = np.floor(by_worker["start"].transform("first"))
    start = hired + by_worker["span"].cumsum() - DAYS_OFF
    rows = cohort[["worker"]].assign(hired=dated(hired), start=dated(start), end=dated(start + DAYS_OFF - 1))
    # Two codes in turn, so that a quick relapse is not read as a prolongation.
    rows["diagnosis"] = np.where(cohort["order"] % 2, f"{code}0", f"{code}1")
    workers = rows.loc[cohort["event"] == 0, ["worker", "hired", "start"]].rename(columns={"start": "left"})
    return rows[cohort["event"] == 1].drop(columns="hired"), workers


def lines(written):
    return [
        mark
        for panel in written.every(Chart)[0].drawing.panels
        for mark in panel.marks
        if isinstance(mark, Line)
    ]


def recurrences(gaps, **columns):
    """Two absences for each worker, `gaps` days apart."""
    starts = np.r_[np.zeros(len(gaps)), np.ceil(gaps) + DAYS_OFF + 3]
    rows = {"worker": np.tile(np.arange(len(gaps)), 2), "start": dated(starts)}
    return pd.DataFrame(rows | {"last_day": dated(starts + DAYS_OFF - 1)} | columns)


@pytest.fixture(scope="module")
def small_demo(tmp_path_factory):
    workspace = sabs.Workspace(tmp_path_factory.mktemp("small-demo"))
    build_demo(workspace.demo, 6000)
    return workspace


@pytest.mark.slow
def test_a_diagnosis_of_table_3_comes_back_through_import_and_the_command(run_cli, tmp_path):
    cohort = sabs.simulate_cohort(60_000, "respiratory", follow_up=3650, staggered_entry=True)
    for kind, rows in zip(("episodes", "workers"), as_files(cohort, "J0"), strict=True):
        rows.to_csv(tmp_path / f"{kind}.csv", index=False)
        dates = ["--from", "2010-01-01", "--through", "2019-12-29"] * (kind == "episodes")
        done = run_cli("import", tmp_path / f"{kind}.csv", "--kind", kind, *dates)
        assert done.exit_code == 0, done.stderr
    table = run_cli("hazards", "--diagnosis", "respiratory", "--format", "csv").frame()
    assert list(table["family"]) == ["lognormal", "loglogistic", "weibull", "weibull"]
    assert list(table["beta0"]) == pytest.approx([7.195, 6.583, 6.678, 6.430], abs=0.03)
    assert list(table["ancillary"]) == pytest.approx([1.498, 0.924, 0.923, 1.051], rel=0.02)
    assert not table["poor_fit"].any() and not table["failed"].any()

    chances = run_cli("hazards", "--diagnosis", "J00-J99", "--show", "chances", "--format", "csv").frame()
    truth = [1 - waits.survival(365.25 / 2) for waits in sabs.PRESETS["respiratory"]]
    for column in ("within_6", "observed_6"):
        assert list(chances[column]) == pytest.approx(truth, abs=0.01)


def test_rates_medians_and_curves_are_per_month(make_registry):
    gaps = -np.log(1 - (np.arange(2000) + 0.5) / 2000) * 10 * MONTH
    registry = make_registry(recurrences(gaps - 4), coverage=("2010-01-01", "2030-01-01"), merge_days=None)
    written = Written("next_absence", registry, view="at-risk", max_order=2, resamples=200, span=120)
    sample = written.table("samples").frame.iloc[0]
    assert (sample["rate"], sample["median"]) == pytest.approx((10, 10 * np.log(2)), rel=0.02)
    assert sample["median_lower"] < sample["median"] < sample["median_upper"]
    curve = written.table("curves").frame
    assert curve["hazard"].to_numpy() == pytest.approx(0.1, rel=0.1)
    assert curve.loc[~curve["extrapolated"], "months"].max() == pytest.approx(
        10 * np.log(2000 / 30), rel=0.01
    )
    assert written.table("observed").frame["hazard"].to_numpy() == pytest.approx(0.1, rel=0.1)
    solid, dotted, key = lines(written)
    assert (solid.dash, dotted.dash, key.name) == ("solid", "dot", "Extrapolated")
    assert (solid.x.iloc[-1], dotted.x.iloc[-1]) == (dotted.x.iloc[0], 120)


@pytest.mark.parametrize("show", DOCUMENT.all_tables)
def test_every_table_prints_with_and_without_curves(small_demo, run_cli, show):
    common = ["hazards", "--workspace", small_demo.folder, "--resamples", 20, "--show", show, "--diagnosis"]
    full = run_cli(*common, "mental", "--diagnosis", "respiratory")
    assert "Respiratory" in full.stdout and "Too small for a curve: Mental" in full.stderr
    assert not re.search(r"\b(nan|inf)\b", full.stdout + full.stderr)
    empty = run_cli(*common, "L03", "--sex", "Male", "--format", "json", "--hide-below", 5)
    assert "too few absences" in empty.stderr
    if show != "left-out":
        assert len(json.loads(empty.stdout)) == (4 if show == "samples" else 0)


def test_diagnoses_get_a_panel_each_unless_taken_together(small_demo):
    registry, both = small_demo.shown.open(), Selection(diagnosis=("F32", "F41"))
    usual = hazard_curves(Selection().resolve(registry), HazardOptions(1, resamples=5))
    assert [s.panel.name for s in usual.samples] == ["all-causes", "respiratory", "musculoskeletal", "mental"]
    apart = hazard_curves(both.resolve(registry), HazardOptions(1, resamples=5)).samples
    (together,) = hazard_curves(both.resolve(registry), HazardOptions(1, resamples=5, together=True)).samples
    events = [sample.waits.events for sample in apart]
    assert len(events) == 2 and max(events) < together.waits.events <= sum(events)


def test_a_poor_fit_is_warned_of_and_the_headline_uses_the_observed_share(make_registry):
    gaps = np.r_[np.linspace(1, 20, 120), np.linspace(500, 700, 280)]
    written = Written("next_absence", make_registry(recurrences(gaps)), resamples=50)
    assert "fits badly for All absences, second absence" in written.text
    headline = written.sentences
    assert headline[0] == "All absences: after a first recorded absence, 30% are off again within 12 months."


def test_short_follow_up_is_not_extrapolated_in_the_headline(make_registry):
    written = Written("next_absence", make_registry(recurrences(np.linspace(1, 150, 400))), resamples=50)
    assert "within 3 months" in written.sentences[0]
    assert written.table("chances").frame["caution"][0].startswith("Extrapolated beyond 4.7 months")


def test_many_absences_with_no_end_are_warned_of(make_registry):
    rows = recurrences(np.linspace(1, 900, 300), is_open=False)
    rows.loc[:199, "last_day"] = None
    said = Written("next_absence", make_registry(rows), resamples=50).text
    assert "Another 200 absences could not be followed (reason: it has no end" in said


def test_small_counts_are_hidden_with_the_rates_and_curves_behind_them(small_demo):
    def written(audience=None):
        return Written(
            "next_absence", small_demo, Selection(diagnosis="mental"), audience, "at-risk", resamples=50
        )

    table = written().table("samples")
    hiding = written(Audience(int(table.frame["events"][1]) + 1))
    shown = hiding.table("samples").frame
    assert shown.loc[1, ["events", "censored", "rate", "rate_text", "median", "worker_months"]].isna().all()
    assert shown.loc[0, "rate"] == table.frame.loc[0, "rate"]
    assert {line.name for line in lines(hiding)} <= {"First absence", "Extrapolated"}


@pytest.mark.parametrize(
    ("columns", "flags", "said"),
    [
        (["start", "last_day"], [], "worker id"),
        (["worker", "start"], [], "length of each absence"),
        (["worker", "start", "last_day"], ["--max-order", 1], "workers file"),
        (["worker", "start", "last_day"], ["--max-order", 7], "from 1 to 6"),
        (["worker", "start", "last_day"], ["--resamples", 0], "resamples"),
        (["worker", "start", "last_day"], ["--diagnosis", "mental"], "diagnoses"),
    ],
)
def test_the_command_says_what_is_missing(make_registry, run_cli, columns, flags, said):
    registry = make_registry(recurrences(np.arange(1, 80))[columns])
    outcome = run_cli("hazards", "--workspace", registry.path.parents[1], *flags)
    assert outcome.exit_code == 2 and said in outcome.stderr


def test_real_injuries_give_recurrences_and_say_what_they_lack(shared, run_cli):
    assert run_cli("import", shared / "real" / "inail_injuries_basilicata.csv").exit_code == 0
    outcome = run_cli("hazards", "--show", "chances", "--format", "csv")
    table = outcome.frame()
    assert list(table["episode"]) == [2, 3, 4] and table["within_12"].is_monotonic_increasing
    assert "no workers file" in outcome.stderr and "no diagnosis" in outcome.stderr


def test_when_most_were_hired_before_the_data_it_counts_everyone_and_says_so(run_cli):
    for name in ("episodes", "workers"):
        assert run_cli("import", CHECKOUT / "data" / f"sample_{name}.csv").exit_code == 0
    flags = ("hazards", "--resamples", 20, "--show", "samples", "--format", "csv")
    everyone, strict = run_cli(*flags, "--unknown-history"), run_cli(*flags)
    assert "after a first recorded absence" in everyone.stderr and "among everyone" in everyone.stderr
    assert "recorded" not in strict.stderr and "add --unknown-history" in strict.stderr
    assert everyone.frame()["workers"][1] > 3 * strict.frame()["workers"][1]
    assert request_for("next_absence", Workspace()).options.unknown_history


def test_a_fit_that_did_not_converge_is_not_called_too_small(make_registry, monkeypatch):
    registry = make_registry(recurrences(np.linspace(1, 900, 300)), coverage=YEARS)
    monkeypatch.setattr(fitting, "_MOST_STEPS", 1)
    written = Written("next_absence", registry, max_order=2, resamples=20)
    assert "did not converge, so there is no curve for All absences, second" in written.sentences[0]
    assert "too few" not in written.text and "Too small" not in written.text


def test_a_viewer_cannot_tell_none_from_a_few(make_registry):
    def seen(rare):
        rows = recurrences(np.linspace(1, 900, 300), diagnosis="M54", is_open=False)
        extra = {"worker": 1000 + np.arange(rare), "start": dated(50), "diagnosis": "F20", "is_open": False}
        workers = pd.DataFrame({"worker": np.r_[0:300, 1000:1003], "hired": dated(0)})
        registry = make_registry(
            pd.concat([rows, pd.DataFrame(extra)]) if rare else rows, workers, coverage=YEARS
        )
        options = HazardOptions(resamples=20, audience=VIEWER)
        report = VIEWER.see(describe(hazard_curves(Selection().resolve(registry), options)))
        mental = report["samples"].query("diagnosis == 'mental' and episode > 1")
        said = [*list(words.warnings(report))[1:], *words.scope_notes(report)]
        return mental.astype(object).fillna("").to_csv(), len(mental), to_csv(report.tables["left-out"]), said

    assert seen(0) == seen(3) and seen(0)[1] == 3


@pytest.mark.parametrize(
    ("view", "phrase"),
    [
        ("chances", "Within 12 months"),
        ("at-risk", "Median wait"),
        ("choice", "log days"),
        ("fit", "Perfect fit"),
    ],
)
def test_the_page_shows_every_view(small_demo, view, phrase):
    headline = Written(
        "next_absence", small_demo, Selection(diagnosis="respiratory"), resamples=100
    ).sentences[0]
    texts = screen(
        small_demo, f"Next_absence?diagnosis=respiratory&observed=true&resamples=100&view={view}"
    ).texts
    assert headline in texts and "Observed" in texts and words.GROUP_NOT_PERSON in texts
    assert phrase in " ".join(texts)


def test_the_options_come_before_the_fit_and_the_charts_look_needs_no_new_one(small_demo):
    def asked(**options):
        calls, request = (
            [],
            request_for("next_absence", small_demo, Selection(diagnosis="mental"), resamples=20, **options),
        )
        blocks = DOCUMENT.lead(
            replace(request, compute=lambda *call: calls.append(call[2]) or request.compute(*call))
        )
        assert isinstance(next(blocks), Controls) and not calls
        (panel,) = next(block for block in blocks if isinstance(block, Chart)).drawing.panels
        return calls, (panel.x.limits[1], panel.y.is_log, any(isinstance(mark, Dots) for mark in panel.marks))

    usual, changed = asked(), asked(span=12, log=True, observed=True)
    assert usual[0] == changed[0] and (usual[1], changed[1]) == ((60, False, False), (12, True, True))


def test_scripts_get_numbers_and_files_get_every_table(small_demo, run_cli, tmp_path):
    common = ["hazards", "--workspace", small_demo.folder, "--resamples", 20, "--diagnosis", "respiratory"]
    assert not {"absence", "family_name", "beta0_text"} & set(run_cli(*common, "--format", "csv").frame())
    assert run_cli(*common, "--out", tmp_path / "page.xlsx").exit_code == 0
    texts = file_texts("page.xlsx", (tmp_path / "page.xlsx").read_bytes())
    assert {"Absences per worker-month", "Cox-Snell residual", "AIC", "Workers at risk"} <= set(texts)
