import json
import re
from typing import get_args

import numpy as np
import pandas as pd
import pytest

import sabs_core as sabs
from sabs_core.features.next_absence import figures as hazard_figures
from sabs_core.features.next_absence import tables as hazard_tables
from sabs_core.features.next_absence import words as hazard_words
from sabs_core.features.next_absence.analysis import hazard_curves
from sabs_core.features.next_absence.command import Show
from sabs_core.features.next_absence.options import MONTH, HazardOptions
from sabs_core.features.next_absence.tables import describe
from sabs_core.present.audience import Audience
from sabs_core.present.export import to_csv
from sabs_core.present.suppression import suppress
from sabs_core.registry.selection import Selection
from sabs_core.registry.workspace import Workspace
from sabs_core.simulate.demo import build_demo
from tests.support.browser import CHECKOUT, dashboard, main_text, settle, tab, visit

FIRST_DAY = pd.Timestamp("2010-01-01")
DAYS_OFF = 5
YEARS = ("2010-01-01", "2012-12-31")
VIEWER = Audience(5, hides_zero=True)
QUICK = HazardOptions(resamples=50)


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
    result = hazard_curves(Selection().resolve(registry), HazardOptions(2, resamples=200))
    sample = hazard_tables.samples_table(result).frame.iloc[0]
    assert (sample["rate"], sample["median"]) == pytest.approx((10, 10 * np.log(2)), rel=0.02)
    assert sample["median_lower"] < sample["median"] < sample["median_upper"]
    curve = hazard_tables.curves_table(result).frame
    assert curve["hazard"].to_numpy() == pytest.approx(0.1, rel=0.1)
    assert curve.loc[~curve["extrapolated"], "months"].max() == pytest.approx(
        10 * np.log(2000 / 30), rel=0.01
    )
    assert hazard_tables.observed_table(result).frame["hazard"].to_numpy() == pytest.approx(0.1, rel=0.1)
    figure = hazard_figures.hazard_figure(hazard_tables.curves_table(result), None, 120, False)
    solid, dotted = (trace for trace in figure.data if trace.line.dash and len(trace.x) > 1)
    assert (solid.line.dash, dotted.line.dash, solid.x[-1], dotted.x[-1]) == (
        "solid",
        "dot",
        dotted.x[0],
        120,
    )


@pytest.mark.parametrize("show", get_args(Show))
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
    result = hazard_curves(Selection().resolve(make_registry(recurrences(gaps))), QUICK)
    assert "fits badly for All absences, second absence" in hazard_words.warnings(describe(result))[0]
    headline = hazard_words.headline(describe(result))
    assert headline[0] == "All absences: after a first recorded absence, 30% are off again within 12 months."


def test_short_follow_up_is_not_extrapolated_in_the_headline(make_registry):
    result = hazard_curves(Selection().resolve(make_registry(recurrences(np.linspace(1, 150, 400)))), QUICK)
    chances = hazard_tables.chances_table(result)
    assert "within 3 months" in hazard_words.headline(describe(result))[0]
    assert chances.frame["caution"][0].startswith("Extrapolated beyond 4.7 months")


def test_many_absences_with_no_end_are_warned_of(make_registry):
    rows = recurrences(np.linspace(1, 900, 300), is_open=False)
    rows.loc[:199, "last_day"] = None
    warnings = hazard_words.warnings(describe(hazard_curves(Selection().resolve(make_registry(rows)), QUICK)))
    assert "Another 200 absences could not be followed: they have no end" in warnings[-1]


def test_small_counts_are_hidden_with_the_rates_and_curves_behind_them(small_demo):
    result = hazard_curves(Selection(diagnosis="mental").resolve(small_demo.shown.open()), QUICK)
    table = hazard_tables.samples_table(result)
    below = int(table.frame["events"][1]) + 1
    shown = suppress(table, below).frame
    assert shown.loc[1, ["events", "censored", "rate", "rate_text", "median", "worker_months"]].isna().all()
    assert shown.loc[0, "rate"] == table.frame.loc[0, "rate"]
    figure = hazard_figures.hazard_figure(
        suppress(hazard_tables.curves_table(result), below), None, 60, False
    )
    assert {trace.legendgroup for trace in figure.data} <= {"First absence", "Extrapolated"}


@pytest.mark.parametrize(
    ("columns", "flags", "words"),
    [
        (["start", "last_day"], [], "worker id"),
        (["worker", "start"], [], "length of each absence"),
        (["worker", "start", "last_day"], ["--max-order", 1], "workers file"),
        (["worker", "start", "last_day"], ["--max-order", 7], "from 1 to 6"),
        (["worker", "start", "last_day"], ["--resamples", 0], "resamples"),
        (["worker", "start", "last_day"], ["--diagnosis", "mental"], "diagnoses"),
    ],
)
def test_the_command_says_what_is_missing(make_registry, run_cli, columns, flags, words):
    registry = make_registry(recurrences(np.arange(1, 80))[columns])
    outcome = run_cli("hazards", "--workspace", registry.path.parents[1], *flags)
    assert outcome.exit_code == 2 and words in outcome.stderr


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
    as_the_page_opens = hazard_curves(Selection().resolve(Workspace().open()), HazardOptions(resamples=20))
    assert as_the_page_opens.options.unknown_history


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
        mental = report.samples.frame.query("diagnosis == 'mental' and episode > 1")
        said = [*hazard_words.warnings(report)[1:], *hazard_words.scope_notes(report)]
        return mental.astype(object).fillna("").to_csv(), len(mental), to_csv(report.left_out), said

    assert seen(0) == seen(3) and seen(0)[1] == 3


@pytest.mark.browser
def test_the_page_shows_every_view(small_demo, browser):
    result = hazard_curves(
        Selection(diagnosis="respiratory").resolve(small_demo.shown.open()), HazardOptions()
    )
    with dashboard(small_demo.folder) as server, tab(browser) as page:
        visit(page, f"{server.url}/Next_absence?diagnosis=respiratory&observed=true")
        assert hazard_words.headline(describe(result))[0] in main_text(page)
        assert "describes the group, not a person" in main_text(page)
        assert page.locator(".legendtext", has_text="Observed").count() == 1
        views = {"Workers at risk": "Median wait", "Choice of curve": "log days", "Fit check": "Perfect fit"}
        for view, words in views.items():
            page.get_by_role("tab", name=view).click()
            page.get_by_text(words).first.wait_for()
            settle(page)
        assert "Traceback" not in server.log
