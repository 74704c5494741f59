"""Findings, the workforce that they leave standing, and where they are said."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from sabs_core.present.audience import Audience
from sabs_core.present.cautions import after_import, cautions
from sabs_core.registry.days_lost import covered_days
from sabs_core.registry.health.finding import AffectedMeasure
from sabs_core.registry.health.rules import BASELINES, COUNTS, LENGTHS, findings
from sabs_core.registry.journal import audit_log
from sabs_core.registry.selection import Selection
from sabs_core.registry.settings import Period
from sabs_core.registry.workforce import daily_workforce, has_fte, trusted_from, workforce
from tests.support.browser import CHECKOUT
from tests.support.registries import write_registry
from tests.support.untidy import COVERAGE, employer

EVERYONE, EVERYTHING = Selection(), tuple(AffectedMeasure)
JANUARY = ("2024-01-01", "2024-01-31")
ONE = [
    {"worker": 1, "start": "2024-01-02", "last_day": "2024-01-03", "sex": "Male", "sector": "A", "age": 30}
]


@pytest.fixture(scope="module")
def firm():
    return employer(1500, 3)


def keys(registry):
    return {finding.key for finding in findings(registry)} - {"stale"}


def test_clean_data_are_quiet(make_registry, firm):
    registry = make_registry(firm.extract(), firm.workers, coverage=COVERAGE)
    assert keys(registry) == set() and cautions(EVERYONE.resolve(registry), EVERYTHING, Audience()) == []


def test_the_daily_workforce_in_heads_and_full_time_equivalents(make_registry):
    spells = [
        {"worker": 1, "hired": "2020-01-01", "left_on": "2024-01-02", "fte": 0.5, "sector": "A"},
        {"worker": 2, "hired": "2024-01-02", "left_on": None, "fte": 1, "sector": "B"},
    ]
    registry = make_registry(ONE, spells, coverage=JANUARY)
    assert has_fte(registry) and registry.row("SELECT fte FROM episodes") == (0.5,)
    assert daily_workforce(EVERYONE.resolve(registry))[0, :3].tolist() == [1, 2, 1]
    by_sector = daily_workforce(EVERYONE.resolve(registry), "sector", fte=True)
    assert by_sector[1:, :3].tolist() == [[0.5, 0.5, 0], [0, 1, 1]] and by_sector.shape[1] == 31
    assert np.isnan(daily_workforce(EVERYONE.resolve(registry), "sex")).all()
    assert np.isnan(daily_workforce(Selection(sex="Male").resolve(registry))).all()


@pytest.mark.parametrize("leavers_since", ["2030-01-01", "2024-01-01"])
def test_a_file_without_leavers_gives_a_workforce_only_where_it_is_nearly_whole(
    make_registry, firm, leavers_since
):
    listed = firm.workers[~(firm.workers["left_on"] < leavers_since)]
    registry = make_registry(firm.extract(), listed, coverage=COVERAGE)
    people = daily_workforce(EVERYONE.resolve(registry))[0]
    assert np.isnan(people[:700]).all() and np.isfinite(people[-60:]).all()
    assert np.nanmin(people) > 0.9 * 1500
    assert keys(registry) == {"current_workers_only"}
    assert cautions(Selection(first=trusted_from(registry)).resolve(registry), EVERYTHING, Audience()) == []


def test_workers_missing_throughout_are_said_but_withhold_nothing(make_registry, firm):
    registry = make_registry(firm.extract(), firm.workers.query("worker % 10 > 0"), coverage=COVERAGE)
    assert trusted_from(registry) is None and keys(registry) == {"missing_workers"}


def test_headcounts_are_a_denominator_for_the_fields_that_they_have(make_registry):
    table = [
        {"month": "2024-01-01", "sector": "A", "age_band": "25-44", "headcount": 10},
        {"month": "2024-01-01", "sector": "B", "age_band": "45-64", "headcount": 5},
        {"month": "2024-03-01", "sector": "A", "age_band": "25-44", "headcount": 12},
    ]
    registry = make_registry(ONE, headcounts=table, coverage=("2023-12-31", "2024-08-01"))

    def monthly(selection):
        found = daily_workforce(selection.resolve(registry))
        return pd.Series(found[0], covered_days(registry)).resample("MS").mean().fillna(-1).tolist()

    assert monthly(EVERYONE) == [-1, 15, 10, 12, 12, 12, 12, -1, -1]
    assert monthly(Selection(age="45-70"))[1:3] == [5, 0]
    assert set(monthly(Selection(sex="Male")) + monthly(Selection(age="25-34"))) == {-1}
    assert workforce(EVERYONE.resolve(registry), "sector").people[1:, 1].tolist() == [10, 5]


def test_a_pandemic_is_proposed_until_it_is_left_out(make_registry):
    weeks = pd.date_range("2017-01-02", "2024-12-23", freq="W-MON")
    level = np.where((weeks >= "2020-10-01") & (weeks < "2021-03-01"), 600, 200)
    counts = pd.DataFrame({"week_start": weeks, "count": np.random.default_rng(1).poisson(level)})
    registry = make_registry(counts=counts)
    (found,) = (finding for finding in findings(registry) if finding.key == "abnormal_period")
    assert found.periods[0].first <= date(2020, 10, 5) and found.periods[-1].through >= date(2021, 2, 22)
    assert "abnormal period" in cautions(EVERYONE.resolve(registry), [COUNTS, BASELINES], Audience())[0]
    assert keys(make_registry(counts=counts, left_out=found.periods)) == set()


@pytest.mark.parametrize(
    ("as_of", "cause"), [("2024-01-20", "complete through"), ("2024-03-01", "imported on")]
)
def test_an_impossible_day_of_extract_is_refused(workspace, run_cli, as_of, cause):
    write_registry(workspace, ONE, coverage=JANUARY, imported_on=date(2024, 2, 5))
    done = run_cli("import", "--as-of", as_of, "--workspace", workspace.folder)
    assert done.exit_code == 2 and cause in done.stderr


def test_a_viewer_is_not_told_of_a_few(make_registry):
    rows = [*ONE, {"worker": 2, "start": "2019-01-01", "last_day": None}]
    registry = make_registry(rows, coverage=("2019-01-01", "2024-01-31"))
    assert "nobody closed (1)" in cautions(EVERYONE.resolve(registry), [LENGTHS], Audience())[0]
    assert cautions(EVERYONE.resolve(registry), [LENGTHS], Audience(5, hides_zero=True)) == []
    assert cautions(EVERYONE.resolve(registry), [COUNTS, BASELINES], Audience()) == []
    assert "assumed to date from 31 Jan 2024" in " ".join(after_import(registry))


def test_check_lists_the_findings_and_logs_the_list_of_individuals(workspace, run_cli, firm):
    registry = write_registry(workspace, firm.extract(0.02), firm.workers, coverage=COVERAGE)
    where = ("--workspace", workspace.folder)
    found = run_cli("check", "--format", "csv", *where).frame().set_index("finding")
    listed = run_cli("check", "--unclosed", "--format", "csv", *where).frame()
    assert found.loc["never_closed", "size"] == len(listed) == registry.checks.unclosed.total > 50
    assert "--unclosed" in audit_log(workspace)["detail"].str.cat()
    assert "Remedy: Enter their ends" in run_cli("check", *where).stdout
    assert "nobody closed" in run_cli("counts", *where).stderr


def test_the_data_page_changes_the_settings(workspace, monkeypatch):
    gap = Period(date(2024, 1, 10), date(2024, 1, 20))
    write_registry(workspace, ONE, coverage=JANUARY, gaps=(gap,))
    monkeypatch.setenv("SABS_WORKSPACE", str(workspace.folder))
    app = AppTest.from_file(str(CHECKOUT / "app.py"), default_timeout=120)
    app.switch_page("pages/6_Data.py").run()

    def labelled(widgets, label):
        return next(widget for widget in widgets if widget.label.startswith(label))

    labelled(app.selectbox, "And if it has").set_value("any")
    labelled(app.selectbox, "Public holidays").set_value("ES").run()
    labelled(app.selectbox, "Part of the country").set_value("CT")
    labelled(app.date_input, "The extract was taken").set_value(date(2024, 2, 2))
    labelled(app.text_area, "Closures").set_value("2024-01-05 to 2024-01-06")
    labelled(app.button, "Save settings").click().run()
    labelled(app.button, "Nobody went off").click().run()
    now = workspace.open().settings
    assert (now.merge_rule, now.holidays, now.as_of, now.gaps) == ("any", "ES-CT", date(2024, 2, 2), ())
    assert now.closures == (Period(date(2024, 1, 5), date(2024, 1, 6)),)
