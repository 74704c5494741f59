"""`sabs import` and `sabs template`."""

import inspect
import math
import os
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from sabs_core.cli.common import (
    Format,
    FormatOption,
    WorkspaceOption,
    flag_option,
    name_and_value,
    parse_date,
    print_lines,
    print_table,
    say,
    terminal_progress,
)
from sabs_core.cli.document import flag_parameter
from sabs_core.errors import InputError
from sabs_core.features.data import words
from sabs_core.files import write_atomically
from sabs_core.ingest.formats.source import SourceFile
from sabs_core.ingest.recipe import FIELD_LABELS, Kind, Recipe
from sabs_core.ingest.report import FileReport, ImportPreview
from sabs_core.ingest.templates import template_text
from sabs_core.language import joined, labelled, msg, number, plural
from sabs_core.present.blocks import Chart, sentences
from sabs_core.present.cautions import after_import
from sabs_core.present.table import Column, Table
from sabs_core.registry.imports import importing
from sabs_core.registry.imports.importing import MergeDays
from sabs_core.registry.journal import record
from sabs_core.registry.settings import MergeRule
from sabs_core.registry.workspace import Workspace

Texts = list[str] | None

_BARS = "_▁▂▃▄▅▆▇█"

# The flags that set the part of a Recipe with their name: each one's choices or metavar, and its help.
_RECIPE_FLAGS: dict[str, tuple[Any, str]] = {
    "sheet": ("NAME", "The sheet of a spreadsheet."),
    "encoding": ("NAME", "The encoding of a text file."),
    "date_order": (Literal["dmy", "mdy", "ymd"], "Where the dates do not show it."),
    "weeks": (Literal["iso", "mmwr"], "From Monday or from Sunday."),
    "decimal": (Literal["point", "comma"], "The decimal mark."),
    "female": ("CODE", "The code for female in the sex column."),
    "coding": (Literal["icd10", "icd9", "icpc2", "cas", "nhs", "text"], "How to read doubtful diagnoses."),
    "totals": (Literal["yes", "no"], "Whether a group that sums the rest is their total."),
    "counts_by": (Literal["day", "week", "month"], "What a date stands for in a counts file."),
    "time_zone": ("NAME", "Where times in UTC belong, as Europe/Madrid."),
    "rows_are": (Literal["absences", "days", "counts"], "What a row is."),
    "days_are": (Literal["calendar", "working", "hours"], "What a length counts."),
    "hours_per_day": ("N", "For lengths in hours."),
    "counts_are": (Literal["new", "off", "running", "rate"], "What a count counts."),
    "rate_per": ("N", "The workers that a rate is per."),
    "blank_ends": (Literal["open", "length"], "What a blank end beside a length means."),
    "fill_down": (Literal["yes", "no"], "Whether a blank id or group is the one above."),
    "ids_per_employer": (Literal["yes", "no"], "Whether each employer has its own ids."),
    "epoch": (Literal["1900", "1960", "1970"], "The year that day numbers count from."),
    "nace_revision": (Literal["2", "2.1"], "For section letters alone."),
    "changed_starts": (Literal["correct", "new"], "What a stored id with another start is."),
    "gaps": (Literal["zero"], "Long stretches without a row had no absences."),
}


