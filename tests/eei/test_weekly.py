from datetime import date

import numpy as np
import pandas as pd
import pytest

from sabs_core.errors import InputError, MissingDataError
from sabs_core.features.eei import figures, words
from sabs_core.features.eei.analysis import EeiOptions, weekly_eei
from sabs_core.present.audience import Audience
from sabs_core.present.export import to_csv
from sabs_core.registry.selection import Selection
from tests.eei.reports import cells, drawn, report_of, said, steady
from tests.support.registries import write_registry
from tests.support.screen import screen


def rows_of(registry, selection=None, **options):
    return weekly_eei((selection or Selection()).resolve(registry), EeiOptions(**options)).overall.set_index(
        "week"
    )


def test_week_53_borrows_week_52_and_shifts_nothing(make_registry):
    earlier = {"2018-W52": 10, "2019-W01": 100, "2019-W52": 30, "2020-W01": 300}
    registry = make_registry(
        counts=cells(earlier | {"2020-W52": 20, "2020-W53": 40, "2021-W01": 200, "2021-W09": 1})
    )
    rows = rows_of(registry, period="2020-W52:2021-W01")
    assert rows["eei"].to_dict() == {"2020-W52": 1, "2020-W53": 2, "2021-W01": 1}
    assert rows["note"].tolist() == ["", "Baseline borrowed from week 52", ""]


def test_week_53_uses_its_own_baseline_when_it_has_one(make_registry):
    registry = make_registry(counts=cells({"2015-W52": 10, "2015-W53": 80, "2020-W53": 40}))
    assert rows_of(registry, period="2020-W53")["expected"].tolist() == [80]


def test_week_53_borrows_when_its_own_baseline_week_has_no_data(make_registry):
    registry = make_registry(counts=cells({"2015-W52": 10, "2019-W52": 30, "2020-W53": 40}))
    assert rows_of(registry, period="2020-W53")["expected"].tolist() == [20]


def test_a_season_can_be_left_out(make_registry):
    registry = make_registry(counts=cells({"2019-W05": 10, "2020-W05": 20, "2021-W05": 900, "2022-W05": 30}))
    assert rows_of(registry, period="2022-W05")["expected"].tolist() == [20]
    assert rows_of(registry, period="2022-W05", left_out=(2020,))["expected"].tolist() == [15]


def test_the_study_period_is_never_its_own_baseline(make_registry):
    registry = make_registry(counts=cells({"2019-W05": 10, "2020-W05": 500, "2021-W05": 30}))
    assert rows_of(registry, period="2020-W05", baseline="2019-W01:2021-W52")["expected"].tolist() == [20]


def test_part_weeks_are_never_counts_and_the_date_filter_spares_the_baseline(make_registry):
    starts = ["2023-01-10"] * 4 + ["2024-01-09"] * 8 + ["2024-01-15"] * 3
    registry = make_registry([{"start": s} for s in starts], coverage=("2023-01-01", "2024-01-16"))
    assert rows_of(registry).index[-1] == "2024-W02"
    assert rows_of(registry, Selection(first=date(2024, 1, 8)))["eei"].to_dict() == {"2024-W02": 2}
    part = rows_of(registry, period="2024-W03").iloc[0]
    assert np.isnan(part["observed"]) and part["so_far"] == 3 and "Part week" in part["note"]


def test_a_doubled_workforce_doubles_the_expected_count(make_registry):
    registry = make_registry(
        counts=cells({"2019-W05": 10, "2020-W05": 10}, population=1000)
        + cells({"2021-W05": 20}, population=2000)
    )
    assert rows_of(registry, period="2021-W05")["eei"].tolist() == [2]
    assert rows_of(registry, period="2021-W05", workforce=True)["eei"].tolist() == [1]
    with pytest.raises(MissingDataError, match="workers file"):
        rows_of(make_registry(counts=cells({"2019-W05": 10})), workforce=True)


