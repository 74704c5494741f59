"""`sabs backup`, `restore` and `repair`."""

from pathlib import Path
from typing import Annotated

import typer

from sabs_core.cli.common import WorkspaceOption, flag_option, print_lines, terminal_progress
from sabs_core.errors import WorkspaceError
from sabs_core.features.data import words_care
from sabs_core.registry.storage.backup import backup as make_backup
from sabs_core.registry.storage.repair import repair as make_repair
from sabs_core.registry.storage.restore import restore as restore_backup
from sabs_core.registry.workspace import Workspace


def backup(
    file: Annotated[Path, typer.Argument(help="The ZIP file to write.")],
    replace: Annotated[bool, flag_option("--replace", None, "Write over a file of that name.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Save every kept version, the key, decisions and the audit log in one checked file."""
    with terminal_progress() as progress:
        made = make_backup(Workspace(workspace), file, replace_file=replace, progress=progress)
    print_lines([f"Saved and checked {file}. {words_care.backup_contents(made)}", words_care.KEEP_IT_SAFE])


def restore(
    file: Annotated[Path, typer.Argument(help="A file made by 'sabs backup'.")],
    replace: Annotated[
        bool, flag_option("--replace", None, "Take the place of the data there, which are set aside.")
    ] = False,
    dry_run: Annotated[bool, flag_option("--dry-run", None, "Check the file, but restore nothing.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Put a backup into a workspace."""
    with terminal_progress() as progress:
        done = restore_backup(
            Workspace(workspace), file, replace_data=replace, dry_run=dry_run, progress=progress
        )
    print_lines(words_care.before_restoring(done) if dry_run else words_care.after_restoring(done))


def repair(
    dry_run: Annotated[bool, flag_option("--dry-run", None, "Say what it would do, and do nothing.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Check every file of the workspace, and rebuild its list of versions. It deletes nothing."""
    done = make_repair(Workspace(workspace), dry_run=dry_run)
    if done.steps:
        print_lines(["Nothing was changed. A repair would do this:" if dry_run else "Repaired.", *done.steps])
    if done.beyond:
        raise WorkspaceError(" ".join(done.beyond))
    if not done.steps:
        print_lines(["Nothing needs repair."])
