from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from sabs_core.errors import InputError
from sabs_core.features.eei.analysis import EeiOptions, weekly_eei
from sabs_core.features.review import words as review_words
from sabs_core.features.review.words_cards import figures, status_tiles, title
from sabs_core.present.blocks import Links, Notes, Rows, Tiles
from sabs_core.registry.selection import Selection
from sabs_core.registry.totals import selection_size
from sabs_core.simulate.demo_truth import HARDEST_HIT
from tests.review.support import EVERYONE, HANDOUT, answer_of, cards_of, report_of, reviewed
from tests.support.documents import Written


def headline(shown, _):
    return answer_of(shown)[0]


def inside(card, kind):
    return next(block for block in card.blocks if isinstance(block, kind))


def test_two_events_become_two_cards(outbreak, hostile):
    wave, back_pain = cards_of(outbreak.open())[:2]
    assert (wave.title, wave.badges[0]) == ("1. Influenza", "3 weeks running")
    assert inside(wave, Rows).table.frame["group"].tolist()[:2] == ["Health", "Education"]
    assert "Respiratory" in inside(wave, Notes).sentences[0]
    labels = [tile.label for tile in inside(wave, Tiles).tiles]
    assert labels == ["Observed", "Expected", "Times expected", "Excess cases"]
    assert inside(back_pain, Links).links[0].selection == Selection(
        diagnosis="musculoskeletal", sector=hostile
    )
    assert back_pain.badges[0] == "New this week"


@pytest.mark.parametrize(
    "selection", [EVERYONE, Selection(diagnosis="respiratory", age="30-49", sex="Female")]
)
def test_each_signal_links_to_its_own_episodes_and_eei(outbreak, selection):
    registry = outbreak.open()
    signals = reviewed(registry, selection)[0].signals.frame
    assert {"", "sector", "age"} <= set(signals["field"])
    for signal in signals.itertuples():
        in_week = replace(
            signal.stratum, first=date(2025, 6, 2) - timedelta(weeks=signal.weeks), last=date(2025, 6, 1)
        )
        assert selection_size(in_week.resolve(registry)).episodes == signal.observed
    for signal in signals.head(3).itertuples():
        on_eei_page = weekly_eei(signal.stratum.resolve(registry), EeiOptions()).overall.iloc[-1]
        names = ["eei", "lower", "upper"]
        if signal.role == "lead":
            names.append("threshold")
        assert [getattr(signal, name) for name in names] == pytest.approx(on_eei_page[names].tolist())


def test_a_past_week_is_reviewed_as_it_stood(outbreak):
    registry = outbreak.open()
    # At a false discovery rate of 10%, about one ordinary week in ten raises something.
    ordinary = [headline(*reviewed(registry, week=f"2025-W{number}")) for number in range(10, 20)]
    assert ordinary.count("A quiet week: nothing unusual.") >= 8
    wave = cards_of(registry, Selection(first=date(2025, 5, 1), last=date(2025, 5, 18)))[0]
    assert (wave.title, wave.badges[0]) == ("1. Influenza", "New this week")
    with pytest.raises(InputError, match="Choose a week from 2021-W01 to 2025-W22"):
        reviewed(registry, week="2025-W23")


def test_status_by_hand(make_registry):
    rows = [
        (1, "2024-01-10", "2024-03-06", "F32"),  # Three days of the week, and long-term.
        (1, "2024-03-05", "2024-03-07", "J11"),  # Adds one day to the same person's.
        (2, "2024-03-09", None, "M54"),  # Still off: two days.
        (3, "2024-02-12", "2024-06-01", "C50"),  # Seven days, the last of them only the 28th.
        (None, "2024-03-04", "2024-03-04", "J11"),
        (None, "2024-03-04", "2024-03-04", "J11"),
        (4, "2024-02-26", "2024-03-03", "J11"),  # Last week only.
    ]
    episodes = pd.DataFrame(rows, columns=["worker", "start", "last_day", "diagnosis"])
    staff = [{"worker": n, "hired": "2020-01-01"} for n in range(1, 51)]
    registry = make_registry(episodes, staff, coverage=("2024-01-01", "2024-03-13"))
    shown, _ = reviewed(registry)
    measures = ["new_episodes", "people_off", "days_lost", "long_term_share", "incidence", "absence_rate"]
    assert shown.status.frame["week"].tolist() == ["2024-W10", "2024-W09"]
    assert shown.status.frame[measures].to_numpy() == pytest.approx(
        np.array([[4, 5, 15, 1 / 5, 80, 15 / 350], [1, 3, 21, 1 / 3, 20, 21 / 350]])
    )
    assert [(tile.label, tile.value, tile.note) for tile in status_tiles(shown)[1:4]] == [
        ("People off on 10 Mar", "2", "▼33% on last week"),
        ("Days lost", "15", "▼29% on last week"),
        ("Long-term share of people off this week", "20.0%", "▼13.3\u202fpt on last week"),
    ]
    assert any("11–17 Mar 2024 is only partly" in note for note in review_words.method_notes(shown))


def test_a_growing_workforce_is_no_signal(counts_registry):
    registry = counts_registry({"North": [50] * 199 + [150]}, population={"North": [1000] * 199 + [3000]})
    shown, items = reviewed(registry)
    assert not items
    assert shown.status.frame["incidence"].tolist() == [50] * 5
    assert len(reviewed(registry, workforce=False)[1]) == 1


