"""The heat map and its sentence: who stands out, and what a viewer may see."""

import re

import numpy as np
import pandas as pd
import pytest

from sabs_core.features.eei.figures import heat_map
from sabs_core.features.eei.words import where_sentence
from sabs_core.present import style
from sabs_core.present.audience import Audience
from sabs_core.present.export import to_csv
from sabs_core.present.html import block_html
from sabs_core.registry.selection import Selection
from sabs_core.surveillance.eei import stands_out
from tests.eei.reports import cells, report_of

VIEWER = Audience(5, hides_zero=True)


def drawn(report):
    """Each group's newest cell."""
    return {name: cells[-1] for name, cells in next(heat_map(report.groups)).rows}


def three_years(make_registry, latest, field="sector", usual=100):
    history = {"2018-W10": usual, "2019-W10": usual, "2020-W20": 0}
    return make_registry(
        counts=[
            row for name, n in latest.items() for row in cells(history | {"2020-W10": n}, **{field: name})
        ]
    )


@pytest.mark.parametrize(("groups", "noise"), [(2, 0), (10, 0.2), (300, 0), (300, 0.2)])
def test_chance_seldom_stands_out_and_a_tripling_does(groups, noise):
    random = np.random.default_rng(groups)
    # Whole weeks move together, as with holidays and late reports.
    mean = np.geomspace(40, 2, groups)[:, None, None] * random.uniform(0.6, 1.6, (400, 6))
    mean *= random.lognormal(0, noise, mean.shape)
    counts = random.poisson(mean).astype(float)
    assert stands_out(counts[..., 0], counts[..., 1:]).any(axis=0).mean() < 0.08
    counts[0, :, 0] = random.poisson(3 * mean[0, :, 0])
    assert stands_out(counts[..., 0], counts[..., 1:])[0].mean() > (0.8 if groups > 2 else 0.1)


def test_one_of_300_departments_is_named_and_drawn_though_it_is_small(make_registry):
    random = np.random.default_rng(1)
    usual = np.r_[2, np.full(299, 20)]
    rows = []
    for number, mean in enumerate(usual):
        counts = {f"{year}-W{week}": random.poisson(mean) for year in range(2016, 2022) for week in (10, 11)}
        rows += cells(counts | ({} if number else {"2021-W11": 16}), department=f"Unit {number}")
    registry = make_registry(counts=rows)
    quiet, cluster = (report_of(registry, by="department", period=week) for week in ("2021-W10", "2021-W11"))
    assert (quiet.groups.frame["lower"] > 1).sum() >= 3
    assert where_sentence(quiet).startswith("By department, no group shown is raised more than the rest")
    assert re.fullmatch(
        r"Raised more than the rest in 2021-W11: Unit 0 \(EEI [\d.]+\)\.", where_sentence(cluster)
    )
    assert len(drawn(cluster)) == 30 and drawn(cluster)["Unit 0"].text.endswith("*")


def test_a_group_that_only_grew_is_not_named(make_registry):
    rows = [
        row
        for name in "ABC"
        for row in cells({"2018-W10": 100, "2019-W10": 100}, sector=name, population=900)
    ]
    for name, count, people in (("A", 100, 900), ("B", 300, 2700), ("C", 300, 900)):
        rows += cells({"2020-W10": count}, sector=name, population=people)
    report = report_of(make_registry(counts=rows), by="sector", period="2020-W10")
    assert where_sentence(report).endswith(": C (EEI 3.0).")


def test_the_heat_map_colours_only_clear_differences_and_keeps_small_counts_out(make_registry):
    latest = {"Up <b>": 400, "Down": 25, "Level": 105, "Tiny": 3, "Companion": 7}
    report = report_of(
        three_years(make_registry, latest), audience=Audience(5), by="sector", period="2020-W10"
    )
    lines = drawn(report)
    assert "400 observed" in lines["Up <b>"].hover and lines["Up <b>"].text == "4.0*"
    assert ">Up &lt;b&gt;</th>" in block_html(next(heat_map(report.groups)))
    # Four times and a quarter are equally far from 1.
    assert lines["Up <b>"].fill == style.blended("#ffffff", style.ALARM, 0.8)
    assert lines["Down"].fill == style.blended("#ffffff", style.BLUE, 0.8)
    assert (lines["Level"].fill, lines["Level"].text) == ("", "1.1")
    assert (
        len(lines) == 3 and "Tiny" not in to_csv(report.groups) and "Companion" not in to_csv(report.groups)
    )


def test_diagnoses_have_their_titles(make_registry):
    registry = three_years(make_registry, {"L24.0": 400, "M54.5": 100}, "diagnosis")
    report = report_of(registry, by="diagnosis", period="2020-W10")
    assert "L24.0 Irritant contact dermatitis" in where_sentence(report)
    assert "M54.5 Low back pain" in drawn(report)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("by", "diagnosis"), [("department", "mental"), ("diagnosis", ())])
def test_a_viewer_cannot_tell_which_diagnosis_one_person_had(make_registry, seed, by, diagnosis):
    random = np.random.default_rng(seed)
    mondays = pd.to_datetime(["2022-03-07", "2023-03-06", "2024-03-04"])
    others = [
        {"start": monday, "department": department, "diagnosis": code}
        for monday in mondays
        for department in "ABC"
        for code in ("F41.1", "M54.5", "J06.9")
        for _ in range(random.integers(6, 15))
    ]

    def seen(code):
        person = {"start": mondays[-1], "department": "Tiny", "diagnosis": code}
        registry = make_registry([*others, person], coverage=("2022-01-03", "2024-06-30"))
        report = report_of(registry, Selection(diagnosis=diagnosis), VIEWER, by=by, period="2024-W10")
        groups = report.groups
        assert report.weekly.frame["observed"][0] - groups.frame["observed"].sum() >= 5
        return to_csv(groups), *map(block_html, heat_map(groups)), where_sentence(report)

    as_depression = seen("F32.1")
    assert as_depression == seen("C50.9")
    assert not re.search("Tiny|F32", " ".join(as_depression))
