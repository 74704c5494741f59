import json
from dataclasses import replace

import pytest
from numpy.testing import assert_allclose

import sabs_core as sabs
from sabs_core.features.duration import analysis, document
from sabs_core.present.audience import Audience
from sabs_core.present.blocks import Answer, Caution, Chart, Controls, Details, EarlyAnswer, Rows, sentences
from sabs_core.survival.duration.fitting import MODELS, fit_sample
from tests.durations.conftest import HOSTILE
from tests.support.browser import choose, dashboard, main_text, settle, tab, visit
from tests.support.documents import Written
from tests.support.screen import file_texts, screen


@pytest.fixture
def sabs_fit(run_cli, filled):
    return lambda *arguments: run_cli("fit", "--workspace", filled.folder, *arguments)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ((), {}),
        (("--as-published",), {"cuts": 90, "last_day": 1}),
        (
            ("--cuts", "7,30", "--last-day", "0.25", "--max-order", "2"),
            {"cuts": [7, 30], "last_day": 0.25, "max_order": 2},
        ),
        (("--ties", "breslow", "--theta", "0.3"), {"ties": "breslow", "theta": 0.3}),
    ],
)
def test_the_command_gives_what_the_function_gives(sabs_fit, cohort, flags, options):
    choices = (
        "--covariates",
        "sex,age,grade",
        "--age-bands",
        "40",
        "--numeric",
        "grade",
        "--reference",
        "sex=F",
    )
    printed = sabs_fit("--models", "all", *choices, *flags, "--format", "csv").frame()
    assert printed.columns[:5].tolist() == ["model", "term", "hr", "lower", "upper"]
    frame = cohort.assign(age=cohort["age"] >= 40, grade=cohort["grade"].astype(int))
    for model in MODELS:
        rows = printed[printed["model"] == model]
        assert rows["term"].tolist() == ["sex=Male", "age=40+", "grade"]
        direct = sabs.fit(frame, model, covariates=["sex", "age", "grade"], **options).table
        assert_allclose(rows[["hr", "lower", "upper"]], direct[["hr", "lower", "upper"]], rtol=1e-5)


@pytest.mark.parametrize(
    ("show", "column"),
    [
        ("models", "theta_p"),
        ("agreement", "cfpm_relative_bias"),
        ("baseline", "rate"),
        ("intervals", "largest_bias"),
        ("events", "order_1"),
        ("proportionality", "late_hr"),
    ],
)
def test_each_table_prints(sabs_fit, show, column):
    outcome = sabs_fit("--covariates", "sex", "--show", show, "--format", "json")
    assert any(isinstance(row[column], int | float) for row in json.loads(outcome.stdout))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--models", "cox"), "no model 'cox'"),
        (("--models", ""), "at least one model"),
        (("--covariates", "height"), "no field called 'height'"),
        (("--covariates", "region"), "have no region"),
        (("--reference", "Male"), "needs a field and a level"),
        (("--reference", "sector=Mining"), "no sector called 'Mining'"),
        (("--reference", "age=20-30"), "not one of the age bands"),
        (("--reference", "grade=1"), "not among the covariates"),
        (("--numeric", "sex"), "does not hold exact numbers"),
        (("--age-bands", "16-30,30-65"), "overlap"),
        (("--age-bands", "young"), "not an age range"),
        (("--cuts", "weekly"), "gives no time intervals"),
        (("--theta", "big"), "not a number"),
        (("--last-day", "0"), "above 0 and at most 1"),
        (("--cuts", "30", "--as-published"), "not both"),
        (("--sector", "Tiny"), "Widen the selection"),
    ],
)
def test_a_mistake_exits_2_with_its_remedy(sabs_fit, flags, message):
    outcome = sabs_fit(*flags)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_real_injuries_with_no_diagnosis_or_workers_file(run_cli, shared, workspace):
    run_cli("import", shared / "real" / "inail_injuries_basilicata.csv", "--workspace", workspace.folder)
    outcome = run_cli("fit", "--workspace", workspace.folder, "--covariates", "sex,age", "--format", "csv")
    ratios = outcome.frame().pivot(index="term", columns="model", values="hr")
    assert_allclose(ratios["cfpm"], ratios["cfm"], rtol=0.01)
    assert "over 45 return to work more slowly" in outcome.stderr


