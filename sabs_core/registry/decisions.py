"""What meetings decided about signals. Kept in the journal, which imports and undo leave alone.

Decisions are added and never rewritten, so two people saving at once both keep theirs.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime

from sabs_core.errors import InputError
from sabs_core.language import msg
from sabs_core.registry.journal import journal, record
from sabs_core.registry.selection import Selection
from sabs_core.registry.workspace import Workspace

DISMISSED = "dismissed"
STATUSES = {"watching": msg("Watching"), "acting": msg("Acting"), DISMISSED: msg("Dismissed")}
"""The label of each, by the word that is stored."""
LONGEST_NOTE = 1000


@dataclass(frozen=True)
class Decision:
    stratum: Selection
    title: str
    """The signal as it was named at the time."""
    week_start: date
    """Of the week that was under review."""
    status: str
    note: str
    who: str
    at: datetime | None = None
    number: int = 0


def stratum_key(stratum: Selection) -> str:
    """The same for the same people and diagnoses, however the filters were ordered or capitalised."""
    return filters_key(dict(stratum.filters))


def filters_key(filters: dict[str, tuple[str, ...]]) -> str:
    folded = {name.casefold(): sorted(set(map(str.casefold, values))) for name, values in filters.items()}
    return json.dumps(folded, sort_keys=True)


@contextmanager
def _table(workspace: Workspace) -> Iterator[sqlite3.Connection]:
    with journal(workspace) as connection:
        connection.execute("PRAGMA secure_delete = ON")
        connection.execute(
            "CREATE TABLE IF NOT EXISTS decisions (number INTEGER PRIMARY KEY AUTOINCREMENT, stratum TEXT, "
            "title TEXT, week_start TEXT, status TEXT, note TEXT, who TEXT, at TEXT)"
        )
        yield connection


def save_decision(workspace: Workspace, decision: Decision, home: Workspace) -> None:
    """Keep it with the data on show, so that the demo's stay apart; `home` holds the audit log."""
    note = decision.note.strip()
    if decision.status not in STATUSES:
        raise InputError("Choose watching, acting or dismissed before saving.")
    if len(note) > LONGEST_NOTE:
        raise InputError("The note is too long. Shorten it to {most:,} characters.", most=LONGEST_NOTE)
    stratum = json.dumps({"filters": dict(decision.stratum.filters), "source": decision.stratum.source})
    now = datetime.now(UTC).isoformat(timespec="seconds")
    row = (stratum, decision.title, str(decision.week_start), decision.status, note, decision.who, now)
    with _table(workspace) as connection:
        number = connection.execute("INSERT INTO decisions VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", row).lastrowid
    detail = f"{decision.status}; {decision.title}; week of {decision.week_start}"
    record(home, "decision", f"{_named(number, workspace, home)}: {detail}", decision.who)


def remove_note(workspace: Workspace, number: int, who: str, home: Workspace) -> None:
    """Wipe a note that should not have been written, such as one that names a person. The decision stays."""
    with _table(workspace) as connection:
        connection.execute("UPDATE decisions SET note = '' WHERE number = ?", (number,))
    record(home, "decision", f"{_named(number, workspace, home)}: note removed", who)


def _named(number: int | None, workspace: Workspace, home: Workspace) -> str:
    return f"number {number}" + ("" if workspace.folder == home.folder else " on the demo")


def read_decisions(workspace: Workspace) -> list[Decision]:
    """Newest first, by the week reviewed and then by when they were saved."""
    with _table(workspace) as connection:
        rows = connection.execute("SELECT * FROM decisions ORDER BY week_start DESC, number DESC").fetchall()
    found = []
    for number, filters, title, week, status, note, who, at in rows:
        # Format 1 named its five filters at the top level, which Selection takes just as well.
        stratum, saved = Selection(**json.loads(filters)), datetime.fromisoformat(at)
        found.append(Decision(stratum, title, date.fromisoformat(week), status, note, who, saved, number))
    return found
