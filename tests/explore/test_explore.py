import json
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from sabs_core.features.explore.analysis import breakdown, overview
from sabs_core.features.explore.options import BreakdownOptions
from sabs_core.features.explore.tables import describe_overview
from sabs_core.present.audience import Audience
from sabs_core.present.blocks import Answer, Slot, Tiles
from sabs_core.registry.groups import narrowed
from sabs_core.registry.selection import Selection
from tests.support.documents import Written
from tests.support.registries import write_registry
from tests.support.screen import file_texts, screen


@pytest.fixture
def registry(workspace):
    def absence(worker, first, days, sector):
        start = date(2024, 1, first)
        last_day = days and str(start + timedelta(days - 1))
        return {"worker": worker, "start": str(start), "last_day": last_day, "sector": sector, "team": "A"}

    rows = [
        absence(1, 1, 2, "Mining"),
        absence(1, 15, 4, "Mining"),
        absence(2, 2, 6, "=cmd()"),
        absence(3, 19, None, None),
    ]
    return write_registry(workspace, rows, coverage=("2024-01-01", "2024-01-28"))


def test_totals_by_hand(registry):
    found = overview(Selection().resolve(registry)).totals
    assert found[["absences", "days_lost", "median"]].tolist() == [4, 2 + 4 + 6 + 10, 5]


def test_a_breakdown_keeps_not_known_in_the_total(registry):
    rows = breakdown(Selection().resolve(registry), BreakdownOptions("sector")).rows
    assert rows[["group", "absences", "people", "days_lost", "share"]].to_numpy().tolist() == [
        ["=cmd()", 1, 1, 6, 0.25],
        ["Mining", 2, 1, 6, 0.5],
        ["Not known", 1, 1, 10, 0.25],
    ]


@pytest.fixture
def coded(make_registry):
    lasting = {
        "M54.5": 5,
        "M54.2": 2,
        "M75.1": 1,
        "F32.1": 2,
        "J06.9": 1,
        "J11.1": 1,
        "J45": 3,
        "Back ache": 5,
    }
    rows = [
        {"start": "2024-01-01", "last_day": f"2024-01-0{n}", "diagnosis": code, "age": 30}
        for code, n in lasting.items()
    ]
    return make_registry(rows, coverage=("2024-01-01", "2024-01-31"))


def test_the_answer_names_diagnoses_by_their_titles(coded):
    def answer(selection):
        return Written("explore", coded, selection).every(Answer)[0].sentences

    assert list(answer(Selection())[:2]) == [
        "Musculoskeletal (M00-M99) takes the most days: 40% of the 20 lost.",
        "The single diagnosis that takes most is M54 Dorsalgia (35%).",
    ]
    assert (
        answer(Selection(diagnosis="M54"))[0] == "M54.5 Low back pain takes the most days: 71% of the 7 lost."
    )


@pytest.fixture
def three_years(workspace):
    """Ten full posts. A half-timer is off for 73 days in 2023, and a full-timer in 2022 and 2023."""
    workers = [{"worker": n, "hired": "2010-01-01", "fte": 0.5 if n < 2 else 1} for n in range(11)]
    rows = [
        {"worker": worker, "start": f"{year}-01-01", "last_day": f"{year}-03-14"}
        for worker, year in ((0, 2023), (5, 2022), (5, 2023))
    ]
    return write_registry(workspace, rows, workers, coverage=("2021-01-01", "2023-12-31"))


def test_the_page_leads_with_the_last_twelve_months_rate(three_years):
    written = Written("explore", three_years)
    assert written.every(Answer)[0].sentences == (
        "The absence rate was 3.00% in the twelve months to 31 Dec 2023.",
        "That is up from 2.00% in the twelve months before.",
        "It is in full-time equivalents.",
    )
    days = written.every(Tiles)[0].tiles[0]
    assert (days.label, days.value, days.note) == ("Days lost", "146", "The year before: 73")


def test_or_with_the_rate_for_the_chosen_dates(three_years):
    written = Written("explore", three_years, Selection(first=date(2023, 1, 1), last=date(2023, 3, 14)))
    assert written.sentences[0] == "The absence rate was 15.00% from 1 Jan 2023 to 14 Mar 2023."
    assert "before" not in written.text


