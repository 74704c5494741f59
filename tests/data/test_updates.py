"""Weekly updates: add, close and correct, and never count twice."""

from datetime import date, timedelta

import pandas as pd
import pytest

from sabs_core.errors import InputError
from sabs_core.ingest import report
from sabs_core.ingest.formats.source import SourceFile
from sabs_core.ingest.recipe import Recipe
from sabs_core.ingest.report import Merged
from sabs_core.registry.imports.importing import import_files
from sabs_core.registry.settings import Period

HEAD = "worker,start,end,diagnosis\n"
FIRST = (
    HEAD
    + "A,2024-01-02,2024-01-05,J11\nB,2024-01-08,,M54\n"
    + "C,2024-01-09,2024-01-10,J06\nD,2024-01-10,2024-01-11,A09\n"
)
SECOND = (
    HEAD
    + "B,2024-01-08,2024-01-16,M54\nC,2024-01-09,2024-01-10,J11\n"
    + "D,2024-01-10,2024-01-11,A09\nA,2024-01-15,,F32\n"
)
BOTH = [
    ("2024-01-02", "2024-01-05", "J11"),
    ("2024-01-08", "2024-01-16", "M54"),
    ("2024-01-09", "2024-01-10", "J11"),
    ("2024-01-10", "2024-01-11", "A09"),
    ("2024-01-15", None, "F32"),
]


def test_the_same_file_twice_changes_nothing(load):
    load(FIRST)
    versions = load.workspace.versions()
    assert load(FIRST).merged == Merged(0, 0, 4)
    assert load.workspace.versions() == versions


def test_an_overlapping_extract_adds_closes_and_corrects(load):
    load(FIRST)
    assert load(SECOND).merged == Merged(new=1, corrected=2, unchanged=1)
    assert load.rows("start, last_day, diagnosis") == BOTH
    assert load.result.settings.coverage == Period(date(2024, 1, 2), date(2024, 1, 15))


def test_several_files_are_one_version_and_all_or_nothing(load):
    files = [
        SourceFile(name, text.encode())
        for name, text in {"1": FIRST, "2": SECOND, "bad": HEAD + "A,x,,J11"}.items()
    ]
    with pytest.raises(InputError, match="bad cannot be imported"):
        import_files(load.workspace, files)
    assert not load.workspace.versions()
    assert import_files(load.workspace, files[:2]).version == 1
    assert load.rows("start, last_day, diagnosis") == BOTH


def test_an_old_extract_does_not_reopen_an_absence(load):
    load(SECOND)
    load(FIRST)
    assert ("2024-01-08", "2024-01-16", True) in load.rows("start, last_day, returned")


def test_a_corrected_start_is_known_by_its_episode_id_or_its_end(new_importer):
    by_id, by_end = new_importer(), new_importer()
    by_id("worker,episode_id,start\nA,1,2024-01-02\nA,2,2024-02-01\n")
    assert by_id("worker,episode_id,start\nA,1,2024-01-03\n").merged == Merged(0, 1, 0)
    assert by_id.rows("start") == [("2024-01-03",), ("2024-02-01",)]
    by_end(FIRST)
    assert by_end(FIRST.replace("D,2024-01-10", "D,2024-01-09")).merged == Merged(0, 1, 3)


def test_row_numbers_used_as_episode_ids_do_not_double_the_episodes(load):
    load("worker,episode_id,start\nA,1,2024-01-02\nB,2,2024-01-03\n")
    assert load("worker,episode_id,start\nB,1,2024-01-03\nC,2,2024-01-04\n").merged.new == 1
    assert load.rows("start") == [("2024-01-02",), ("2024-01-03",), ("2024-01-04",)]


def test_rows_without_ids_are_matched_one_to_one(load):
    load("start,end\n" + "2024-01-08,\n" * 3)
    found = load("start,end\n2024-01-08,\n" + "2024-01-08,2024-01-12\n" * 3)
    assert found.merged == Merged(new=1, corrected=2, unchanged=1)
    assert load.rows("last_day") == [("2024-01-12",)] * 3 + [(None,)]


@pytest.mark.parametrize("worker", ["A", ""])
def test_a_file_with_other_columns_adds_to_a_row_and_wipes_nothing(load, worker):
    load(f"worker,start,end,sector\n{worker},2024-01-08,2024-01-09,Health\n")
    assert load(f"worker,start,shift\n{worker},2024-01-08,Night\n", keep=("shift",)).merged == Merged(0, 1, 0)
    assert load.rows("last_day, sector, kept_0") == [("2024-01-09", "Health", "Night")]


def test_an_overlap_with_a_stored_episode_is_flagged(load):
    load(FIRST)
    found = load(HEAD + "A,2024-01-04,2024-01-06,M54\nD,2024-01-08,2024-01-10,F32\nC,2024-01-11,,F32\n")
    assert found.flagged_lines[report.OVERLAP].tolist() == [2, 3]


