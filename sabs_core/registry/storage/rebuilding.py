"""Working out what the pointer should say, from whatever has survived."""

import re
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

from sabs_core.errors import WorkspaceError
from sabs_core.registry.imports.identifiers import fingerprint
from sabs_core.registry.storage.pointer import Pointer, Version, number_of
from sabs_core.registry.storage.store import POINTER, SPARE, read_only_journal
from sabs_core.registry.storage.version_files import format_of, stamped_pointer
from sabs_core.registry.workspace import Workspace

Entry = tuple[str, str, str, str]

# How the audit log names a version, which for format 1 is the only record besides the pointer.
_IMPORTED = re.compile(r"(?s)(.*?)(?:: [\d,]+ read, .*)?; version (\d+)")
_UNDONE = re.compile(r"version (\d+):")


def latest_pointer(workspace: Workspace, rows: dict[str, int]) -> tuple[Pointer, bool]:
    """The pointer, and whether it is known to be the last one written. `rows` has the whole files."""
    store = workspace.store
    saved = [pointer for pointer in map(store.saved_pointer, (POINTER, SPARE)) if pointer]
    stamped = [pointer for name in store.files() if (pointer := stamped_pointer(store.versions / name))]
    latest = max([*saved, *stamped, Pointer()], key=lambda pointer: pointer.revision)
    if latest.revision and latest in saved:
        return latest, True
    log = audit_rows(workspace)
    if not latest.revision:
        latest = _from_files(workspace, latest, rows, log)
    undone = _undone(log)
    latest = replace(latest, versions=tuple(v for v in latest.versions if v.number not in undone))
    return latest, latest in saved


def _undone(log: list[Entry]) -> set[int]:
    numbers: set[int] = set()
    for _, _, action, detail in log:
        if action == "restore":
            numbers.clear()  # It may rightly have brought them back.
        elif action == "undo" and (found := _UNDONE.match(detail)):
            numbers.add(int(found[1]))
    return numbers


def audit_rows(workspace: Workspace) -> list[Entry]:
    try:
        with closing(read_only_journal(workspace.folder)) as connection:
            return connection.execute("SELECT at, who, action, detail FROM audit ORDER BY rowid").fetchall()
    except sqlite3.Error:
        return []


def _from_files(workspace: Workspace, known: Pointer, rows: dict[str, int], log: list[Entry]) -> Pointer:
    """For files that carry no pointer. Those numbered past the last that `known` saw are later imports."""
    listed = {version.number: version for version in known.versions}
    # Two files of one version are from before and after an erasure, which can only remove rows.
    by_size = sorted(rows, key=lambda name: (-rows[name], name in known.files))
    for number, name in {number_of(name): name for name in by_size}.items():
        # With the listed one unreadable, there is no telling which side of the erasure this one is.
        if number in listed and listed[number].file in rows:
            listed[number] = replace(listed[number], file=name)
        elif number > known.last_number:
            listed[number] = _described(workspace, name, log)
    formats = [format_of(workspace.store.versions / v.file) for v in listed.values() if v.file in rows]
    return replace(
        known,
        format=min([known.format, *formats]),
        versions=tuple(listed[number] for number in sorted(listed)),
        last_number=max([known.last_number, *listed]),
    )


def _described(workspace: Workspace, name: str, log: list[Entry]) -> Version:
    number = number_of(name)
    written = datetime.fromtimestamp((workspace.store.versions / name).stat().st_mtime, UTC)
    created, change = written.isoformat(timespec="seconds"), {"what": "an import whose record was lost"}
    for at, who, action, detail in log:
        if action == "import" and (found := _IMPORTED.fullmatch(detail)) and int(found[2]) == number:
            created, change = at, {"what": found[1], "who": who}
    # With no key to be found, later imports must not go ahead under a new one.
    change["key"] = key_fingerprint(workspace) or "lost"
    return Version(number, name, created, change, is_first=number == 1)


def key_fingerprint(workspace: Workspace) -> str | None:
    """None if the key is missing or damaged."""
    try:
        return fingerprint(workspace.key()) if workspace.key_path.exists() else None
    except WorkspaceError:
        return None
