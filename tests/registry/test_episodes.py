"""How certificates become episodes, and how those are numbered."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from sabs_core.features.explore.query import episode_batches, episode_page
from sabs_core.registry.selection import Selection


def certificate(first, last, worker=1, diagnosis="M54.5", **more):
    def on(day):
        return day and str(date(2023, 12, 31) + timedelta(int(day)))

    return {"worker": worker, "start": on(first), "last_day": on(last), "diagnosis": diagnosis, **more}


def listed(registry, **filters):
    return pd.concat(episode_batches(Selection(**filters).resolve(registry)))


@pytest.mark.parametrize(
    ("second", "days"),
    [
        (certificate(8, 10), [10]),
        (certificate(9, 10), [5, 2]),
        (certificate(2, 3), [5]),
        (certificate(6, 10, diagnosis="M54.2"), [10]),
        (certificate(6, 10, diagnosis="M75.1"), [5, 5]),
        (certificate(6, 10, worker=2), [5, 5]),
    ],
    ids=[
        "three days after",
        "four days after",
        "inside",
        "a neighbouring code",
        "another category",
        "another worker",
    ],
)
def test_prolongation(make_registry, second, days):
    assert listed(make_registry([second, certificate(1, 5)]))["days"].tolist() == days


def test_the_rule_can_be_changed_or_turned_off(make_registry):
    rows = [certificate(1, 5), certificate(6, 7), certificate(14, 15)]
    assert [len(listed(make_registry(rows, merge_days=gap))) for gap in (None, 3, 7)] == [3, 2, 1]


def test_the_rule_says_how_alike_the_diagnoses_must_be(make_registry):
    rows = [certificate(1, 5), certificate(6, 7, diagnosis="M54.2"), certificate(8, 9, diagnosis="F32.1")]
    rules = ("code", "category", "any")
    assert [len(listed(make_registry(rows, merge_rule=rule))) for rule in rules] == [3, 2, 1]


def test_rows_with_no_worker_are_never_merged(make_registry):
    rows = listed(make_registry([certificate(1, 5, None), certificate(6, 7, None)]))
    assert rows["days"].tolist() == [5, 2] and rows["order"].tolist() == [1, 1]


def test_an_open_prolongation_is_censored_where_the_data_end(make_registry):
    registry = make_registry([certificate(1, 5), certificate(6, None)], coverage=("2024-01-01", "2024-01-31"))
    row = listed(registry).iloc[0]
    assert (row["days"], row["returned"], row["certificates"]) == (31, 0, 2) and pd.isna(row["end"])


def test_merging_agrees_with_a_plain_loop(make_registry):
    rng = np.random.default_rng(1)
    starts = rng.integers(1, 120, 600)
    made = sorted(
        zip(
            rng.integers(1, 30, 600),
            rng.choice(["J11", "F32"], 600),
            starts,
            starts + rng.integers(0, 9, 600),
            strict=True,
        )
    )
    merged = []
    for worker, code, first, last in made:
        if merged and merged[-1][:2] == [worker, code] and first - merged[-1][3] <= 3:
            merged[-1][3] = max(merged[-1][3], last)
        else:
            merged.append([worker, code, first, last])
    rows = listed(make_registry([certificate(f, t, w, str(c)) for w, c, f, t in made]))
    found = zip(
        rows["worker"].str[1:].map(lambda text: int(text, 16)), rows["diagnosis"], rows["days"], strict=True
    )
    assert sorted(found) == sorted((w, c, last - first + 1) for w, c, first, last in merged)


def test_order_is_counted_within_the_diagnosis_before_other_filters(make_registry):
    registry = make_registry(
        [
            certificate(1, 2, diagnosis="F32", sector="Mining"),
            certificate(20, 21, diagnosis="J11", sector="Mining"),
            certificate(40, 41, diagnosis="F41", sector="Schools"),
        ]
    )
    assert listed(registry, sector="Schools")["order"].tolist() == [3]
    late_mental = Selection(diagnosis="mental", first=date(2024, 2, 1))
    assert pd.concat(episode_batches(late_mental.resolve(registry)))["order"].tolist() == [2]
    assert episode_page(late_mental.resolve(registry), 0, 10)["order"].tolist() == [2]
    assert episode_page(Selection().resolve(registry), 1, 10)["order"].tolist() == [2, 1]


def test_blanks_are_filled_from_the_workers_spell_at_the_time(make_registry):
    worker = {"worker": 1, "sex": "Female", "birth_date": "1989-01-21"}
    registry = make_registry(
        [certificate(20, 20), certificate(50, 50), certificate(90, 90, sector="Own"), certificate(95, 95, 2)],
        [
            {**worker, "hired": "2020-01-01", "left_on": "2024-01-31", "sector": "First"},
            {**worker, "hired": "2024-02-10", "sector": "Second"},
        ],
    )
    rows = listed(registry)
    assert rows["sector"].tolist() == ["First", "Second", "Own", "Not known"]
    assert rows["age"].tolist()[:3] == [34, 35, 35]
    assert rows["age_band"].tolist() == ["25-34", "35-44", "35-44", "Not known"]
