"""Clusters, trends, holidays and late reports, through the whole review of an untidy synthetic employer."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

from benchmarks.signals_registry import DAYS, LAST, employer
from sabs_core.errors import InputError
from sabs_core.features.review import words
from sabs_core.features.review.agenda import agenda
from sabs_core.features.review.words_cards import status_tiles, title, when
from sabs_core.registry.decisions import Decision, save_decision
from sabs_core.registry.selection import Selection
from sabs_core.registry.workspace import Workspace
from tests.review.support import HANDOUT, VIEWER, answer_of, brief_of, report_of, reviewed
from tests.support.registries import write_registry

pytestmark = pytest.mark.slow

MONDAYS = DAYS[::7]
COVERAGE = ("2022-06-06", str(LAST.date()))


def stored(folder, firm, episodes, **settings):
    episodes = episodes[episodes["start"] >= COVERAGE[0]]
    rows = episodes.assign(
        worker=episodes["worker"] + 1,
        last_day=episodes["end"].where(episodes["end"] <= LAST),
        department=firm.workers["department"].to_numpy()[episodes["worker"]],
    )
    return write_registry(Workspace(folder), rows.drop(columns="end"), coverage=COVERAGE, **settings)


def planted(firm, code, a_week, weeks, department=None):
    pool = np.flatnonzero((firm.workers["department"] == department) | (department is None))
    return firm.absences(
        code, weeks.repeat(a_week), firm.random.choice(pool, a_week * len(weeks), replace=False)
    )


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    """Three clusters now; and since June, more mental illness and longer absences."""
    firm, since = employer(12_000, 1, departments=20), MONDAYS[-26]
    history = firm.history(
        lambda code: np.where((code[0] == "F") & (since <= DAYS), 1.5, 1),
        lambda starts: np.where(starts >= since, 1.5, 1),
    )
    clusters = [
        ("A09.9", 9, MONDAYS[-3:], "Unit 0"),
        ("A09.9", 9, MONDAYS[-3:], "Unit 1"),
        ("L23.9", 2, MONDAYS[-7:]),
    ]
    # One worker's six migraines are not a cluster.
    one_worker = firm.absences("G43.9", MONDAYS[-6:], np.full(6, 7), stretch=0.01)
    episodes = pd.concat([history, one_worker, *(planted(firm, *cluster) for cluster in clusters)])
    return stored(
        tmp_path_factory.mktemp("troubled"), firm, episodes.drop(columns="reported"), holidays="DE-BY"
    )


@pytest.fixture(scope="module")
def late(tmp_path_factory):
    """Back pain doubles in the last week. In the week before, stress did, and was reported a week late."""
    firm = employer(20_000, 2, departments=5)
    stress = planted(firm, "F43.2", 25, MONDAYS[-2:-1]).assign(reported=LAST)
    plain = planted(firm, "K52.9", 60, MONDAYS[-2:-1])
    episodes = pd.concat([firm.history(), planted(firm, "M54.5", 80, MONDAYS[-1:]), stress, plain])
    return stored(
        tmp_path_factory.mktemp("late"), firm, episodes[episodes["reported"] <= LAST], as_of=LAST.date()
    )


def test_each_cluster_is_one_item_named_by_its_code_and_place(troubled):
    report, leads = reviewed(troubled)
    items = {lead.stratum: lead for lead in leads}
    dermatitis = items[Selection(diagnosis="L23")]
    assert title(dermatitis, report.scope) == "L23 Allergic contact dermatitis" and dermatitis.work_related
    assert dermatitis.weeks >= 4
    assert {Selection(diagnosis="A09", department=unit) for unit in ("Unit 0", "Unit 1")} <= set(items)
    assert not any(stratum.diagnosis == ("G43",) for stratum in items) and len(items) <= 4


def test_the_commands_give_codes_windows_and_trends(troubled, run_cli):
    folder = troubled.path.parents[1]
    signals = run_cli("signals", "--workspace", folder, "--format", "csv").frame()
    assert {("A09", "department", "Unit 0")} <= set(
        zip(signals["diagnosis"], signals["field"], signals["group"], strict=True)
    )
    assert signals.loc[signals["diagnosis"] == "L23", "weeks"].min() > 1
    trends = (
        run_cli("trends", "--workspace", folder, "--format", "csv")
        .frame()
        .set_index(["measure", "diagnosis"])
    )
    for key in [("absences", "Mental and behavioural (F00-F99)"), ("length", "All absences")]:
        assert trends.loc[key, "ratio"] == pytest.approx(1.5, abs=0.2)
        assert trends.loc[key, "days_a_year"] > 0
    assert len(trends) == 2


def test_decisions_attach_to_a_kept_field_a_wider_diagnosis_and_a_trend(troubled):
    strata = [Selection(diagnosis="infectious", department="Unit 0"), Selection(diagnosis="mental")]
    made = [Decision(stratum, "Earlier", date(2026, 11, 30), "acting", "", "editor") for stratum in strata]
    business = agenda(report_of(troubled), made)
    assert [
        item.lead.stratum.chosen("department") for item in business.items if made[0] in item.decisions
    ] == [("Unit 0",)]
    assert [row["diagnosis"] for row, decisions in business.trends if decisions] == [
        "Mental and behavioural (F00-F99)"
    ]
    assert business.follow_ups == []


def test_a_trend_never_leads_and_a_quiet_week_says_what_it_could_have_missed(troubled):
    trend, quiet = (" ".join(answer_of(report_of(troubled, week=week))) for week in ("2026-W41", "2026-W20"))
    assert trend.startswith("Nothing sudden this week.") and quiet.startswith("A quiet week")
    assert re.search("every chapter, block and code.* overall and by department.* the last 1 to 13", quiet)
    assert re.search(r"could have been missed if under about \d+% in All absences or \d+% in Musc", quiet)


def test_a_holiday_week_and_the_return_from_it_are_quiet_and_marked(troubled):
    for week in ("2025-W52", "2026-W02", "2026-W03"):
        assert reviewed(troubled, week=week)[1] == []
    report = report_of(troubled, week="2025-W52")
    assert "Days off this week: Christmas Day" in " ".join(words.week_notes(report))
    assert report.weekly.frame["holiday"].iloc[-1].startswith("Christmas Day")


def test_a_window_does_not_give_back_its_hidden_weeks(troubled):
    report = report_of(troubled, audience=HANDOUT)
    for item in agenda(report, []).items:
        lead, weekly = item.lead, report.weekly.frame
        shown = weekly.loc[weekly["rank"] == lead["rank"], "observed"].tail(lead.weeks)
        if shown.isna().any() and shown.notna().any() and pd.notna(lead.observed):
            assert lead.observed - shown.sum() >= 5 and shown.isna().sum() > 1
    assert not report.weekly.frame["observed"].between(1, 4).any()


def test_a_late_week_is_judged_on_what_should_have_arrived(late):
    report, items = reviewed(late)
    assert items[0].stratum.diagnosis in [("M54",), ("musculoskeletal",)]
    assert report.scope.arrived == pytest.approx(0.6, abs=0.05)
    assert status_tiles(report)[0].note.startswith("so far, probably ")
    assert not any("unusually low" in line for line in words.warnings(report, LAST.date()))


def test_looking_back_raises_only_what_the_last_meeting_could_not_see(late):
    assert [item.stratum.diagnosis for item in reviewed(late)[1] if item.back] == [("F43",)]
    then, now = (reviewed(late, week="2026-W49", as_it_looked=looked)[1] for looked in (True, False))
    assert ("F43",) in {item.stratum.diagnosis for item in now} - {item.stratum.diagnosis for item in then}


def test_with_no_record_of_arrivals_the_latest_review_still_looks_back(counts_registry):
    registry = counts_registry({"North": [50] * 198 + [150, 50], "South": [200] * 200})
    report, (item,) = reviewed(registry)
    assert (title(item, report.scope), when(item, report.scope)) == (
        "All absences in North",
        "Looking back: 21–27 Oct 2024",
    )
    assert report.signals.frame["week"].iloc[0] == "2024-W43"
    with pytest.raises(InputError, match="no record of what had been reported"):
        report_of(registry, week="2024-W30", as_it_looked=True)


@pytest.mark.parametrize("weeks", [30, 130])
def test_one_persons_diagnosis_changes_nothing_that_a_viewer_sees(make_registry, weeks):
    mondays = pd.date_range("2024-01-01", periods=weeks, freq="7D")
    others = pd.DataFrame(
        {"start": mondays.repeat(12), "diagnosis": ["F32", "M54"] * 6 * weeks, "sector": "Retail"}
    )
    # The selection had many long ago, so the sidebar lets it through; lately it has one person, or nobody.
    long_ago = pd.DataFrame({"start": mondays[:8].repeat(6), "diagnosis": "F32", "sector": "Health"})
    watched = Selection(diagnosis="mental", sector="Health")
    made = Decision(watched, "Earlier", mondays[-3].date(), "watching", "", "editor")

    def seen(code):
        one = pd.DataFrame({"start": mondays[-1:], "diagnosis": code, "sector": "Health"})
        coverage = ("2024-01-01", str((mondays[-1] + pd.Timedelta(days=6)).date()))
        registry = make_registry(pd.concat([others, long_ago, one]), coverage=coverage)
        workspace = Workspace(registry.path.parents[1])
        save_decision(workspace, made, workspace)
        return [
            brief_of(registry, VIEWER, selection)[0] for selection in (watched, Selection(sector="Health"))
        ]

    assert seen("F32") == seen("M54")
