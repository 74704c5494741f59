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
from sabs_core.registry.storage.version_files import settings_of, stamp

POINTER, SPARE = "workspace.json", "workspace.spare.json"
KEY, JOURNAL, LAYOUTS = "hash.key", "journal.sqlite", "layouts.json"

_OWN_NAMES = (POINTER, SPARE, KEY, JOURNAL, LAYOUTS, "access.toml", "write.lock")
_OWN_FOLDERS = ("demo", "versions", "set-aside")
_DISK_ERRORS = (OSError, duckdb.IOException, duckdb.TransactionException, duckdb.FatalException)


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
                f"{self.folder / name} cannot be read ({error.strerror}). Check the folder's name, and that "
                "this account may read it."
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
        subject = f"The list of versions, {self.folder / POINTER},"
        if pointer is None:
            if (self.folder / POINTER).exists():
                raise DamagedWorkspaceError(f"{subject} is damaged and cannot be read.")
            if files:
                raise DamagedWorkspaceError(f"{subject} is missing, though the data are still there.")
            return Pointer()
        if spare and spare.revision > pointer.revision:
            raise DamagedWorkspaceError(f"{subject} is out of date.")
        try:
            if any(settings_of(self.versions / name) for name in files - pointer.accounts_for):
                raise DamagedWorkspaceError(f"{subject} does not account for all the data in the folder.")
            self.move_in(pointer.files - files)
        except OSError as error:
            raise WorkspaceError(
                f"{error.filename} cannot be used ({error.strerror}). Check that this account may write to "
                "the workspace, then try again."
            ) from error
        return pointer

    def move_in(self, published: Collection[str]) -> None:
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
            f"The workspace {self.folder} cannot be written ({error.strerror}). Choose a folder you own, or "
            "copy this one there."
        )

    @contextmanager
    def changing(self) -> Iterator[Pointer]:
        """Hold the lock, and leave no remains of this write or of one that died."""
        with saving(), self.locked():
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
            erasures = max(before.erasures, self.logged_erasures()) + is_erasure
            after = replace(after, revision=revision, erasures=erasures)
        for name in after.files:
            if (self.scratch / name).exists():
                stamp(self.scratch / name, after)
        sync_folder(self.scratch)
        write_atomically(self.folder / POINTER, after.to_json())
        if after.revision:
            with suppress(OSError):
                write_atomically(self.folder / SPARE, after.to_json())
        self.move_in(after.files)

    def logged_erasures(self) -> int:
        try:
            with closing(read_only_journal(self.folder)) as connection:
                return connection.execute("SELECT count(*) FROM audit WHERE action = 'erase'").fetchone()[0]
        except sqlite3.Error:
            return 0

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


def read_only_journal(folder: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{(folder / JOURNAL).as_uri()}?mode=ro", uri=True, timeout=30)


@contextmanager
def saving() -> Iterator[None]:
    try:
        yield
    except FileInUseError as error:
        raise WorkspaceError(
            f"{error.filename} could not be replaced, because another program has it open or it is "
            "read-only. Close that program, or keep virus scans and syncing off this folder, then try again."
        ) from error
    except PermissionError as error:
        raise WorkspaceError(
            f"This account may not use {error.filename} ({error.strerror}). Nothing was changed. "
            "Check the permissions of the workspace, or copy it to a folder you own."
        ) from error
    except _DISK_ERRORS as error:
        raise WorkspaceError(
            f"The data could not be saved ({error}). Nothing was changed. "
            "Check that the disk has room and can be written, then try again."
        ) from error
    except duckdb.OutOfMemoryException as error:
        raise WorkspaceError(
            "There was not enough memory or spare disk to save the data. Nothing was changed. "
            "Check that the disk has room, or import fewer rows at a time."
        ) from error
