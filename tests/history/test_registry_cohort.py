from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from sabs_core import fit_unknown_history
from sabs_core.errors import EmptySelectionError, InputError, MissingDataError, TooLargeError
from sabs_core.features.unknown_history.analysis import (
    compare_histories,
    follow_workers,
    imputed_workers,
    sample_timelines,
)
from sabs_core.features.unknown_history.options import HistoryOptions, LeftOut
from sabs_core.registry.selection import Selection

PLAIN = HistoryOptions(covariates=())
HUNDRED_DAYS = ("2021-01-01", "2021-04-10")


def on(day):
    """Day 1 is the first that the data cover."""
    return date(2020, 12, 31) + timedelta(int(day))


def episode(worker, first, last, **more):
    return {"worker": worker, "start": on(first), "last_day": last and on(last), "diagnosis": "M54", **more}


def spell(worker, hired, left=None, **more):
    return {"worker": worker, "hired": on(hired), "left_on": left and on(left), **more}


def stretches(followed):
    cohort = followed.cohort
    columns = (cohort.worker + 1, cohort.start, cohort.stop, cohort.event, cohort.seen)
    return [tuple(map(int, row)) for row in zip(*columns, strict=True)]


@pytest.fixture
def by_hand(make_registry):
    episodes = [
        episode(1, -4, 3),  # running when the data begin
        episode(1, 10, 14),
        episode(1, 12, 20, diagnosis="J00"),  # begins during the one before
        episode(1, 60, None),  # still off
        episode(2, 41, 42),  # on the day of hire
        episode(2, 90, 91),  # after leaving
        episode(3, 55, 59),
        episode(9, 30, 31),  # not in the workers file
    ]
    workers = [
        spell(1, -99, sex="Female"),
        spell(2, 41, 70, sex="Male"),
        spell(3, -49, -30, sex="Male"),
        spell(3, -9, 20, sex="Male"),
        spell(3, 51, sex="Male"),
        spell(4, 91, sex="Female"),  # never absent
        spell(5, -500, -100, sex="Male"),  # gone before the data begin
    ]
    return make_registry(episodes, workers, coverage=HUNDRED_DAYS)


def test_time_at_risk_by_hand(by_hand):
    followed = follow_workers(Selection().resolve(by_hand), PLAIN)
    assert stretches(followed) == [
        (1, 3, 10, 1, 0),
        (1, 20, 60, 1, 1),
        (2, 0, 1, 1, 0),
        (2, 2, 30, 0, 1),
        (3, 0, 25, 1, 0),
        (3, 29, 70, 0, 1),
        (4, 0, 10, 0, 0),
    ]
    assert list(followed.cohort.prior_time) == [100, 0, 30, 0]
    assert followed.left_out == {
        LeftOut.NOT_LISTED: 1,
        LeftOut.NOT_EMPLOYED: 1,
        LeftOut.ALREADY_OFF: 1,
    }


def test_episodes_before_the_selected_dates_still_count_as_history(by_hand):
    cohort = (followed := follow_workers(Selection(first=on(31), last=on(65)).resolve(by_hand), PLAIN)).cohort
    assert stretches(followed) == [
        (1, 30, 60, 1, 1),
        (2, 0, 1, 1, 0),
        (2, 2, 25, 0, 1),
        (3, 20, 25, 1, 0),
        (3, 29, 35, 0, 1),
    ]
    assert (cohort.gap_start[0], cohort.gap_stop[0]) == (10, 40)
    assert list(cohort.prior_time) == [100, 0, 30]


def test_filters_choose_workers_and_the_diagnosis_chooses_events(by_hand):
    followed = follow_workers(Selection(diagnosis="J00", sex="Female").resolve(by_hand), PLAIN)
    assert stretches(followed) == [(1, 0, 12, 1, 0), (1, 20, 100, 0, 1), (2, 0, 10, 0, 0)]


def test_an_open_certificate_ends_follow_up_only_if_nothing_comes_after(make_registry):
    episodes = [episode(1, 10, None), episode(1, 50, 52, diagnosis="J00", returned=False)]
    episodes[0] |= {"returned": False}
    registry = make_registry(episodes, [spell(1, 1)], coverage=HUNDRED_DAYS)
    assert stretches(follow_workers(Selection().resolve(registry), PLAIN)) == [
        (1, 0, 10, 1, 0),
        (1, 10, 50, 1, 1),
    ]


@pytest.fixture
def from_cohort(cohort, make_registry):
    """The reference cohort as a registry: everyone starts on day 1, and is off between their rows."""
    back = cohort.groupby("worker").start.shift(-1).fillna(cohort.stop)
    episodes = [episode(r.worker, r.stop, back[r.Index]) for r in cohort[cohort.event == 1].itertuples()]
    workers = [
        spell(worker, 1 - rows.prior_days.max(), rows.stop.max(), sex=["Male", "Female"][rows.x1.max()])
        for worker, rows in cohort.groupby("worker")
    ]
    return make_registry(episodes, workers, coverage=("2021-01-01", "2022-12-31"), merge_days=None)


