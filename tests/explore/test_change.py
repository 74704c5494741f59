from datetime import date, timedelta

import pytest

from sabs_core.features.explore import words
from sabs_core.features.explore.analysis_trend import compare_periods, default_periods
from sabs_core.features.explore.options import ChangeOptions
from sabs_core.features.explore.tables_trend import describe_change
from sabs_core.present.audience import Audience
from sabs_core.registry.selection import Selection
from sabs_core.registry.settings import Period
from sabs_core.surveillance.decomposition import effects

JANUARY, MARCH = Period.parse("2024-01-01:2024-01-31"), Period.parse("2024-03-01:2024-03-31")


def absence(worker, start, days, team="A"):
    return {"worker": worker, "start": start, "last_day": start + timedelta(days - 1), "team": team}


def test_three_factors_follow_das_guptas_formula():
    (a, b, c), (x, y, z) = before, after = (10, 0.5, 4), (12, 0.8, 3)
    found = effects(before, after)
    assert found[0] == pytest.approx(((b * c + y * z) / 3 + (b * z + y * c) / 6) * (x - a))
    assert sum(found) == pytest.approx(x * y * z - a * b * c)


def test_more_workers_and_longer_absences_by_hand(make_registry):
    workers = [{"worker": n, "hired": "2020-01-01" if n < 10 else "2024-02-01"} for n in range(20)]
    rows = [absence(n, JANUARY.first, 2) for n in range(5)]
    rows += [absence(n, MARCH.first, 2 if n < 5 else 6, "AB"[n >= 5]) for n in range(10)]
    registry = make_registry(rows, workers, coverage=("2024-01-01", "2024-03-31"))
    result = compare_periods(Selection().resolve(registry), ChangeOptions("team", JANUARY, MARCH))
    assert result.factors["effect"].tolist() == pytest.approx([15, 0, 15])
    assert result.rows[["difference", "change"]].to_numpy().tolist() == [[0, -50], [30, 50]]
    report = Audience().see(describe_change(result))
    assert words.change_sentences(report) == [
        "Days lost rose by 300%, from 10 to 40.",
        "That comes mainly from more workers (+15) and longer absences (+15).",
        "Rising most: B by 30.",
    ]
    assert "different seasons" in " ".join(words.change_notes(report))


@pytest.fixture
def steady(make_registry):
    """An absence of 100 days begins each day, from the day the data do."""
    rows = [absence(n, date(2022, 1, 3) + timedelta(n), 100) for n in range(728)]
    return make_registry(rows, coverage=("2022-01-03", "2023-12-31"))


def test_the_start_of_the_data_does_not_pass_for_longer_absences(steady):
    before, after = default_periods(Selection().resolve(steady))
    assert (before, after) == (Period.parse("2022-01-03:2023-01-01"), Period.parse("2023-01-02:2023-12-31"))
    assert compare_periods(Selection().resolve(steady), ChangeOptions(None, before, after)).factors[
        "effect"
    ].tolist() == [0, 0]


def test_lengths_missing_from_one_period_do_not_pass_for_longer_absences(make_registry):
    rows = [absence(n, date(2022, 1, 3) + timedelta(n), 1) | {"is_open": False} for n in range(728)]
    for row in rows[:364:4]:
        row["last_day"] = None
    registry = make_registry(rows, coverage=("2022-01-03", "2023-12-31"))
    options = ChangeOptions(None, *default_periods(Selection().resolve(registry)))
    report = Audience().see(describe_change(compare_periods(Selection().resolve(registry), options)))
    assert words.change_sentences(report) == ["New absences went from 364 to 364."]
    assert "no known length" in " ".join(words.change_notes(report))


def test_a_longer_first_period_is_scaled(steady):
    options = ChangeOptions(
        None, Period.parse("2022-07-01:2023-06-30"), Period.parse("2023-07-01:2023-07-31")
    )
    report = Audience().see(describe_change(compare_periods(Selection().resolve(steady), options)))
    assert report.totals.value == pytest.approx((3100, 3100)) and "scaled" in " ".join(
        words.change_notes(report)
    )
