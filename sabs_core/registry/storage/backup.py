"""A workspace in one ZIP file, with a checksum for each part. Who may sign in is not part of it."""

import hashlib
import json
import re
import shutil
import sqlite3
import zlib
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from sabs_core.errors import InputError, MissingDataError, WorkspaceError
from sabs_core.files import make_private_folder, replacing
from sabs_core.language import joined, msg
from sabs_core.progress import Progress, silent
from sabs_core.registry.imports.importing import record_done
from sabs_core.registry.journal import journal
from sabs_core.registry.storage.pointer import VERSION_FILE, DamagedWorkspaceError, Version
from sabs_core.registry.storage.store import JOURNAL, KEY, LAYOUTS, POINTER, explaining_disk_errors
from sabs_core.registry.storage.version_files import damaged_version, is_whole
from sabs_core.registry.workspace import Workspace

MANIFEST = "sabs-backup.json"

_PART = re.compile(
    "|".join([*map(re.escape, (POINTER, KEY, JOURNAL, LAYOUTS)), f"versions/{VERSION_FILE.pattern}"])
)
_LARGEST_LIST = 10 * 2**20
# What zipfile raises for an archive that is cut short, altered, encrypted or packed in a way it lacks.
_UNPACKING_ERRORS = (BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


class NotABackupError(InputError):
    """Raised with the reason, which it puts between the verdict and the remedy."""

    def __init__(self, template: str, /, **values: Any) -> None:
        verdict, remedy = (
            msg("This is not a whole sabs backup."),
            msg("Nothing was changed. Try another copy."),
        )
        super().__init__(joined([verdict, msg(template, **values), remedy]))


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
        raise InputError("{path} is not a file in a folder that exists. Try backup.zip.", path=path)
    if path.resolve().is_relative_to(workspace.folder):
        raise InputError("A backup inside the workspace would be lost with it. Choose another folder.")
    if path.exists() and not replace_file:
        raise InputError("{path} exists already. Choose another name, or pass --replace.", path=path)
    with explaining_disk_errors(), replacing(path) as target:
        made = write_backup(workspace, target, progress)
    record_done(workspace, "backup", f"{path.name}; version {made.versions[-1].number} and before", who)
    return made


def write_backup(workspace: Workspace, target: IO[bytes], progress: Progress = silent) -> Backup:
    """In the workspace's own format, so that it can be taken before an upgrade."""
    store = workspace.store
    progress(0, msg("Starting, once any import has finished"))
    with explaining_disk_errors(), store.locked():
        pointer = replace(store.pointer(), dropped=(), set_aside={})
        if not pointer.versions:
            raise MissingDataError("Nothing has been imported into this workspace, so it needs no backup.")
        if not workspace.has_key_of(pointer):
            raise WorkspaceError(
                "{path} is missing or is not this workspace's, so the backup would not be whole. "
                "Copy it back from an earlier backup first.",
                path=workspace.key_path,
            )
        made = Backup(datetime.now(UTC).isoformat(timespec="seconds"), pointer.versions)
        small = {POINTER: pointer.to_json().encode(), JOURNAL: _journal_snapshot(workspace)}
        small |= {path.name: path.read_bytes() for name in (KEY, LAYOUTS) for path in store.folder.glob(name)}
        sums = {name: hashlib.sha256(content).hexdigest() for name, content in small.items()}
        with ZipFile(target, "w", ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
            for name, content in small.items():
                archive.writestr(name, content)
            for done, version in enumerate(pointer.versions):
                step = msg("Checking and copying version {number}", number=version.number)
                progress(0.8 * done / len(pointer.versions), step)
                if not is_whole(path := workspace.path_of(version)):
                    raise damaged_version(path)
                archive.write(path, name := f"versions/{version.file}")
                with path.open("rb") as file:
                    sums[name] = hashlib.file_digest(file, "sha256").hexdigest()
            archive.writestr(MANIFEST, json.dumps({"made": made.made, "sha256": sums}, indent=1))
    progress(0.8, msg("Reading the backup back"))
    unpack(target, None)
    return made


def _journal_snapshot(workspace: Workspace) -> bytes:
    """Decisions are saved without the workspace's lock, so SQLite makes the copy."""
    if workspace.store.is_journal_damaged():
        raise DamagedWorkspaceError("The log of decisions and actions is damaged.")
    with journal(workspace) as connection, closing(sqlite3.connect(":memory:")) as copy:
        connection.backup(copy)
        return copy.serialize()


def unpack(source: IO[bytes], folder: Path | None) -> str:
    """Check every part, writing it under `folder` if there is one. Returns when the backup was made."""
    try:
        with ZipFile(source) as archive:
            made, sums = _manifest(archive)
            if folder:
                _make_room(archive, folder)
            for name, expected in sums.items():
                part: Any
                with Path(archive.extract(name, folder)).open("rb") if folder else archive.open(name) as part:
                    if hashlib.file_digest(part, "sha256").hexdigest() != expected:
                        raise NotABackupError("{name} has changed since it was made.", name=name)
    except InputError:
        raise
    except _UNPACKING_ERRORS as error:
        raise NotABackupError("It is cut short, damaged or another kind of file.") from error
    return made


def _make_room(archive: ZipFile, folder: Path) -> None:
    make_private_folder(folder / "versions")
    # zipfile gives no more of a part than the size that the archive declares for it.
    needed = 2 * sum(part.file_size for part in archive.infolist())
    if needed > shutil.disk_usage(folder).free:
        raise WorkspaceError(
            "Restoring needs {gigabytes:.1f} GB of free disk, and there is less. "
            "Nothing was changed. Make room, or restore to another disk.",
            gigabytes=needed / 2**30,
        )


def _manifest(archive: ZipFile) -> tuple[str, dict[str, str]]:
    """Only the names that a backup has are accepted, so no part can land outside the folder."""
    names = archive.namelist()
    if MANIFEST not in names:
        raise NotABackupError("It was not made by 'sabs backup'.")
    for part in archive.infolist():
        if part.filename != MANIFEST and not _PART.fullmatch(part.filename):
            raise NotABackupError("It holds a file that no backup has.")
        if part.filename in (MANIFEST, POINTER, KEY, LAYOUTS) and part.file_size > _LARGEST_LIST:
            raise NotABackupError("{name} is far too large.", name=part.filename)
        if part.compress_type not in (ZIP_STORED, ZIP_DEFLATED) or part.header_offset < 0:
            raise NotABackupError("It is damaged, or was packed again by another program.")
    try:
        manifest = json.loads(archive.read(MANIFEST))
        made, sums = datetime.fromisoformat(manifest["made"]).isoformat(), dict(manifest["sha256"].items())
    except (KeyError, TypeError, AttributeError) as error:
        raise NotABackupError("Its list of contents is damaged.") from error
    if sorted(names) != sorted([*sums, MANIFEST]) or not {POINTER, JOURNAL} <= set(sums):
        raise NotABackupError("A part has been added or taken away.")
    return made, sums
