import io
import re
import shutil
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest

from sabs_core.features.review.analysis import weekly_review
from sabs_core.features.review.differencing import hidden_counts
from sabs_core.features.review.options import ReviewOptions
from sabs_core.features.review.tables import describe
from sabs_core.present.audience import Audience
from sabs_core.registry.decisions import Decision, save_decision
from sabs_core.registry.journal import audit_log
from sabs_core.registry.selection import Selection
from sabs_core.registry.workspace import Workspace
from tests.review.support import HANDOUT, brief_of
from tests.support.screen import file_texts, pictures_in


def review_of(registry):
    return weekly_review(Selection().resolve(registry), ReviewOptions())


def show(review, below):
    return Audience(below).see(describe(review))


def sheets(content):
    found = pd.read_excel(io.BytesIO(content), sheet_name=None, header=None, engine="calamine")
    return {name: sheet.astype(object).fillna("").to_numpy().tolist() for name, sheet in found.items()}


def test_the_command_writes_both_files_and_logs_them(outbreak, tmp_path, run_cli, hostile):
    workspace = Workspace(shutil.copytree(outbreak.folder, tmp_path / "copy"))
    note = Decision(
        Selection(diagnosis="influenza"), "Influenza", date(2025, 5, 26), "acting", hostile, "editor"
    )
    save_decision(workspace, note, workspace)
    outcome = run_cli(
        "brief", "--workspace", workspace.folder, "--sex", "Female", "--out", tmp_path / "f.html"
    )
    assert outcome.stdout.split() == [str(tmp_path / "f.html"), str(tmp_path / "f.xlsx")]
    assert "Sex: Female" in (tmp_path / "f.html").read_text(encoding="utf-8")

    run_cli("brief", "--workspace", workspace.folder, "--out", tmp_path / "all.html")
    html = (tmp_path / "all.html").read_text(encoding="utf-8")
    for text in (
        "Unusually high: Influenza",
        "Acting.",
        "Data version 1",
        "normal sensitivity",
        "Counts below 5 are hidden",
    ):
        assert text in html
    assert len(pictures_in("all.html", html.encode())) == 3 and len(html) < 150_000
    text = re.sub(r'<img class="sabs-[^>]* src="data:[^>]*>', "", html)
    assert "&lt;img" in text and not re.search(r"<(script|img|iframe)|url\(|\b(nan|inf)\b", text)

    workbook = (tmp_path / "all.xlsx").read_bytes()
    assert hostile in sheets(workbook)["Decisions"][-1]
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
    assert audit_log(workspace)["action"].tolist().count("export") == 4

    word = tmp_path / "word.docx"
    assert run_cli("brief", "--workspace", workspace.folder, "--out", word).stdout.split() == [str(word)]
    assert any(text.startswith(f"Acting. {hostile}") for text in file_texts(word.name, word.read_bytes()))


@pytest.mark.parametrize(
    ("name", "message"), [("brief.pdf", "must end in"), ("no/brief.html", "cannot be written")]
)
def test_a_bad_destination_is_explained(outbreak, tmp_path, run_cli, name, message):
    outcome = run_cli("brief", "--workspace", outbreak.folder, "--out", tmp_path / name)
    assert outcome.exit_code == 2 and message in outcome.stderr


@pytest.mark.parametrize("weeks", [12, 40])
def test_briefs_that_differ_only_in_hidden_counts_are_identical(counts_registry, weeks):
    def files(small, hide_below):
        registry = counts_registry({"North": [9] * (weeks - 6) + [small, 9, 9, 9, 5 - small, 60]})
        # A last date leaves out the outlook, whose range rests on every earlier week.
        page, workbook = brief_of(registry, Audience(hide_below), Selection(last=date(2022, 1, 1)))
        return page, sheets(workbook)

    assert files(1, 5) == files(3, 5)
    assert all(one != other for one, other in zip(files(1, 1), files(3, 1), strict=True))