def test_short_history_falls_back_and_says_so(counts_registry):
    registry = counts_registry({"North": [20] * 19 + [70], "South": [40] * 20})
    shown, (item,) = reviewed(registry)
    assert (title(item, shown.scope), *figures(item)[1:3]) == ("All absences in North", "20", "3.5")
    assert "simpler rule" in review_words.warnings(shown, date(2021, 6, 1))[0]
    assert headline(*reviewed(registry, week="2021-W06")) == "Too little history to judge this week."


def test_a_week_without_data_is_not_called_quiet(counts_registry):
    registry = counts_registry({"North": [20] * 20 + [None]})
    assert reviewed(registry)[0].status.frame["week"][0] == "2021-W20"
    assert headline(*reviewed(registry, week="2021-W21")) == "There are no data for this week."


def test_stale_and_unfilled_data_are_flagged(counts_registry):
    full, thin = (reviewed(counts_registry({"North": [100] * 199 + [last]}))[0] for last in (100, 40))
    assert review_words.warnings(full, date(2024, 11, 17)) == []
    assert "3 Nov 2024, 15 days ago" in review_words.warnings(full, date(2024, 11, 18))[0]
    assert "may still be filling" in review_words.warnings(full, date(2024, 11, 5))[0]
    assert "unusually low" in review_words.warnings(thin, date(2024, 11, 17))[0]
    synthetic = replace(full, scope=replace(full.scope, synthetic=True))
    assert review_words.warnings(synthetic, date(2030, 1, 1)) == []


def test_free_reasons_are_scanned_one_by_one(make_registry):
    mondays = pd.date_range("2021-01-04", periods=120, freq="7D")
    counts = pd.concat(
        pd.DataFrame({"week_start": mondays, "diagnosis": reason, "count": [30] * 119 + [last]})
        for reason, last in {"Stress": 90, "Back pain": 30, "Cold": 31}.items()
    )
    assert [lead["diagnosis"] for lead in reviewed(make_registry(counts=counts))[1]] == ["Stress"]


def test_start_dates_alone_are_enough(make_registry):
    days = pd.DataFrame({"start": pd.date_range("2024-01-01", "2024-06-30")})
    shown, items = reviewed(make_registry(days, coverage=("2024-01-01", "2024-06-30")))
    assert [(tile.label, tile.value) for tile in status_tiles(shown)] == [("New absences", "7")]
    assert headline(shown, items).startswith("A quiet week")


def test_the_command_lists_every_signal(outbreak, run_cli, hostile):
    frame = run_cli("signals", "--workspace", outbreak.folder, "--format", "csv").frame()
    leads = frame[frame["role"] == "lead"]
    assert leads[["rank", "group", "weeks_running"]].to_numpy().tolist() == [
        [1, "All", 3],
        [2, f"'{hostile}", 1],
    ]
    assert (frame["observed"] > frame["threshold"]).all() and (frame["q_value"] <= 0.1).all()
    quiet = run_cli("signals", "--workspace", outbreak.folder, "--week", "2025-W18", "--format", "json")
    assert quiet.stdout.strip() == "[]" and "A quiet week" in quiet.stderr
    refused = run_cli("signals", "--workspace", outbreak.folder, "--week", "soon")
    assert refused.exit_code == 2 and "is not a week" in refused.stderr


def test_a_script_gets_no_forecast_and_a_reader_does(outbreak, run_cli):
    said = {
        form: run_cli("signals", "--workspace", outbreak.folder, "--format", form)
        for form in ("csv", "table")
    }
    assert "in four weeks" in said["table"].stderr and "in four weeks" not in said["csv"].stderr
    assert "in four weeks" not in Written("review", outbreak, week="2025-W21").text


def test_a_number_out_of_range_names_its_flag(outbreak, run_cli):
    refused = run_cli("signals", "--workspace", outbreak.folder, "--years", "1")
    assert refused.exit_code == 2 and "from 2 to 10 (--years)" in refused.stderr


def test_a_signal_of_several_weeks_has_the_eei_of_its_last_unless_counts_are_hidden(counts_registry):
    registry = counts_registry({"North": [10] * 192 + [17] * 8, "South": [200] * 200})
    lead = reviewed(registry)[1][0]
    assert lead["weeks"] > 1 and (lead["eei"], lead["usual"]) == (1.7, 10)
    assert report_of(registry, audience=HANDOUT).signals.frame.loc[0, ["eei", "lower", "usual"]].isna().all()


def test_on_the_demo_the_wave_comes_first_and_summer_is_quiet(demo_workspace):
    registry = demo_workspace.shown.open()
    said = answer_of(report_of(registry))
    assert said[0] == "Unusually high: Influenza." and f"Hardest hit: {HARDEST_HIT}." in said
    assert sum(len(reviewed(registry, week=f"2026-W{number}")[1]) for number in range(27, 32)) <= 1


def test_real_influenza_counts_show_the_early_wave_of_2022(shared, run_cli, workspace):
    assert (
        run_cli("import", shared / "real" / "rki_influenza.tsv", "--workspace", workspace.folder).exit_code
        == 0
    )
    report, (_,) = reviewed(workspace.open(), week="2022-W49")
    assert report.weekly.frame.query("rank == 1")["observed"].iloc[-1] == 46_791
    assert inside(cards_of(workspace.open(), week="2022-W49")[0], Rows).table.title == "Worst, by region"


def test_a_total_with_too_much_missing_is_explained(make_registry):
    mondays = pd.date_range("2024-01-01", periods=20, freq="7D").astype(str)
    rows = [{"week_start": day, "region": region, "count": 50} for day in mondays for region in "AB"]
    rows[-1]["count"] = None
    shown, _ = reviewed(make_registry(counts=rows))
    assert any("no total for this week" in note for note in review_words.notes(shown))
    assert review_words.could_be_missed(shown) == "Only the groups with a count this week could be checked."
