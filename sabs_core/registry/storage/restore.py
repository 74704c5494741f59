"""Putting a backup into a workspace.

A backup is not trusted: its rows are copied into files written here, and its own files are never put to use.
What it replaces is set aside, and the log and the decisions only ever gain entries.
"""

import json
import shutil
import sqlite3
from collections import Counter
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any, get_args

import duckdb

from sabs_core.errors import InputError, SabsError
from sabs_core.files import write_atomically
from sabs_core.progress import Progress, silent
from sabs_core.registry.decisions import read_decisions
from sabs_core.registry.imports.importing import record_done
from sabs_core.registry.journal import journal
from sabs_core.registry.settings import MergeRule, Settings
from sabs_core.registry.storage.backup import Backup, not_a_backup, unpack
from sabs_core.registry.storage.pointer import DamagedWorkspaceError, Pointer, Version, number_of
from sabs_core.registry.storage.rebuilding import audit_rows, key_fingerprint
from sabs_core.registry.storage.repair import is_journal_damaged, key_used
from sabs_core.registry.storage.store import JOURNAL, KEY, LAYOUTS, POINTER, SPARE, read_only_journal, saving
from sabs_core.registry.storage.version_files import is_whole, settings_of
from sabs_core.registry.storage.writing import rewritten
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


class WouldReplaceError(InputError):
    """The restore needs the user's say-so."""

    def __init__(self, restore: Restore) -> None:
        erased = " It may bring back workers who were erased since." if restore.later_erasures else ""
        super().__init__(
            f"This workspace has been used, and the backup of {restore.backup.made[:10]} would take the "
            f"place of its data.{erased} Nothing was changed. Pass --replace, or name a new --workspace."
        )
        self.restore = restore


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
    if isinstance(file, Path | str):
        with _open_backup(Path(file).expanduser()) as source:
            return restore(
                workspace, source, who, replace_data=replace_data, dry_run=dry_run, progress=progress
            )
    store = workspace.store
    progress(0, "Checking the backup")
    with saving(), store.locked():
        before = store.saved_pointer() or store.saved_pointer(SPARE) or Pointer()
        store.move_in(before.files)
        shutil.rmtree(store.scratch, ignore_errors=True)
        try:
            unpacked = Workspace(store.scratch / "backup")
            made = unpack(file, unpacked.folder)
            pointer = _checked(unpacked)
            later = Counter(audit_rows(workspace)) - Counter(audit_rows(unpacked))
            erasures = sum(count for (_, _, action, _), count in later.items() if action == "erase")
            plan = Restore(
                Backup(made, pointer.versions), bool(store.files() - set(before.dropped)), erasures
            )
            if dry_run:
                return plan
            if (plan.replaces_data or plan.later_erasures) and not replace_data:
                raise WouldReplaceError(plan)
            versions = _written_anew(workspace, unpacked, pointer, progress)
            aside = _swap(workspace, unpacked, before, replace(pointer, versions=versions))
        finally:
            # Not the whole scratch folder: after the pointer's swap, what it lists may still be there.
            shutil.rmtree(store.scratch / "backup", ignore_errors=True)
            with suppress(DamagedWorkspaceError):
                store.tidy()
        record_done(workspace, "restore", f"backup of {made}; version {versions[-1].number} and before", who)
    return replace(plan, set_aside=aside if plan.replaces_data else None)


def _open_backup(path: Path) -> IO[bytes]:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check its name.") from error


def _checked(unpacked: Workspace) -> Pointer:
    """Checksums show that an archive is as it was made, and not that sabs made it."""
    pointer = unpacked.store.saved_pointer()
    if not pointer or not pointer.versions or pointer.files != unpacked.store.files():
        raise not_a_backup("its list of versions does not match its files")
    if key_used(pointer) not in (None, key_fingerprint(unpacked)):
        raise not_a_backup("its key is not the one its data were stored with")
    for version in pointer.versions:
        path = unpacked.path_of(version)
        if not (is_whole(path) and _is_plain(settings_of(path))):
            raise not_a_backup(f"version {version.number} cannot be read")
    if not _has_sound_journal(unpacked):
        raise not_a_backup("its log of decisions and actions cannot be read")
    return pointer


def _is_plain(settings: Settings | None) -> bool:
    """These settings are written into SQL."""
    return (
        settings is not None
        and isinstance(settings.merge_days, int | None)
        and settings.merge_rule in get_args(MergeRule)
        and settings.weeks in get_args(WeekSystem)
        and all(isinstance(name, str) for name in settings.kept)
    )


def _has_sound_journal(unpacked: Workspace) -> bool:
    try:
        with closing(read_only_journal(unpacked.folder)) as connection:
            kinds = {kind for (kind,) in connection.execute("SELECT type FROM sqlite_schema")}
            if kinds - {"table", "index"} or is_journal_damaged(unpacked.store):
                return False
            entries = connection.execute("SELECT at, who, action, detail FROM audit").fetchall()
        read_decisions(unpacked)
    except (sqlite3.Error, SabsError, ValueError, TypeError, AttributeError):
        return False
    return all(isinstance(cell, str) for entry in entries for cell in entry)


def _written_anew(
    workspace: Workspace, unpacked: Workspace, pointer: Pointer, progress: Progress
) -> tuple[Version, ...]:
    versions = []
    for done, version in enumerate(pointer.versions):
        progress(0.1 + 0.9 * done / len(pointer.versions), f"Restoring version {version.number}")
        try:
            versions.append(rewritten(workspace.store, version, unpacked.path_of(version), pointer.format))
        except (duckdb.ProgrammingError, duckdb.DataError, TypeError, AttributeError) as error:
            raise not_a_backup(f"version {version.number} is not laid out as sabs lays it out") from error
    return tuple(versions)


def _swap(workspace: Workspace, unpacked: Workspace, before: Pointer, restored: Pointer) -> Path:
    """Returns the folder of what was there, which opens as a workspace."""
    store = workspace.store
    folder, files = store.new_aside_folder("restore"), store.files()
    is_log_lost = is_journal_damaged(store)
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
        logged = "SELECT at, who, action, detail FROM audit ORDER BY rowid"
        theirs, ours = saved.execute(logged).fetchall(), present.execute(logged).fetchall()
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


def _lacking(rows: list[tuple], others: list[tuple], ignoring: int = 0) -> list[tuple]:
    """The rows, in order, that `others` has no match for, leaving the first `ignoring` cells out of it."""
    unmatched = Counter(row[ignoring:] for row in others)
    lacking = []
    for row in rows:
        unmatched[row[ignoring:]] -= 1
        if unmatched[row[ignoring:]] < 0:
            lacking.append(row)
    return lacking
