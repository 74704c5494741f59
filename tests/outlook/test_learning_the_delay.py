"""The delay, learnt through the importer from extracts that have no reported date."""

import numpy as np
import pandas as pd
import pytest

from sabs_core.ingest.recipe import Recipe
from sabs_core.present.late import delay_note
from sabs_core.registry.delays import arrivals
from sabs_core.registry.delays.as_known import day_reviewed, known_on
from sabs_core.registry.imports.importing import import_files
from sabs_core.registry.imports.versions import erase_worker
from sabs_core.registry.selection import Selection
from sabs_core.registry.weekly import weekly_counts
from tests.outlook import synthetic
from tests.support.registries import write_registry

ALL = Selection()
ROWS = synthetic.absences(40, 200)
SUNDAYS = pd.date_range(end=synthetic.SUNDAY, periods=20, freq="7D")


@pytest.fixture
def load(workspace, tmp_path):
    def load(frame, replace=False, **recipe):
        frame.to_csv(tmp_path / "extract.csv", index=False)
        return import_files(workspace, [tmp_path / "extract.csv"], Recipe(**recipe), replace_stored=replace)

    return load


def extract(day, rows=ROWS):
    return synthetic.known_on(rows, day).drop(columns="reported")


@pytest.mark.slow
@pytest.mark.slow
def test_twenty_weekly_imports_teach_the_delay(workspace, load):
    for number, sunday in enumerate(SUNDAYS):
        if number != 12:
            load(extract(sunday))
        if number == 3:
            early = arrivals(ALL.resolve(workspace.open()))
            assert early.share_of([0]) == 1 and "after 3 more weekly imports" in delay_note(early.status)
    registry = workspace.open()
    late, newest = arrivals(ALL.resolve(registry)), registry.calendar.week_of(SUNDAYS[-1].date())
    assert len(workspace.versions()) < 19
    assert late.share_of([newest, newest - 1, newest - 2]) == pytest.approx([0.6, 0.9, 1], abs=0.03)
    probable = late.probable(newest)
    assert probable.seen < probable.lower <= (ROWS["start"] > SUNDAYS[-2]).sum() <= probable.upper
    assert not load(extract(SUNDAYS[-1])).changes

    assert day_reviewed(registry, newest - 7, "episodes") is None
    then = known_on(registry, day_reviewed(registry, newest - 15, "episodes"))
    assert np.nansum(weekly_counts(ALL.resolve(then)).counts) == len(extract(SUNDAYS[4]))
    assert not arrivals(ALL.resolve(then)).status.is_known

    erase_worker(workspace, str(ROWS["worker"].iloc[-1000]))
    assert arrivals(ALL.resolve(workspace.open())).share == pytest.approx(late.share, abs=0.002)


@pytest.mark.slow
@pytest.mark.parametrize("ids", [["worker"], []])
def test_full_extracts_that_replace_the_data_keep_each_row_s_first_day(workspace, load, ids):
    for sunday in SUNDAYS[-4:]:
        rows = extract(sunday)[[*ids, "start", "end", "diagnosis", "sex"]]
        load(rows.assign(diagnosis="M54.5" if sunday.day % 2 else "M54.2"), True, through=sunday.date())
    found = workspace.open().frame("SELECT first_seen, count(*) AS n FROM certificates GROUP BY 1 ORDER BY 1")
    brought = [(ROWS["reported"] == sunday).sum() for sunday in SUNDAYS[-3:]]
    assert list(found["n"]) == [*brought, len(extract(SUNDAYS[-4]))]


@pytest.mark.slow
@pytest.mark.parametrize(("replace", "first"), [(False, 0.7), (True, 1.1)])
def test_counts_that_get_revised(workspace, load, replace, first):
    mondays = pd.date_range(end=SUNDAYS[-1], periods=30, freq="W-MON")
    for weeks in range(23, 31):
        counts = np.r_[np.full(weeks - 1, 500), round(500 * first)]
        load(pd.DataFrame({"week": mondays[:weeks], "count": counts}), replace)
    registry = workspace.open()
    late = arrivals(ALL.resolve(registry))
    assert late.share[-2:] == pytest.approx([1, first])
    assert late.probable(late.weeks[-1]).estimate == pytest.approx(500, rel=0.02)
    then = known_on(registry, day_reviewed(registry, late.weeks[-3], "counts"))
    assert list(weekly_counts(ALL.resolve(then)).counts[0, -2:]) == [500, round(500 * first)]


def from_imports(workspace, rows, days):
    """A registry as imports on these days would have left it."""
    first_seen = days[np.minimum(days.searchsorted(rows["reported"]), len(days) - 1)]
    rows = synthetic.stored(rows.assign(first_seen=first_seen), days[-1]).drop(columns="reported")
    extracts = pd.DataFrame({"source": "episodes", "day": days, "through": days})
    write_registry(workspace, rows)
    with workspace.write() as draft:
        draft.connection.register("days", extracts)
        draft.connection.execute("INSERT INTO extracts BY NAME FROM days")
    return workspace.open()


def test_a_new_site_s_history_is_not_taken_for_late_reports(workspace):
    site = synthetic.absences(40, 150, seed=1)
    site = site.assign(worker=site["worker"] + 10**6, reported=site["reported"].clip(lower=SUNDAYS[-4]))
    late = arrivals(ALL.resolve(from_imports(workspace, pd.concat([ROWS, site]), SUNDAYS)))
    assert late.share[-3:] == pytest.approx([1, 0.9, 0.6], abs=0.03)


def test_an_extract_on_another_weekday_has_more_of_the_week_in(workspace):
    rows = synthetic.absences(42, 700, last=SUNDAYS[-1] + pd.Timedelta(days=14))
    wait = np.random.default_rng(0).geometric(0.25, len(rows)) - 1
    rows["reported"] = rows["start"] + pd.to_timedelta(wait, "D")
    wednesday = SUNDAYS[-1] + pd.Timedelta(days=3)
    registry = from_imports(workspace, rows, SUNDAYS[:-1].append(pd.DatetimeIndex([wednesday])))
    truth = np.mean(1 - 0.75 ** np.arange(4, 11))
    week = registry.calendar.week_of(SUNDAYS[-1].date())
    assert arrivals(ALL.resolve(registry)).share_of(week) == pytest.approx(truth, abs=0.03)


def test_a_thin_selection_borrows_and_a_thick_one_has_its_own(make_registry):
    slow = synthetic.absences(40, 200, seed=2, shares=(0.3, 0.9, 1)).assign(diagnosis="F32.1")
    rare = synthetic.absences(40, 0.3, seed=3, shares=(1,)).assign(diagnosis="L23.9")
    registry = make_registry(synthetic.stored(pd.concat([ROWS, slow, rare])).drop(columns="worker"))
    shares = [
        arrivals(Selection(diagnosis=code).resolve(registry)).share[-1] for code in ("M54", "F32", "L23")
    ]
    assert shares == pytest.approx([0.6, 0.3, 0.45], abs=0.04)
