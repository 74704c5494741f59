"""Health, past imports, erasures and backups, as the page and the terminal both give them."""

from collections.abc import Mapping
from datetime import datetime

import pandas as pd

from sabs_core.features.data.words import ROW_COUNTS, employment_spells, table_of
from sabs_core.language import joined, labelled, listed, msg, plural
from sabs_core.present import nouns
from sabs_core.present.blocks import Block, Caution, Heading
from sabs_core.present.table import Column, Table
from sabs_core.registry.health.finding import AffectedMeasure, Finding
from sabs_core.registry.imports.versions import Traces
from sabs_core.registry.storage.backup import Backup
from sabs_core.registry.storage.restore import Restore
from sabs_core.registry.workspace import Version, Workspace

ALL_WELL = msg("The checks found nothing wrong with these data.")
NOTHING_IMPORTED = msg("Nothing has been imported yet.")
KEEP_IT_SAFE = msg("It holds personal health data and is not encrypted. Keep it as safe as your extracts.")
WHEN_AND_WHO = (Column("at", msg("When (UTC)")), Column("who", msg("Who")))

_UNITS = {"absences": nouns.absences, "workers": nouns.workers, "days": nouns.days}


def finding_blocks(finding: Finding, affected: tuple[AffectedMeasure, ...]) -> list[Block]:
    affects = msg("Affects: {measures}.", measures=_names(affected))
    remedy = labelled(msg("Remedy"), finding.remedy)
    return [
        Heading(labelled(finding.title, _UNITS[finding.unit](finding.size))),
        Caution(finding.detail, affects, remedy, tone="warning" if finding.caution else "info"),
    ]


def findings_table(found: Mapping[Finding, tuple[AffectedMeasure, ...]]) -> Table:
    """For CSV and JSON only, so it has no labels."""
    rows = [
        (f.key, f.title, f.size, f.unit, bool(f.caution), f.detail, _names(affected), f.remedy)
        for f, affected in found.items()
    ]
    names = ("finding", "title", "size", "unit", "shown", "detail", "affects", "remedy")
    return table_of("", rows, *(Column(name, name) for name in names))


def _names(measures: tuple[AffectedMeasure, ...]) -> str:
    return joined((measure.value for measure in measures), ", ")


def imports_table(imports: pd.DataFrame) -> Table:
    when = pd.to_datetime(imports["at"], utc=True).dt.strftime("%Y-%m-%d %H:%M")
    columns = (Column("version", msg("Version"), ".0f"), *WHEN_AND_WHO, Column("what", msg("What")))
    return Table(msg("Imports"), imports.assign(at=when), (*columns, *ROW_COUNTS))


def undone(version: Version) -> str:
    return msg("Undid version {number}, {what}.", number=version.number, what=_what(version))


def _what(version: Version) -> str:
    return version.change.get("what", msg("the demo"))


def traces_text(traces: Traces) -> str:
    held = (
        traces.certificates and plural("{count} certificate", "{count} certificates", traces.certificates),
        traces.spells and employment_spells(traces.spells),
    )
    rows, kept = listed(filter(None, held)), len(traces.versions)
    return plural("{rows} from {count} kept version", "{rows} from {count} kept versions", kept, rows=rows)


def erased(traces: Traces) -> str:
    return msg("Erased {rows}.", rows=traces_text(traces))


def beyond_erasure(workspace: Workspace) -> list[str]:
    """The copies that erasing a worker does not reach."""
    elsewhere = msg(
        "Backups, downloads and notes on decisions are not touched, and a later file that has this worker "
        "will bring them back."
    )
    lingering = msg("An old version's file is open in another program, and is deleted once it is closed.")
    return [elsewhere, *set_aside_note(workspace), *([lingering] if workspace.awaits_tidying else [])]


def set_aside_note(workspace: Workspace) -> list[str]:
    note = msg(
        "{folder} holds files that a repair, a restore or an upgrade set aside. Erasing a "
        "worker does not reach them, so delete that folder once you are sure you do not need it.",
        folder=workspace.store.aside,
    )
    return [note] if any(workspace.store.aside.glob("*")) else []


def backup_contents(backup: Backup) -> str:
    latest = backup.versions[-1]
    return plural(
        "It holds {count} version. The latest is version {number}, of {day}: {what}.",
        "It holds {count} versions. The latest is version {number}, of {day}: {what}.",
        len(backup.versions),
        number=latest.number,
        day=datetime.fromisoformat(latest.created),
        what=_what(latest),
    )


def restoring(restore: Restore, dry_run: bool) -> list[str]:
    """What a restore did, or would do."""
    made = datetime.fromisoformat(restore.backup.made)
    if dry_run:
        opening = msg("This backup of {day} is whole.", day=made)
        replaced = msg("It would take the place of the data here, which are set aside and not deleted.")
    else:
        opening = msg("Restored the backup of {day}.", day=made)
        replaced = msg("The data it replaced are in {folder}.", folder=restore.set_aside)
    erasures = plural(
        "The audit log has {count} erasure since this backup was made.",
        "The audit log has {count} erasures since this backup was made.",
        restore.later_erasures,
    )
    erase_again = msg("Anyone erased since then may be in it, and must be erased again.")
    return [
        opening,
        backup_contents(restore.backup),
        *([replaced] if (restore.replaces_data if dry_run else restore.set_aside) else []),
        *([joined([erasures, erase_again])] if restore.later_erasures else []),
    ]