def _with_recipe_flags(command: Any) -> Any:
    """Declare `_RECIPE_FLAGS` in place of the command's `**answers`."""
    *parameters, _ = inspect.signature(command).parameters.values()
    for name, (takes, meaning) in _RECIPE_FLAGS.items():
        metavar, kind = (takes, str) if isinstance(takes, str) else (None, takes)
        flag = flag_option("--" + name.replace("_", "-"), metavar, meaning)
        parameters.append(flag_parameter(name, kind | None, None, flag))
    command.__signature__ = inspect.Signature(parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


@_with_recipe_flags
def import_files(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE...", help="CSV, TSV, XLSX, XLS, ODS, Parquet, Stata, SPSS, SAS or gzipped text."
        ),
    ] = None,
    kind: Annotated[Kind | None, flag_option("--kind", None, "What the rows are. Default: guessed.")] = None,
    maps: Annotated[
        Texts, flag_option("--map", "FIELD=COLUMN", "Where a field is. FIELD= leaves it out.")
    ] = None,
    keep: Annotated[Texts, flag_option("--keep", "COLUMN", "Store another column, as a category.")] = None,
    where: Annotated[Texts, flag_option("--where", "COLUMN=VALUE", "Take only these rows.")] = None,
    first: Annotated[
        str | None, flag_option("--from", "DATE", "First day covered. Default: the earliest start.")
    ] = None,
    through: Annotated[
        str | None, flag_option("--through", "DATE", "Last day covered. Default: the latest start.")
    ] = None,
    as_of: Annotated[
        str | None, flag_option("--as-of", "DATE", "The day the extract was taken. A later end is a plan.")
    ] = None,
    merge_days: Annotated[
        str | None,
        flag_option("--merge-days", "N|off", "Longest gap that a renewal bridges. At first, 3."),
    ] = None,
    merge_rule: Annotated[
        MergeRule | None,
        flag_option("--merge-rule", None, "What a renewal's diagnosis must share. At first, category."),
    ] = None,
    holidays: Annotated[
        str | None, flag_option("--holidays", "PLACE|off", "Whose public holidays apply, as DE or ES-CT.")
    ] = None,
    closed: Annotated[
        Texts,
        flag_option("--closed", "FROM:TO|off", "Days on which you were shut. Replaces the stored list."),
    ] = None,
    leave_out: Annotated[
        Texts,
        flag_option("--leave-out", "FROM:TO|off", "A time that no baseline uses. Replaces the stored list."),
    ] = None,
    replace: Annotated[bool, flag_option("--replace", None, "Replace all stored rows of this kind.")] = False,
    nace: Annotated[
        bool, flag_option("--nace", None, "Group NACE sector codes into named sections.")
    ] = False,
    set_aside: Annotated[
        Path | None, flag_option("--set-aside", "FILE", "Write the rows to fix to this CSV.")
    ] = None,
    dry_run: Annotated[bool, flag_option("--dry-run", None, "Report, but store nothing.")] = False,
    output_format: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
    **answers: Any,
) -> None:
    """Import episodes, workers, weekly counts or monthly headcounts.

    With no file, change the settings given, such as --holidays or --through, for the data already stored.
    """
    recipe = Recipe(
        kind=kind,
        columns=_columns(maps or []),
        keep=tuple(keep or ()),
        where=tuple(name_and_value(text, "--where", "COLUMN=VALUE") for text in where or ()),
        nace=nace,
        first=parse_date(first, "--from"),
        through=parse_date(through, "--through"),
        as_of=parse_date(as_of, "--as-of"),
        **answers,
    )
    home = Workspace(workspace)
    files = [match for path in files or () for match in _expanded(path)]
    sources = [SourceFile.from_path(path) for path in files]
    if set_aside:
        _check_destination(set_aside, files)
    with terminal_progress() as progress:
        result = importing.import_files(
            home,
            sources,
            recipe,
            merge_days=_merge_days(merge_days),
            merge_rule=merge_rule,
            holidays=holidays,
            closures=closed,
            left_out=leave_out,
            replace_stored=replace,
            dry_run=dry_run,
            progress=progress,
        )
    lines = [line for report in result.files for line in _file_lines(report)]
    lines += _closing_lines(home, result, dry_run)
    if not set_aside and any(report.has_rows_to_fix for report in result.files):
        lines.append(msg("To save the rows that need a look, add {option}.", option="--set-aside FILE"))
    if output_format == Format.TABLE:
        print_lines(lines)
    else:
        say(*lines)
        print_table(_accounting_table(result), output_format)
    if set_aside:
        _write_rows_to_fix(home, set_aside, sources, result)


def _expanded(path: Path) -> list[Path]:
    """Windows' shells and schedulers pass `*.csv` on as it is."""
    if path.exists() or not {"*", "?"} & set(str(path)):
        return [path]
    # Square brackets are common in names, and no pattern on Windows.
    pattern = str(path.relative_to(path.anchor)).replace("[", "[[]")
    matches = sorted(match for match in Path(path.anchor).glob(pattern) if match.is_file())
    if not matches:
        raise InputError("No file matches '{path}'. Check the pattern and the folder.", path=path)
    # Excel leaves a lock file beside each workbook that is open.
    return [match for match in matches if not match.name.startswith("~$")]


def _columns(maps: list[str]) -> dict[str, str | None]:
    columns: dict[str, str | None] = {}
    fields = ", ".join(FIELD_LABELS)
    for text in maps:
        name, column = name_and_value(text, "--map", "FIELD=COLUMN")
        name = name.lower().replace("-", "_")
        if name not in FIELD_LABELS:
            raise InputError("--map '{text}' names no field. The fields are {all}.", text=text, all=fields)
        if columns.setdefault(name, column or None) != (column or None):
            raise InputError("--map gives two columns for {name}. Keep one.", name=name)
    return columns


