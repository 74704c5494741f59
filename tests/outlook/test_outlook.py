"""The outlook of a registry, in sentences and through the command."""

import re

import numpy as np
import pandas as pd
import pytest

from sabs_core.features.outlook import figures, words
from sabs_core.features.outlook.analysis import outlook
from sabs_core.features.outlook.options import OutlookOptions
from sabs_core.features.outlook.tables import describe
from sabs_core.present.audience import Audience
from sabs_core.registry.measures import measured
from sabs_core.registry.selection import Selection
from sabs_core.registry.settings import Period
from tests.outlook.synthetic import SUNDAY, absences, stored, winter
from tests.support.registries import write_registry

EDITOR, VIEWER = Audience(), Audience(5, hides_zero=True)
ALL = Selection()


def report(registry, selection=ALL, audience=EDITOR, **options):
    return audience.see(describe(outlook(selection.resolve(registry), OutlookOptions(**options))))


def flu_counts(last, years=9, peak=20, height=8, **more):
    mondays = pd.date_range(end=last, periods=52 * years, freq="W-MON")
    rng = np.random.default_rng(1)
    sizes = rng.lognormal(0, 0.2, years + 2)[(mondays + pd.Timedelta(days=182 - peak)).year - mondays[0].year]
    counts = rng.poisson(40 * winter(mondays, peak, height * sizes))
    return pd.DataFrame({"week_start": mondays, "count": counts, **more})


def test_the_command_gives_both_measures_and_the_split(workspace, run_cli):
    rows = absences(110, 200)
    write_registry(workspace, stored(rows))
    outcome = run_cli("outlook", "--workspace", workspace.folder, "--format", "csv")
    found = outcome.frame()
    off, new = (found[found["measure"] == name] for name in ("off_work", "new_absences"))
    assert off["seen"].isna().sum() == new["seen"].isna().sum() == 8
    now, truth = off.iloc[0], (rows["end"] >= SUNDAY).sum()
    assert now["seen"] < now["lower"] <= truth <= now["upper"]
    assert (off["off_already"] + off["yet_to_start"] == off["estimate"]).sum() == 8
    assert off["off_already"].iloc[1] == pytest.approx(truth * 0.9**7, rel=0.12)
    assert new["estimate"].to_numpy() == pytest.approx(200, rel=0.15)
    assert "did better than assuming no change" in outcome.stderr


@pytest.mark.parametrize(
    ("table", "said"), [("season", "no diagnoses.*--as-infection"), ("record", "about a year of data")]
)
def test_a_missing_table_is_explained(workspace, run_cli, table, said):
    write_registry(workspace, absences(12, 20)[["start"]])
    outcome = run_cli("outlook", "--workspace", workspace.folder, "--table", table)
    assert outcome.exit_code == 2 and re.search(said, outcome.stderr)


def test_a_person_with_two_absences_is_off_once(make_registry):
    rows = stored(absences(30, 50, shares=(1,)))
    twice = make_registry(pd.concat([rows, rows.assign(diagnosis="F32.1")]))
    assert report(twice).off_work.estimates.frame["seen"].iloc[0] == (~(rows["last_day"] < SUNDAY)).sum()


def test_people_off_are_the_measure_of_that_name_on_one_day(make_registry):
    rows = stored(absences(30, 200, shares=(1,)))
    no_length = rows.index % 5 == 0
    rows = rows.assign(
        last_day=rows["last_day"].mask(no_length), is_open=rows["last_day"].isna() & ~no_length
    )
    registry = make_registry(rows.assign(returned=~rows["is_open"] & ~no_length))
    seen = report(registry)
    counted = seen.off_work.weeks.frame.dropna(subset="seen").tail(4)
    each = [measured(ALL.resolve(registry), ["people"], [Period(day, day)]) for day in counted["day"]]
    assert counted["seen"].tolist() == [found["people"].value.item() for found in each]
    assert "only on their first day" in " ".join(words.notes(seen))


@pytest.mark.parametrize(
    ("flags", "column"), [(("--table", "record"), "miss"), (("--show", "season"), "value")]
)
def test_the_other_tables_by_either_flag(demo_workspace, run_cli, flags, column):
    where = ("--workspace", demo_workspace.folder, "--format", "csv")
    assert column in run_cli("outlook", *where, "--method", "mem", *flags).frame()