def test_a_period_outside_the_data_names_what_they_cover(make_registry):
    with pytest.raises(InputError, match="cover 2019-W05 to 2019-W05"):
        rows_of(make_registry(counts=cells({"2019-W05": 10})), period="2024-W01:2024-W09")


@pytest.mark.parametrize(
    ("counts", "expected_words"),
    [
        ({"2021-W05": 7}, "nothing to compare"),
        ({"2020-W05": 0, "2021-W05": 7}, "None were expected"),
        ({"2020-W05": 9, "2021-W05": 0}, "fewer than the 9 expected"),
        ({"2019-W05": 10, "2020-W05": 10, "2021-W05": 50}, "5.0 times the 10 expected"),
    ],
)
def test_thin_data_are_explained_and_never_print_nan(make_registry, counts, expected_words):
    registry = make_registry(counts=cells(counts | {"2021-W09": 1}, sex="Male"))
    report = report_of(registry, by="sex", period="2021-W05")
    text = " ".join(
        [said(report), words.where_sentence(report), to_csv(report.weekly), to_csv(report.groups)]
    )
    assert expected_words in text
    assert "nan" not in text and "inf" not in text


def test_a_small_count_reaches_neither_sentence_nor_chart(make_registry):
    registry = make_registry(counts=cells({"2019-W05": 2, "2020-W05": 4, "2021-W05": 3}))
    report = report_of(registry, audience=Audience(5))
    assert words.answer(report) == ["The numbers for 2021-W05 (1–7 Feb 2021) are too small to show."]
    assert drawn(report, with_history=True) == {}
    assert [panel.marks[1:] for panel in figures.counts_and_index(report, True).panels] == [[]]


def test_a_link_names_a_week_and_seasons_to_leave_out(demo_workspace):
    shown = screen(demo_workspace, "Weekly_EEI?week=2024-W40&leave_out=2022/23&leave_out=2021&history=true")
    text = " ".join(shown.texts)
    assert "in 2024-W40 (30 Sep – 6 Oct 2024)" in text and "Earlier" in shown.texts
    assert "Left out of the baseline: 2021/22 and 2022/23." in text


def test_the_groups_table_takes_the_first_field_or_asks_for_one(demo_workspace, workspace, run_cli):
    taken = run_cli("eei", "--workspace", demo_workspace.folder, "--show", "groups")
    assert "EEI by sector and week" in taken.stdout
    write_registry(workspace, counts=cells(steady(20)))
    refused = run_cli("eei", "--workspace", workspace.folder, "--show", "groups")
    assert refused.exit_code and "(--by)" in refused.stderr


def test_the_demo_wave_hits_health_and_education_hardest(demo_workspace):
    result = weekly_eei(
        Selection(diagnosis="influenza").resolve(demo_workspace.shown.open()), EeiOptions(by="sector")
    )
    assert result.overall["lower"].iloc[-1] > 3 and result.overall["alarm"].iloc[-1]
    assert result.groups.loc[result.groups["excess"].idxmax(), "group"].startswith("Health")


def test_a_states_index_from_the_cdc_file(shared, run_cli, workspace):
    maps = [
        word
        for pair in ("count=ILITOTAL", "year=YEAR", "week=WEEK", "region=REGION")
        for word in ("--map", pair)
    ]
    path, where = shared / "real" / "cdc_ilinet.csv", ("--workspace", workspace.folder)
    assert run_cli("import", path, "--kind", "counts", "--weeks", "mmwr", *maps, *where).exit_code == 0
    flags = (
        "--region",
        "Texas",
        "--baseline",
        "2015-W01:2019-W52",
        "--period",
        "2022-W46",
        "--format",
        "csv",
    )
    row = run_cli("eei", *flags, *where).frame().iloc[0]
    raw = (
        pd.read_csv(path, skiprows=1).query("REGION == 'Texas' and WEEK == 46").set_index("YEAR")["ILITOTAL"]
    )
    assert row["eei"] == pytest.approx(int(raw[2022]) / raw.loc[2015:2019].astype(int).median())
    assert row["dates"] == "13–19 Nov 2022"
