"""The files of a workspace, and the order in which they change.

A new version is written in a scratch folder, then listed by the pointer, and only then moved beside the
others. So whatever is left in the scratch folder unlisted was never published, and can go; and a file beside
the others that the pointer does not know was published once, and shows that the pointer is out of date.
"""

import secrets
import shutil
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import duckdb
import psutil
from filelock import FileLock

from sabs_core.errors import WorkspaceError
from sabs_core.files import (
    FileInUseError,
    close_to_others,
    make_private_folder,
    move,
    retry_while_locked,
    sync_folder,
    write_atomically,
)
from sabs_core.registry.schema import FORMAT_VERSION
from sabs_core.registry.storage.pointer import VERSION_FILE, DamagedWorkspaceError, Pointer
from sabs_core.registry.storage.version_files import embed_pointer, settings_of

POINTER, SPARE = "workspace.json", "workspace.spare.json"
KEY, JOURNAL, LAYOUTS = "hash.key", "journal.sqlite", "layouts.json"
AUDIT_LOG = "SELECT at, who, action, detail FROM audit ORDER BY rowid"

_OWN_NAMES = (POINTER, SPARE, KEY, JOURNAL, LAYOUTS, "access.toml", "write.lock")
_OWN_FOLDERS = ("demo", "versions", "set-aside")
_DISK_ERRORS = (OSError, duckdb.IOException, duckdb.TransactionException, duckdb.FatalException)


