"""Putting a backup into a workspace.

A backup is not trusted: its rows are copied into files written here, and its own files are never put to use.
What it replaces is set aside, and the log and the decisions only ever gain entries.
"""

import json
import shutil
import sqlite3
from collections import Counter
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import IO, Any, get_args

import duckdb

from sabs_core.errors import InputError, SabsError
from sabs_core.files import write_atomically
from sabs_core.language import joined, msg
from sabs_core.progress import Progress, silent
from sabs_core.registry.decisions import read_decisions
from sabs_core.registry.imports.importing import record_done
from sabs_core.registry.journal import journal
from sabs_core.registry.settings import MergeRule, Settings
from sabs_core.registry.storage.backup import Backup, NotABackupError, unpack
from sabs_core.registry.storage.pointer import DamagedWorkspaceError, Pointer, Version, number_of
from sabs_core.registry.storage.store import (
    AUDIT_LOG,
    JOURNAL,
    KEY,
    LAYOUTS,
    POINTER,
    SPARE,
    explaining_disk_errors,
)
from sabs_core.registry.storage.version_files import is_whole, settings_of
from sabs_core.registry.storage.writing import rewrite
from sabs_core.registry.workspace import Workspace
from sabs_core.surveillance.weeks import WeekSystem


@dataclass(frozen=True)
class Restore:
    backup: Backup
    replaces_data: bool
    later_erasures: int
    """Those in the workspace's audit log and not in the backup's, which may still hold those workers."""
    set_aside: Path | None = None
    """Where the data that it replaced are."""


def restore(
    workspace: Workspace,
    file: Path | str | IO[bytes],
    who: str | None = None,
    *,
    replace_data: bool = False,
    dry_run: bool = False,
    progress: Progress = silent,
) -> Restore:
    """A damaged workspace can be restored over, like any other."""
    store = workspace.store
    progress(0, msg("Checking the backup"))
    with _opened(file) as source, explaining_disk_errors(), store.locked():
        before = store.saved_pointer() or store.saved_pointer(SPARE) or Pointer()
        store.finish_publishing(before.files)
        shutil.rmtree(store.scratch, ignore_errors=True)
        unpacked = Workspace(store.scratch / "backup")
        try:
            made = unpack(source, unpacked.folder)
            pointer = _checked_pointer(unpacked)
            erasures = len(_lacking(store.logged("erase"), unpacked.store.logged("erase")))
            plan = Restore(Backup(made, pointer.versions), bool(store.files() - {*before.dropped}), erasures)
            if dry_run:
                return plan
            if (plan.replaces_data or erasures) and not replace_data:
                raise _would_replace(plan)
            versions = _rewrite_versions(workspace, unpacked, pointer, progress)
            aside = _replace_data(workspace, unpacked, before, replace(pointer, versions=versions))
        finally:
            # Not the whole scratch folder: after the pointer's swap, what it lists may still be there.
            shutil.rmtree(unpacked.folder, ignore_errors=True)
            with suppress(DamagedWorkspaceError):
                store.tidy()
        record_done(workspace, "restore", f"backup of {made}; version {versions[-1].number} and before", who)
    return replace(plan, set_aside=aside if plan.replaces_data else None)


def _opened(file: Path | str | IO[bytes]) -> AbstractContextManager[IO[bytes]]:
    try:
        return Path(file).expanduser().open("rb") if isinstance(file, Path | str) else nullcontext(file)
    except OSError as error:
        reason = error.strerror
    raise InputError("{path} cannot be read ({reason}). Check its name.", path=file, reason=reason)


def _would_replace(plan: Restore) -> InputError:
    made = datetime.fromisoformat(plan.backup.made).date()
    used = msg("This workspace has been used, and the backup of {day} would replace its data.", day=made)
    erased = msg("It may bring back workers who were erased since.") if plan.later_erasures else ""
    remedy = msg("Nothing was changed. Pass --replace, or name a new --workspace.")
    return InputError(joined([used, erased, remedy]))


def _checked_pointer(unpacked: Workspace) -> Pointer:
    """Checksums show that an archive is as it was made, and not that sabs made it."""
    pointer = unpacked.store.saved_pointer()
    if not pointer or not pointer.versions or pointer.files != unpacked.store.files():
        raise NotABackupError("Its list of versions does not match its files.")
    if not unpacked.has_key_of(pointer):
        raise NotABackupError("Its key is not the one its data were stored with.")
    for version in pointer.versions:
        path = unpacked.path_of(version)
        if not (is_whole(path) and _is_safe_in_sql(settings_of(path))):
            raise NotABackupError("Version {number} cannot be read.", number=version.number)
    if not _has_sound_journal(unpacked):
        raise NotABackupError("Its log of decisions and actions cannot be read.")
    return pointer


