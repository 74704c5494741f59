"""What `sabs import` prints, and the file of rows to fix."""

import os
from pathlib import Path

from sabs_core.cli.common import (
    say,
)
from sabs_core.errors import InputError
from sabs_core.features.data import words
from sabs_core.files import write_atomically
from sabs_core.ingest.formats.source import SourceFile
from sabs_core.ingest.report import Caution, FileReport
from sabs_core.ingest.rows_to_fix import rows_to_fix
from sabs_core.present.cautions import after_import
from sabs_core.registry.imports.importing import ImportResult
from sabs_core.registry.journal import record
from sabs_core.registry.workspace import Workspace


def file_lines(report: FileReport) -> list[str]:
    lines = [f"{report.name}: {report.kind}; {report.layout}"]
    width = max(len(f"{column.field}={column.column}") for column in report.columns)
    for column in report.columns:
        example = f" ({words.examples_text(column)})" if column.examples else ""
        lines.append(f"  {f'{column.field}={column.column}':<{width}}  {column.how}{example}")
    lines.append(words.accounting(report))
    for outcome, reason, rows, where in words.problems_table(report).frame.itertuples(index=False):
        lines.append(f"  {outcome}: {rows:,}. {reason} ({'line' if rows == 1 else 'lines'} {where})")
    notes = [f"Warning: {note}" if isinstance(note, Caution) else note for note in words.file_notes(report)]
    chart = [words.sparkline(report.preview)] if report.preview else []
    return [
        *lines,
        *notes,
        *words.left_out(report),
        *words.keeping_hint(report),
        *words.belief(report),
        *chart,
        "",
    ]


def closing_lines(workspace: Workspace, result: ImportResult, dry_run: bool) -> list[str]:
    lines = words.result_notes(result)
    if not result.files or any(report.kind == "episodes" for report in result.files):
        lines.append(words.merging_sentence(result.settings))
    if dry_run:
        return [*lines, "Dry run: nothing was stored."]
    if result.version is None:
        return [*lines, "Nothing has changed, so no new version was made."]
    registry = workspace.open()
    return [
        *lines,
        *after_import(registry),
        f"Saved as version {result.version}. {words.holdings(registry.contents)}",
    ]


def check_destination(path: Path, files: list[Path]) -> None:
    if path.resolve() in [file.resolve() for file in files]:
        raise InputError(f"--set-aside would overwrite {path}, which is being imported. Choose another name.")
    if path.is_dir() or not os.access(path.resolve().parent, os.W_OK):
        raise InputError(f"--set-aside cannot write {path}. Name a file in a folder that you can write to.")


def write_rows_to_fix(
    workspace: Workspace, path: Path, sources: list[SourceFile], result: ImportResult
) -> None:
    """Files may differ in their columns, so each gets its own, numbered."""
    for number, (source, report) in enumerate(zip(sources, result.files, strict=True), start=1):
        target = path if len(sources) == 1 else path.with_stem(f"{path.stem}-{number}")
        content = words.rows_as_csv(rows_to_fix(source, report))
        try:
            write_atomically(target, content)
        except OSError as error:
            raise InputError(
                f"{target} cannot be written ({error.strerror}). The import is not affected."
            ) from error
        record(workspace, "export", f"rows to fix from {source.name}")
        say(f"Wrote {target}. Its rows are as in your file, with ids and names: keep it as safe.")