class AuditEntry(NamedTuple):
    at: str
    who: str
    action: str
    detail: str


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.versions = folder / "versions"
        self.scratch = self.versions / "write-scratch"
        self.aside = folder / "set-aside"

    def saved_pointer(self, name: str = POINTER) -> Pointer | None:
        """None if it is missing or damaged."""
        try:
            return Pointer.from_json(retry_while_locked((self.folder / name).read_bytes, 1))
        except (FileNotFoundError, ValueError):
            return None
        except OSError as error:
            raise WorkspaceError(
                "{path} cannot be read ({reason}). Check its name, and that this account may read it.",
                path=self.folder / name,
                reason=error.strerror,
            ) from error

    def files(self) -> set[str]:
        return {path.name for path in self.versions.glob("*.duckdb") if VERSION_FILE.fullmatch(path.name)}

    def pointer(self) -> Pointer:
        """The pointer, provided that it is the latest and accounts for every version in the folder."""
        # Without the lock, a writer may move on between one look and the next.
        with suppress(DamagedWorkspaceError):
            return self._checked_pointer()
        return self._checked_pointer()

    def _checked_pointer(self) -> Pointer:
        # In the reverse of the order in which a writer changes them.
        files, spare, pointer = self.files(), self.saved_pointer(SPARE), self.saved_pointer()
        path = self.folder / POINTER
        if pointer is None and path.exists():
            raise DamagedWorkspaceError("The list of versions, {path}, is damaged.", path=path)
        if pointer is None and files:
            raise DamagedWorkspaceError("The data are there, but their list, {path}, is missing.", path=path)
        if pointer is None:
            return Pointer()
        with explaining_disk_errors():
            is_superseded = spare and spare.revision > pointer.revision
            if is_superseded or any(settings_of(self.versions / f) for f in files - pointer.accounts_for):
                raise DamagedWorkspaceError("The list of versions, {path}, is out of date.", path=path)
            self.finish_publishing(pointer.files - files)
        return pointer

    def finish_publishing(self, published: Collection[str]) -> None:
        """The last step of a write, which a reader takes if the writer has not yet, or has died."""
        for name in published:
            with suppress(FileNotFoundError):
                if (self.scratch / name).exists():
                    move(self.scratch / name, self.versions / name)

    def prepare(self) -> None:
        """Make the folder, and close it to other accounts: a copy put back is often open to all."""
        self.saved_pointer()
        try:
            make_private_folder(self.folder)
            make_private_folder(self.versions)
            held = list(self.folder.iterdir())
            ours = [path for path in held if path.name in _OWN_FOLDERS or path.name.startswith(_OWN_NAMES)]
            # A folder that holds other things, /tmp say, is not ours to close; our files in it are.
            for path in [*ours, *self.versions.iterdir(), *([self.folder] if ours == held else [])]:
                close_to_others(path)
        except OSError as error:
            raise self._unwritable(error) from error

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Writers take turns. The lock may be taken again by its holder, and dies with its process."""
        self.prepare()
        try:
            held = self.lock().acquire()
        except OSError as error:
            raise self._unwritable(error) from error
        with held:
            yield

    def lock(self) -> FileLock:
        return FileLock(self.folder / "write.lock", mode=0o600, is_singleton=True)

    def _unwritable(self, error: OSError) -> WorkspaceError:
        return WorkspaceError(
            "The workspace {path} cannot be written ({reason}). Copy it to a folder you own.",
            path=self.folder,
            reason=error.strerror,
        )

    @contextmanager
    def changing(self) -> Iterator[Pointer]:
        """Hold the lock, and leave no remains of this write or of one that died."""
        with explaining_disk_errors(), self.locked():
            self.tidy()
            try:
                yield self.pointer()
            finally:
                self.tidy()

    def new_file(self, number: int) -> Path:
        """Where to write a version until it is published."""
        make_private_folder(self.scratch)
        return self.scratch / f"{number:06d}-{secrets.token_hex(4)}.duckdb"

    def new_aside_folder(self, occasion: str) -> str:
        return f"{datetime.now(UTC):%Y-%m-%d-%H%M%S}-{occasion}-{secrets.token_hex(2)}"

    def copy_aside(self, name: str, folder: str) -> None:
        """Keep one of the small files that is about to be replaced."""
        if (self.folder / name).exists():
            make_private_folder(self.aside)
            make_private_folder(self.aside / folder)
            write_atomically(self.aside / folder / name, (self.folder / name).read_bytes())

    def publish(self, before: Pointer, after: Pointer, *, is_erasure: bool = False) -> None:
        """Files that `before` lists and `after` does not are dropped, unless `after` sets them aside."""
        leaving = self.files() - after.files
        aside = {name: to for name, to in (before.set_aside | after.set_aside).items() if name in leaving}
        dropped = leaving & {*before.files, *before.dropped} - set(aside)
        # Only a file that cannot be read, such as format 1 left when a write died, gets this far unlisted.
        aside |= dict.fromkeys(leaving - dropped - set(aside), self.new_aside_folder("unreadable"))
        after = replace(after, dropped=tuple(sorted(dropped)), set_aside=aside)
        if after.format == FORMAT_VERSION:
            spare = self.saved_pointer(SPARE) or before
            revision = max(before.revision, spare.revision) + 1
            erasures = max(before.erasures, len(self.logged("erase"))) + is_erasure
            after = replace(after, revision=revision, erasures=erasures)
        for name in after.files:
            if (self.scratch / name).exists():
                embed_pointer(self.scratch / name, after)
        sync_folder(self.scratch)
        write_atomically(self.folder / POINTER, after.to_json())
        if after.revision:
            with suppress(OSError):
                write_atomically(self.folder / SPARE, after.to_json())
        self.finish_publishing(after.files)

    def query_journal(self, sql: str) -> list[tuple]:
        """Read it without making or changing it. Raises sqlite3.Error."""
        address = f"{(self.folder / JOURNAL).as_uri()}?mode=ro"
        with closing(sqlite3.connect(address, uri=True, timeout=30)) as connection:
            return connection.execute(sql).fetchall()

    def logged(self, *actions: str) -> list[AuditEntry]:
        """The audit log's entries for these actions, oldest first. Empty if it cannot be read."""
        with suppress(sqlite3.Error):
            return [AuditEntry(*row) for row in self.query_journal(AUDIT_LOG) if row[2] in actions]
        return []

    def is_journal_damaged(self) -> bool:
        try:
            return self.query_journal("PRAGMA integrity_check") != [("ok",)]
        except sqlite3.Error as error:
            return is_damage(error)

    def tidy(self) -> None:
        """With the lock held: clear the remains of writes, and do what the pointer says with old files."""
        pointer = self.pointer()
        shutil.rmtree(self.scratch, ignore_errors=True)
        for path in self.versions.glob("read-[0-9]*-*"):
            if not psutil.pid_exists(int(path.name.split("-")[1])):
                shutil.rmtree(path, ignore_errors=True)
        remains = [path for name in _OWN_NAMES for path in self.folder.glob(f"{name}.????????.new")]
        # Windows cannot remove or move a file that a reader has open; a later tidy will.
        for path in [*remains, *(self.versions / name for name in pointer.dropped)]:
            with suppress(OSError):
                path.unlink()
        for name, folder in pointer.set_aside.items():
            with suppress(OSError):
                for path in self.versions.glob(f"{name}*"):
                    for level in (self.aside, self.aside / folder, self.aside / folder / "versions"):
                        make_private_folder(level)
                    path.replace(level / path.name)


def is_damage(error: Exception) -> bool:
    """Of the journal, as against a full disk, a lock or a permission, which leave the file sound."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


@contextmanager
def explaining_disk_errors() -> Iterator[None]:
    try:
        yield
    except FileInUseError as error:
        raise WorkspaceError(
            "{path} could not be replaced, because another program has it open or it is read-only. "
            "Close that program, or keep virus scans and syncing off this folder, then try again.",
            path=error.filename,
        ) from error
    except PermissionError as error:
        raise WorkspaceError(
            "This account may not use {path} ({reason}). Nothing was changed. "
            "Check the permissions of the workspace, or copy it to a folder you own.",
            path=error.filename,
            reason=error.strerror,
        ) from error
    except _DISK_ERRORS as error:
        raise WorkspaceError(
            "The data could not be saved ({reason}). Nothing was changed. "
            "Check that the disk has room and can be written, then try again.",
            reason=str(error),
        ) from error
    except duckdb.OutOfMemoryException as error:
        raise WorkspaceError(
            "There was not enough memory or spare disk to save the data. Nothing was changed. "
            "Check that the disk has room, or import fewer rows at a time."
        ) from error
