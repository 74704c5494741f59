import io
import json
import pickle
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from sabs_core.features.regression.figures import forest
from sabs_core.features.unknown_history import tables, words
from sabs_core.features.unknown_history.analysis import compare_histories
from sabs_core.features.unknown_history.options import HistoryOptions
from sabs_core.present.audience import Audience
from sabs_core.present.blocks import Chart, Controls, Rows
from sabs_core.present.suppression import suppress
from sabs_core.registry.selection import Selection
from sabs_core.registry.workspace import Workspace
from sabs_core.simulate.cohort import simulate_cohort
from sabs_core.survival.hazards.families import Distribution
from tests.support.browser import dashboard, main_text, settle, tab, visit
from tests.support.documents import Written
from tests.support.registries import write_registry
from tests.support.screen import file_texts

VIEWER = Audience(5, hides_zero=True)
ODD_SECTOR = "<b>Mills</b> ![x](y)"


def on(day):
    return date(2020, 12, 31) + timedelta(int(np.ceil(day)))


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """Women's true hazard is twice men's, sector has no effect, and three workers are in a tiny one."""
    waits = Distribution("weibull", 6.3, 1.0)
    cohort = simulate_cohort(400, waits, effects=[np.log(2), 0], at_risk_before=0.5, longest_prior=2000)
    people, absences = cohort.groupby("worker", as_index=False).first(), cohort[cohort.event == 1]
    workers = pd.DataFrame(
        {
            "worker": people.worker,
            "hired": [on(1 - np.ceil(days)) for days in people.prior_days],
            "sex": np.where(people.x1, "Female", "Male"),
            "sector": np.where(people.worker <= 3, "Tiny", np.where(people.x2, ODD_SECTOR, "Shops")),
        }
    )
    days = absences.stop.map(on)
    episodes = pd.DataFrame({"worker": absences.worker, "start": days, "last_day": days})
    workspace = Workspace(tmp_path_factory.mktemp("history"))
    write_registry(workspace, episodes, workers, coverage=("2021-01-01", "2023-12-31"))
    return workspace


@pytest.fixture(scope="module")
def result(filled):
    return compare_histories(Selection().resolve(filled.open()), HistoryOptions(imputations=2))


@pytest.fixture
def history(run_cli, filled):
    return lambda *flags: run_cli("history", "--workspace", filled.folder, "--imputations", 2, *flags)


def test_the_command_finds_the_true_ratio_in_all_three_models(history):
    outcome = history("--format", "csv")
    women = outcome.frame().query("term == 'sex=Female'")
    assert list(women.model) == ["shfmi.gt", "shfmi.cp", "shfm"]
    assert (women.lower < 2).all() and (women.upper > 2).all() and (women.lower > 1.5).all()
    assert "Women are absent more often than men" in outcome.stderr
    assert "of 400 workers" in outcome.stderr
    assert "SHFM" not in outcome.stderr


def test_a_changed_reference_turns_the_sentence_round(history):
    outcome = history("--reference", "sex=Female", "--models", "shfmi.cp", "--no-frailty")
    assert "Men are absent less often than women" in outcome.stderr


@pytest.mark.parametrize(
    ("show", "column"),
    [("fits", "aic"), ("estimates", "coef"), ("imputation-model", "z"), ("imputed-counts", "workers")],
)
def test_each_table_prints(history, show, column):
    outcome = history("--show", show, "--models", "shfmi.gt", "--format", "json")
    assert all(np.isfinite(row[column]) for row in json.loads(outcome.stdout))


def test_the_imputed_data_have_a_row_a_worker_and_are_audited(history, result, run_cli, filled):
    rows = history("--show", "imputed", "--format", "csv").frame()
    assert len(rows) == result.unknown == rows.worker.nunique()
    assert rows[["imputed_1", "imputed_2"]].mean(axis=None) == pytest.approx(result.imputed.episodes)
    listed = run_cli("episodes", "--workspace", filled.folder, "--format", "csv").frame()
    assert set(rows.worker[rows.episodes > 0]) <= set(listed.worker)
    assert "sabs history" in run_cli("audit", "--workspace", filled.folder).stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--imputations", 1), "from 2 to"),
        (("--models", "cfm"), "Choose from shfmi.gt"),
        (("--covariates", "age"), "has no birth dates"),
        (("--show", "imputed", "--hide-below", 5), "cannot protect"),
    ],
)
def test_a_mistake_exits_2_with_its_remedy(history, flags, message):
    outcome = history(*flags)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr


