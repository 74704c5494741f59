"""A kept column filters every analysis, exactly as sector does."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from sabs_core.registry.decisions import Decision, read_decisions, save_decision
from sabs_core.registry.selection import Selection
from sabs_core.registry.workforce import workforce
from sabs_core.registry.workspace import Workspace
from tests.support.browser import choose, dashboard, main_text, settle, tab, visit
from tests.support.cli import run_cli
from tests.support.registries import day

UNITS = ["Kitchen", "Laundry", "Theatres"]
LAUNDRY = ("--filter", "department=Laundry")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Synthetic. Sector repeats the department, and `period` is named like an option of the EEI page."""
    folder, random = tmp_path_factory.mktemp("departments"), np.random.default_rng(4)

    def days(first, span, size):
        return pd.Timestamp(first) + pd.to_timedelta(random.integers(0, span, size), "D")

    unit = random.choice(UNITS, 900)
    people = pd.DataFrame({"worker": [f"W{n}" for n in range(900)], "Department": unit, "sector": unit})
    people = people.assign(sex=random.choice(["F", "M"], 900), hired=days("2019-01-01", 1800, 900))
    rows = people.sample(5000, replace=True, random_state=1).assign(start=days("2022-01-03", 1092, 5000))
    rows = rows[rows["start"] > rows["hired"]].drop_duplicates(["worker", "start"]).drop(columns="hired")
    rows["end"] = rows["start"] + pd.to_timedelta(random.integers(0, 9, len(rows)), "D")
    rows["period"] = np.where(rows["start"].dt.month < 7, "First half", "Second half")
    workspace = Workspace(folder / "workspace")
    for name, frame, kept in (("episodes", rows, ["--keep", "period"]), ("workers", people, [])):
        frame.to_csv(folder / f"{name}.csv", index=False)
        flags = ["--keep", "department", *kept, "--merge-days", "off", "--workspace", workspace.folder]
        done = run_cli("import", folder / f"{name}.csv", *flags)
        assert done.exit_code == 0, done.stderr
    return workspace, rows, people


def printed(workspace, *command):
    return run_cli(*command, "--workspace", workspace.folder, "--format", "csv")


def test_weekly_counts_are_those_of_pandas(site):
    workspace, rows, _ = site
    found = printed(workspace, "counts", *LAUNDRY, "--filter", "department=kitchen", "--sex", "F").frame()
    chosen = rows[rows["Department"].isin(UNITS[:2]) & (rows["sex"] == "F")]
    weekly = chosen["start"].dt.strftime("%G-W%V").value_counts().reindex(found["week"], fill_value=0)
    assert found["count"].fillna(found["so_far"]).tolist() == weekly.tolist()
    assert weekly.sum() == len(chosen) > 1000


@pytest.mark.parametrize(
    "command",
    [
        ["episodes"],
        ["eei", "--workforce"],
        ["fit", "--covariates", "sex"],
        ["hazards", "--resamples", "100", "--show", "samples"],
        ["history", "--covariates", "sex", "--imputations", "2"],
    ],
    ids=lambda command: command[0],
)
def test_an_analysis_answers_as_it_does_for_the_same_sector(site, command):
    by_department = printed(site[0], *command, *LAUNDRY).frame()
    pd.testing.assert_frame_equal(by_department, printed(site[0], *command, "--sector", "Laundry").frame())
    assert not by_department.equals(printed(site[0], *command).frame())


def test_the_brief_counts_the_department_alone(site, tmp_path):
    workspace, rows, _ = site
    out = tmp_path / "brief.xlsx"
    assert printed(workspace, "brief", "--out", out, "--week", "2024-W20", *LAUNDRY).exit_code == 0
    sheet = pd.read_excel(out, "The week beside earlier ones", engine="calamine", header=None)
    (this_week,) = sheet[sheet[0] == "This week"].to_numpy()
    in_week = rows["start"].between("2024-05-13", "2024-05-19") & (rows["Department"] == "Laundry")
    assert this_week[3] == in_week.sum()


def test_the_workforce_is_the_departments(site):
    workspace, _, people = site
    found = workforce(Selection({"Department": "Laundry"}).resolve(workspace.open()))
    assert found.people[0, -2] == (people["Department"] == "Laundry").sum()


def test_a_decision_keeps_its_department(site):
    stratum = Selection({"Department": "Laundry", "period": "First half"})
    save_decision(
        site[0], Decision(stratum, "Laundry", day("2024-05-13"), "acting", "", "synthetic"), site[0]
    )
    assert [decision.stratum for decision in read_decisions(site[0])] == [stratum]


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("ward=A", "no field called 'ward'"),
        ("department=Garage", "no Department called 'Garage'"),
        ("department", "not in the form FIELD=VALUE"),
    ],
)
def test_a_wrong_filter_is_refused(site, typed, words):
    done = printed(site[0], "counts", "--filter", typed)
    assert done.exit_code == 2 and words in done.stderr


@pytest.mark.browser
def test_the_sidebar_sets_it_and_pages_carry_it(site, browser):
    workspace, rows, _ = site
    laundry = rows[rows["Department"] == "Laundry"]
    with dashboard(workspace.folder) as server, tab(browser) as page:
        size = page.locator(".sabs-size")
        visit(page, f"{server.url}/Explore")
        assert "Region" not in page.get_by_test_id("stSidebar").inner_text()
        choose(page, "Department", "Laundry")
        expect(size).to_contain_text(f"{len(laundry):,} absences")
        settle(page)
        choose(page, "Period", "First half")
        both = f"{(laundry['period'] == 'First half').sum():,} absences"
        expect(size).to_contain_text(both)
        settle(page)

        page.get_by_role("link", name="Weekly EEI").click()
        expect(page.get_by_role("heading", level=1)).to_have_text("Weekly EEI")
        settle(page)
        assert "Department: Laundry · Period: First half" in main_text(page) and both in size.inner_text()
        assert "Department=Laundry" in page.url and page.locator(".sabs-answer").count() == 1

        visit(page, f"{server.url}/Explore?department=Laundry&ward=A")
        assert f"{len(laundry):,} absences" in size.inner_text()
        assert "The link filters by 'ward', which these data do not have" in main_text(page)
