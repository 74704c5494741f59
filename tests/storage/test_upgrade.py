"""Upgrading a format 1 workspace. That it then opens whole is in tests/released."""

import errno
import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import duckdb
import pytest

from sabs_core.errors import WorkspaceError
from sabs_core.registry.schema import FORMAT_VERSION, STORAGE_VERSION, quoted
from sabs_core.registry.storage.repair import repair
from tests.storage.workspaces import contents, cut, kill, notes, numbers

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

NO_ROOM = """
import resource, sys
from sabs_core.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
main(sys.argv[1:])"""


def listed(workspace):
    return json.loads((workspace.folder / "workspace.json").read_text())


def old_file(workspace, position):
    return workspace.folder / "versions" / listed(workspace)["versions"][position]["file"]


def assert_whole(workspace, kept=(1, 2, 3)):
    assert numbers(workspace) == list(kept) and listed(workspace)["format"] == FORMAT_VERSION
    assert workspace.open().row("SELECT count(*) FROM certificates") == (1278,)
    assert notes(workspace) == ["Synthetic note"]


def audit(workspace):
    with closing(sqlite3.connect(workspace.folder / "journal.sqlite")) as connection:
        return connection.execute("SELECT rowid, * FROM audit").fetchall()


@pytest.mark.slow
def test_two_processes_upgrade_once_say_so_and_leave_the_records_alone(format_1):
    before, log = listed(format_1)["versions"], audit(format_1)
    command = [sys.executable, "-m", "sabs_core", "imports", "--workspace", format_1.folder]
    both = [
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) for _ in "ab"
    ]
    (first, said), (second, also_said) = (process.communicate() for process in both)
    assert first == second and "sample_counts.csv" in first
    assert (said + also_said).count("Upgrading version 2 (2 of 3)") == 1
    assert_whole(format_1)
    assert [version | {"file": ""} for version in listed(format_1)["versions"]] == [
        version | {"file": ""} for version in before
    ]
    assert len(log) > 3 and audit(format_1) == log and len(contents(format_1, "*.duckdb")) == 3


@posix
@pytest.mark.slow
@pytest.mark.parametrize(
    ("point", "call", "is_published"),
    [
        ("sabs_core.registry.building.draft:take_stock", 2, False),
        ("pathlib:Path.replace", 1, False),  # the pointer
        ("pathlib:Path.replace", 4, True),  # the second of the new files
    ],
)
def test_a_killed_upgrade_keeps_the_old_files_and_is_finished_later(format_1, point, call, is_published):
    old = contents(format_1, "*.duckdb")
    kill(format_1, point, call, "imports")
    assert old.items() <= contents(format_1).items()
    assert (listed(format_1)["format"] == FORMAT_VERSION) == is_published
    assert_whole(format_1)
    format_1.undo()
    assert len(contents(format_1, "*.duckdb")) == 2 and not contents(format_1, "*.new")


@posix
def test_a_full_disk_leaves_the_old_workspace_as_it_was(format_1):
    before = contents(format_1)
    command = [sys.executable, "-c", NO_ROOM, "imports", "--workspace", format_1.folder]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and "could not be upgraded" in done.stderr and "has room" in done.stderr
    assert contents(format_1) == before


def test_a_read_only_folder_is_explained(format_1, monkeypatch):
    real_open = os.open

    def read_only(path, flags, *arguments, **options):
        if flags & (os.O_WRONLY | os.O_RDWR):
            raise OSError(errno.EROFS, os.strerror(errno.EROFS), path)
        return real_open(path, flags, *arguments, **options)

    with monkeypatch.context() as patched, pytest.raises(WorkspaceError) as refused:
        patched.setattr(os, "open", read_only)
        format_1.open()
    assert "could not be upgraded" in str(refused.value) and "Copy it to a folder" in str(refused.value)


def test_a_damaged_old_version_and_a_dead_write_are_set_aside_and_the_rest_upgraded(format_1, caplog):
    cut(old_file(format_1, 1))
    damaged = old_file(format_1, 1).read_bytes()
    (format_1.folder / "versions" / "000004-0badf11e.duckdb").write_bytes(damaged[:9000])
    assert_whole(format_1, kept=(1, 3))
    assert "Version 2 is missing or damaged" in caplog.text
    aside = [path.read_bytes() for path in (format_1.folder / "set-aside").rglob("*.duckdb")]
    assert sorted(aside) == [damaged[:9000], damaged]


def test_a_damaged_current_version_waits_for_a_repair(format_1):
    cut(old_file(format_1, 2))
    with pytest.raises(WorkspaceError, match=r"Version 3 .* 'sabs repair'"):
        format_1.open()
    repair(format_1)
    assert_whole(format_1, kept=(1, 2))


def test_a_format_1_pointer_is_rebuilt_from_the_files_and_the_audit_log(format_1):
    before = listed(format_1)["versions"]
    (format_1.folder / "workspace.json").unlink()
    repair(format_1)
    assert_whole(format_1)
    for then, now in zip(before, format_1.versions(), strict=True):
        assert [now.change[name] for name in ("what", "who", "key")] == [
            then["change"][name] for name in ("what", "who", "key")
        ]
    assert format_1.open().settings.merge_rule == "code"


def test_files_are_written_in_the_pinned_storage_version(three):
    with duckdb.connect() as connection:
        connection.execute(f"ATTACH {quoted(three.path_of(three.versions()[-1]))} AS held (READ_ONLY)")
        (tags,) = connection.execute(
            "SELECT tags FROM duckdb_databases() WHERE database_name = 'held'"
        ).fetchone()
    assert tags["storage_version"].rstrip("+") == STORAGE_VERSION == "v2.0.0"