def _is_safe_in_sql(settings: Settings | None) -> bool:
    return (
        settings is not None
        and isinstance(settings.merge_days, int | None)
        and settings.merge_rule in get_args(MergeRule)
        and settings.weeks in get_args(WeekSystem)
        and all(isinstance(name, str) for name in settings.kept)
    )


def _has_sound_journal(unpacked: Workspace) -> bool:
    store = unpacked.store
    try:
        kinds = set(store.query_journal("SELECT type FROM sqlite_schema"))
        if kinds - {("table",), ("index",)} or store.is_journal_damaged():
            return False
        entries = store.query_journal(AUDIT_LOG)
        read_decisions(unpacked)
    except (sqlite3.Error, SabsError, ValueError, TypeError, AttributeError):
        return False
    return all(isinstance(cell, str) for entry in entries for cell in entry)


def _rewrite_versions(
    workspace: Workspace, unpacked: Workspace, pointer: Pointer, progress: Progress
) -> tuple[Version, ...]:
    versions = []
    for done, version in enumerate(pointer.versions):
        number = version.number
        progress(0.1 + 0.9 * done / len(pointer.versions), msg("Restoring version {number}", number=number))
        try:
            versions.append(rewrite(workspace.store, version, unpacked.path_of(version), pointer.format))
        except (duckdb.ProgrammingError, duckdb.DataError, TypeError, AttributeError) as error:
            raise NotABackupError("Version {number} was not laid out by sabs.", number=number) from error
    return tuple(versions)


def _replace_data(workspace: Workspace, unpacked: Workspace, before: Pointer, restored: Pointer) -> Path:
    """Returns the folder of what was there, which opens as a workspace."""
    store = workspace.store
    folder, files = store.new_aside_folder("restore"), store.files()
    is_log_lost = store.is_journal_damaged()
    if files - set(before.dropped) or is_log_lost:
        for name in (POINTER, KEY, LAYOUTS, JOURNAL):
            store.copy_aside(name, folder)
    if is_log_lost:
        (store.folder / JOURNAL).unlink()
    _merge_journal(workspace, unpacked)
    _merge_layouts(workspace, unpacked)
    after = Pointer(
        last_number=max(before.last_number, restored.last_number, *map(number_of, files), 0),
        versions=restored.versions,
        set_aside=dict.fromkeys(files - set(before.dropped), folder),
    )
    store.publish(before, after)
    # Last, so that a restore that fails leaves the data with their own key.
    if unpacked.key_path.exists():
        write_atomically(workspace.key_path, unpacked.key_path.read_bytes())
    return store.aside / folder


def _merge_layouts(workspace: Workspace, unpacked: Workspace) -> None:
    layouts: dict[str, Any] = {}
    for folder in (unpacked.folder, workspace.folder):
        with suppress(FileNotFoundError, ValueError, TypeError, RecursionError):
            layouts |= json.loads((folder / LAYOUTS).read_bytes())
    write_atomically(workspace.folder / LAYOUTS, json.dumps(layouts, indent=1))


def _merge_journal(workspace: Workspace, unpacked: Workspace) -> None:
    """A decision that is here stays as it is, so a note that was removed does not come back."""
    read_decisions(workspace)  # Makes the table.
    columns = "number, note, stratum, title, week_start, status, who, at"
    decided = f"SELECT {columns} FROM decisions ORDER BY number"
    with journal(unpacked) as saved, journal(workspace) as present:
        present.execute("BEGIN IMMEDIATE")
        theirs, ours = saved.execute(AUDIT_LOG).fetchall(), present.execute(AUDIT_LOG).fetchall()
        entries = [*theirs, *_lacking(ours, theirs)]
        present.execute("DELETE FROM audit")
        present.executemany("INSERT INTO audit VALUES (?, ?, ?, ?)", sorted(entries, key=lambda e: e[0]))
        ours = present.execute(decided).fetchall()
        taken = {row[0] for row in ours}
        new = _lacking(saved.execute(decided).fetchall(), ours, ignoring=2)
        present.executemany(
            f"INSERT INTO decisions ({columns}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            # The audit log names decisions by number, so they keep theirs where it is free.
            [row for row in new if row[0] not in taken]
            + [(None, *row[1:]) for row in new if row[0] in taken],
        )


def _lacking(rows: Sequence[tuple], others: Sequence[tuple], ignoring: int = 0) -> list[tuple]:
    """The rows, in order, that `others` has no match for, leaving the first `ignoring` cells out of it."""
    unmatched = Counter(row[ignoring:] for row in others)
    lacking = []
    for row in rows:
        unmatched[row[ignoring:]] -= 1
        if unmatched[row[ignoring:]] < 0:
            lacking.append(row)
    return lacking