@pytest.mark.parametrize(
    ("make", "figure"),
    [
        (lambda result: tables.describe(result).ratios, "hr"),
        (tables.comparison_table, "shfmi.gt"),
        (tables.estimates_table, "coef"),
        (tables.missing_information_table, "max"),
        (lambda result: tables.describe_imputation(result).model, "coef"),
    ],
)
def test_a_group_of_three_workers_gets_no_figure(result, make, figure):
    table = make(result)
    tiny = table.frame["group"] == "Tiny"
    assert tiny.any() and table.frame[figure][tiny].notna().all()
    hidden = suppress(table).frame
    assert hidden.loc[tiny, [figure, "workers_absent"]].isna().all(axis=None)
    assert hidden[figure][table.frame["group"] == "Female"].notna().all()


def test_a_model_with_nothing_to_estimate_still_gives_its_tables(filled):
    tiny = Selection(sector="Tiny", sex="Male")
    empty = compare_histories(tiny.resolve(filled.open()), HistoryOptions(covariates=(), imputations=2))
    assert tables.describe(empty).ratios.frame.empty and tables.missing_information_table(empty).frame.empty
    assert "No groups can be compared" in words.headline(tables.describe(empty))[0]


def test_a_pooled_ratio_is_the_geometric_mean_of_two_imputations(result):
    rows = tables.missing_information_table(result).frame
    assert set(rows.model) == {"shfmi.gt", "shfmi.cp"}
    assert rows.hr.to_numpy() == pytest.approx(np.sqrt(rows["min"] * rows["max"]))


def test_neither_the_chart_nor_the_result_carries_people(result):
    (chart,) = forest(suppress(tables.comparison_table(result)), {"shfm": "#000000"}, "", "")
    assert b"Female" in pickle.dumps(chart) and b"Tiny" not in pickle.dumps(chart)
    assert b"w00000000" not in pickle.dumps(result)


@pytest.mark.parametrize(
    ("unknown", "expected"),
    [
        (0, "Too few"),
        (3, "Too few"),
        (398, "nearly all"),
        (400, "nearly all"),
        (100, "100 of 400 workers (25%)"),
    ],
)
def test_the_count_of_unknown_histories_gives_no_small_number_away(result, unknown, expected):
    assert expected in words.unknown_sentence(VIEWER.see(tables.describe(replace(result, unknown=unknown))))


def test_nothing_a_viewer_gets_names_a_group_of_three(filled):
    options = HistoryOptions(imputations=2, audience=VIEWER)
    result = compare_histories(Selection().resolve(filled.open()), options)
    assert b"Shops" in pickle.dumps(result) and b"Tiny" not in pickle.dumps(result)
    assert (tables.comparison_table(result).frame["episodes"] % 10 == 0).all()
    assert tables.fits_table(result).frame["strata"].isna().all()


def test_a_fit_that_did_not_converge_makes_no_headline(result):
    failed = replace(result, terms=replace(result.terms, unconverged=("shfmi.gt",)))
    assert "did not converge" in words.headline(tables.describe(failed))[0]


def test_what_the_page_says(filled, result):
    written = Written("unknown_history", filled, imputations=2)
    assert written.sentences[0].startswith("Women are absent more often than men")
    assert f"{result.unknown} of 400 workers" in written.text
    assert written.every(Chart)[0].drawing.series[-1].name == "History ignored"
    checks = Written("unknown_history", filled, view="imputations", imputations=2)
    assert len(checks.table("fits").frame) == 2 + 2 + 1


def test_a_viewer_gets_no_timelines_and_no_rows(filled):
    written = Written("unknown_history", filled, None, VIEWER, "histories", imputations=2, each_worker=True)
    assert "Only editors can see" in written.text and "COM-Poisson" in written.table("imputation-model").title
    assert not any(rows.table.personal for rows in written.every(Rows))
    assert not any("each_worker" in controls.names for controls in written.every(Controls))
    assert len(written.every(Chart)) == 1


def test_a_file_holds_no_individual_and_no_small_group(history, tmp_path):
    assert history("--show", "imputed", "--out", tmp_path / "page.xlsx").exit_code == 0
    texts = " ".join(file_texts("page.xlsx", (tmp_path / "page.xlsx").read_bytes()))
    assert "Shops" in texts and "Filling in" in texts
    assert [word for word in ("Tiny", "w0000", "picked at random") if word in texts] == []


@pytest.mark.browser
@pytest.mark.slow
def test_an_editor_downloads_each_workers_imputed_data(browser, filled, result):
    with dashboard(filled.folder) as server, tab(browser, height=2600) as page:
        visit(page, f"{server.url}/Unknown_history?imputations=2")
        assert ODD_SECTOR in page.get_by_role("table").first.inner_text()

        page.get_by_role("tab", name="The unknown histories").click()
        settle(page)
        assert "30 workers picked at random" in main_text(page)
        page.get_by_text("Show the imputed data for each worker").click()
        settle(page)
        with page.expect_download() as download:
            page.get_by_role("button", name="CSV").last.click()
        assert len(pd.read_csv(io.BytesIO(download.value.path().read_bytes()))) == result.unknown