def _merge_days(text: str | None) -> MergeDays:
    if text is None or text.lower() == "off":
        return None if text is None else "off"
    if not text.isdecimal():
        raise InputError("--merge-days '{text}' is not a number of days, such as 3, or off.", text=text)
    return int(text)


def _file_lines(report: FileReport) -> list[str]:
    lines: list[str] = [labelled(report.name, joined([report.kind, report.layout], "; "))]
    maps = [f"  {column.field}={column.column}  " for column in report.columns]
    for mapped, column in zip(maps, report.columns, strict=True):
        examples = [" (", words.examples_text(column), ")"] if column.examples else []
        lines.append(joined([mapped.ljust(max(map(len, maps))), column.how, *examples], ""))
    lines.append(words.accounting(report))
    for outcome, reason, rows, where in words.problems_table(report).frame.itertuples(index=False):
        found = plural("(line {lines})", "(lines {lines})", rows, lines=where)
        lines.append(joined(["  ", labelled(outcome, number(rows)), ". ", reason, " ", found], ""))
    for block in words.file_blocks(report):
        lines += (
            [_sparkline(report.preview)]
            if report.preview and isinstance(block, Chart)
            else sentences([block])
        )
    return [*lines, *words.keeping_hint(report), ""]


def _sparkline(preview: ImportPreview) -> str:
    """A bar for each week, from zero to the highest. A space is no data."""
    top = max((count for count in preview.counts if not math.isnan(count)), default=0)
    bars = "".join(
        " " if math.isnan(n) else _BARS[math.ceil(n / (top or 1) * (len(_BARS) - 1))] for n in preview.counts
    )
    return joined([f"  {preview.weeks[0]} {bars} {preview.weeks[-1]}", msg("(highest {top:,.0f})", top=top)])


def _closing_lines(workspace: Workspace, result: importing.ImportResult, dry_run: bool) -> list[str]:
    lines = words.result_notes(result)
    if words.concerns_episodes(result):
        lines.append(words.renewal_rule(result.settings))
    if dry_run:
        return [*lines, msg("Dry run: nothing was stored.")]
    if result.version is None:
        return [*lines, msg("Nothing has changed, so no new version was made.")]
    registry, saved = workspace.open(), msg("Saved as version {number}.", number=result.version)
    return [*lines, *after_import(registry), joined([saved, words.holdings(registry.contents)])]


def _accounting_table(result: importing.ImportResult) -> Table:
    """A row a file. For CSV and JSON only, so it has no labels."""
    names = ("file", "kind", "read", "stored", "unchanged", "set_aside", "new", "corrected")
    rows = [
        (r.name, r.kind, r.read, r.stored, r.unchanged, r.set_aside, r.merged.new, r.merged.corrected)
        for r in result.files
    ]
    return words.table_of("", rows, *(Column(name, name) for name in names))


def _check_destination(path: Path, files: list[Path]) -> None:
    if path.resolve() in [file.resolve() for file in files]:
        raise InputError("--set-aside would overwrite {path}, an input. Choose another name.", path=path)
    if path.is_dir() or not os.access(path.resolve().parent, os.W_OK):
        raise InputError("--set-aside cannot write {path}. Name a file in a writable folder.", path=path)


def _write_rows_to_fix(
    workspace: Workspace, path: Path, sources: list[SourceFile], result: importing.ImportResult
) -> None:
    """Files may differ in their columns, so each gets its own, numbered."""
    for place, (source, report) in enumerate(zip(sources, result.files, strict=True), start=1):
        target = path if len(sources) == 1 else path.with_stem(f"{path.stem}-{place}")
        content = words.csv_to_fix(source, report)
        try:
            write_atomically(target, content)
        except OSError as error:
            raise InputError(
                "{path} cannot be written ({why}). The import is not affected.",
                path=target,
                why=error.strerror,
            ) from error
        record(workspace, "export", f"rows to fix from {source.name}")
        say(joined([msg("Wrote {path}.", path=target), words.ROWS_TO_FIX_ARE_PERSONAL]))


def template(kind: Annotated[Kind, typer.Argument(help="The kind of file.")]) -> None:
    """Print a CSV template, with synthetic example rows."""
    sys.stdout.write(template_text(kind))
