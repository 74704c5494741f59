"""The commands that look after a workspace, from `sabs check` to `sabs audit`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sabs_core.cli.common import (
    Format,
    FormatOption,
    WorkspaceOption,
    flag_option,
    print_lines,
    print_table,
    say,
    terminal_progress,
)
from sabs_core.errors import InputError, WorkspaceError
from sabs_core.features.data import words_care
from sabs_core.features.data.query_health import unclosed_absences
from sabs_core.language import in_words, joined, msg
from sabs_core.present.blocks import sentences
from sabs_core.present.table import Column, Table
from sabs_core.registry.health.rules import findings
from sabs_core.registry.imports.versions import erase_worker, find_worker, list_imports, undo_import
from sabs_core.registry.journal import audit_log, record
from sabs_core.registry.selection import Selection
from sabs_core.registry.storage.backup import backup as make_backup
from sabs_core.registry.storage.repair import repair as make_repair
from sabs_core.registry.storage.restore import restore as restore_backup
from sabs_core.registry.workspace import Workspace


def check(
    unclosed: Annotated[
        bool, flag_option("--unclosed", None, "List the absences that nobody closed. It lists individuals.")
    ] = False,
    output_format: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Say what is wrong with the data, which figures it affects, and the remedy."""
    home = Workspace(workspace)
    registry = home.shown.open()
    if registry.settings.synthetic:
        say(msg("These results are from synthetic demo data."))
    if unclosed:
        record(home, "export", f"sabs check --unclosed; version {registry.number}; individual rows")
        print_table(unclosed_absences(Selection().resolve(registry)), output_format)
    elif output_format != Format.TABLE:
        print_table(words_care.findings_table(findings(registry)), output_format)
    else:
        found = (sentences(words_care.finding_blocks(*each)) for each in findings(registry).items())
        print_lines([joined((joined(lines, "\n  ") for lines in found), "\n\n") or words_care.ALL_WELL])


def imports(output_format: FormatOption = Format.TABLE, workspace: WorkspaceOption = None) -> None:
    """List the imports that can be undone, the current one last."""
    listed = list_imports(Workspace(workspace))
    if listed.empty:
        say(words_care.NOTHING_IMPORTED)
    if output_format != Format.TABLE or not listed.empty:
        print_table(words_care.imports_table(listed), output_format)


def undo(workspace: WorkspaceOption = None) -> None:
    """Undo the last import."""
    home = Workspace(workspace)
    undone = words_care.undone(undo_import(home))
    if left := home.versions():
        print_lines([joined([undone, msg("Back at version {number}.", number=left[-1].number)])])
    else:
        print_lines([joined([undone, msg("The workspace is empty again.")])])


def erase(
    worker: Annotated[
        str | None,
        typer.Argument(help="The id as in your files. Leave it out to keep it from the shell's history."),
    ] = None,
    yes: Annotated[bool, flag_option("--yes", None, "Do not ask for confirmation.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Erase one worker from every kept version. This cannot be undone."""
    home = Workspace(workspace)
    if not sys.stdin.isatty() and not (worker and yes):
        raise InputError("Erasing cannot be undone. In a script, give the id and confirm with --yes.")
    worker = worker or typer.prompt(in_words(msg("Worker id")), err=True)
    question = msg("Erase {rows}, for good?", rows=words_care.traces_text(find_worker(home, worker)))
    if not (yes or typer.confirm(in_words(question), err=True)):
        raise InputError("Nothing was erased.")
    print_lines([words_care.erased(erase_worker(home, worker)), *words_care.beyond_erasure(home)])


def backup(
    file: Annotated[Path, typer.Argument(help="The ZIP file to write.")],
    replace: Annotated[bool, flag_option("--replace", None, "Write over a file of that name.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Save every kept version, the key, decisions and the audit log in one checked file."""
    with terminal_progress() as progress:
        made = make_backup(Workspace(workspace), file, replace_file=replace, progress=progress)
    saved = msg("Saved and checked {path}.", path=file)
    print_lines([joined([saved, words_care.backup_contents(made)]), words_care.KEEP_IT_SAFE])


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
    print_lines(words_care.restoring(done, dry_run))


def repair(
    dry_run: Annotated[bool, flag_option("--dry-run", None, "Say what it would do, and do nothing.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Check every file of the workspace, and rebuild its list of versions. It deletes nothing."""
    done = make_repair(Workspace(workspace), dry_run=dry_run)
    if done.steps:
        opening = msg("Nothing was changed. A repair would do this:") if dry_run else msg("Repaired.")
        print_lines([opening, *done.steps])
    if done.beyond:
        raise WorkspaceError(joined(done.beyond))
    if not done.steps:
        print_lines([msg("Nothing needs repair.")])


def audit(workspace: WorkspaceOption = None, output_format: FormatOption = Format.TABLE) -> None:
    """List who imported, undid, exported or decided what, and when."""
    columns = (*words_care.WHEN_AND_WHO, Column("action", msg("Action")), Column("detail", msg("Detail")))
    print_table(Table(msg("Audit log"), audit_log(Workspace(workspace)), columns), output_format)
