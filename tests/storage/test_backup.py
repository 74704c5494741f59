"""Backup and restore, of whole, damaged and hostile archives."""

import hashlib
import json
import os
import shutil
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest

from sabs_core.errors import InputError, WorkspaceError
from sabs_core.ingest.formats.source import SourceFile
from sabs_core.registry.decisions import remove_note
from sabs_core.registry.imports.importing import import_files
from sabs_core.registry.imports.versions import erase_worker
from sabs_core.registry.journal import audit_log
from sabs_core.registry.layouts import remembered
from sabs_core.registry.storage.backup import MANIFEST, backup
from sabs_core.registry.storage.repair import Repair, repair
from sabs_core.registry.storage.restore import restore
from sabs_core.registry.workspace import Workspace
from tests.storage.workspaces import contents, cut, import_worker, kill, notes, numbers, workers


@pytest.fixture(scope="module")
def archive(history, tmp_path_factory):
    """Of the workspace after its second import."""
    folder = tmp_path_factory.mktemp("archive")
    workspace = Workspace(shutil.copytree(history[2], folder / "workspace"))
    (workspace.folder / "access.toml").write_text("# with secrets")
    backup(workspace, folder / "backup.zip")
    return folder / "backup.zip"


def test_a_backup_restores_everything_but_who_may_sign_in(archive, history, workspace, run_cli):
    outcome = run_cli("restore", archive, "--workspace", workspace.folder)
    assert outcome.exit_code == 0 and "2 versions" in outcome.stdout
    original = Workspace(history[2])
    assert (workers(workspace), numbers(workspace), notes(workspace)) == ("AB", [1, 2], notes(original))
    assert remembered(workspace) == remembered(original) != {}
    assert audit_log(workspace)[:-1].equals(audit_log(original))
    assert import_worker(workspace, "B").files[0].unchanged == 1
    assert repair(workspace) == Repair() and "access.toml" not in zipfile.ZipFile(archive).namelist()
    if os.name == "posix":
        assert not any(path.stat().st_mode & 0o077 for path in [archive, *workspace.folder.rglob("*")])


def test_a_restore_replaces_nothing_unless_told_and_then_loses_nothing(archive, three, run_cli):
    erase_worker(three, "A")
    remove_note(three, 1, "someone", three)
    before, log = contents(three), audit_log(three)
    refused = run_cli("restore", archive, "--workspace", three.folder)
    assert refused.exit_code == 2 and "--replace" in refused.stderr and "erased since" in refused.stderr
    assert contents(three) == before
    assert "1 erasure since" in run_cli("restore", archive, "--replace", "--workspace", three.folder).stdout
    assert workers(three) == "AB" and notes(three) == ["", "after B", "after C"]
    assert audit_log(three)[:-1].equals(log) and repair(three) == Repair()
    (aside,) = (three.folder / "set-aside").iterdir()
    assert workers(Workspace(aside)) == "BC"
    assert "set-aside" in run_cli("erase", "B", "--yes", "--workspace", three.folder).stdout


def test_a_wrecked_workspace_can_be_restored_over(archive, three):
    held = contents(three, "*.duckdb")
    for name in ("workspace.json", "workspace.spare.json", "hash.key", "journal.sqlite", "layouts.json"):
        cut(three.folder / name)
    restore(three, archive, replace_data=True)
    assert workers(three) == "AB" and notes(three) == ["after A", "after B"]
    assert set(held.values()) < set(contents(three, "*.duckdb").values())


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.slow
def test_a_killed_restore_leaves_the_data_as_they_were(archive, three):
    kill(three, "sabs_core.registry.storage.store:embed_pointer", 2, "restore", archive, "--replace")
    assert workers(three) == "ABC" and import_worker(three, "C").files[0].unchanged == 1


def test_a_backup_taken_during_an_import_is_of_one_moment(three, tmp_path, workspace):
    importing, backing_up = threading.Event(), threading.Event()

    def pause(share, step):
        if share >= 0.7:
            importing.set()
            assert backing_up.wait(60)

    file = SourceFile("D.csv", b"worker,start,sector\nD,2024-01-15,Sector D\n")
    with ThreadPoolExecutor() as pool:
        running = pool.submit(import_files, three, [file], progress=pause)
        assert importing.wait(60)
        backup(three, tmp_path / "b.zip", progress=lambda *_: backing_up.set())
        running.result()
    restore(workspace, tmp_path / "b.zip")
    assert workers(workspace) == "ABCD" and audit_log(workspace)["action"].tolist().count("import") == 4


