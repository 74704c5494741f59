"""Making a damaged workspace usable again. What cannot be used is set aside, and nothing is deleted."""

import sqlite3
from contextlib import closing
from dataclasses import dataclass, replace

from sabs_core.errors import WorkspaceError
from sabs_core.registry.imports.importing import record_done
from sabs_core.registry.journal import is_damage
from sabs_core.registry.storage.pointer import Pointer, number_of
from sabs_core.registry.storage.rebuilding import audit_rows, key_fingerprint, latest_pointer
from sabs_core.registry.storage.store import JOURNAL, KEY, POINTER, Store, read_only_journal, saving
from sabs_core.registry.storage.version_files import stored_rows
from sabs_core.registry.workspace import Workspace


@dataclass(frozen=True)
class Repair:
    steps: tuple[str, ...] = ()
    """What it does, in sentences. None if there is nothing that it can mend."""
    beyond: tuple[str, ...] = ()
    """What is wrong that only a backup can mend."""


def repair(workspace: Workspace, who: str | None = None, *, dry_run: bool = False) -> Repair:
    """Read every kept version through, and rebuild the pointer from the latest copy of it that survives."""
    done = _repair(workspace, who, dry_run) if workspace.folder.exists() else Repair()
    if workspace.demo.folder.exists() and _repair(workspace.demo, who, dry_run).steps:
        return replace(done, steps=(*done.steps, "The synthetic demo is mended, or made again."))
    return done


def _repair(workspace: Workspace, who: str | None, dry_run: bool) -> Repair:
    store = workspace.store
    with saving(), store.locked():
        for pointer in filter(None, [store.saved_pointer()]):
            store.move_in(pointer.files)
        files = store.files()
        rows = {name: n for name in files if (n := stored_rows(store.versions / name)) is not None}
        latest, is_certain = latest_pointer(workspace, rows)
        kept = replace(latest, versions=tuple(v for v in latest.versions if v.file in rows))
        if kept.versions and latest.revision and store.logged_erasures() > latest.erasures:
            raise WorkspaceError(
                "The audit log has an erasure that is later than these data, so a repair would bring an "
                "erased worker back. Nothing was changed. Restore a backup and erase them again, or import a "
                "full extract into a new workspace."
            )
        unused = files - kept.files - set(latest.dropped) - set(latest.set_aside)
        steps = _pointer_steps(store, latest, kept, unused, is_certain)
        damaged = _damaged_files(workspace, kept)
        repaired = Repair((*steps, *damaged.values()), _beyond_repair(workspace, kept))
        if repaired.steps and not dry_run:
            folder = store.new_aside_folder("repair")
            for name in damaged:
                store.copy_aside(name, folder)
                (store.folder / name).unlink()
            if steps:
                store.copy_aside(POINTER, folder)
                last = max([kept.last_number, *map(number_of, files)])
                store.publish(
                    latest, replace(kept, last_number=last, set_aside=dict.fromkeys(unused, folder))
                )
                store.tidy()
            record_done(workspace, "repair", " ".join(repaired.steps), who)
    return repaired


def _pointer_steps(
    store: Store, latest: Pointer, kept: Pointer, unused: set[str], is_certain: bool
) -> list[str]:
    saved = store.saved_pointer()
    is_new = not ((store.folder / POINTER).exists() or store.files() or latest.versions)
    if is_new or (saved == kept and not unused):
        return []
    steps = [] if saved == latest else ["The list of versions is rebuilt."]
    for version in latest.versions:
        if version not in kept.versions:
            steps.append(f"Version {version.number} is missing or damaged, and is taken off the list.")
    if unused:
        steps.append(
            f"Files that are damaged, undone or out of date are moved to {store.aside}, and not deleted: "
            f"{', '.join(sorted(unused))}."
        )
    if not kept.versions:
        return [*steps, "No version is left. Restore a backup, or import your files again."]
    current = kept.versions[-1]
    what = current.change.get("what", "the demo")
    steps.append(f"The current data are version {current.number}, of {current.created[:10]}: {what}.")
    if current != latest.versions[-1]:
        steps.append("Later imports are not in it. Import their files again, or restore a backup.")
    elif not is_certain:
        steps.append("The audit log does not show that version as undone. If it was, undo it again.")
    return steps


def _damaged_files(workspace: Workspace, kept: Pointer) -> dict[str, str]:
    """By name, the small files to start afresh, each with its reason."""
    damaged = {}
    if is_journal_damaged(workspace.store):
        damaged[JOURNAL] = (
            f"The log of decisions and actions is damaged. It is moved to {workspace.store.aside}, and a new "
            "one is begun. Restoring a backup brings back its entries."
        )
    if workspace.key_path.exists() and not key_fingerprint(workspace) and not key_used(kept):
        damaged[KEY] = f"{KEY} is damaged, and no stored data need it. The next import makes a new one."
    return damaged


def is_journal_damaged(store: Store) -> bool:
    try:
        with closing(read_only_journal(store.folder)) as connection:
            return connection.execute("PRAGMA integrity_check").fetchone() != ("ok",)
    except sqlite3.Error as error:
        return is_damage(error)


def key_used(pointer: Pointer) -> str | None:
    """The fingerprint of the key with which the stored ids were hashed."""
    return next((v.change["key"] for v in reversed(pointer.versions) if "key" in v.change), None)


def _beyond_repair(workspace: Workspace, kept: Pointer) -> tuple[str, ...]:
    beyond = []
    if key_used(kept) not in (None, key_fingerprint(workspace)):
        beyond.append(
            f"{workspace.key_path} is missing or is not this workspace's. The data can be read, but nothing "
            "can be imported or erased until it is copied back from a backup."
        )
    imported = max((version.created for version in kept.versions if "who" in version.change), default="")
    logged = max(
        (at for at, _, action, _ in audit_rows(workspace) if action in ("import", "restore")), default=""
    )
    if logged < imported and not is_journal_damaged(workspace.store):
        beyond.append(
            "The log of decisions and actions lacks the last import, so it was lost or is an old copy. "
            "Decisions may be missing too."
        )
    return tuple(beyond)