def test_less_than_a_year_of_data_gives_its_own_dates(make_registry):
    rows = [{"worker": 1, "start": "2024-01-01", "last_day": "2024-01-05"}]
    registry = make_registry(
        rows, [{"worker": 1, "hired": "2020-01-01"}], coverage=("2024-01-01", "2024-01-20")
    )
    answer = Written("explore", registry).every(Answer)[0]
    assert answer.sentences == ("The absence rate was 25.00% from 1 Jan 2024 to 20 Jan 2024.",)


@pytest.mark.parametrize(
    ("show", "said"),
    [
        ("diagnoses", "3 absences began"),
        ("groups", "Days lost are the calendar days"),
        ("trend", "New absences are those"),
        ("change", "Days lost rose"),
        ("periods", "Days lost rose"),
        ("return", "Half are back by day 73."),
        ("lengths", "borrows from its category"),
        ("overdue", "None of these absences is still open."),
    ],
)
def test_each_table_comes_with_its_sections_sentences(three_years, workspace, run_cli, show, said):
    outcome = run_cli("explore", "--show", show, "--workspace", workspace.folder)
    assert outcome.exit_code == 0 and "absence rate was 3.00%" in outcome.stderr and said in outcome.stderr


def test_episodes_are_for_editors_and_have_a_download_of_their_own(three_years, workspace):
    shown = screen(workspace, "Explore?view=episodes")
    listed = shown.files.pop("episodes.csv")().decode("utf-8-sig").splitlines()
    pseudonym = listed[1].split(",")[0]
    assert len(listed) == 4 and pseudonym in shown.texts and len(shown.files) == 3
    assert not any(
        pseudonym in text for name, make in shown.files.items() for text in file_texts(name, make())
    )
    viewer = Written("explore", three_years, audience=Audience(2, hides_zero=True), view="episodes")
    assert "Only editors" in viewer.text and Slot("episodes") not in viewer.blocks


def test_a_click_never_widens_the_filter(coded):
    selection = Selection(diagnosis=["influenza-related", "M54", "Back ache"], age="30-49")
    tree = Audience().see(describe_overview(overview(selection.resolve(coded)))).tree
    assert tree.filter_for("/respiratory") == ["J00-J06", "J09-J18"]
    for node in tree.nodes.itertuples():
        assert (
            overview(selection.choosing("diagnosis", tree.filter_for(node.id)).resolve(coded)).totals[
                "days_lost"
            ]
            == node.days_lost
        )
    assert narrowed(selection.resolve(coded), coded.field("age"), "25-34").age == ("30-34",)
    assert narrowed(selection.resolve(coded), coded.field("chapter"), "Respiratory (J00-J99)") is None


def test_usual_lengths_borrow_from_the_block_and_count_who_is_past_them(workspace, run_cli):
    def absences(diagnosis, lengths, team="A"):
        start = date(2024, 1, 1)
        return [
            {"start": start, "last_day": start + timedelta(n - 1), "diagnosis": diagnosis, "team": team}
            for n in lengths
        ]

    def still_off(days, team):
        return {
            "start": date(2024, 12, 31) - timedelta(days - 1),
            "last_day": None,
            "diagnosis": "M51.1",
            "team": team,
        }

    rows = [
        *absences("M54.5", range(1, 100)),
        *absences("M51.1", [100]),
        *absences("C50", [9]),
        still_off(3, "A"),
        still_off(101, "B"),
    ]
    write_registry(workspace, rows, coverage=("2024-01-01", "2024-12-31"))
    flags = ("--workspace", workspace.folder, "--format", "csv", "--by", "team")
    usual = run_cli("explore", "--show", "lengths", *flags).frame().set_index("group")
    assert usual.loc["M54.5", ["median", "p90", "back_in_a_month"]].tolist() == pytest.approx(
        [50, 90, 30 / 71]
    )
    assert usual.loc["M51.1", ["median", "p90", "based_on"]].tolist() == [
        51,
        91,
        "M50-M54 Other dorsopathies",
    ]
    assert usual.loc["M51.1", "back_in_a_month"] == pytest.approx(30 / 73)
    assert np.isnan(usual.loc["C50", "median"]) and usual.loc["C50", "based_on"] == "Too few to say"
    overdue = run_cli("explore", "--show", "overdue", *flags).frame()
    assert overdue.to_numpy().tolist() == [["B", 1, 1], ["A", 1, 0]]


