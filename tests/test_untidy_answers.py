"""Every page's answer stays true of data with holes in them, and of small employers."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from sabs_core.features.review import words
from sabs_core.registry.expected import common_factor
from sabs_core.registry.health.rules import findings
from sabs_core.registry.selection import Selection
from tests.review.support import answer_of, reviewed
from tests.support.registries import write_registry
from tests.support.untidy import COVERAGE, employer

MONDAYS = pd.date_range("2014-01-06", "2019-12-23", freq="7D")


def weekly(**by_region):
    return pd.concat(
        pd.DataFrame({"week_start": MONDAYS, "region": region, "count": pd.array(counts, dtype="Int64")})
        for region, counts in by_region.items()
    )


@pytest.fixture
def said(workspace, run_cli):
    def run(*arguments):
        outcome = run_cli(*arguments, "--workspace", workspace.folder)
        assert outcome.exit_code == 0, outcome.stderr
        return outcome.stderr

    return run


def test_weeks_without_a_total_make_no_rise_and_no_forecast(workspace, said):
    """Every year is the same, but the South has not reported since June."""
    number = np.arange(len(MONDAYS)) % 52
    north = np.round(50 + 400 * np.exp(-(((number - 5) / 3) ** 2))).astype(int).tolist()
    write_registry(workspace, counts=weekly(North=north, South=north[:-26] + [None] * 26))
    change, total = said("explore", "--show", "change"), 2 * sum(north[:26])
    assert f"went from {total:,} to {total:,}" in change and "without a total are left out" in change
    assert "have no total, as too much of their data is missing" in said("eei")
    ahead = said("outlook")
    assert "so there is no forecast" in ahead and "in four weeks" not in ahead
    assert "as of 2019-W26" in ahead


def test_an_empty_week_is_low_only_where_many_were_expected(make_registry):
    def told(usual):
        shown, _ = reviewed(make_registry(counts=weekly(North=[usual] * (len(MONDAYS) - 1) + [0])))
        answer = answer_of(shown)[0]
        return answer, "unusually low" in " ".join(words.warnings(shown, date(2020, 1, 8)))

    assert told(2) == ("A quiet week: nothing unusual.", False)
    assert told(30) == ("Nothing unusually high this week.", True)


def test_an_extract_that_stops_before_its_stated_end_is_found(make_registry):
    rows = employer(500, 1).extract()
    registry = make_registry(rows[rows["start"] < "2024-11-01"], coverage=COVERAGE)
    (found,) = (finding for finding in findings(registry) if finding.key == "empty_end")
    assert found.size >= 59 and "to 29 Dec 2024" in found.caution
    shown, _ = reviewed(registry)
    assert not words.week_notes(shown) and "Musculoskeletal" not in words.could_be_missed(shown)
    few = employer(20, 1).extract()
    small = make_registry(few[few["start"] < "2024-11-01"], coverage=COVERAGE)
    assert "empty_end" not in {finding.key for finding in findings(small)}


def test_closed_absences_alone_are_no_fall(make_registry):
    registry = make_registry(employer(6000, 2).closed(), coverage=COVERAGE)
    week = registry.calendar.week_of(date(2024, 12, 29))
    assert common_factor(Selection().resolve(registry), week, 5, False).movement.common().value[
        -3:
    ] == pytest.approx(1)
    trends = reviewed(registry)[0].trends.frame
    assert not (trends["ratio"] < 1).any()


def test_absences_without_lengths_are_not_nobody_off(make_registry):
    rows = employer(500, 1).absences.assign(last_day=pd.NaT)
    status = reviewed(make_registry(rows, coverage=COVERAGE))[0].status.frame
    assert (status["new_episodes"] > 0).all() and not (status["people_off"] == 0).any()


def test_a_reason_in_words_is_named_once_and_causes_keep_their_direction(workspace, said):
    def absences(month, people, days, reason):
        start = pd.Timestamp(2024, month, 1)
        end = start + pd.Timedelta(days=days - 1)
        return [{"worker": n, "start": start, "last_day": end, "diagnosis": reason} for n in range(people)]

    rows = absences(1, 10, 10, "Stress") + absences(3, 30, 5, "Cold")
    write_registry(workspace, rows, coverage=("2024-01-01", "2024-03-31"))
    assert said("explore").count("Cold") == 1
    change = said("explore", "--before", "2024-01-01:2024-01-31", "--after", "2024-03-01:2024-03-31")
    assert "mainly from more absences (+150).\nPulling the other way: shorter absences (-100)." in change


def test_a_sum_over_weeks_says_that_it_lacks_the_hidden_ones(workspace, said):
    write_registry(workspace, counts=weekly(North=np.resize([2, 9, 12], len(MONDAYS)).tolist()))
    assert "not in that sum" in said("eei", "--hide-below", "5")
    assert "not in that sum" not in said("eei")


@pytest.mark.parametrize("worker", [None, 1])
def test_without_ids_people_off_are_said_to_be_absences(make_registry, worker):
    rows = pd.DataFrame({"start": MONDAYS, "last_day": MONDAYS, "worker": worker})
    report, _ = reviewed(make_registry(rows))
    assert any("no worker ids" in note for note in words.notes(report)) == (worker is None)