def test_a_full_extract_replaces_the_lot_and_a_dry_run_nothing(load):
    load(FIRST)
    assert load(SECOND, replace_stored=True, dry_run=True).stored == 4
    assert len(load.workspace.versions()) == 1
    load(SECOND, replace_stored=True)
    assert load.rows("start, last_day, diagnosis") == BOTH[1:]
    assert (load.result.replaced, load.result.settings.coverage.first) == (4, date(2024, 1, 8))


@pytest.mark.slow
def test_weekly_extracts_add_up_to_the_full_one(new_importer, samples):
    full = pd.read_csv(samples / "sample_episodes.csv", dtype=str).fillna("")
    whole, weekly = new_importer(), new_importer()
    whole(full.to_csv(index=False))
    since = "2000"
    for through in ("2024-11-17", "2024-11-24", "2024-12-08", "2024-12-29"):
        known = full.assign(end=full["end"].where(full["end"] <= through, ""))
        weekly(
            known[(known["start"] <= through) & ((known["end"] == "") | (known["end"] >= since))].to_csv(
                index=False
            )
        )
        since = through
    assert weekly.rows("* EXCLUDE (worker, first_seen)") == whole.rows("* EXCLUDE (worker, first_seen)")


def test_the_prolongation_rule_changes_without_a_file(load):
    load(HEAD + "A,2024-01-02,2024-01-05,J11\nA,2024-01-08,2024-01-09,J11\n")
    assert load.rows("days", "episodes") == [(8,)]
    for merge_days, days in (("off", [(2,), (4,)]), (2, [(2,), (4,)]), (3, [(8,)])):
        import_files(load.workspace, [], merge_days=merge_days)
        assert load.rows("days", "episodes") == days


def test_stated_dates_set_the_coverage_and_censor_open_episodes(load):
    found = load(FIRST + "E,2024-01-20,,J11\n", first=date(2024, 1, 1), through=date(2024, 1, 14))
    assert found.set_aside_lines[report.OUTSIDE].tolist() == [6]
    assert load.rows("days", "episodes WHERE is_open") == [(7,)]
    load(SECOND, first=date(2024, 1, 8))
    assert load.result.settings.coverage == Period(date(2024, 1, 1), date(2024, 1, 15))
    import_files(load.workspace, [], Recipe(through=date(2024, 1, 21)))
    assert load.rows("days", "episodes WHERE is_open") == [(7,)]


def test_a_stated_beginning_survives_later_extracts(load):
    load(FIRST, first=date(2024, 1, 8))
    load(FIRST + "E,2024-01-20,,J11\n")
    assert load.result.settings.coverage.first == date(2024, 1, 8)


def daily(first, days, prefix="W"):
    return "".join(f"{prefix}{n},{first + timedelta(days=n // 3)},,J11\n" for n in range(3 * days))


def test_warnings_of_a_thin_beginning_a_gap_and_ids_that_have_changed(load):
    thin = load(HEAD + "X,2023-03-01,,F32\n" + daily(date(2024, 1, 1), 30))
    assert any("--from" in note for note in thin.notes)
    import_files(load.workspace, [], Recipe(first=date(2024, 1, 1)))
    later = load(HEAD + daily(date(2024, 6, 1), 30, "W0"))
    assert any("No file covers 31 Jan 2024 to 31 May 2024" in note for note in later.notes)
    assert any("leading zeros" in note for note in later.notes)


def test_workers_leave_return_and_are_corrected(load):
    load("worker,hired,left\nA,2020-01-15,\nB,2020-02-15,\nC,2020-03-15,\n")
    found = load("worker,hired,left\nA,2020-01-15,2021-01-31\nA,2023-05-15,\nB,2020-02-17,\n,2020-01-15,\n")
    assert (found.merged, found.set_aside) == (Merged(1, 2, 0), 1)
    spells = [("2020-01-15", "2021-01-31"), ("2020-02-17", None), ("2020-03-15", None), ("2023-05-15", None)]
    assert load.rows("hired, left_on", "workers") == spells


def test_a_prolongation_with_the_same_episode_id_is_not_a_correction(load):
    load("worker,episode_id,start,end\nA,1,2024-01-02,2024-01-15\n")
    assert load("worker,episode_id,start,end\nA,1,2024-01-16,2024-01-30\n").merged == Merged(1, 0, 0)
    assert load.rows("days", "episodes") == [(29,)]


def test_a_mistyped_year_is_warned_of_and_a_sound_file_is_not(load):
    assert not load(HEAD + daily(date(2023, 1, 1), 90)).notes
    assert any("(--through)" in note for note in load(HEAD + "W1,2025-03-01,,F32\n").notes)