@pytest.mark.parametrize("show", ["diagnoses", "groups", "trend", "change", "periods"])
def test_imported_counts_can_be_explored(workspace, run_cli, show):
    counts = [
        {
            "week_start": date(2024, 1, 1) + timedelta(7 * week),
            "count": n * (1 + week // 4),
            "population": 100,
            "region": region,
            "diagnosis": "J11",
        }
        for week in range(8)
        for region, n in (("North", 1), ("South", 3))
    ]
    write_registry(workspace, counts=counts)
    rows = run_cli(
        "explore", "--show", show, "--by", "region", "--workspace", workspace.folder, "--format", "csv"
    ).frame()
    column, right = {
        "diagnoses": ("absences", [48]),
        "groups": ("per_100_years", [36 / 56 * 365.25, 12 / 56 * 365.25]),
        "trend": ("value", [4, 12, np.nan, np.nan]),
        "change": ("effect", [0, 16]),
        "periods": ("difference", [12, 4]),
    }[show]
    assert rows[column].tolist() == pytest.approx(right, nan_ok=True)


def test_counts_load_no_statistics_or_charts(registry, workspace):
    script = (
        "import atexit, sys; from sabs_core.cli import main; slow = {'scipy', 'plotly', 'matplotlib'}; "
        "atexit.register(lambda: print({*slow, 'streamlit'} & set(sys.modules))); main()"
    )
    command = [sys.executable, "-c", script, "counts", "--by", "sector", "--workspace", workspace.folder]
    printed = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert "Mining" in printed.stdout and printed.stdout.endswith("set()\n"), printed.stderr


def test_the_episodes_command(registry, workspace, run_cli):
    where = ("--workspace", workspace.folder)
    rows = run_cli("episodes", *where, "--format", "csv").frame()
    assert list(rows)[:9] == [
        "worker",
        "start",
        "end",
        "days",
        "returned",
        "diagnosis",
        "sex",
        "age",
        "sector",
    ]
    assert rows.loc[0, ["start", "end", "days", "returned", "team"]].tolist() == [
        "2024-01-01",
        "2024-01-02",
        2,
        1,
        "A",
    ]
    assert rows.loc[1, "sector"] == "'=cmd()"
    as_json = json.loads(run_cli("episodes", *where, "--format", "json").stdout)
    assert as_json[1]["sector"] == "=cmd()" and as_json[3]["end"] is None
    assert run_cli("audit", *where, "--format", "csv").frame()["action"].tolist() == ["export", "export"]


def test_the_counts_command(registry, workspace, run_cli):
    rows = run_cli("counts", "--workspace", workspace.folder, "--by", "sector", "--format", "csv").frame()
    mining = rows[rows["group"] == "Mining"]
    assert dict(zip(mining["week"], mining["count"], strict=True)) == {
        "2024-W01": 1,
        "2024-W02": 0,
        "2024-W03": 1,
        "2024-W04": 0,
    }


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("counts", "--sector", "Farming"), "no sector called 'Farming'"),
        (("counts", "--by", "shoe"), "no field called 'shoe'"),
        (("counts", "--by", "region"), "have no region"),
        (("counts", "--age", "old"), "not an age range"),
        (("counts", "--from", "03/04/2024"), "Write it as 2024-03-31"),
        (("episodes", "--from", "2025-01-01"), "No episodes match"),
        (("eei", "--period", "2024-W60"), "no ISO week 60"),
        (("eei", "--format", "pdf"), "pdf"),
        (("explore", "--measure", "rate"), "without a workforce"),
        (("explore", "--measure", "cost"), "no measure 'cost'"),
        (("explore", "--step", "rolling"), "twelve whole months"),
        (("explore", "--before", "2024-01-01:2024-01-07"), "both --before and --after"),
        (("explore", "--before", "2023-01-01", "--after", "2024-01-07"), "Choose periods within"),
        (("frobnicate",), "No such command"),
    ],
)
def test_a_mistake_exits_2_with_a_message(registry, workspace, run_cli, arguments, words):
    outcome = run_cli(*arguments, "--workspace", workspace.folder)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert words in outcome.stderr and "Traceback" not in outcome.stderr


def test_an_empty_workspace_answers_from_the_demo_and_says_so(run_cli):
    outcome = run_cli("counts")
    assert outcome.exit_code == 0 and "These results are from synthetic demo data." in outcome.stderr
