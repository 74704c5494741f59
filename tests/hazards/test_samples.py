"""The samples of a registry small enough to work out by hand. It covers 2023; dates are day numbers."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest

from sabs_core.features.next_absence.options import Outcome
from sabs_core.features.next_absence.query import tally_waits
from sabs_core.registry import episodes
from sabs_core.registry.selection import Selection

YEAR = ("2023-01-01", "2023-12-31")
OFF, CENSORED = Outcome.EVENT, Outcome.CENSORED


def on(day):
    """Day 1 is 1 January 2023, and day 365 the last of the data."""
    return None if day is None else date(2022, 12, 31) + timedelta(int(day))


def spell(worker, hired, left=None, sex="Female"):
    return {"worker": worker, "hired": on(hired), "left_on": on(left), "sex": sex, "birth_date": "1993-06-01"}


def absence(worker, start, last_day, diagnosis="M54.5", **more):
    row = {"worker": worker, "start": on(start), "last_day": on(last_day), "diagnosis": diagnosis}
    return row | {"is_open": last_day is None, "returned": last_day is not None} | more


WORKERS = [
    spell(1, 1),
    spell(2, 11),
    spell(3, 21, 200, "Male"),
    spell(4, 31),
    spell(5, 101),
    spell(6, -400),
    *[spell(7, 1, 100), spell(7, 201)],
    spell(8, 41, 70, "Male"),
    spell(9, 51),
    spell(10, 61),
]
CERTIFICATES = [
    # 1: three absences, the second of another diagnosis.
    *[absence(1, 10, 19), absence(1, 50, 54, "J00"), absence(1, 100, 109)],
    # 2: a prolongation, so one episode from day 30 to 60; then a second.
    *[absence(2, 30, 40), absence(2, 43, 60), absence(2, 260, 265)],
    # 3 leaves on day 200. 4 is still off. 5 is never absent. 6 was hired before the data begin.
    *[absence(3, 60, 69), absence(4, 350, None), absence(6, 20, 29), absence(6, 80, 84)],
    # 7 is away from day 101 to 200. 8 leaves without an absence.
    *[absence(7, 81, 90), absence(7, 230, 239)],
    # 9 is off on the day of hire, and later for pregnancy. 10 dies. 11 is not in the workers file.
    *[absence(9, 51, 55, "J00"), absence(9, 150, 170, "O20.0"), absence(10, 160, 180, returned=False)],
    absence(11, 300, 309),
]


@pytest.fixture
def registry(make_registry):
    return make_registry(CERTIFICATES, WORKERS, coverage=YEAR)


def samples(registry, diagnosis="musculoskeletal", unknown_history=False, **filters):
    """{episode: {days waited, negative if censored}}, and the number left out for each reason."""
    rows = tally_waits(Selection(**filters).resolve(registry), [(diagnosis,)], 4, unknown_history)
    found, left_out = {}, Counter()
    for _, episode, outcome, days, count in rows.to_numpy().tolist():
        if outcome in (OFF, CENSORED):
            found.setdefault(episode, []).extend([days if outcome == OFF else -days] * count)
        else:
            left_out[Outcome(outcome).name] += count
    return {episode: Counter(days) for episode, days in found.items()}, dict(left_out)


def expected(**by_episode):
    return {int(name[1:]): Counter(days) for name, days in by_episode.items()}


def test_one_diagnosis(registry):
    assert samples(registry) == (
        expected(
            # Workers 1, 2, 3, 4, 5, 7, 8, 9 and 10.
            e1=[10, 20, 40, 320, -265, 81, -30, -315, 100],
            # 1: days 20-100. 2: 61-260. 3: 70-200. 7: 91-100 and 201-230.
            e2=[81, 200, -131, 10 + 30],
            e3=[-256, -100, -126],
        ),
        {"EARLIER_HIRE": 1, "STILL_OFF": 1, "NO_RETURN": 1, "NOT_LISTED": 1},
    )


def test_all_causes_counts_every_episode_but_pregnancy(registry):
    assert samples(registry, "all-causes")[0] == expected(
        e1=[10, 20, 40, 320, -265, 81, -30, 1, 100],
        e2=[31, 200, -131, 40, -310],
        e3=[46, -100, -126],
        e4=[-256],
    )


def test_dates_choose_where_waits_begin_without_renumbering_and_end_follow_up(registry):
    found, left_out = samples(registry, first=on(30), last=on(250))
    assert found == expected(
        # Hired from day 30: workers 4, 5, 8, 9 and 10.
        e1=[-220, -150, -30, -200, 100],
        # Worker 2's next absence, on day 260, comes too late.
        e2=[-190, -131, 40],
        # Worker 1's absence on day 100 is still a second one, though the first is outside the dates.
        e3=[-141, -11],
    )
    assert left_out == {"EARLIER_HIRE": 1, "NO_RETURN": 1}


def test_sex_and_age_apply_when_the_wait_begins(registry):
    assert samples(registry, sex="Male")[0] == expected(e1=[40, -30], e2=[-131])
    # Everyone turns 30 on day 152, after the last hire.
    assert samples(registry, age="30+")[0] == expected(e3=[-100, -126])
    assert samples(registry, age="<30")[0][2] == Counter([81, 200, -131, 40])


def test_unknown_histories_can_join_the_recurrences(registry):
    usual, wider = samples(registry)[0], samples(registry, unknown_history=True)[0]
    added = {episode: wider[episode] - usual[episode] for episode in wider}
    assert added == expected(e1=[], e2=[51, -56], e3=[-281])


def test_without_a_workers_file_there_are_only_recurrences_and_nobody_leaves(make_registry):
    assert samples(make_registry(CERTIFICATES, coverage=YEAR)) == (
        expected(e2=[81, 200, -296, 51, 140, -56], e3=[-256, -100, -281, -126]),
        {"STILL_OFF": 1, "NO_RETURN": 1},
    )


def test_records_that_contradict_each_other_give_no_negative_or_invented_wait(make_registry):
    workers = [spell(1, 1), spell(2, 1, 50), spell(3, 100), spell(4, 1), spell(5, 1, 80), spell(5, 40, 120)]
    certificates = [
        # A short absence inside a long one; an absence after leaving; one before hire; one with no length.
        *[absence(1, 10, 60), absence(1, 20, 25, "M75.1"), absence(1, 90, 365)],
        *[absence(2, 70, 75), absence(3, 50, 55), absence(4, 30, None, is_open=False)],
        absence(None, 5, 6),
    ]
    reasons = ["OVERLAP", "STILL_OFF", "NO_DAY_AT_WORK", "EARLIER_HIRE", "NO_END", "NO_WORKER"]
    assert samples(make_registry(certificates, workers, coverage=YEAR)) == (
        expected(e1=[10, -50, 30, -120], e3=[30]),
        dict.fromkeys(reasons, 1),
    )


@pytest.mark.parametrize("seed", range(3))
def test_random_histories_match_a_count_day_by_day(make_registry, monkeypatch, seed):
    monkeypatch.setattr(episodes, "EPISODES_A_PASS", 70)
    random, workers, certificates, truth = np.random.default_rng(seed), [], [], {}
    for worker in range(80):
        spells = np.sort(random.integers(1, 420, (random.integers(1, 4), 2)))
        spells[:, 0] = np.minimum(spells[:, 0], 365)
        workers += [spell(worker, *days) for days in spells]
        episode, waited, back = 1, 0, 0
        for day in range(1, 366):
            if day >= back and any(hired <= day <= left for hired, left in spells):
                waited += 1
                if random.random() < 0.015:
                    back = day + random.integers(1, 30)
                    certificates.append(absence(worker, day, back - 1))
                    truth.setdefault(episode, Counter())[waited] += 1
                    episode, waited = episode + 1, 0
        if waited:
            truth.setdefault(episode, Counter())[-waited] += 1
    registry = make_registry(certificates, workers, coverage=YEAR, merge_days=None)
    assert samples(registry)[0] == {episode: truth[episode] for episode in (1, 2, 3, 4)}
