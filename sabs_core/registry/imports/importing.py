"""Importing files into a workspace: all of them, or none."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sabs_core.errors import InputError, WorkspaceError
from sabs_core.ingest.formats.source import SourceFile
from sabs_core.ingest.recipe import Recipe
from sabs_core.ingest.report import FileReport
from sabs_core.language import joined, message_of, msg
from sabs_core.progress import Progress, part, silent
from sabs_core.registry import layouts
from sabs_core.registry.building.draft import Draft
from sabs_core.registry.health.checks import ExtractCheck
from sabs_core.registry.imports import preview
from sabs_core.registry.imports.arrivals import ArrivalLog
from sabs_core.registry.imports.file_import import TABLES, import_file
from sabs_core.registry.imports.identifiers import fingerprint
from sabs_core.registry.imports.setting_changes import (
    MergeDays,
    asked_settings,
    change_settings,
    changes_in_words,
    date_the_extract,
)
from sabs_core.registry.journal import local_user, record
from sabs_core.registry.settings import MergeRule, Period, Settings
from sabs_core.registry.workspace import Workspace

ROW_COUNTS = ("read", "stored", "unchanged", "set_aside")
_AS_GUESSED = Recipe()


@dataclass(frozen=True)
class ImportResult:
    files: tuple[FileReport, ...]
    replaced: int
    """Stored rows that a full extract took the place of."""
    settings: Settings
    changes: bool
    """Whether the import alters anything."""
    version: int | None
    """The version it made; None after a dry run, or if it alters nothing."""
    assumed: ExtractCheck | None = None
    """When nothing was stored, how the day of the extract would be settled."""


def import_files(
    workspace: Workspace,
    files: Sequence[SourceFile | Path | str],
    recipe: Recipe = _AS_GUESSED,
    *,
    merge_days: MergeDays = None,
    merge_rule: MergeRule | None = None,
    holidays: str | None = None,
    closures: Sequence[Period | str] | None = None,
    left_out: Sequence[Period | str] | None = None,
    replace_stored: bool = False,
    dry_run: bool = False,
    who: str | None = None,
    progress: Progress = silent,
) -> ImportResult:
    """Later files correct earlier ones. With no files, only the settings given are changed."""
    sources = [file if isinstance(file, SourceFile) else SourceFile.from_path(file) for file in files]
    asked = asked_settings(merge_days, merge_rule, holidays, closures, left_out)
    _check_request(workspace, recipe, bool(asked), has_files=bool(sources))
    known = layouts.remembered(workspace)
    extracts = [layouts.detect_layout(source, recipe, known) for source in sources]
    progress(0, msg("Starting, once any other import has finished"))
    with workspace.locked():
        key = checked_key(workspace)
        with workspace.write() as draft:
            before = draft.settings
            tables = {TABLES[extract.mapping.kind] for extract in extracts}
            arrivals = ArrivalLog(draft, tables, replace_stored)
            replaced = _empty(draft, tables) if replace_stored else 0
            change_settings(draft, recipe, asked, has_files=bool(sources))
            reports = []
            for position, (source, extract) in enumerate(zip(sources, extracts, strict=True)):
                share = part(progress, 0.7 * position / len(sources), 0.7 * (position + 1) / len(sources))
                with source.named_in_errors():
                    earlier = known.get(extract.sheet.signature, _AS_GUESSED)
                    reports.append(import_file(draft, source.name, extract, earlier, key, share))
            date_the_extract(draft, recipe, reports, before)
            changes = draft.settings != before or any(r.stored or r.merged.removed for r in reports)
            draft.abandoned = dry_run or not changes
            has_episodes, assumed = any(report.kind == "episodes" for report in reports), None
            if draft.abandoned and has_episodes:
                reports, assumed = preview.dry_run(draft, reports)
            if not draft.abandoned:
                arrivals.close(recipe.as_of)
            draft.change = _change(reports, replaced, before, draft.settings, who) | {"key": fingerprint(key)}
            progress(0.7, msg("Finishing") if draft.abandoned else msg("Preparing the new version"))
        version = None if draft.abandoned else workspace.versions()[-1].number
        if not dry_run:
            outcome = f"version {version}" if version else "no change"
            # The data are saved by now, so a failure here must not be reported as a failed import.
            with suppress(OSError):
                for extract, report in zip(extracts, reports, strict=True):
                    layouts.remember(workspace, extract.sheet.signature, report.recipe)
            record_done(workspace, "import", f"{draft.change['summary']}; {outcome}", who)
        if version and has_episodes:
            with workspace.open().cursor() as cursor:
                reports = preview.with_still_off(cursor, reports)
    return ImportResult(tuple(reports), replaced, draft.settings, changes, version, assumed)


def record_done(workspace: Workspace, action: str, detail: str, who: str | None) -> None:
    """Add to the audit log after the event. If that fails, the error says that the action stands."""
    try:
        record(workspace, action, detail, who)
    except WorkspaceError as error:
        outcome = msg("It was done, but is missing from the audit log.")
        raise WorkspaceError(joined([outcome, message_of(error)])) from error


def checked_key(workspace: Workspace) -> bytes:
    """The hashing key, provided that it is the one with which the stored ids were hashed."""
    used = next((v.change["key"] for v in reversed(workspace.versions()) if "key" in v.change), None)
    if used and not (workspace.key_path.exists() and fingerprint(workspace.key()) == used):
        raise WorkspaceError(
            "{path} is missing or is not this workspace's, so workers could not be "
            "recognised. Restore it from a backup, or import a full extract into a new workspace.",
            path=workspace.key_path,
        )
    return workspace.key()


def _check_request(workspace: Workspace, recipe: Recipe, has_settings: bool, has_files: bool) -> None:
    if workspace.versions() and workspace.open().settings.synthetic:
        raise WorkspaceError(
            "{folder} holds synthetic data, which must not be mixed with real data. "
            "Import into another workspace.",
            folder=workspace.folder,
        )
    if recipe.first and recipe.through and recipe.first > recipe.through:
        first = msg("{day}", day=recipe.first, flag="--from")
        last = msg("{day}", day=recipe.through, flag="--through")
        raise InputError("{first} is after {last}. Swap them.", first=first, last=last)
    if not has_files and not (has_settings or recipe.first or recipe.through or recipe.weeks or recipe.as_of):
        raise InputError("Name a file to import, or a setting to change. 'sabs import --help' lists them.")
    if not has_files and not workspace.versions():
        raise InputError("This workspace has no data whose settings could be changed. Name a file to import.")


def _empty(draft: Draft, tables: set[str]) -> int:
    if "certificates" in tables:
        draft.settings = replace(draft.settings, coverage=None)
    return sum(draft.connection.execute(f"DELETE FROM {table}").fetchall()[0][0] for table in tables)


def _change(
    reports: list[FileReport], replaced: int, before: Settings, after: Settings, who: str | None
) -> dict[str, Any]:
    """What the list of imports and the audit log say. It holds no value from the files."""
    totals = {name: sum(getattr(report, name) for report in reports) for name in ROW_COUNTS}
    done = [f"{report.name} ({report.kind})" for report in reports]
    if replaced:
        done.append(f"replacing {replaced:,} stored rows")
    done += changes_in_words(before, after, has_files=bool(reports))
    what = ", ".join(done) or "settings"
    rows = ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in totals.items())
    summary = f"{what}: {rows}" if reports else what
    return {"what": what, "who": who or local_user(), **totals, "summary": summary}
