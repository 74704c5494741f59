"""The audit log, in a small SQLite file beside the versions, so that imports and undo leave it alone."""

import getpass
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime

import pandas as pd

from sabs_core.errors import WorkspaceError
from sabs_core.registry.storage.pointer import DamagedWorkspaceError
from sabs_core.registry.storage.store import AUDIT_LOG, JOURNAL, AuditEntry, is_damage
from sabs_core.registry.workspace import Workspace


@contextmanager
def journal(workspace: Workspace) -> Iterator[sqlite3.Connection]:
    """One transaction on the journal. Simultaneous writers wait their turn."""
    workspace.prepare()
    path = workspace.folder / JOURNAL
    try:
        path.touch(mode=0o600)
        with closing(sqlite3.connect(path, timeout=30)) as connection, connection:
            connection.execute(
                "CREATE TABLE IF NOT EXISTS audit (at TEXT, who TEXT, action TEXT, detail TEXT)"
            )
            yield connection
    except (OSError, sqlite3.Error) as error:
        if is_damage(error):
            raise DamagedWorkspaceError(
                "The log of decisions and actions, {path}, is damaged.", path=path
            ) from error
        raise WorkspaceError(
            "The log of decisions and actions cannot be used ({reason}). Check that the disk has room.",
            reason=str(error),
        ) from error


def local_user() -> str:
    """Who is acting, where nobody has signed in."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "local user"


def record(workspace: Workspace, action: str, detail: str, who: str | None = None) -> None:
    """Add to the audit log. `detail` must hold no worker id and no health data."""
    now = datetime.now(UTC).isoformat(timespec="seconds")
    with journal(workspace) as connection:
        connection.execute(
            "INSERT INTO audit VALUES (?, ?, ?, ?)", (now, who or local_user(), action, detail)
        )


def audit_log(workspace: Workspace) -> pd.DataFrame:
    """Every entry (at, who, action, detail), oldest first."""
    with journal(workspace) as connection:
        return pd.DataFrame(connection.execute(AUDIT_LOG).fetchall(), columns=list(AuditEntry._fields))
