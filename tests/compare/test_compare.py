"""`sabs compare` on each kind of data that people have."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from benchmarks.compare_study import RISKY_UNIT, Scenario, simulate
from sabs_core.features.compare.analysis import compare_groups
from sabs_core.features.compare.document import DOCUMENT
from sabs_core.features.compare.options import CompareOptions
from sabs_core.present.audience import Audience
from sabs_core.present.blocks import Chart, Details
from sabs_core.present.export import to_csv
from sabs_core.present.files import file_content
from sabs_core.registry.selection import Selection
from tests.compare.test_statistics import RATIO_LIMITS, TABLE
from tests.support.documents import Written, request_for
from tests.support.registries import write_registry
from tests.support.screen import html_texts

CERTIFICATES, WORKERS, COVERAGE = simulate(Scenario(sizes=(20, 60), risk=2), employers=1, seed=3)
WITH_TRAITS = CERTIFICATES.merge(WORKERS[["worker", "department", "sex", "birth_date"]])
WITH_TRAITS["age"] = (WITH_TRAITS["start"] - WITH_TRAITS.pop("birth_date")).dt.days // 365.25
YEAR = ("2023-01-01", "2023-12-31")


@pytest.fixture
def compare(workspace, run_cli):
    return lambda *flags: run_cli("compare", "--workspace", workspace.folder, "--format", "csv", *flags)


def test_by_hand_with_a_move_a_leaver_and_a_day_on_two_absences(workspace, compare):
    def spell(worker, team, sex, hired="2020-01-01", left_on=None):
        return {"worker": worker, "team": team, "sex": sex, "hired": hired, "left_on": left_on}

    def absence(worker, start, last_day, diagnosis="J06"):
        return {"worker": worker, "start": start, "last_day": last_day, "diagnosis": diagnosis}

    workers = [
        spell(1, "A", "Female"),
        spell(2, "A", "Female", left_on="2023-01-05"),
        spell(2, "B", "Female", hired="2023-01-06"),
        spell(3, "A", "Male"),
        spell(4, "B", "Male"),
        spell(4, "B", "Male", hired="2023-01-03", left_on="2023-01-04"),
        spell(5, "B", "Male", left_on="2022-12-15"),
    ]
    absences = [
        absence(1, "2022-12-30", "2023-01-02"),
        absence(1, "2023-01-02", "2023-01-04", "M54"),
        absence(2, "2023-01-09", "2023-01-20"),
        absence(4, "2023-01-04", "2023-01-07"),
        absence(9, "2023-01-04", "2023-01-07"),
    ]
    write_registry(workspace, absences, workers, coverage=("2022-12-01", "2023-01-31"))
    outcome = compare("--by", "team", "--measure", "days", "--from", "2023-01-01", "--to", "2023-01-10")
    # Women lose 6 of 20 days and men 4 of 20. A has 15 and 10 of those days, and B 5 and 10.
    assert outcome.frame()[["observed", "expected", "workers"]].to_numpy() == pytest.approx(
        np.array([[4, 6.5, 2.5], [6, 3.5, 1.5]])
    )
    assert "are left out: 1." in outcome.stderr


@pytest.mark.parametrize("certificates", [CERTIFICATES, WITH_TRAITS], ids=["workers file", "both"])
def test_a_field_in_the_workers_file(workspace, compare, certificates):
    write_registry(workspace, certificates, WORKERS, coverage=COVERAGE, merge_days=None)
    outcome = compare("--by", "department")
    rows = outcome.frame().set_index("group")
    assert {"observed", "expected", "ratio", "lower", "upper", "outside_95", "outside_998"} <= set(rows)
    assert rows["observed"].to_dict() == WITH_TRAITS.groupby("department").size().to_dict()
    assert rows["expected"].sum() == pytest.approx(len(CERTIFICATES))
    assert rows.index[0] == RISKY_UNIT and f"more absences than expected: {RISKY_UNIT} (+" in outcome.stderr


def test_ages_change_on_birthdays(make_registry):
    workers = [{"worker": 1, "hired": "2020-01-01", "birth_date": "1988-04-11"}]
    absences = [
        {"worker": 1, "start": day, "last_day": day} for day in ("2023-04-10", "2023-04-11", "2023-09-01")
    ]
    registry = make_registry(absences, workers, coverage=YEAR, merge_days=None)
    rows = compare_groups(Selection().resolve(registry), CompareOptions("age")).rows
    assert rows[["group", "observed"]].to_numpy().tolist() == [["25-34", 1], ["35-44", 2]]
    assert (rows["workers"] * 365).tolist() == pytest.approx([100, 265])
    assert compare_groups(Selection(age="35-39").resolve(registry), CompareOptions("age")).rows[
        "observed"
    ].tolist() == [2]


@pytest.mark.parametrize(
    ("workers", "remedy"),
    [
        ((), "import a workers file"),
        (WORKERS.drop(columns="department"), "the workers file or headcounts are not"),
    ],
    ids=["no workers file", "episodes only"],
)
def test_without_sizes_lengths_are_compared_and_the_reason_given(workspace, compare, workers, remedy):
    write_registry(workspace, WITH_TRAITS, workers, coverage=COVERAGE, merge_days=None)
    outcome = compare("--by", "department")
    assert set(outcome.frame()["measure"]) == {"length"} and remedy in outcome.stderr
    assert "allowing for diagnosis, age and sex" in outcome.stderr
    assert not outcome.frame().set_index("group").at[RISKY_UNIT, "stands_out"], (
        "absent more often, not longer"
    )
    refused = compare("--by", "department", "--measure", "absences")
    assert refused.exit_code == 2 and remedy in refused.stderr


def test_lengths_allow_for_diagnosis_and_for_absences_still_open(make_registry):
    def absences(team, diagnosis, count, start, last_day):
        return [{"team": team, "diagnosis": diagnosis, "start": start, "last_day": last_day}] * count

    rows = [
        *absences("A", "J06", 30, "2023-03-01", "2023-03-02"),
        *absences("B", "J06", 10, "2023-03-01", "2023-03-06"),
        *absences("B", "F32", 30, "2023-03-01", "2023-03-30"),
        *absences("C", "F32", 10, "2023-12-27", None),
    ]
    found = compare_groups(
        Selection().resolve(make_registry(rows, coverage=YEAR)), CompareOptions("team")
    ).rows
    assert found[["observed", "expected"]].to_numpy() == pytest.approx(
        np.array([[60, 90], [960, 930], [50, 50]])
    )


def test_absences_without_ids_go_by_totals(workspace, compare):
    write_registry(workspace, WITH_TRAITS.drop(columns="worker"), WORKERS, coverage=COVERAGE)
    outcome = compare("--by", "department")
    assert outcome.frame().query("stands_out")["group"].tolist() == [RISKY_UNIT]
    assert "size, age and sex" in outcome.stderr and "groups' own spread" in outcome.stderr


def test_monthly_headcounts_stand_in_for_a_workers_file(workspace, compare):
    months = pd.date_range(*COVERAGE, freq="MS")
    middle = months + pd.Timedelta(days=14)
    employed = [
        WORKERS[(WORKERS["hired"] <= day) & ~(WORKERS["left_on"] < day)].assign(month=m)
        for m, day in zip(months, middle, strict=True)
    ]
    headcounts = (
        pd.concat(employed).groupby(["month", "department", "sex"]).size().reset_index(name="headcount")
    )
    write_registry(workspace, WITH_TRAITS, coverage=COVERAGE, merge_days=None)
    with workspace.write() as draft:
        draft.connection.register(
            "given", headcounts.rename(columns={"department": draft.keep("department")})
        )
        draft.connection.execute("INSERT INTO headcounts BY NAME FROM given")
    for measure in ("absences", "days"):
        outcome = compare("--by", "department", "--measure", measure)
        assert outcome.frame().query("stands_out and ratio > 1")["group"].tolist() == [RISKY_UNIT]
        assert "approximate" in outcome.stderr and "size and sex, but not for age" in outcome.stderr


def test_counts_with_populations_give_the_published_ratio(workspace, compare):
    count, population, all_count, all_population = map(np.array, TABLE)
    bands = ["<25", "25-34", "35-44", "45-54", "55-64"]
    parts = {"A": (count, population), "B": (all_count - count, all_population - population)}
    counts = [
        pd.DataFrame(
            {"week_start": "2024-01-01", "region": name, "age_band": bands, "count": n, "population": people}
        )
        for name, (n, people) in parts.items()
    ]
    write_registry(workspace, counts=pd.concat(counts))
    outcome = compare("--by", "region")
    found = outcome.frame().loc[0, ["ratio", "poisson_lower", "poisson_upper"]].tolist()
    assert found == pytest.approx([1.0358678834343655, *RATIO_LIMITS[0.95]], 1e-12)
    assert "cannot tell whether any really stands out" in outcome.stderr


def test_a_file_of_current_workers_is_used_only_where_it_can_be_trusted(make_registry):
    registry = make_registry(
        WITH_TRAITS, WORKERS[WORKERS["left_on"].isna()], coverage=COVERAGE, merge_days=None
    )
    result = compare_groups(Selection().resolve(registry), CompareOptions("department")).terms
    assert result.is_cut_short and result.period.first == registry.checks.workers.trusted_from > date(
        2023, 1, 1
    )
    earlier = compare_groups(
        Selection(last=date(2022, 12, 31)).resolve(registry), CompareOptions("department")
    )
    assert earlier.terms.outcome == "length" and "those who have left" in earlier.terms.obstacle


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        (("--by", "diagnosis"), "not a group of workers"),
        (("--by", "department"), "same worker ids"),
        (("--by", "sector"), "have no sector"),
        (("--by", "sex", "--measure", "days"), "needs the length"),
        (("--by", "sex", "--out", "brief.pdf"), "must end in .html"),
    ],
)
def test_what_cannot_be_compared_is_explained(workspace, compare, flags, remedy):
    write_registry(workspace, WITH_TRAITS[["start", "sex", "diagnosis"]], WORKERS, coverage=COVERAGE)
    outcome = compare(*flags)
    assert outcome.exit_code == 2 and remedy in outcome.stderr


def test_a_viewer_cannot_tell_none_from_one_in_a_small_group(make_registry):
    tiny = WORKERS.head(3).assign(
        worker=[90_001, 90_002, 90_003],
        department="Lighthouse",
        hired=pd.Timestamp("2020-01-01"),
        left_on=pd.NaT,
    )

    def seen(diagnosis):
        own = pd.DataFrame(
            [
                {
                    "worker": 90_001,
                    "start": pd.Timestamp("2023-05-01"),
                    "last_day": pd.Timestamp("2023-05-03"),
                    "diagnosis": diagnosis,
                    "coding": "icd10",
                }
            ]
        )
        registry = make_registry(
            pd.concat([CERTIFICATES, own]), pd.concat([WORKERS, tiny]), coverage=COVERAGE
        )
        asked = ("compare", registry, Selection(diagnosis="M54"), Audience(5, True))
        written = Written(*asked, by="department")
        groups, (chart,) = written.table("groups"), written.every(Chart)
        printed = file_content(DOCUMENT.printout("Compare", request_for(*asked, by="department")), ".html")
        assert "Lighthouse" not in " ".join(
            [*html_texts(printed.decode()), to_csv(groups), repr(chart.drawing)]
        )
        return groups.frame["group"].tolist(), groups.footnote, written.every(Details)[0].blocks[0].sentences

    one, none = seen("M54.5"), seen("J06.9")
    assert one == none and one[0][-1] == "Other"


def test_the_brief_hides_small_groups_and_keeps_names_as_text(workspace, compare, tmp_path, run_cli):
    workers = WORKERS.replace({"department": {RISKY_UNIT: "<script>x</script>"}})
    workers.loc[workers.index[-2:], "department"] = "Lighthouse"
    write_registry(workspace, CERTIFICATES, workers, coverage=COVERAGE)
    assert compare("--by", "department", "--out", tmp_path / "brief.html").exit_code == 0
    brief = (tmp_path / "brief.html").read_text(encoding="utf-8")
    assert "<script" not in brief and "&lt;script&gt;x" in brief and '<img class="sabs-chart"' in brief
    assert "Lighthouse" not in " ".join(html_texts(brief))
    assert run_cli("audit", "--workspace", workspace.folder, "--format", "csv").frame()[
        "action"
    ].tolist() == ["export"]


def test_a_dot_leads_to_its_group_in_explore(make_registry):
    registry = make_registry(CERTIFICATES, WORKERS, coverage=COVERAGE)
    (chart,) = Written("compare", registry, Selection(sex="Female"), by="department").every(Chart)
    assert RISKY_UNIT in chart.drawing.marks[-1].ids
    link = chart.on_click(RISKY_UNIT)
    assert (link.page, link.selection) == ("explore", Selection(sex="Female", department=RISKY_UNIT))
