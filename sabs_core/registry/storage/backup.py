"""A workspace in one ZIP file, with a checksum for each part. Who may sign in is not part of it."""

import hashlib
import io
import json
import re
import shutil
import sqlite3
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import IO

from sabs_core.errors import InputError, MissingDataError, WorkspaceError
from sabs_core.files import make_private_folder, replacing
from sabs_core.progress import Progress, silent
from sabs_core.registry.imports.importing import record_done
from sabs_core.registry.journal import journal
from sabs_core.registry.storage.pointer import VERSION_FILE, DamagedWorkspaceError, Version
from sabs_core.registry.storage.rebuilding import key_fingerprint
from sabs_core.registry.storage.repair import is_journal_damaged, key_used
from sabs_core.registry.storage.store import JOURNAL, KEY, LAYOUTS, POINTER, saving
from sabs_core.registry.storage.version_files import is_whole
from sabs_core.registry.storage.writing import damaged_version
from sabs_core.registry.workspace import Workspace

MANIFEST = "sabs-backup.json"

_PART = re.compile(
    "|".join([*map(re.escape, (POINTER, KEY, JOURNAL, LAYOUTS)), f"versions/{VERSION_FILE.pattern}"])
)
_LARGEST_LIST = 10 * 2**20
_CHUNK = 2**20
# What zipfile raises for an archive that is cut short, altered, encrypted or packed in a way it lacks.
_UNPACKING_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


@dataclass(frozen=True)
class Backup:
    made: str
    versions: tuple[Version, ...]


def backup(
    workspace: Workspace,
    file: Path | str,
    who: str | None = None,
    *,
    replace_file: bool = False,
    progress: Progress = silent,
) -> Backup:
    """The file appears only once it has been read back and checked."""
    path = Path(file).expanduser()
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path} is not a file in a folder that exists. Give a name such as backup.zip.")
    if path.resolve().is_relative_to(workspace.folder):
        raise InputError("A backup inside the workspace would be lost with it. Choose another folder.")
    if path.exists() and not replace_file:
        raise InputError(f"{path} exists already. Choose another name, or pass --replace.")
    with saving(), replacing(path) as target:
        made = write_backup(workspace, target, progress)
    record_done(workspace, "backup", f"{path.name}; version {made.versions[-1].number} and before", who)
    return made


def write_backup(workspace: Workspace, target: IO[bytes], progress: Progress = silent) -> Backup:
    """In the workspace's own format, so that it can be taken before an upgrade."""
    store = workspace.store
    progress(0, "Starting, once any import has finished")
    with saving(), store.locked():
        pointer = replace(store.pointer(), dropped=(), set_aside={})
        if not pointer.versions:
            raise MissingDataError("Nothing has been imported into this workspace, so it needs no backup.")
        if key_used(pointer) not in (None, key_fingerprint(workspace)):
            raise WorkspaceError(
                f"{workspace.key_path} is missing or is not this workspace's, so the backup would not be "
                "whole. Copy it back from an earlier backup first."
            )
        made = Backup(datetime.now(UTC).isoformat(timespec="seconds"), pointer.versions)
        small = {
            name: (store.folder / name).read_bytes()
            for name in (KEY, LAYOUTS)
            if (store.folder / name).exists()
        }
        small |= {POINTER: pointer.to_json().encode(), JOURNAL: _journal_snapshot(workspace)}
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            sums = {name: _pack(archive, name, io.BytesIO(content)) for name, content in small.items()}
            for done, version in enumerate(pointer.versions):
                progress(0.8 * done / len(pointer.versions), f"Checking and copying version {version.number}")
                if not is_whole(path := workspace.path_of(version)):
                    raise damaged_version(path)
                with path.open("rb") as source:
                    sums[f"versions/{version.file}"] = _pack(archive, f"versions/{version.file}", source)
            archive.writestr(MANIFEST, json.dumps({"made": made.made, "sha256": sums}, indent=1))
    progress(0.8, "Reading the backup back")
    unpack(target, None)
    return made


def _journal_snapshot(workspace: Workspace) -> bytes:
    """Decisions are saved without the workspace's lock, so SQLite makes the copy."""
    if is_journal_damaged(workspace.store):
        raise DamagedWorkspaceError("The log of decisions and actions is damaged.")
    with journal(workspace) as connection, closing(sqlite3.connect(":memory:")) as copy:
        connection.backup(copy)
        return copy.serialize()


def _pack(archive: zipfile.ZipFile, name: str, source: IO[bytes]) -> str:
    with archive.open(name, "w", force_zip64=True) as part:
        return _copy(source, part)


def _copy(source: IO[bytes], target: IO[bytes] | None) -> str:
    digest = hashlib.sha256()
    while chunk := source.read(_CHUNK):
        digest.update(chunk)
        if target:
            target.write(chunk)
    return digest.hexdigest()


def not_a_backup(reason: str) -> InputError:
    return InputError(f"This is not a whole sabs backup: {reason}. Nothing was changed. Try another copy.")


def unpack(source: IO[bytes], folder: Path | None) -> str:
    """Check every part, writing it under `folder` if there is one. Returns when the backup was made."""
    with _opened(source) as archive:
        made, sums = _manifest(archive)
        if folder:
            make_private_folder(folder / "versions")
            # zipfile gives no more of a part than the size that the archive declares for it.
            size = sum(part.file_size for part in archive.infolist())
            if 2 * size > shutil.disk_usage(folder).free:
                raise WorkspaceError(
                    f"Restoring needs {2 * size / 2**30:.1f} GB of free disk, and there is less. "
                    "Nothing was changed. Make room, or restore to another disk."
                )
        for name, expected in sums.items():
            with archive.open(name) as part, (folder / name).open("xb") if folder else nullcontext() as copy:
                if _copy(part, copy) != expected:
                    raise not_a_backup(f"{name} has changed since it was made")
    return made


@contextmanager
def _opened(source: IO[bytes]) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(source) as archive:
            yield archive
    except InputError:
        raise
    except _UNPACKING_ERRORS as error:
        raise not_a_backup("it is cut short, damaged or another kind of file") from error


def _manifest(archive: zipfile.ZipFile) -> tuple[str, dict[str, str]]:
    """Only the names that a backup has are accepted, so no part can land outside the folder."""
    names = archive.namelist()
    if MANIFEST not in names:
        raise not_a_backup("it was not made by 'sabs backup'")
    for part in archive.infolist():
        if part.filename != MANIFEST and not _PART.fullmatch(part.filename):
            raise not_a_backup("it holds a file that no backup has")
        if part.filename in (MANIFEST, POINTER, KEY, LAYOUTS) and part.file_size > _LARGEST_LIST:
            raise not_a_backup(f"{part.filename} is far too large")
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or part.header_offset < 0:
            raise not_a_backup("it is damaged, or was packed again by another program")
    try:
        manifest = json.loads(archive.read(MANIFEST))
        made, sums = datetime.fromisoformat(manifest["made"]).isoformat(), dict(manifest["sha256"].items())
    except (KeyError, TypeError, AttributeError) as error:
        raise not_a_backup("its list of contents is damaged") from error
    if sorted(names) != sorted([*sums, MANIFEST]) or not {POINTER, JOURNAL} <= set(sums):
        raise not_a_backup("a part has been added or taken away")
    return made, sums
