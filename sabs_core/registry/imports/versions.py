"""Listing imports, undoing one, closing a gap, and erasing a worker from every version."""

from dataclasses import dataclass, replace

import pandas as pd

from sabs_core.errors import InputError, MissingDataError
from sabs_core.ingest.typed.batch import clean_identifier
from sabs_core.registry.imports.identifiers import hashed
from sabs_core.registry.imports.importing import ROW_COUNTS, checked_key, record_done
from sabs_core.registry.settings import Period
from sabs_core.registry.storage.readers import read_version
from sabs_core.registry.workspace import Version, Workspace


@dataclass(frozen=True)
class Traces:
    """What is held about one worker."""

    certificates: int
    spells: int
    """Both are the most that any one version holds."""
    versions: tuple[Version, ...]


def list_imports(workspace: Workspace) -> pd.DataFrame:
    """A row for each kept version, the current one last."""
    rows = [{**v.change, "version": v.number, "at": v.created} for v in workspace.versions()]
    listing = pd.DataFrame(rows, columns=["version", "at", "who", "what", *ROW_COUNTS])
    return listing.astype(dict.fromkeys(ROW_COUNTS, "Int64"))


def undo_import(workspace: Workspace, who: str | None = None, expected: int | None = None) -> Version:
    """Drop the current version. `expected` is the one the user saw: another import may have landed since."""
    with workspace.locked():
        if expected is not None and [version.number for version in workspace.versions()[-1:]] != [expected]:
            raise InputError("The list of imports has changed. Look at it again before undoing.")
        dropped = workspace.undo()
        record_done(workspace, "undo", f"version {dropped.number}: {dropped.change.get('what', '')}", who)
        return dropped


def count_as_zeros(workspace: Workspace, gap: Period, who: str) -> int:
    """Make a version in which a gap in the data is a time when nobody went off, and return its number."""
    what = f"{gap.first} to {gap.through} counted as zeros"
    with workspace.locked():
        with workspace.write() as draft:
            draft.settings = replace(draft.settings, gaps=tuple(g for g in draft.settings.gaps if g != gap))
            draft.change = {"what": what, "who": who, "summary": what}
        number = workspace.versions()[-1].number
        record_done(workspace, "import", f"{what}; version {number}", who)
    return number


def find_worker(workspace: Workspace, identifier: str) -> Traces:
    if not workspace.versions():
        raise MissingDataError("This workspace has no imported data, so there is nobody to erase.")
    worker = hashed(checked_key(workspace), clean_identifier(identifier))
    counts = (f"(SELECT count(*) FROM {table} WHERE worker = ?)" for table in ("certificates", "workers"))
    sql = f"SELECT {', '.join(counts)}"
    kept = workspace.versions()
    held = [read_version(workspace.path_of(version)).row(sql, [worker, worker]) for version in kept]
    versions = tuple(version for version, rows in zip(kept, held, strict=True) if any(rows))
    if not versions:
        raise InputError(
            "No kept version has that worker. Type the id exactly as in your files, with any leading zeros."
        )
    return Traces(max(rows[0] for rows in held), max(rows[1] for rows in held), versions)


def erase_worker(workspace: Workspace, identifier: str, who: str | None = None) -> Traces:
    """Write every version that has the worker again without them. It cannot be undone."""
    with workspace.locked():
        traces = find_worker(workspace, identifier)
        workspace.rewrite_without(hashed(workspace.key(), clean_identifier(identifier)), traces.versions)
        record_done(workspace, "erase", f"one worker, from {len(traces.versions)} kept versions", who)
        return traces
