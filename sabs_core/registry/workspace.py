"""A folder of immutable, numbered database files, with a pointer that is replaced in one step.

Readers never block a writer, and a write that dies at any point leaves the pointer on a whole version.
"""

import logging
import os
import secrets
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import platformdirs
from filelock import Timeout

from sabs_core.errors import MissingDataError, WorkspaceError
from sabs_core.files import write_atomically
from sabs_core.language import in_words, message_of, msg
from sabs_core.progress import Progress
from sabs_core.registry.building.draft import Draft
from sabs_core.registry.imports.identifiers import fingerprint
from sabs_core.registry.registry import Registry
from sabs_core.registry.schema import FORMAT_VERSION
from sabs_core.registry.storage import readers
from sabs_core.registry.storage.pointer import DamagedWorkspaceError, Pointer
from sabs_core.registry.storage.pointer import Version as Version
from sabs_core.registry.storage.store import KEY, Store, explaining_disk_errors
from sabs_core.registry.storage.version_files import damaged_version, is_whole
from sabs_core.registry.storage.writing import drafting, rewrite, upgrade

KEPT_VERSIONS = 10
_KEY_BYTES = 32


def _log_step(share: float, step: str) -> None:
    """An upgrade starts unasked and can take minutes. As a warning, this reaches standard error."""
    logging.getLogger("sabs").warning(in_words(step))


class Workspace:
    def __init__(self, folder: Path | str | None = None) -> None:
        """Without a folder: SABS_WORKSPACE, or else the user's own data folder."""
        chosen = folder or os.environ.get("SABS_WORKSPACE") or platformdirs.user_data_dir("sabs", False)
        self.folder = Path(chosen).expanduser().resolve()
        self.store = Store(self.folder)
        self.key_path = self.folder / KEY

    @property
    def demo(self) -> "Workspace":
        """The synthetic registry: a workspace of its own, so that it never mixes with real data."""
        return Workspace(self.folder / "demo")

    @property
    def shown(self) -> "Workspace":
        """This workspace once it has data, and its demo until then."""
        return self if self.versions() else self.demo

    @property
    def needs_upgrade(self) -> bool:
        return self.store.pointer().format < FORMAT_VERSION

    def upgrade(self, progress: Progress = _log_step) -> None:
        """Bring an earlier format up to date. Any use of the workspace does so if this has not."""
        if not self.needs_upgrade:
            return
        progress(
            0, msg("Upgrading the workspace for this release of sabs. It happens once, and is safe to stop.")
        )
        try:
            upgrade(self.store, progress)
        except DamagedWorkspaceError:
            raise
        except WorkspaceError as error:
            raise WorkspaceError(
                "This workspace is from an earlier sabs and could not be upgraded. {reason}",
                reason=message_of(error),
            ) from error

    def versions(self) -> list[Version]:
        """The kept versions, the current one last."""
        pointer = self.store.pointer()
        if pointer.format < FORMAT_VERSION:
            self.upgrade()
            pointer = self.store.pointer()
        return list(pointer.versions)

    def path_of(self, version: Version) -> Path:
        return self.store.versions / version.file

    def open(self) -> Registry:
        """The current version. Cheap to call again: it is opened once."""
        path = self._current_file()
        try:
            return readers.current_version(path)
        except WorkspaceError:
            # An undo or an erasure may have taken the file away since the pointer was read.
            if self._current_file() == path:
                raise
            return self.open()

    def _current_file(self) -> Path:
        if versions := self.versions():
            return self.path_of(versions[-1])
        raise MissingDataError(
            "This workspace has no data yet. Import a file with 'sabs import', or run 'sabs demo'."
        )

    @property
    def awaits_tidying(self) -> bool:
        """Whether a dropped version's file is still there, as on Windows while it is open."""
        pointer = self.store.pointer()
        return bool(self.store.files() & {*pointer.dropped, *pointer.set_aside})

    def let_go(self) -> None:
        """For a process that stays running: close the files of dropped versions, so that they can go."""
        readers.close_unlisted(self.store)
        if self.awaits_tidying:
            with explaining_disk_errors(), suppress(Timeout), self.store.lock().acquire(timeout=0):
                self.store.tidy()

    def prepare(self) -> None:
        """Make the folder, readable by its owner only."""
        self.store.prepare()

    def key(self) -> bytes:
        """The secret with which worker ids are hashed, made on first use."""
        with explaining_disk_errors():
            if not self.key_path.exists():
                with self.locked():
                    if not self.key_path.exists():
                        write_atomically(self.key_path, secrets.token_hex(_KEY_BYTES))
            with suppress(ValueError):
                if len(key := bytes.fromhex(self.key_path.read_text())) == _KEY_BYTES:
                    return key
        raise WorkspaceError("{path} is damaged. Restore it from a backup.", path=self.key_path)

    def key_fingerprint(self) -> str | None:
        """None if the key is missing or damaged."""
        with suppress(WorkspaceError):
            return fingerprint(self.key()) if self.key_path.exists() else None
        return None

    def has_key_of(self, pointer: Pointer) -> bool:
        """Whether the key here is the one with which those versions' ids were hashed, if any were."""
        return pointer.key_fingerprint in (None, self.key_fingerprint())

    def locked(self) -> AbstractContextManager[None]:
        """Writers take turns. The lock may be taken again by its holder, and dies with its process."""
        return self.store.locked()

    @contextmanager
    def write(self, *, fresh: bool = False) -> Iterator[Draft]:
        """Draft the next version from the current one, or from nothing, and publish it on a clean exit."""
        with self._changing() as before:
            earlier = () if fresh else before.versions
            number = before.last_number + 1
            path = self.store.new_file(number)
            with drafting(path, self.path_of(earlier[-1]) if earlier else None) as draft:
                yield draft
            if not draft.abandoned:
                created = datetime.now(UTC).isoformat(timespec="seconds")
                version = Version(number, path.name, created, draft.change, is_first=not earlier)
                versions = (*earlier, version)[-KEPT_VERSIONS:]
                self.store.publish(before, replace(before, versions=versions, last_number=number))

    def undo(self) -> Version:
        """Go back one version, and return the one that was dropped."""
        with self._changing() as before:
            if not before.versions:
                raise WorkspaceError("There is no import to undo.")
            *earlier, current = before.versions
            if not earlier and not current.is_first:
                raise WorkspaceError(
                    "Version {number} cannot be undone: the one before it is no longer kept. "
                    "Restore a backup, or import a full extract.",
                    number=current.number,
                )
            if earlier and not is_whole(self.path_of(earlier[-1])):
                raise damaged_version(self.path_of(earlier[-1]))
            self.store.publish(before, replace(before, versions=tuple(earlier)))
            return current

    def rewrite_without(self, worker: int, affected: Collection[Version]) -> None:
        """Replace these versions, all at once, by new files to which the worker's rows were never copied."""
        with self._changing() as before:
            versions = tuple(
                rewrite(self.store, version, self.path_of(version), without=worker)
                if version in affected
                else version
                for version in before.versions
            )
            self.store.publish(before, replace(before, versions=versions), is_erasure=True)
            self.let_go()

    def _changing(self) -> AbstractContextManager[Pointer]:
        self.upgrade()
        return self.store.changing()
