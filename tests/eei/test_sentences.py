"""The answer stays true through seasons, holidays, gaps, late reports and a changing workforce."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

from sabs_core.features.eei.words import answer
from sabs_core.present import style
from sabs_core.registry.settings import Period
from tests.eei.reports import ISO, WEEKS, cells, drawn, report_of, said, steady


def winters(seed, height, early=0):
    """Every winter peaks in week 4, but the last, which is `early`."""
    random = np.random.default_rng(seed)
    peaks = [ISO.week(year, 4) - early * (year == 2025) for year in range(2019, 2026)]
    mean = 400 * (1 + height * sum(np.exp(-(((WEEKS - peak) / 3) ** 2) / 2) for peak in peaks))
    counts = random.poisson(mean * random.gamma(400, 1 / 400, len(WEEKS)))
    return cells(dict(zip(map(ISO.label, WEEKS), counts, strict=True)))


@pytest.mark.parametrize("height", [0, 0.5, 10])
def test_a_punctual_peak_is_never_early_or_late_whatever_the_window(make_registry, height):
    registry = make_registry(counts=winters(1, height))
    texts = [said(report_of(registry, period=ISO.span_label((last - 25, last)))) for last in WEEKS[-54::6]]
    assert not any(re.search(r"\d+ weeks (earlier|later)", text) for text in texts)
    assert any("is outside these weeks" in text for text in texts) == (height > 0)


@pytest.mark.parametrize(("early", "shift"), [(6, "[567] weeks earlier"), (-5, "[456] weeks later")])
def test_a_peak_that_moved_is_said_to_have(make_registry, early, shift):
    registry = make_registry(counts=winters(2, 10, early))
    assert re.search(shift, said(report_of(registry, period="2024-W40:2025-W14")))


def test_a_peak_that_the_baseline_years_disagree_on_is_no_yardstick(make_registry):
    counts = steady(50, W2020_14=900, W2021_14=2, W2022_14=900, W2022_50=5000)
    report = report_of(make_registry(counts=cells(counts)), period="2022-W40:2023-W20")
    assert "The busiest week was 2022-W50 (5,000)." in said(report)


def test_a_doubled_workforce_is_named_beside_the_excess(make_registry):
    before = {week: n for week, n in steady(200).items() if week < "2024-W40"}
    after = {week: 400 for week in steady(0) if week not in before}
    registry = make_registry(counts=cells(before, population=1000) + cells(after, population=2000))
    report = report_of(registry, period="2024-W45:2025-W10")
    assert answer(report)[0].endswith("more than the 200 expected, but the workforce has grown.")
    assert "100% larger than in the baseline years. Allowing for that: EEI 1.00" in said(report)
    assert "3,600 more than expected. Allowing for the change in the workforce, the difference is +0" in said(
        report
    )
    assert not report.weekly.frame["alarm"].any()
    assert "has grown" not in said(report_of(registry, period="2025-W10", workforce=True))
    unknown = report_of(make_registry(counts=cells(before | after)), period="2025-W10")
    assert "2.0 times" in said(unknown) and "size of the workforce then and now is not known" in said(unknown)


def test_the_workspaces_left_out_period_is_in_no_baseline(make_registry):
    counts = cells(steady(100, W2020_20=900, W2021_20=900, W2022_20=900))
    assert report_of(make_registry(counts=counts), period="2025-W20").weekly.frame["expected"][0] == 900
    pandemic = Period(date(2020, 3, 1), date(2022, 6, 30))
    report = report_of(make_registry(counts=counts, left_out=(pandemic,)), period="2025-W20")
    assert report.weekly.frame.loc[0, ["expected", "baseline_years"]].tolist() == [100, 2]
    assert "Left out of the baseline: 1 Mar 2020 to 30 Jun 2022." in said(report)


def test_a_holiday_its_rebound_and_a_holiday_that_moved_are_explained(make_registry):
    # Good Friday fell in week 16 of 2025, and in week 15 of 2020 and 2022; Easter Monday is in the next.
    counts = cells(steady(1000, W2025_16=700, W2025_18=1200, W2025_19=1200, W2025_15=1200))
    registry = make_registry(counts=counts, holidays="DE")
    holiday, rebound = (report_of(registry, period=week) for week in ("2025-W16", "2025-W19"))
    assert answer(holiday)[0].endswith("but it was a holiday week.") and "Good Friday" in said(holiday)
    assert answer(rebound)[0].endswith("but the week follows a holiday.")
    assert "in earlier years this was a holiday week" in said(report_of(registry, period="2025-W15"))
    assert "Holiday" in drawn(holiday)
    assert "No holiday calendar is set" in said(report_of(make_registry(counts=counts), period="2025-W16"))


def daily(a_day, first="2022-01-03", through="2025-06-29"):
    return pd.DataFrame({"start": pd.date_range(first, through).repeat(a_day)})


def test_a_gap_is_not_a_zero_in_the_period_or_in_the_baseline(make_registry):
    rows = daily(3)
    gaps = (Period(date(2024, 3, 4), date(2024, 3, 17)), Period(date(2025, 3, 13), date(2025, 3, 23)))
    for gap in gaps:
        rows = rows[~rows["start"].between(str(gap.first), str(gap.through))]
    report = report_of(make_registry(rows, gaps=gaps), period="2025-W09:2025-W13")
    weekly = report.weekly.frame
    assert weekly["eei"].tolist() == pytest.approx([1, 1, np.nan, np.nan, 1], nan_ok=True)
    assert weekly["baseline_min"].tolist() == [21] * 5 and weekly["baseline_years"].tolist() == [
        3,
        2,
        2,
        3,
        3,
    ]
    assert "which is not zero: 2." in said(report) and "as many as expected" in said(report)


def test_an_incomplete_week_is_no_fall_while_the_delay_is_not_known(make_registry):
    registry = make_registry(counts=cells(steady(1000, W2025_24=600, W2025_25=900, W2025_26=600)))
    report = report_of(registry)
    assert "600 new absences so far" in said(report) and "too early to compare" in said(report)
    assert "400 fewer than expected" in said(report) and "may still grow" in said(report)
    assert list(drawn(report)["Observed"].y[-3:]) == pytest.approx([600, np.nan, np.nan], nan_ok=True)
    index = drawn(report)[""]
    assert (max(index.x), index.y.iloc[-1], index.colour[-1]) == (date(2025, 6, 9), 0.6, style.OBSERVED)
    assert "That is fewer than the 1,000 expected." in said(report_of(registry, period="2025-W24"))


@pytest.mark.parametrize(
    ("in_last_week", "verdict"),
    [(60, "not clearly different"), (120, "on course for more"), (20, "too early")],
)
def test_with_a_known_delay_the_newest_week_is_compared_with_what_is_due(
    make_registry, in_last_week, verdict
):
    rows = pd.concat(
        [daily(60, through="2025-06-22"), daily(in_last_week, first="2025-06-23")], ignore_index=True
    )
    rows["reported"] = rows["start"] + pd.to_timedelta(np.where(rows.index % 5 < 3, 0, 7), "D")
    registry = make_registry(rows[rows["reported"] <= "2025-06-29"], as_of=date(2025, 6, 29))
    report = report_of(registry)
    newest = report.weekly.frame.iloc[-1]
    assert newest["eei"] == pytest.approx(in_last_week / 60, rel=0.03)
    assert newest["eei"] == pytest.approx(newest["observed"] / newest["expected_by_now"])
    assert re.search(rf"{in_last_week * 21 // 5} so far, probably \d+", answer(report)[0])
    assert verdict in answer(report)[0] and newest["alarm"] == (in_last_week == 120)
    assert {"Probably", "So far"} <= set(drawn(report))
