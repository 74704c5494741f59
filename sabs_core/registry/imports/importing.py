"""Making the next version from files, all of them or none, and from changes of settings."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, Literal, get_args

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
from sabs_core.registry.imports.coverage import check_order, set_coverage
from sabs_core.registry.imports.file_import import TABLES, import_file
from sabs_core.registry.imports.identifiers import fingerprint
from sabs_core.registry.imports.merging_cells import use_weeks
from sabs_core.registry.journal import local_user, record
from sabs_core.registry.settings import MergeRule, Period, Settings
from sabs_core.registry.working_days import checked_place
from sabs_core.registry.workspace import Workspace

ROW_COUNTS = ("read", "stored", "unchanged", "set_aside")
_AS_GUESSED = Recipe()
MergeDays = int | Literal["off"] | None

_MOST_MERGE_DAYS = 365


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
    asked = _asked_settings(merge_days, merge_rule, holidays, closures, left_out)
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
            _change_settings(draft, recipe, asked, has_files=bool(sources))
            reports = []
            for position, (source, extract) in enumerate(zip(sources, extracts, strict=True)):
                share = part(progress, 0.7 * position / len(sources), 0.7 * (position + 1) / len(sources))
                with source.named_in_errors():
                    earlier = known.get(extract.sheet.signature, _AS_GUESSED)
                    reports.append(import_file(draft, source.name, extract, earlier, key, share))
            _date_the_extract(draft, recipe, reports, before)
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
    if recipe.first and recipe.through:
        check_order(recipe.first, recipe.through)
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
    done += _changes_in_words(before, after, has_files=bool(reports))
    what = ", ".join(done) or "settings"
    rows = ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in totals.items())
    summary = f"{what}: {rows}" if reports else what
    return {"what": what, "who": who or local_user(), **totals, "summary": summary}


def _asked_settings(
    merge_days: MergeDays,
    merge_rule: MergeRule | None,
    holidays: str | None,
    closures: Sequence[Period | str] | None,
    left_out: Sequence[Period | str] | None,
) -> dict[str, Any]:
    """Checked, by their names in `Settings`. None leaves a setting as it is, and "off" clears it."""
    asked: dict[str, Any] = {}
    if merge_days is not None:
        if merge_days != "off" and not 0 <= merge_days <= _MOST_MERGE_DAYS:
            raise InputError("--merge-days must be from 0 to {most}, or off.", most=_MOST_MERGE_DAYS)
        asked["merge_days"] = None if merge_days == "off" else merge_days
    if merge_rule is not None:
        if merge_rule not in get_args(MergeRule):
            raise InputError(
                "'{rule}' is not a rule for renewals. Choose code, category or any.", rule=merge_rule
            )
        asked["merge_rule"] = merge_rule
    if holidays is not None:
        asked["holidays"] = None if holidays.lower() == "off" else checked_place(holidays)
    for name, given in {"closures": closures, "left_out": left_out}.items():
        if given is not None:
            periods = {Period.parse(str(period)) for period in given if period != "off"}
            asked[name] = tuple(sorted(periods))
    return asked


def _change_settings(draft: Draft, recipe: Recipe, asked: dict[str, Any], has_files: bool) -> None:
    draft.settings = replace(draft.settings, **asked)
    if recipe.weeks:
        use_weeks(draft, recipe.weeks)
    if not has_files and (recipe.first or recipe.through):
        if (coverage := draft.settings.coverage) is None:
            raise InputError("The dates covered can be set only for episodes, and this workspace has none.")
        set_coverage(draft, recipe.first or coverage.first, recipe.through or coverage.through)


def _date_the_extract(draft: Draft, recipe: Recipe, reports: Sequence[FileReport], before: Settings) -> None:
    """Record when the newest episodes were extracted and imported. An old extract moves neither."""
    settings, today = draft.settings, date.today()
    if recipe.as_of and recipe.as_of > today:
        raise InputError("The extract's date, {day}, is still to come. Correct it.", day=recipe.as_of)
    if not reports:
        if recipe.as_of and recipe.as_of != settings.as_of:
            _check_new_date(recipe.as_of, settings)
        draft.settings = replace(settings, as_of=recipe.as_of or settings.as_of)
        return
    episodes = [report for report in reports if report.kind == "episodes"]
    if not episodes or (covered := settings.coverage) is None:
        return
    is_newer = before.coverage is None or covered.through > before.coverage.through
    as_of = recipe.as_of if is_newer else max(filter(None, [recipe.as_of, settings.as_of]), default=None)
    if is_newer and as_of and not recipe.through and covered.first <= as_of < covered.through:
        # Absences booked ahead do not make the days after the extract complete.
        settings = replace(settings, coverage=Period(covered.first, as_of))
    has_news = is_newer or as_of != settings.as_of or any(report.stored for report in episodes)
    draft.settings = replace(settings, as_of=as_of, imported_on=today if has_news else settings.imported_on)


def _check_new_date(as_of: date, settings: Settings) -> None:
    if settings.imported_on and as_of > settings.imported_on:
        raise InputError(
            "The extract was imported on {imported}, so it cannot date from {as_of}. Give an earlier day.",
            imported=settings.imported_on,
            as_of=as_of,
            flag="--as-of",
        )
    if settings.coverage and as_of < settings.coverage.through:
        raise InputError(
            "An extract of {as_of} cannot be complete through {through}. Change one of the two dates.",
            as_of=as_of,
            through=settings.coverage.through,
            flag="--as-of, --through",
        )


def _changes_in_words(before: Settings, after: Settings, has_files: bool) -> list[str]:
    """For the list of imports and the audit log, which are stored in English."""

    def periods(chosen: tuple[Period, ...]) -> str:
        return " ".join(map(str, chosen)) or "none"

    described = {
        "merge_days": f"merge days {'off' if after.merge_days is None else after.merge_days}",
        "merge_rule": f"merge rule {after.merge_rule}",
        "weeks": f"{after.weeks.upper()} weeks",
        "holidays": f"holidays {after.holidays or 'off'}",
        "closures": f"closures {periods(after.closures)}",
        "left_out": f"left out of baselines {periods(after.left_out)}",
    }
    if not has_files and after.coverage:
        described["coverage"] = f"covering {after.coverage.first} to {after.coverage.through}"
        described["as_of"] = f"extract taken on {after.as_of}"
    return [words for name, words in described.items() if getattr(before, name) != getattr(after, name)]