def test_the_analysis_agrees_with_the_public_function(cohort, from_cohort):
    options = HistoryOptions(imputations=3, seed=4)
    result = compare_histories(Selection().resolve(from_cohort), options)
    assert (result.workers, result.unknown, result.episodes) == (160, 80, cohort.event.sum())
    assert result.groups.workers[:2].sum() == 160 and result.groups.episodes[:2].sum() == result.episodes
    assert result.imputed_counts.workers.sum() == pytest.approx(80)
    settings = {
        "shfmi.gt": {"clock": "gap"},
        "shfmi.cp": {"clock": "counting"},
        "shfm": {"clock": "counting", "ignore_history": True},
    }
    for model, setting in settings.items():
        direct = fit_unknown_history(cohort, covariates=["x1"], imputations=3, seed=4, **setting).table
        ours = result.ratios[result.ratios.model == model]
        assert list(ours.term) == ["sex=Female", "prior_decades"]
        for limit in ("hr", "lower", "upper"):
            assert ours[limit].to_numpy() == pytest.approx(direct[limit] ** [1, 3652.5], rel=1e-5)

    rows = imputed_workers(Selection().resolve(from_cohort), options)
    direct = fit_unknown_history(cohort, covariates=["x1"], imputations=3, seed=4, frailty=False).imputed
    assert np.array_equal(rows.filter(like="imputed_"), direct)
    assert rows.worker[0] == "w0000000000000002"
    with_none = (direct == 0).sum()
    assert list(result.imputed_counts.loc[0, ["fewest", "most"]]) == [with_none.min(), with_none.max()]
    assert result.imputed.episodes == pytest.approx(direct.mean(axis=None))


def test_timelines_are_a_sample_of_thirty_with_the_longest_serving_first(from_cohort):
    lines = sample_timelines(Selection().resolve(from_cohort), PLAIN).groupby("line").prior_days.first()
    assert list(lines.index) == list(range(1, 31))
    assert lines.is_monotonic_decreasing and lines.iloc[0] > 0 == lines.iloc[-1]


def test_without_a_workers_file_it_says_what_to_import(make_registry):
    registry = make_registry([episode(1, 10, 14)], coverage=HUNDRED_DAYS)
    with pytest.raises(MissingDataError, match=r"needs a workers file.*hire date"):
        compare_histories(Selection().resolve(registry), PLAIN)


def test_a_field_known_only_for_the_absent_is_refused(make_registry):
    registry = make_registry([episode(1, 10, 14, sector="A")], [spell(1, 1)], coverage=HUNDRED_DAYS)
    for selection, covariates in ((Selection(), ("sector",)), (Selection(sector="A"), ())):
        with pytest.raises(MissingDataError, match="workers file has no sector"):
            compare_histories(selection.resolve(registry), HistoryOptions(covariates=covariates))


def test_files_with_different_ids_are_explained(make_registry):
    registry = make_registry([episode(1, 10, 14)], [spell(2, 1)], coverage=HUNDRED_DAYS)
    with pytest.raises(EmptySelectionError, match="same ids"):
        compare_histories(Selection().resolve(registry), PLAIN)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": ("cfm",)}, "no model 'cfm'"),
        ({"covariates": ("diagnosis",)}, "filter by it"),
        ({"covariates": (), "reference": (("sex", "Male"),)}, "not among the covariates"),
    ],
)
def test_bad_options_are_refused(by_hand, options, message):
    with pytest.raises(InputError, match=message):
        compare_histories(Selection().resolve(by_hand), HistoryOptions(**options))


def test_a_selection_too_large_for_memory_suggests_narrowing(from_cohort, monkeypatch):
    monkeypatch.setenv("SABS_ANALYSIS_GB", "0.0001")
    with pytest.raises(TooLargeError, match="Narrow the selection"):
        compare_histories(Selection().resolve(from_cohort), PLAIN)


def test_nobody_with_an_unknown_history(make_registry):
    episodes = [episode(worker, 10 * worker, 10 * worker + 1) for worker in range(1, 7)]
    registry = make_registry(episodes, [spell(w, 1) for w in range(1, 9)], coverage=HUNDRED_DAYS)
    result = compare_histories(Selection().resolve(registry), PLAIN)
    assert result.unknown == 0 and result.imputation_model is None
    pd.testing.assert_series_equal(result.fits.imputation, pd.Series([1, 1, 1]), check_names=False)
