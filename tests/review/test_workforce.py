from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from sabs_core.registry.selection import Selection
from sabs_core.registry.workforce import workforce

COVERAGE = ("2024-01-01", "2024-06-30")
EPISODE = [{"start": "2024-01-02", "age": 30}]


@pytest.fixture
def staff():
    random = np.random.default_rng(4)
    hired = [date(2023, 10, 1) + timedelta(int(days)) for days in random.integers(0, 330, 300)]
    born = [
        date(int(year), 1, 1) + timedelta(int(random.integers(60, 240))) for year in [1999, 1994, 1979] * 100
    ]
    return pd.DataFrame(
        {
            "worker": range(1, 301),
            "hired": hired,
            "left_on": [
                day + timedelta(int(random.integers(150))) if n % 2 else None for n, day in enumerate(hired)
            ],
            "birth_date": [None] * 10 + born[10:],
            "sector": random.choice(["Health", "Retail"], 300),
        }
    )


def counted_day_by_day(staff, youngest=None, oldest=None):
    def is_there(person, day):
        if person.hired > day or (person.left_on and person.left_on < day):
            return False
        if youngest is None or not person.birth_date:
            return youngest is None
        born = person.birth_date
        return youngest <= day.year - born.year - ((day.month, day.day) < (born.month, born.day)) <= oldest

    people = list(staff.itertuples())
    days = [date(2024, 1, 1) + timedelta(n) for n in range(182)]
    return np.reshape([sum(is_there(person, day) for person in people) for day in days], (26, 7)).mean(axis=1)


def test_the_roster_agrees_with_counting_heads_every_day(make_registry, staff):
    registry = make_registry(EPISODE, staff, coverage=COVERAGE)
    health = staff[staff["sector"] == "Health"]

    def people(group, selection, by=None):
        found = workforce(selection.resolve(registry), by)
        return np.nan_to_num(found.aligned([group], found.weeks)[0])

    assert people("All", Selection()) == pytest.approx(counted_day_by_day(staff))
    assert people("Health", Selection(), "sector") == pytest.approx(counted_day_by_day(health))
    assert people("25-34", Selection(sector="Health"), "age") == pytest.approx(
        counted_day_by_day(health, 25, 34)
    )
    assert people("All", Selection(age="30-44")) == pytest.approx(counted_day_by_day(staff, 30, 44))
    assert people("Not known", Selection(), "age") == pytest.approx(counted_day_by_day(staff[:10]))
    assert people("Skin", Selection(), "chapter") == pytest.approx(counted_day_by_day(staff))


def test_a_population_counts_once_however_many_diagnoses_repeat_it(make_registry):
    rows = [
        ("2024-01-01", "North", "J11", 3, 100),
        ("2024-01-01", "North", "M54", 2, 100),
        ("2024-01-01", "South", "J11", 1, 50),
        ("2024-01-08", "North", "J11", 4, 110),
        ("2024-01-15", "North", "J11", 4, 120),
        ("2024-01-15", "South", "J11", None, 50),
    ]
    columns = ["week_start", "region", "diagnosis", "count", "population"]
    registry = make_registry(counts=pd.DataFrame(rows, columns=columns))
    assert workforce(Selection(diagnosis="M54").resolve(registry)).people.tolist() == [[150, 160, 120]]
    by_region = workforce(Selection().resolve(registry), "region")
    np.testing.assert_array_equal(by_region.aligned(["South"], by_region.weeks), [[50, 50, np.nan]])


def test_there_is_no_workforce_without_a_roster_or_populations(make_registry):
    assert workforce(Selection().resolve(make_registry(EPISODE, coverage=COVERAGE))) is None
