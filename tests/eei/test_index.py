import math
from datetime import date, timedelta

import epiweeks
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sabs_core
from sabs_core.errors import InputError
from sabs_core.surveillance.weeks import Calendar, parse_season

seeded = settings(derandomize=True, deadline=None, max_examples=150)
counts = st.integers(0, 10**6)


def test_a_case_by_hand():
    # Median 20, mean 30, variance 700.
    index = sabs_core.eei(40, [10, 20, 60])
    factor = math.exp(1.96 * math.sqrt(1 / 40 + 700 / 900))
    assert (index.eei, index.lower, index.upper) == pytest.approx((2, 2 / factor, 2 * factor))


def test_nothing_observed_has_the_exact_poisson_limit():
    index = sabs_core.eei(0, [8, 12])
    assert (index.eei, index.lower, index.upper) == pytest.approx((0, 0, 0.36889), abs=1e-5)


def test_one_baseline_year_gives_the_poisson_interval():
    assert sabs_core.eei(100, [50, np.nan]).lower == pytest.approx(2 * math.exp(-0.196))


@pytest.mark.parametrize("baseline", [[0, 0, 7], [np.nan], []])
def test_without_an_expected_count_there_is_no_index(baseline):
    index = sabs_core.eei(5, baseline)
    assert np.isnan([index.eei, index.lower, index.upper]).all()


@pytest.mark.parametrize(("observed", "baseline"), [(-1, [3]), ([1, 2], [[3]]), (1, [np.inf])])
def test_impossible_input_is_refused(observed, baseline):
    with pytest.raises(InputError):
        sabs_core.eei(observed, baseline)


@seeded
@given(counts, st.lists(counts, min_size=1, max_size=6))
def test_the_delta_interval_holds_the_poisson_one_and_is_finite(observed, baseline):
    delta, poisson = sabs_core.eei(observed, baseline), sabs_core.eei(observed, baseline, "poisson")
    if np.median(baseline) > 0:
        assert 0 <= delta.lower <= poisson.lower <= delta.eei < poisson.upper <= delta.upper < np.inf
    else:
        assert np.isnan(delta.eei)


@seeded
@given(st.dates(date(1950, 1, 1), date(2100, 1, 1)))
def test_weeks_agree_with_the_standard_library_and_epiweeks(day):
    iso, mmwr = Calendar("iso"), Calendar("mmwr")
    assert iso.year_and_number(iso.week_of(day)) == day.isocalendar()[:2]
    assert mmwr.year_and_number(mmwr.week_of(day)) == epiweeks.Week.fromdate(day).weektuple()
    for calendar in (iso, mmwr):
        week = calendar.week_of(day)
        assert calendar.parse(calendar.label(week)) == week
        assert calendar.start(week) <= day < calendar.start(week) + timedelta(7)


def test_week_53_exists_only_in_some_years():
    assert Calendar().dates(Calendar().parse("2020-W53")) == "28 Dec 2020 – 3 Jan 2021"
    assert Calendar("mmwr").start(Calendar("mmwr").parse("2014-W53")) == date(2014, 12, 28)
    with pytest.raises(InputError, match="2014 has no ISO week 53"):
        Calendar().parse("2014-W53")


def test_seasons():
    assert [parse_season(text) for text in ("2020", "2020/21", "2020-2021")] == [2020] * 3
    with pytest.raises(InputError):
        parse_season("2020/22")
