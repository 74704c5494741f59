"""Writing a version's file: as the next one, or again for an erasure, an upgrade or a restore."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import duckdb

from sabs_core.files import close_to_others, make_private_folder
from sabs_core.registry.building.draft import Draft, finish, start_from
from sabs_core.registry.building.migrations import migrate
from sabs_core.registry.schema import FORMAT_VERSION, connect
from sabs_core.registry.storage.pointer import DamagedWorkspaceError, Version, number_of
from sabs_core.registry.storage.store import Store
from sabs_core.registry.storage.version_files import is_whole


def damaged_version(path: Path) -> DamagedWorkspaceError:
    fault = "is damaged and cannot be read" if path.exists() else "is missing"
    return DamagedWorkspaceError(f"Version {number_of(path.name)} of the data, {path}, {fault}.")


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


def rewritten(
    store: Store, version: Version, source: Path, old_format: int = FORMAT_VERSION, without: int | None = None
) -> Version:
    """The same version in a new file of today's format, yet to be published."""
    path = store.new_file(version.number)
    with drafting(path, source, without) as draft:
        migrate(draft, old_format, datetime.fromisoformat(version.created).date())
    return replace(version, file=path.name)
