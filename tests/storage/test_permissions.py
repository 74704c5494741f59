"""Who can read a workspace, and what Windows does differently, simulated."""

import os
from pathlib import Path

import pytest

from sabs_core.errors import WorkspaceError
from sabs_core.registry.imports.versions import erase_worker
from sabs_core.registry.journal import record
from tests.storage.workspaces import contents, import_worker, workers
from tests.support.registries import write_registry

posix = pytest.mark.skipif(os.name != "posix", reason="needs mode bits")


@posix
@pytest.mark.parametrize("other", ["access.toml", "notes.txt"])
def test_a_copy_put_back_is_closed_to_others(three, other):
    (three.folder / other).touch()
    for path in [three.folder, *three.folder.rglob("*")]:
        path.chmod(0o755 if path.is_dir() else 0o644)
    three.prepare()
    left_open = {
        path.name for path in [three.folder, *three.folder.rglob("*")] if path.stat().st_mode & 0o077
    }
    assert left_open == (set() if other == "access.toml" else {three.folder.name, other})


def test_erasing_closes_the_old_file_whoever_still_holds_it(three):
    held = three.open()
    erase_worker(three, "A")
    with pytest.raises(WorkspaceError, match="changed while"):
        held.row("SELECT count(*) FROM certificates")


def in_use(monkeypatch, method, is_held):
    real = getattr(Path, method)

    def denied(path, *arguments, **options):
        if is_held(Path(arguments[0]) if method == "replace" else path):
            raise PermissionError(13, "Access is denied", str(path))
        return real(path, *arguments, **options)

    monkeypatch.setattr(Path, method, denied)


def test_an_import_waits_for_a_scanner_to_let_go_of_the_pointer(three, monkeypatch):
    refusals = [True] * 4
    in_use(monkeypatch, "replace", lambda path: path.name == "workspace.json" and refusals and refusals.pop())
    import_worker(three, "D")
    assert workers(three) == "ABCD" and not refusals


def test_a_pointer_that_is_never_let_go_is_not_blamed_on_the_disk(three, monkeypatch):
    before = contents(three)
    monkeypatch.setattr("sabs_core.files._PATIENCE_SECONDS", 0.05)
    in_use(monkeypatch, "replace", lambda path: path.name == "workspace.json")
    with pytest.raises(WorkspaceError, match="another program has it open"):
        three.undo()
    assert contents(three) == before


def test_a_file_that_cannot_be_deleted_yet_is_owned_up_to_and_goes_later(three, monkeypatch, run_cli):
    with monkeypatch.context() as patched:
        in_use(patched, "unlink", lambda path: path.suffix == ".duckdb")
        assert "open in another program" in run_cli("erase", "C", "--yes", "--workspace", three.folder).stdout
        assert workers(three) == "AB" and len(contents(three, "*.duckdb")) == 4
    three.let_go()
    assert len(contents(three, "*.duckdb")) == 3


def test_on_windows_folders_inherit_their_permissions(workspace, monkeypatch):
    modes, real = [], os.mkdir
    monkeypatch.setattr("sabs_core.files.IS_WINDOWS", True)
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: modes.append(mode) or real(path, mode))
    import_worker(workspace, "A")
    assert len(modes) >= 3 and 0o700 not in modes


@posix
def test_only_the_owner_can_read_the_workspace(workspace):
    write_registry(workspace, [{"start": "2024-01-01"}])
    workspace.key()
    record(workspace, "export", "a table")
    paths = [workspace.folder, *workspace.folder.rglob("*")]
    assert len(paths) >= 6 and [path.name for path in paths if path.stat().st_mode & 0o077] == []