@pytest.mark.parametrize(
    ("view", "title"),
    [
        ("ratios", "The fitted models"),
        ("order", "Baseline rate"),
        ("models", "Each model against"),
        ("intervals", "different intervals"),
        ("proportionality", "early and late in"),
    ],
)
def test_each_tab_has_its_table(filled, view, title):
    written = Written("duration", filled, view=view)
    assert "over 45 return to work more slowly than those aged under 29" in written.sentences[0]
    assert any(title in rows.table.title and rows.is_shown for rows in written.every(Rows))
    assert len(written.every(Chart)) == (view != "models")


def test_the_first_view_keeps_a_statisticians_words_for_the_details(filled):
    written = Written("duration", filled, covariates=("sex",), models=("cfm", "cm", "fm"))
    in_view = " ".join(sentences(block for block in written.blocks if not isinstance(block, Details)))
    assert "Leaving out the frailty (CM)" in written.text
    assert [word for word in ("CFM", "CM", "θ", "=") if word in in_view] == []


def test_a_large_selection_is_answered_early_and_after_its_controls(filled, monkeypatch):
    assert not Written("duration", filled, covariates=("sex",)).every(EarlyAnswer)
    monkeypatch.setattr(document, "_SLOW_FROM", 100)
    blocks = Written("duration", filled, covariates=("sex",)).blocks
    assert list(map(type, blocks[:4])) == [Controls, Controls, EarlyAnswer, Answer]
    assert blocks[2].sentences == blocks[3].sentences


def test_a_fit_that_did_not_converge_says_so_in_the_answer(filled, monkeypatch):
    def failing(sample, key, method):
        return replace(fit_sample(sample, key, method), converged=key not in ("cfpm", "fm"))

    monkeypatch.setattr(analysis, "fit_sample", failing)
    written = Written("duration", filled, view="models", covariates=("sex",))
    assert "did not converge: Approximation (CFPM). Compare" in written.every(Answer)[0].sentences[-1]
    assert "Frailty only (FM)" in written.every(Caution)[-1].sentences[0]


def test_a_download_leaves_out_the_small_group_that_an_editor_sees(filled):
    shown = screen(filled, "Duration?covariates=sector", make_files=True)
    assert "Tiny" in shown.texts and len(shown.files) == 3
    for name, make in shown.files.items():
        texts = " ".join(file_texts(name, make()))
        assert "Retail" in texts and "Tiny" not in texts and "fewer than 5 absent workers" in texts


def test_a_viewer_cannot_take_a_small_group_as_the_reference(filled):
    assert "Tiny" not in Written("duration", filled, audience=Audience(5, True), covariates=("sector",)).text
    link = "Duration?covariates=sector&against_sector="
    for level in ("Tiny", "Absent"):
        assert f"The link has '{level}'" in " ".join(screen(filled, link + level, as_viewer=True).texts)


@pytest.mark.browser
@pytest.mark.slow
def test_the_options_change_the_page(browser, filled):
    with dashboard(filled.folder) as server, tab(browser, height=2400) as page:
        visit(page, f"{server.url}/Duration")
        assert HOSTILE in page.get_by_test_id("stPlotlyChart").text_content()
        assert HOSTILE in page.get_by_role("table").first.inner_text()

        for label in ("Groups and model options", "As published", "Model details"):
            page.get_by_text(label, exact=True).click()
            settle(page)
        assert "\t7\tYes" in page.get_by_role("table", name="The fitted models").inner_text()

        choose(page, "Reference group for age", "over 45")
        settle(page)
        assert "under 29 return to work faster than those aged over 45" in main_text(page)

        # A link to a check, with nothing cached, runs two long analyses in a row.
        visit(page, f"{server.url}/Duration?sex=Female&view=Check: interval width")
        assert "Returns to work in each interval: automatic" in main_text(page)
        choose(page, "Show the returns in each interval for", "Every 30 days")
        settle(page)
        assert "Returns to work in each interval: every 30 days" in main_text(page)