def test_a_total_does_not_give_back_the_rest(counts_registry):
    registry = counts_registry({"North": [10] * 199 + [80], "South": [6] * 190 + [2] + [6] * 8 + [3]})
    shown = show(review_of(registry), 5)
    north = shown.signals.frame.set_index("group").loc["North"]
    assert shown.status.frame["new_episodes"][0] == 83
    assert north[["observed", "excess", "eei", "lower", "upper", "q_value"]].isna().all()
    assert "80" not in re.sub(
        r"(?s)<style.*?</style>|<img[^>]*>", "", brief_of(registry, HANDOUT)[0].decode()
    )


def test_charts_cannot_be_subtracted_from_each_other(counts_registry):
    registry = counts_registry({"North": [10] * 199 + [80], "South": [30] * 190 + [2] + [30] * 9})
    weekly = show(review_of(registry), 5).weekly.frame.pivot(index="week", columns="rank", values="observed")
    assert (weekly[0] - weekly[1]).dropna().tolist() == [30] * 25


def test_the_index_does_not_give_back_a_small_earlier_year(counts_registry):
    review = review_of(counts_registry({"North": [3] * 150 + [6] * 49 + [80]}))
    assert show(review, 1).signals.frame["eei"][0] == pytest.approx(80 / 3)
    lead = show(review, 5).signals.frame.iloc[0]
    assert lead["observed"] == 80 and lead[["eei", "lower", "upper"]].isna().all()


def test_one_small_earlier_year_hides_only_the_interval(counts_registry):
    review = review_of(counts_registry({"North": [3] * 60 + [8] * 139 + [80]}))
    lead = show(review, 5).signals.frame.iloc[0]
    assert lead["eei"] == 10 and lead[["lower", "upper"]].isna().all()


@pytest.mark.parametrize(("long_term", "is_hidden"), [(2, True), (18, True), (10, False), (0, False)])
def test_a_share_does_not_give_back_a_few_people(make_registry, long_term, is_hidden):
    starts = ["2024-01-02"] * long_term + ["2024-03-05"] * (20 - long_term)
    episodes = pd.DataFrame({"start": starts, "last_day": "2024-03-20"})
    status = show(review_of(make_registry(episodes, coverage=("2024-01-01", "2024-03-10"))), 5).status
    assert status.frame["people_off"][0] == 20
    assert status.is_hidden("long_term_share")[0] == is_hidden


def test_the_demo_brief_keeps_the_figures_of_its_wave(demo_workspace):
    review = review_of(demo_workspace.shown.open())
    everything, hiding = (show(review, below).signals.frame for below in (0, 5))
    assert hiding["observed"][:2].tolist() == everything["observed"][:2].tolist()
    assert "related" in set(everything["role"]) - set(hiding["role"])


def test_no_subtraction_of_what_is_shown_leaves_a_small_count():
    # Two diagnoses by two places; the narrower diagnosis and the first place are listed, with their totals.
    inner = np.random.default_rng(5).integers(0, 14, (2, 2, 2000)).astype(float)
    counts = np.array([inner.sum(axis=(0, 1)), inner[:, 0].sum(axis=0), inner[0].sum(axis=0), inner[0, 0]])
    inside = np.array([[False, False], [True, False]])
    hidden = hidden_counts(
        counts,
        [(0, 0), (0, 1), (1, 0), (1, 1)],
        ["", "sex", "", "sex"],
        inside,
        Audience(5),
        np.arange(4) == 2,
    )
    total, place, diagnosis, both = np.where(hidden, np.nan, counts)
    derived = [both, total - place, total - diagnosis, total - both, place - both, diagnosis - both]
    for values in [*derived, total - place - diagnosis + both]:
        assert not ((values > 0) & (values < 5)).any()
    assert not hidden[:, (inner >= 5).all(axis=(0, 1))].any()
