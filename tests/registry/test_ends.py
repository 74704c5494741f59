"""Blank ends, planned ends and missing absences, against cases worked by hand and a simulated truth."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from sabs_core.registry.health.completeness import complete_through
from sabs_core.registry.measures import measured
from sabs_core.registry.selection import Selection
from sabs_core.registry.settings import Period
from tests.support.untidy import COVERAGE, LAST, employer, last_weeks_rate

YEARS = ("2021-01-04", "2024-12-29")
TODAY = date(2025, 1, 3)


def absence(worker, start, last_day=None, diagnosis="F32.9"):
    return {"worker": worker, "start": start, "last_day": last_day, "diagnosis": diagnosis}


def outcomes(registry):
    """By worker and start: days, is_open, returned."""
    with registry.cursor() as cursor:
        return cursor.execute(
            "SELECT days, is_open, returned FROM episodes ORDER BY worker, start"
        ).fetchall()


@pytest.fixture(scope="module")
def firm():
    return employer(4000, 1)


def test_a_blank_end_stops_at_leaving_or_at_the_next_absence(make_registry):
    rows = [
        absence(1, "2022-03-01"),
        absence(2, "2022-03-01", diagnosis="J06.9"),
        absence(3, "2024-03-01"),
        absence(3, "2024-09-02", "2024-09-03", "J06.9"),
        absence(4, "2024-12-01"),
    ]
    spells = [
        {"worker": 1, "hired": "2020-01-01", "left_on": "2022-03-31"},
        {"worker": 2, "hired": "2020-01-01", "left_on": "2023-12-31"},
        {"worker": 4, "hired": "2020-01-01", "left_on": "2024-12-10"},
        {"worker": 4, "hired": "2024-12-11", "left_on": None},
    ]
    registry = make_registry(rows, spells, coverage=YEARS)
    unknown = (None, False, False)
    assert outcomes(registry) == [(31, False, False), unknown, unknown, (2, False, True), (29, True, False)]
    assert (registry.checks.unclosed.left, registry.checks.unclosed.absent_again) == (2, 1)


def test_an_open_renewal_keeps_the_days_that_were_certified(make_registry):
    rows = [
        absence(1, "2021-02-01", "2021-02-14"),
        absence(1, "2021-02-15"),
        absence(2, "2021-02-01", "2021-02-14"),
        absence(2, "2021-02-15"),
        absence(2, "2021-03-01", "2021-03-10"),
    ]
    assert outcomes(make_registry(rows, coverage=YEARS)) == [(15, False, False), (38, False, True)]


def test_a_small_employers_long_absences_survive_and_its_forgotten_cold_does_not(make_registry):
    long = [absence(901, "2023-02-01", diagnosis="C50.9"), absence(902, "2023-08-01")]
    long += [absence(903, "2023-09-01", diagnosis="M54.5"), absence(904, "2024-01-08", diagnosis="J06.9")]
    added = pd.DataFrame(long).astype({"start": "M8[ns]", "last_day": "M8[ns]"})
    registry = make_registry(pd.concat([employer(40, 2).extract(), added]), coverage=COVERAGE)
    assert [is_open for _, is_open, _ in outcomes(registry)[-4:]] == [True, True, True, False]
    assert registry.checks.unclosed.total == 1


def test_the_absence_rate_is_exact_without_blank_ends_and_near_with_two_percent(make_registry, firm):
    clean, untidy = (make_registry(firm.extract(b), firm.workers, coverage=COVERAGE) for b in (0, 0.02))
    assert last_weeks_rate(clean) == pytest.approx(firm.true_rate(), rel=1e-12)
    assert last_weeks_rate(untidy) == pytest.approx(firm.true_rate(), rel=0.2)
    assert clean.checks.unclosed.total == 0 and not clean.checks.extract.is_closed_only


@pytest.mark.parametrize("settings", [{"as_of": LAST.date()}, {"imported_on": TODAY}, {}], ids=str)
def test_planned_ends_are_not_returns(make_registry, firm, settings):
    planned = make_registry(firm.planned(), coverage=COVERAGE, **settings)
    assert outcomes(planned) == outcomes(make_registry(firm.extract(), coverage=COVERAGE))
    assert planned.checks.extract.planned == (firm.absences["last_day"] > LAST).sum()


def test_a_cohort_followed_up_keeps_its_returns_up_to_the_day_of_import(make_registry, firm):
    registry = make_registry(firm.absences, coverage=COVERAGE, imported_on=date(2025, 9, 1))
    assert registry.checks.extract.basis == "followed"
    returned = (firm.absences["last_day"] <= "2025-09-01").sum()
    assert registry.row("SELECT sum(returned::INT) FROM episodes")[0] == returned < len(firm.absences)


def test_ends_cut_at_the_last_day_are_still_running(make_registry, firm):
    clipped = firm.absences.assign(last_day=firm.absences["last_day"].clip(upper=LAST))
    registry = make_registry(clipped, coverage=COVERAGE)
    assert registry.checks.extract.basis == "clipped" and not registry.checks.extract.is_closed_only
    assert registry.row("SELECT sum(is_open::INT) FROM episodes")[0] == (clipped["last_day"] == LAST).sum()


def test_an_extract_of_closed_absences_has_no_recent_days_lost(make_registry, firm):
    registry = make_registry(firm.closed(), firm.workers, coverage=COVERAGE)
    running = firm.absences[firm.absences["last_day"] > LAST]
    assert registry.checks.extract.missing_open == pytest.approx(len(running), rel=0.3)
    assert np.isnan(last_weeks_rate(registry))
    complete = complete_through(Selection().resolve(registry))
    day = pd.Timestamp(complete.days)
    off = firm.absences[(firm.absences["start"] <= day) & (firm.absences["last_day"] >= day)]
    assert 0 < (off["last_day"] > LAST).mean() < 0.1
    assert complete_through(Selection(diagnosis="mental").resolve(registry)).starts < complete.starts


def test_recoded_renewals_give_the_true_number_of_absences(make_registry, firm):
    by_category, by_code = (
        make_registry(firm.renewed(), coverage=COVERAGE, merge_rule=rule) for rule in ("category", "code")
    )
    assert by_category.contents.episodes == len(firm.absences)
    assert by_code.checks.recoded == by_code.contents.episodes - len(firm.absences) > 1000


def test_long_term_absence_runs_across_diagnoses_and_weekends_but_not_days_at_work(make_registry):
    rows = [absence(worker, "2024-11-01", "2024-12-13", "M54.5") for worker in (1, 2, 3)]
    rows += [absence(1, "2024-12-16"), absence(2, "2024-12-17"), absence(3, "2024-12-10")]
    registry = make_registry(rows, coverage=YEARS)
    week = registry.calendar.week_of(LAST.date())
    days = Period(registry.calendar.start(week), registry.calendar.end(week))
    off = measured(Selection().resolve(registry), ["people", "days", "long-term-people"], [days])
    assert [one.numerator.item() for one in off.values()] == [3, 21, 2]
    found = registry.frame("SELECT days_before, shares_days FROM episodes ORDER BY worker, start")
    assert found["days_before"].tolist() == [0, 45, 0, 0, 0, 39]
    assert found["shares_days"].tolist() == [False] * 4 + [True] * 2
