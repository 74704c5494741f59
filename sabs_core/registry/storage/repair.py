"""Making a damaged workspace usable again. What cannot be used is set aside, and nothing is deleted."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from sabs_core.errors import WorkspaceError
from sabs_core.language import listed, msg, term
from sabs_core.registry.imports.importing import record_done
from sabs_core.registry.storage.pointer import Pointer, Version, number_of
from sabs_core.registry.storage.store import JOURNAL, KEY, POINTER, SPARE, Store, explaining_disk_errors
from sabs_core.registry.storage.version_files import embedded_pointer, format_of, stored_rows
from sabs_core.registry.workspace import Workspace

# How the audit log names a version, which for format 1 is the only record besides the pointer.
_IMPORTED = re.compile(r"(?s)(.*?)(?:: [\d,]+ read, .*)?; version (\d+)")
_UNDONE = re.compile(r"version (\d+):")
_UNRECORDED = term("an import whose record was lost")


@dataclass(frozen=True)
class Repair:
    steps: tuple[str, ...] = ()
    """What it does, in sentences. Empty if there is nothing that it can mend."""
    beyond: tuple[str, ...] = ()
    """What is beyond repair, and needs a backup."""


def repair(workspace: Workspace, who: str | None = None, *, dry_run: bool = False) -> Repair:
    """Read every kept version through, and rebuild the pointer from the latest copy of it that survives."""
    done = _repair(workspace, who, dry_run) if workspace.folder.exists() else Repair()
    if workspace.demo.folder.exists() and _repair(workspace.demo, who, dry_run).steps:
        return replace(done, steps=(*done.steps, msg("The synthetic demo is mended, or made again.")))
    return done


def _repair(workspace: Workspace, who: str | None, dry_run: bool) -> Repair:
    store = workspace.store
    with explaining_disk_errors(), store.locked():
        store.finish_publishing((store.saved_pointer() or Pointer()).files)
        files = store.files()
        rows = {name: n for name in files if (n := stored_rows(store.versions / name)) is not None}
        latest, is_certain = _latest_pointer(workspace, rows)
        kept = replace(latest, versions=tuple(v for v in latest.versions if v.file in rows))
        if kept.versions and latest.revision and len(store.logged("erase")) > latest.erasures:
            raise WorkspaceError(
                "The audit log has an erasure that is later than these data, so a repair would bring an "
                "erased worker back. Nothing was changed. Restore a backup and erase them again, or import a "
                "full extract into a new workspace."
            )
        unused = files - kept.accounts_for
        steps = tuple(_pointer_steps(store, latest, kept, unused, is_certain))
        damaged = _damaged_files(workspace, kept)
        repaired = Repair((*steps, *damaged.values()), tuple(_beyond_repair(workspace, kept)))
        if repaired.steps and not dry_run:
            folder = store.new_aside_folder("repair")
            for name in damaged:
                store.copy_aside(name, folder)
                (store.folder / name).unlink()
            if steps:
                store.copy_aside(POINTER, folder)
                last, aside = max([kept.last_number, *map(number_of, files)]), dict.fromkeys(unused, folder)
                store.publish(latest, replace(kept, last_number=last, set_aside=aside))
                store.tidy()
            record_done(workspace, "repair", " ".join(repaired.steps), who)
    return repaired


def _latest_pointer(workspace: Workspace, rows: dict[str, int]) -> tuple[Pointer, bool]:
    """The pointer, and whether it is known to be the last one written. `rows` has the whole files."""
    store = workspace.store
    saved = [pointer for pointer in map(store.saved_pointer, (POINTER, SPARE)) if pointer]
    embedded = [pointer for name in store.files() if (pointer := embedded_pointer(store.versions / name))]
    latest = max([*saved, *embedded, Pointer()], key=lambda pointer: pointer.revision)
    if latest.revision and latest in saved:
        return latest, True
    if not latest.revision:
        latest = _pointer_from_files(workspace, latest, rows)
    undone: set[int] = set()
    for entry in store.logged("undo", "restore"):
        if entry.action == "restore":
            undone.clear()  # It may rightly have brought them back.
        elif found := _UNDONE.match(entry.detail):
            undone.add(int(found[1]))
    latest = replace(latest, versions=tuple(v for v in latest.versions if v.number not in undone))
    return latest, latest in saved


def _pointer_from_files(workspace: Workspace, known: Pointer, rows: dict[str, int]) -> Pointer:
    """For files that carry no pointer. Those numbered past the last that `known` saw are later imports."""
    versions = {version.number: version for version in known.versions}
    # Two files of one version are from before and after an erasure, which can only remove rows.
    by_size = sorted(rows, key=lambda name: (-rows[name], name in known.files))
    for number, name in {number_of(name): name for name in by_size}.items():
        # With the listed one unreadable, there is no telling which side of the erasure this one is.
        if number in versions and versions[number].file in rows:
            versions[number] = replace(versions[number], file=name)
        elif number > known.last_number:
            versions[number] = _version_from_log(workspace, name)
    formats = [format_of(workspace.path_of(v)) for v in versions.values() if v.file in rows]
    return replace(
        known,
        format=min([known.format, *filter(None, formats)]),
        versions=tuple(versions[number] for number in sorted(versions)),
        last_number=max([known.last_number, *versions]),
    )


def _version_from_log(workspace: Workspace, name: str) -> Version:
    number = number_of(name)
    written = datetime.fromtimestamp((workspace.store.versions / name).stat().st_mtime, UTC)
    created, change = written.isoformat(timespec="seconds"), {"what": _UNRECORDED}
    for entry in workspace.store.logged("import"):
        if (found := _IMPORTED.fullmatch(entry.detail)) and int(found[2]) == number:
            created, change = entry.at, {"what": found[1], "who": entry.who}
    # With no key to be found, later imports must not go ahead under a new one.
    change["key"] = workspace.key_fingerprint() or "lost"
    return Version(number, name, created, change, is_first=number == 1)


def _pointer_steps(
    store: Store, latest: Pointer, kept: Pointer, unused: set[str], is_certain: bool
) -> Iterator[str]:
    """What publishing `kept` would do. Nothing, if the saved pointer is right."""
    saved = store.saved_pointer()
    is_new = not ((store.folder / POINTER).exists() or store.files() or latest.versions)
    if is_new or (saved == kept and not unused):
        return
    if saved != latest:
        yield msg("The list of versions is rebuilt.")
    for lost in (version.number for version in latest.versions if version not in kept.versions):
        yield msg("Version {number} is missing or damaged, and is taken off the list.", number=lost)
    if unused:
        yield msg(
            "Files that are damaged, undone or out of date are moved to {folder}, and not deleted: {files}.",
            folder=store.aside,
            files=listed(sorted(unused)),
        )
    if not kept.versions:
        yield msg("No version is left. Restore a backup, or import your files again.")
        return
    now = kept.versions[-1]
    what = now.change.get("what", msg("the demo"))
    yield msg("The current data are version {n}, of {day}: {what}.", n=now.number, day=now.day, what=what)
    if now != latest.versions[-1]:
        yield msg("Later imports are not in it. Import their files again, or restore a backup.")
    elif not is_certain:
        yield msg("The audit log does not show that version as undone. If it was, undo it again.")


def _damaged_files(workspace: Workspace, kept: Pointer) -> dict[str, str]:
    """By name, the small files to start afresh, each with its reason."""
    damaged: dict[str, str] = {}
    if workspace.store.is_journal_damaged():
        damaged[JOURNAL] = msg(
            "The log of decisions and actions is damaged. It is moved to {folder}, and a new one is begun. "
            "Restoring a backup brings back its entries.",
            folder=workspace.store.aside,
        )
    if workspace.key_path.exists() and not workspace.key_fingerprint() and not kept.key_fingerprint:
        damaged[KEY] = msg(
            "hash.key is damaged, and no stored data need it. The next import makes a new one."
        )
    return damaged


def _beyond_repair(workspace: Workspace, kept: Pointer) -> Iterator[str]:
    store = workspace.store
    if not workspace.has_key_of(kept):
        yield msg(
            "{path} is missing or is not this workspace's. The data can be read, but nothing can be imported "
            "or erased until it is copied back from a backup.",
            path=workspace.key_path,
        )
    imported = max((version.created for version in kept.versions if "who" in version.change), default="")
    logged = max((entry.at for entry in store.logged("import", "restore")), default="")
    if logged < imported and not store.is_journal_damaged():
        yield msg(
            "The log of decisions and actions lacks the last import, so it was lost or is an old copy. "
            "Decisions may be missing too."
        )
