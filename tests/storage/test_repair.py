"""Each file of a workspace missing, truncated and out of date."""

import shutil
from pathlib import Path

import pytest

from sabs_core.errors import WorkspaceError
from sabs_core.registry.imports.versions import erase_worker, undo_import
from sabs_core.registry.journal import audit_log
from sabs_core.registry.storage.repair import Repair, repair
from sabs_core.registry.workspace import Workspace
from tests.storage.workspaces import contents, cut, import_worker, notes, numbers, workers

POINTERS = ("workspace.json", "workspace.spare.json")
FAULTS = ["missing", "truncated", "out of date"]


def spoil(workspace, name, fault, older=None):
    path = workspace.folder / name
    if fault == "out of date":
        shutil.copy(older / name, path)
    else:
        path.unlink() if fault == "missing" else cut(path)


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("names", [POINTERS[:1], POINTERS], ids=["pointer", "and its spare"])
def test_nothing_goes_ahead_without_the_pointer_and_a_repair_rebuilds_it(
    three, history, run_cli, names, fault
):
    versions = three.versions()
    for name in names:
        spoil(three, name, fault, history[1])
    before = contents(three)
    sample = Path(__file__).parents[2] / "data" / "sample_next_week.csv"
    for command in (["undo"], ["import", sample], ["erase", "A", "--yes"], ["counts"], ["imports"]):
        outcome = run_cli(*command, "--workspace", three.folder)
        assert outcome.exit_code == 2 and "sabs repair" in outcome.stderr, command
    assert "version 3" in run_cli("repair", "--dry-run", "--workspace", three.folder).stdout
    assert contents(three) == before
    assert run_cli("repair", "--workspace", three.folder).exit_code == 0
    assert three.versions() == versions and workers(three) == "ABC"
    assert audit_log(three)["action"].iloc[-1] == "repair" and repair(three) == Repair()


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", ["workspace.spare.json", "layouts.json", "write.lock"])
def test_some_files_are_not_needed(three, history, name, fault):
    spoil(three, name, fault, history[1])
    assert undo_import(three).number == 3 and workers(three) == "AB"


@pytest.mark.parametrize("fault", FAULTS[:2])
def test_a_lost_current_version_is_said_and_not_passed_over(three, fault):
    spoil(three, f"versions/{three.versions()[-1].file}", fault)
    with pytest.raises(WorkspaceError, match=r"Version 3 .* 'sabs repair'"):
        three.open()
    before = contents(three, "*.duckdb")
    assert "Later imports are not in it" in repair(three).steps[-1]
    assert workers(three) == "AB" and sorted(contents(three, "*.duckdb").values()) == sorted(before.values())


@pytest.mark.parametrize("fault", FAULTS[:2])
def test_undo_does_not_trade_a_whole_version_for_a_lost_one(three, fault):
    spoil(three, f"versions/{three.versions()[1].file}", fault)
    for change in (lambda: undo_import(three), lambda: erase_worker(three, "A")):
        with pytest.raises(WorkspaceError, match=r"Version 2 .* 'sabs repair'"):
            change()
    assert workers(three) == "ABC"
    repair(three)
    assert numbers(three) == [1, 3]


@pytest.mark.parametrize("fault", FAULTS[:2])
def test_a_lost_key_stops_imports_and_is_beyond_repair(three, fault):
    spoil(three, "hash.key", fault)
    with pytest.raises(WorkspaceError, match="from a backup"):
        import_worker(three, "A")
    assert "hash.key" in repair(three).beyond[0] and workers(three) == "ABC"


def test_a_truncated_journal_is_set_aside_and_a_lost_one_is_noticed(three):
    spoil(three, "journal.sqlite", "truncated")
    damaged = (three.folder / "journal.sqlite").read_bytes()
    with pytest.raises(WorkspaceError, match="sabs repair"):
        notes(three)
    repair(three)
    assert notes(three) == [] and damaged in contents(three, "journal.sqlite").values()
    spoil(three, "journal.sqlite", "missing")
    assert "lacks the last import" in repair(three).beyond[0] and workers(three) == "ABC"


@pytest.mark.parametrize("pointers", ["kept", "missing", "out of date"])
def test_a_repair_never_brings_back_an_erased_worker(three, history, pointers):
    erase_worker(three, "B")
    shutil.copytree(history[3] / "versions", three.folder / "versions", dirs_exist_ok=True)
    for name in () if pointers == "kept" else POINTERS:
        spoil(three, name, pointers, history[3])
    repair(three)
    assert workers(three) == "AC"
    undo_import(three)
    assert workers(three) == "A"


def test_a_repair_refuses_data_that_are_all_from_before_an_erasure(three, history):
    erase_worker(three, "B")
    shutil.rmtree(three.folder / "versions")
    shutil.copytree(history[3] / "versions", three.folder / "versions")
    for name in POINTERS:
        spoil(three, name, "missing")
    with pytest.raises(WorkspaceError, match="erased worker back"):
        repair(three)


@pytest.mark.parametrize("lost", [POINTERS[:1], POINTERS, (*POINTERS, "journal.sqlite")], ids=len)
def test_a_repair_does_not_silently_bring_back_an_undone_version(three, history, lost):
    undo_import(three)
    shutil.copytree(history[3] / "versions", three.folder / "versions", dirs_exist_ok=True)
    for name in lost:
        spoil(three, name, "missing")
    steps = repair(three).steps
    if "journal.sqlite" in lost:
        assert workers(three) == "ABC" and "undo it again" in steps[-1]
    else:
        assert workers(three) == "AB"


def test_a_lost_pointer_does_not_bring_the_demo_on_show(three):
    spoil(three, "workspace.json", "missing")
    with pytest.raises(WorkspaceError, match="is missing"):
        assert three.shown


def test_a_repair_of_nothing_makes_nothing(tmp_path):
    assert repair(Workspace(tmp_path / "none")) == Repair() and not (tmp_path / "none").exists()