def test_a_forecast_that_is_no_better_says_so(make_registry):
    mondays = pd.date_range(end=SUNDAY, periods=120, freq="W-MON")
    seen = report(
        make_registry(counts=pd.DataFrame({"week_start": mondays, "count": 1000 + 40 * np.arange(120)}))
    )
    assert "no better than assuming no change" in words.one_line(seen)
    assert "do not say how long absences last" in words.why_no_off_work(seen)


def test_an_unfinished_week_does_not_drag_the_forecast_while_the_delay_is_unknown(make_registry):
    seen = report(make_registry(stored(absences(30, 2000)).drop(columns="reported")))
    assert seen.new_absences.estimates.frame["estimate"].to_numpy() == pytest.approx(2000, rel=0.07)
    assert "may still grow" in words.notes(seen)[0]
    assert seen.off_work.estimates.frame["estimate"].iloc[1] == pytest.approx(2000 / 7 * 10, rel=0.07)
    assert words.new_absence_sentences(seen.new_absences)[1].endswith(" so far.")


def test_a_rise_that_was_not_foreseen_is_owned_up_to(make_registry):
    rows = absences(70, 200, level=lambda days: np.where(days > SUNDAY - pd.Timedelta(days=14), 2, 1))
    assert "faster than was forecast" in words.headline(report(make_registry(stored(rows))))[-1]


def test_too_little_history_and_no_lengths_are_explained(make_registry):
    short = report(make_registry(stored(absences(4, 50))))
    assert "at least eight weeks" in words.headline(short)[1] and words.one_line(short) == ""
    starts = report(make_registry(absences(30, 50)[["start"]]))
    assert words.headline(starts)[0].startswith("New absences") and starts.off_work == "no_lengths"


def test_a_viewer_sees_no_small_count(make_registry):
    registry = make_registry(stored(absences(210, 0.5).assign(diagnosis="J11.1")))
    seen = report(registry, audience=VIEWER)
    assert seen.estimates.frame.drop(columns=["week", "measure", "day"]).isna().all(axis=None)
    assert words.headline(seen)[0].startswith("Too few") and words.one_line(seen) == ""
    assert "too small" in words.record_sentences(seen.off_work)[0]
    assert all(mark.y.isna().all() for mark in figures.fan_chart(seen.off_work).marks[2:])
    assert "probably" in words.headline(report(registry))[0]


@pytest.mark.parametrize(
    ("last", "peak", "said"),
    [
        ("2025-10-19", 20, "the 2025/26 season has not begun"),
        ("2026-01-18", 20, "the season began in 2025-W5"),
        ("2026-05-17", 20, "below the epidemic threshold, after reaching"),
        ("2025-07-20", 200, "the season began in 2025-W2"),
    ],
)
def test_the_season_in_either_hemisphere(make_registry, last, peak, said):
    influenza, _ = report(make_registry(counts=flu_counts(last, peak=peak, diagnosis="J11.1"))).seasons
    assert said in words.season_verdict(influenza)
    assert influenza.terms.is_south == (peak == 200)
    assert influenza.terms.left_out == (
        ("2020", "2021", "2022") if peak == 200 else ("2019/20", "2020/21", "2021/22")
    )


def test_seasons_left_out_and_too_few(make_registry):
    registry = make_registry(counts=flu_counts(SUNDAY, years=6), left_out=(Period.parse("2024-01-10"),))
    (season,) = report(registry).seasons
    assert season.terms.earlier == ("2022/23", "2024/25") and season.standing == "too_few_seasons"
    assert "the data hold 2" in words.season_details(season)[0]


def test_no_season_is_found_in_noise_or_in_back_pain(make_registry):
    assert report(make_registry(counts=flu_counts(SUNDAY, height=0))).seasons[0].standing == "not_seasonal"
    backs, chosen = make_registry(counts=flu_counts(SUNDAY, diagnosis="M54.5")), Selection(diagnosis="M54")
    assert report(backs, chosen).seasons == "other_diagnosis"
    assert report(backs, chosen, as_infection=True, levels="mem").seasons[0].standing.now == "baseline"
