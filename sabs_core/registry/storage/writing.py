"""Writing a version's file: as the next one, or again for an erasure, an upgrade or a restore."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import duckdb

from sabs_core.files import close_to_others, make_private_folder
from sabs_core.language import msg
from sabs_core.progress import Progress
from sabs_core.registry.building.draft import Draft, finish, start_from
from sabs_core.registry.schema import FORMAT_VERSION, connect
from sabs_core.registry.storage.pointer import DamagedWorkspaceError, Version
from sabs_core.registry.storage.store import Store
from sabs_core.registry.storage.version_files import damaged_version, is_whole


@contextmanager
def drafting(path: Path, source: Path | None, without: int | None = None) -> Iterator[Draft]:
    """A draft that begins as a copy of `source`, and whose file is complete on a clean exit."""
    spill = path.parent / "spill"
    make_private_folder(spill)
    with connect(path, spill) as connection:
        close_to_others(path)
        try:
            settings = start_from(connection, source, without)
        except duckdb.Error as error:
            # The same errors come of a full disk.
            if source and not is_whole(source):
                raise damaged_version(source) from error
            raise
        draft = Draft(connection, settings, spill)
        yield draft
        if not draft.abandoned:
            finish(draft)


def rewrite(
    store: Store, version: Version, source: Path, old_format: int = FORMAT_VERSION, without: int | None = None
) -> Version:
    """Copy a version into a new file of today's format, yet to be published. New columns are left blank."""
    path = store.new_file(version.number)
    with drafting(path, source, without) as draft:
        if old_format == 1:
            # It joined certificates only under the very same code, and its episodes must stay as they were.
            draft.settings = replace(draft.settings, merge_rule="code", imported_on=version.day)
    return replace(version, file=path.name)


def upgrade(store: Store, progress: Progress) -> None:
    """Write every version anew beside the old ones, which stay in use until the pointer is swapped."""
    with store.changing() as old:
        if old.format == FORMAT_VERSION:
            return
        upgraded: list[Version] = []
        damaged, total = [], len(old.versions)
        # The current version first: if that one is damaged, only a repair may fall back on an older one.
        for done, version in enumerate(reversed(old.versions)):
            step = msg("Upgrading version {n} ({k} of {total})", n=version.number, k=done + 1, total=total)
            progress(done / total, step)
            try:
                upgraded.insert(0, rewrite(store, version, store.versions / version.file, old.format))
            except DamagedWorkspaceError:
                if not upgraded:
                    raise
                damaged.append(version)
        aside = dict.fromkeys((version.file for version in damaged), store.new_aside_folder("upgrade"))
        store.publish(old, replace(old, format=FORMAT_VERSION, versions=tuple(upgraded), set_aside=aside))
    for version in damaged:
        logging.getLogger("sabs").warning(
            f"Version {version.number} is missing or damaged, so undo will pass over it. The current data "
            f"are whole. Anything left of its file is in {store.aside}."
        )
