"""Kills, full disks, simultaneous imports, undo and erasure."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from sabs_core.errors import InputError, WorkspaceError
from sabs_core.registry import workspace as workspace_module
from sabs_core.registry.imports.identifiers import hashed
from sabs_core.registry.imports.versions import erase_worker, undo_import
from sabs_core.registry.journal import audit_log
from sabs_core.registry.registry import Registry
from sabs_core.registry.workspace import Workspace
from tests.support.registries import write_registry

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

ONE = "worker,start,sector\nSECRET-ID-A,2024-01-15,Lighthouse keeping\n"
TWO = "worker,start,sector\nSECRET-ID-B,2024-01-16,Health\n"

# The process kills itself as the named function is called, with no chance to tidy up.
DYING = """
import importlib, os, signal, sys
from sabs_core.cli import main
module, _, path = sys.argv[1].partition(":")
*owners, name = path.split(".")
owner = importlib.import_module(module)
for part in owners:
    owner = getattr(owner, part)
setattr(owner, name, lambda *_, **__: os.kill(os.getpid(), signal.SIGKILL))
main(sys.argv[2:])"""

NO_ROOM = """
import resource, sys
from sabs_core.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
main(sys.argv[1:])"""


def import_command(load, tmp_path, content, *start):
    path = tmp_path / f"{abs(hash(content))}.csv"
    path.write_text(content)
    return [
        sys.executable,
        *(start or ("-m", "sabs_core")),
        "import",
        path,
        "--workspace",
        load.workspace.folder,
    ]


@posix
@pytest.mark.slow
@pytest.mark.parametrize(
    ("point", "episodes"),
    [
        ("sabs_core.registry.imports.merging:Merge._apply_corrections", 1),
        ("sabs_core.registry.building.draft:take_stock", 1),
        ("pathlib:Path.replace", 1),
        ("sabs_core.registry.layouts:remember", 2),
    ],
)
def test_a_killed_import_leaves_a_whole_version_and_no_raw_id(load, tmp_path, point, episodes):
    load(ONE)
    scratch = tmp_path / "tmp"
    scratch.mkdir()
    command = import_command(load, tmp_path, TWO, "-c", DYING, point)
    assert (
        subprocess.run(command, env={**os.environ, "TMPDIR": str(scratch)}, capture_output=True).returncode
        == -9
    )
    assert load.workspace.open().contents.episodes == episodes
    assert not any(b"SECRET-ID" in content for content in load.files().values())
    assert not list(scratch.iterdir())
    load(TWO)
    assert load.workspace.open().contents.episodes == 2
    left = {path.name for path in (load.workspace.folder / "versions").iterdir()}
    assert left == {version.file for version in load.workspace.versions()}


@posix
def test_a_full_disk_leaves_the_last_version_whole(load, tmp_path):
    load(ONE)
    before = load.files()
    done = subprocess.run(import_command(load, tmp_path, TWO, "-c", NO_ROOM), capture_output=True, text=True)
    assert (done.returncode, "Nothing was changed" in done.stderr) == (2, True), done.stderr
    assert load.files() == before


@pytest.mark.slow
def test_imports_take_turns_beside_a_running_reader(load, tmp_path):
    load(ONE)
    opened = load.workspace.open()
    commands = [import_command(load, tmp_path, TWO.replace("-B", name)) for name in "XY"]
    writers = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for command in commands]
    seen = []
    while not seen or writers:
        try:
            assert writers[0].wait(0.05) == 0
            writers.pop(0)
        except subprocess.TimeoutExpired:
            pass
        current = load.workspace.open()
        seen.append((current.number, *current.row("SELECT count(*) FROM episodes")))
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == ((1, 1), (3, 3))
    assert all(number == episodes for number, episodes in seen)
    assert opened.row("SELECT count(*) FROM episodes") == (1,)


def test_threads_of_one_server_take_turns_too(load):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(load, [TWO.replace("-B", name) for name in "XYZ"]))
    assert load.workspace.open().contents.episodes == 3


def test_a_newer_format_is_refused_untouched(load):
    load(ONE)
    pointer = load.workspace.folder / "workspace.json"
    pointer.write_text(json.dumps({**json.loads(pointer.read_text()), "format": 99}))
    before = load.files()
    for change in (
        lambda: load(TWO),
        lambda: undo_import(load.workspace),
        lambda: erase_worker(load.workspace, "A"),
    ):
        with pytest.raises(WorkspaceError, match="newer sabs"):
            change()
    assert load.files() == before


def test_synthetic_data_take_no_import(load):
    write_registry(load.workspace, [{"start": "2024-01-15"}], synthetic=True)
    with pytest.raises(WorkspaceError, match="synthetic"):
        load(ONE)


def test_a_lost_key_is_noticed_and_a_backup_restores_it(load, new_importer):
    load(ONE)
    restored = new_importer()
    shutil.copytree(load.workspace.folder, restored.workspace.folder)
    load.workspace.key_path.unlink()
    with pytest.raises(WorkspaceError, match=r"hash\.key is missing"):
        load(ONE)
    assert restored(ONE).unchanged == 1


def test_undo_goes_back_to_empty_but_never_past_a_pruned_version(load, monkeypatch):
    load(ONE)
    assert undo_import(load.workspace).number == 1
    assert not load.workspace.versions()
    monkeypatch.setattr(workspace_module, "KEPT_VERSIONS", 2)
    for name in "XYZ":
        load(TWO.replace("-B", name))
    assert len(list((load.workspace.folder / "versions").iterdir())) == 2
    with pytest.raises(InputError, match="has changed"):
        undo_import(load.workspace, expected=3)
    undo_import(load.workspace, expected=4)
    with pytest.raises(WorkspaceError, match="cannot be undone"):
        undo_import(load.workspace)
    assert load.workspace.open().contents.episodes == 2


def test_erasing_reaches_every_kept_version(load):
    load(ONE)
    load(TWO)
    load("worker,hired\nSECRET-ID-A,2020-01-15\nSECRET-ID-B,2020-01-15\n")
    traces = [b"Lighthouse keeping", hashed(load.workspace.key(), "SECRET-ID-A").to_bytes(8, "little")]
    assert all(any(trace in content for content in load.files().values()) for trace in traces)
    erased = erase_worker(load.workspace, " SECRET-ID-A")
    assert (erased.certificates, erased.spells, len(erased.versions)) == (1, 1, 3)
    assert not any(trace in content for trace in [*traces, b"SECRET-ID"] for content in load.files().values())
    held = [Registry(load.workspace.path_of(version)).contents for version in load.workspace.versions()]
    assert [(contents.episodes, contents.spells) for contents in held] == [(0, 0), (1, 0), (1, 1)]
    assert audit_log(load.workspace)["action"].tolist() == ["import"] * 3 + ["erase"]
    with pytest.raises(InputError, match="No kept version"):
        erase_worker(load.workspace, "SECRET-ID-A")


@posix
def test_only_the_owner_can_read_and_a_shared_folder_is_left_open(load, tmp_path):
    load(ONE)
    folder = load.workspace.folder
    assert not any(path.stat().st_mode & 0o077 for path in [folder, *folder.rglob("*")])
    (tmp_path / "theirs.txt").touch()
    tmp_path.chmod(0o755)
    Workspace(tmp_path).prepare()
    assert tmp_path.stat().st_mode & 0o777 == 0o755
