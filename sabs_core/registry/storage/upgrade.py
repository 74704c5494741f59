"""Bringing a workspace of an earlier format up to date."""

import logging
from dataclasses import replace

from sabs_core.errors import WorkspaceError
from sabs_core.progress import Progress
from sabs_core.registry.schema import FORMAT_VERSION
from sabs_core.registry.storage.pointer import DamagedWorkspaceError
from sabs_core.registry.storage.store import Store
from sabs_core.registry.storage.writing import rewritten

_log = logging.getLogger("sabs")


def logged(share: float, step: str) -> None:
    """An upgrade starts unasked and can take minutes. As a warning, this reaches standard error."""
    _log.warning(step)


def upgrade(store: Store, progress: Progress) -> None:
    """Write every version anew beside the old ones, which stay in use until the pointer is swapped."""
    progress(0, "Upgrading the workspace for this release of sabs. It happens once, and is safe to stop.")
    try:
        _upgrade(store, progress)
    except DamagedWorkspaceError:
        raise
    except WorkspaceError as error:
        raise WorkspaceError(
            f"This workspace is from an earlier sabs and could not be upgraded. {error}"
        ) from error


def _upgrade(store: Store, progress: Progress) -> None:
    with store.changing() as old:
        if old.format == FORMAT_VERSION:
            return
        upgraded, damaged = [], []
        # The current version first: if that one is damaged, only a repair may fall back on an older one.
        for done, version in enumerate(reversed(old.versions)):
            step = f"Upgrading version {version.number} ({done + 1} of {len(old.versions)})"
            progress(done / len(old.versions), step)
            try:
                upgraded.append(rewritten(store, version, store.versions / version.file, old.format))
            except DamagedWorkspaceError:
                if not upgraded:
                    raise
                damaged.append(version)
        folder = store.new_aside_folder("upgrade")
        aside = {version.file: folder for version in damaged}
        versions = tuple(reversed(upgraded))
        store.publish(old, replace(old, format=FORMAT_VERSION, versions=versions, set_aside=aside))
    for version in damaged:
        _log.warning(
            f"Version {version.number} is missing or damaged, so undo will pass over it. The current data "
            f"are whole. Anything left of its file is in {store.aside}."
        )
