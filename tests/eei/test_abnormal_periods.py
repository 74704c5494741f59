from datetime import date

import numpy as np
import pandas as pd
import pytest

from sabs_core.registry.selection import Selection
from sabs_core.registry.weekly import weekly_counts
from sabs_core.surveillance.abnormal_periods import abnormal_periods

MONDAYS = pd.date_range("2015-01-05", "2026-11-09", freq="7D")


def wave(peak, height, days):
    return height * np.exp(-0.5 * ((MONDAYS - pd.Timestamp(peak)).days.to_numpy() / days) ** 2)


def winters(random):
    """Their sizes vary by a quarter and their peaks by two weeks, as standard deviations."""
    peaks = [
        pd.Timestamp(year, 1, 25) + pd.Timedelta(days=random.normal(0, 14)) for year in range(2015, 2028)
    ]
    return sum(wave(peak, 0.8 * random.lognormal(0, 0.25), 24) for peak in peaks)


def found(random, mean, since="2015", workforce=None):
    counts = random.poisson(mean * random.gamma(400, 1 / 400, len(MONDAYS)))[since <= MONDAYS]
    return abnormal_periods(counts, MONDAYS[since <= MONDAYS][0].date(), workforce)


@pytest.mark.parametrize("since", ["2015", "2020-09"])
@pytest.mark.parametrize("usual", [2, 30, 3000])
def test_ordinary_winters_are_seldom_abnormal(usual, since):
    random = np.random.default_rng(usual)
    assert sum(bool(found(random, usual * (1 + winters(random)), since)) for _ in range(40)) <= 2


@pytest.mark.parametrize("since", ["2015", "2020-09"])
def test_a_pandemics_waves_are_one_period(since):
    random = np.random.default_rng(1)
    waves = wave("2020-10-28", 1, 20) + wave("2021-07-14", 0.8, 14) + wave("2022-01-12", 4, 16)
    (period,) = found(random, 300 * (1 + winters(random) + waves), since)
    assert date(2020, 9, 1) < period.first < date(2020, 10, 28)
    assert date(2022, 1, 26) < period.through < date(2022, 4, 1)
    assert period.highest > 2 and period.lowest is None


def test_empty_winters_are_found():
    random = np.random.default_rng(2)
    is_empty = (MONDAYS > "2020-04") & (MONDAYS < "2022-04")
    (period,) = found(random, 100 * (0.05 + winters(random)) * np.where(is_empty, 0.03, 1))
    assert period.first < date(2020, 12, 15) and date(2022, 2, 15) < period.through < date(2022, 5, 1)
    assert period.highest is None and period.lowest < 0.2


def test_a_shock_at_another_time_is_found_but_not_one_still_going_on():
    random = np.random.default_rng(3)
    (period,) = found(
        random, 300 * (1 + winters(random) + wave("2017-10-01", 3, 20) + wave("2026-10-01", 3, 20))
    )
    assert date(2017, 8, 1) < period.first < date(2017, 10, 1) < period.through < date(2017, 12, 1)


def test_a_trend_a_lasting_step_or_a_larger_workforce_is_not_a_period():
    random = np.random.default_rng(4)
    usual = 300 * (1 + winters(random))
    assert found(random, usual * np.geomspace(1, 4, len(MONDAYS))) == []
    assert found(random, usual * np.where(MONDAYS > "2021-03", 2, 1)) == []
    workforce = np.where(MONDAYS.year == 2021, 2000, 1000)
    assert found(random, usual * workforce / 1000) != []
    assert found(random, usual * workforce / 1000, workforce=workforce) == []


@pytest.mark.parametrize("counts", [[], [5] * 30, [np.nan] * 300, [0] * 300, [np.nan, 40] * 150])
def test_too_little_data_gives_none(counts):
    assert abnormal_periods(np.array(counts), date(2019, 1, 7)) == []


@pytest.mark.parametrize("diagnosis", [(), "influenza", "mental"])
def test_the_demo_has_none(demo_workspace, diagnosis):
    registry = demo_workspace.shown.open()
    weekly = weekly_counts(Selection(diagnosis=diagnosis).resolve(registry))
    assert abnormal_periods(weekly.counts[0], registry.calendar.start(weekly.weeks[0])) == []


def test_germanys_two_winters_without_influenza(shared):
    rows = pd.read_csv(shared / "real" / "rki_influenza.tsv", sep="\t")
    counts = rows.query("Region == 'Deutschland' and Altersgruppe == '00+'")["Fallzahl"]
    (period,) = abnormal_periods(counts.to_numpy(), date(2019, 12, 30))
    assert date(2020, 3, 1) < period.first < date(2020, 11, 1)
    assert date(2022, 3, 1) < period.through < date(2022, 7, 1)
