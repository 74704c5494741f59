"""Past imports, erasures and backups, in sentences and tables."""

from datetime import datetime

import pandas as pd

from sabs_core.features.data.words import ROW_COUNTS
from sabs_core.language import day, listed
from sabs_core.present.table import Column, Table
from sabs_core.present.text import counted
from sabs_core.registry.imports.versions import Traces
from sabs_core.registry.storage.backup import Backup
from sabs_core.registry.storage.restore import Restore
from sabs_core.registry.workspace import Workspace

KEEP_IT_SAFE = "It holds personal health data and is not encrypted. Keep it as safe as your extracts."
AFTER_ERASING = (
    "Backups, downloads and notes on decisions are not touched, and a later file that has this worker will "
    "bring them back."
)


def traces_text(traces: Traces) -> str:
    held = {"certificate": traces.certificates, "employment spell": traces.spells}
    rows = listed([counted(count, noun) for noun, count in held.items() if count])
    return f"{rows} from {counted(len(traces.versions), 'kept version')}"


def imports_table(imports: pd.DataFrame) -> Table:
    when = pd.to_datetime(imports["at"], utc=True).dt.strftime("%Y-%m-%d %H:%M")
    about = (Column("version", "Version", ".0f"), Column("at", "When (UTC)"), Column("who", "Who"))
    return Table("Imports", imports.assign(at=when), (*about, Column("what", "What"), *ROW_COUNTS))


def after_erasing(workspace: Workspace) -> list[str]:
    lingering = "An old version's file is open in another program, and is deleted once that lets go of it."
    return [AFTER_ERASING, *set_aside_note(workspace), *([lingering] if workspace.awaits_tidying else [])]


def set_aside_note(workspace: Workspace) -> list[str]:
    note = (
        f"{workspace.store.aside} holds files that a repair, a restore or an upgrade set aside. Erasing a "
        "worker does not reach them, so delete that folder once you are sure you do not need it."
    )
    return [note] if any(workspace.store.aside.glob("*")) else []


def backup_contents(backup: Backup) -> str:
    current = backup.versions[-1]
    return (
        f"It holds {counted(len(backup.versions), 'version')}. The latest is version {current.number}, of "
        f"{day(datetime.fromisoformat(current.created))}: {current.change.get('what', 'the demo')}."
    )


def before_restoring(plan: Restore) -> list[str]:
    replaces = "It would take the place of the data here, which are set aside and not deleted."
    return [
        f"This backup of {day(datetime.fromisoformat(plan.backup.made))} is whole.",
        backup_contents(plan.backup),
        *([replaces] if plan.replaces_data else []),
        *_erased_since(plan),
    ]


def after_restoring(done: Restore) -> list[str]:
    return [
        f"Restored the backup of {day(datetime.fromisoformat(done.backup.made))}.",
        backup_contents(done.backup),
        *([f"The data it replaced are in {done.set_aside}."] if done.set_aside else []),
        *_erased_since(done),
    ]


def _erased_since(restore: Restore) -> list[str]:
    warning = (
        f"The audit log has {counted(restore.later_erasures, 'erasure')} since this backup was made. "
        "Anyone erased since then may be in it, and must be erased again."
    )
    return [warning] if restore.later_erasures else []