def test_a_format_1_workspace_is_backed_up_as_it_is_and_restored_upgraded(format_1, tmp_path, workspace):
    backup(format_1, tmp_path / "b.zip")
    restore(workspace, tmp_path / "b.zip")
    assert format_1.needs_upgrade and numbers(workspace) == [1, 2, 3]
    assert workspace.open().settings.merge_rule == "code" and notes(workspace) == ["Synthetic note"]


def test_no_backup_is_made_of_damage_or_over_another_file(three, tmp_path):
    (tmp_path / "b.zip").write_text("an earlier one")
    with pytest.raises(InputError, match="exists already"):
        backup(three, tmp_path / "b.zip")
    cut(three.path_of(three.versions()[0]))
    with pytest.raises(WorkspaceError, match=r"Version 1 .* damaged"):
        backup(three, tmp_path / "b.zip", replace_file=True)
    assert [path.read_text() for path in tmp_path.glob("b.zip*")] == ["an earlier one"]


def in_database(*statements):
    def change(parts, folder):
        name = max(name for name in parts if name.endswith(".duckdb"))
        (folder / "part.duckdb").write_bytes(parts[name])
        with duckdb.connect(folder / "part.duckdb") as connection:
            for statement in statements:
                connection.execute(statement)
        parts[name] = (folder / "part.duckdb").read_bytes()

    return change


def replaced(name, old, new):
    return lambda parts, _: parts.update({name: parts[name].replace(old, new)})


CHANGES = {
    "a path that climbs": lambda parts, _: parts.update({"../../../../escaped": b"x"}),
    "an access file": lambda parts, _: parts.update({"access.toml": b"[access]"}),
    "a pointer that climbs": replaced("workspace.json", b'"000001', b'"../000001'),
    "a version left out": lambda parts, _: parts.pop(max(parts.keys() - {"workspace.json"})),
    "another key": lambda parts, _: parts.update({"hash.key": b"0" * 64}),
    "a journal that is not one": lambda parts, _: parts.update({"journal.sqlite": b"x" * 5000}),
    "a vast list": lambda parts, _: parts.update({"layouts.json": b" " * 11 * 2**20}),
    "a view for a table": in_database(
        "ALTER TABLE about RENAME TO was", "CREATE VIEW about AS SELECT * FROM was"
    ),
    "SQL for a setting": in_database(
        """UPDATE about SET settings = replace(settings, '"merge_days": 3', '"merge_days": "1 + 2"')"""
    ),
    "a foreign column": in_database("ALTER TABLE certificates ADD COLUMN other INTEGER"),
}


def assert_refused(workspace, file):
    before = contents(workspace)
    with pytest.raises(InputError, match="not a whole sabs backup"):
        restore(workspace, file, replace_data=True)
    assert contents(workspace) == before


@pytest.mark.parametrize("change", CHANGES)
def test_a_made_up_archive_is_refused_though_its_checksums_agree(archive, three, tmp_path, change):
    with zipfile.ZipFile(archive) as real:
        parts = {name: real.read(name) for name in real.namelist()}
    manifest = json.loads(parts.pop(MANIFEST))
    CHANGES[change](parts, tmp_path)
    manifest["sha256"] = {name: hashlib.sha256(part).hexdigest() for name, part in parts.items()}
    with zipfile.ZipFile(tmp_path / "made-up.zip", "w") as made_up:
        for name, part in (parts | {MANIFEST: json.dumps(manifest)}).items():
            made_up.writestr(name, part)
    assert_refused(three, tmp_path / "made-up.zip")
    assert not list(tmp_path.rglob("escaped"))


def test_a_damaged_archive_is_refused(archive, three, tmp_path):
    whole, file = archive.read_bytes(), tmp_path / "damaged.zip"
    middle = len(whole) // 2
    for damaged in (
        b"",
        b"a,b\n",
        whole[:middle],
        whole[middle:],
        whole[:middle] + b"?" * 9 + whole[middle + 9 :],
    ):
        file.write_bytes(damaged)
        assert_refused(three, file)
    with zipfile.ZipFile(archive) as real, zipfile.ZipFile(file, "w") as repacked:
        for name in real.namelist():
            repacked.writestr(name, b"{}" if name == "layouts.json" else real.read(name))
    assert_refused(three, file)
