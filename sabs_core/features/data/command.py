"""`sabs import` and `sabs template`."""

import sys
from itertools import chain
from pathlib import Path
from typing import Annotated, Literal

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
from sabs_core.errors import InputError
from sabs_core.features.data import words
from sabs_core.features.data.command_report import (
    check_destination,
    closing_lines,
    file_lines,
    write_rows_to_fix,
)
from sabs_core.ingest.formats.source import SourceFile
from sabs_core.ingest.recipe import FIELD_LABELS, Kind, Recipe
from sabs_core.ingest.templates import template_text
from sabs_core.registry.imports import importing
from sabs_core.registry.imports.setting_changes import MergeDays
from sabs_core.registry.settings import MergeRule
from sabs_core.registry.workspace import Workspace

Texts = list[str] | None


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
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None,
        flag_option("--date-order", None, "Where the dates do not show it."),
    ] = None,
    weeks: Annotated[
        Literal["iso", "mmwr"] | None, flag_option("--weeks", None, "From Monday or from Sunday.")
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
    sheet: Annotated[str | None, flag_option("--sheet", "NAME", "The sheet of a spreadsheet.")] = None,
    encoding: Annotated[str | None, flag_option("--encoding", "NAME", "The encoding of a text file.")] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, flag_option("--decimal", None, "The decimal mark.")
    ] = None,
    female: Annotated[
        str | None, flag_option("--female", "CODE", "The code for female in the sex column.")
    ] = None,
    coding: Annotated[
        Literal["icd10", "icd9", "icpc2", "cas", "nhs", "text"] | None,
        flag_option("--coding", None, "How to read doubtful diagnoses."),
    ] = None,
    totals: Annotated[
        Literal["yes", "no"] | None,
        flag_option("--totals", None, "Whether a group that sums the rest is their total."),
    ] = None,
    counts_by: Annotated[
        Literal["day", "week", "month"] | None,
        flag_option("--counts-by", None, "What a date stands for in a counts file."),
    ] = None,
    time_zone: Annotated[
        str | None, flag_option("--time-zone", "NAME", "Where times in UTC belong, as Europe/Madrid.")
    ] = None,
    rows_are: Annotated[
        Literal["absences", "days", "counts"] | None, flag_option("--rows-are", None, "What a row is.")
    ] = None,
    days_are: Annotated[
        Literal["calendar", "working", "hours"] | None,
        flag_option("--days-are", None, "What a length counts."),
    ] = None,
    hours_per_day: Annotated[str | None, flag_option("--hours-per-day", "N", "For lengths in hours.")] = None,
    counts_are: Annotated[
        Literal["new", "off", "running", "rate"] | None,
        flag_option("--counts-are", None, "What a count counts."),
    ] = None,
    rate_per: Annotated[str | None, flag_option("--rate-per", "N", "The workers that a rate is per.")] = None,
    blank_ends: Annotated[
        Literal["open", "length"] | None,
        flag_option("--blank-ends", None, "What a blank end beside a length means."),
    ] = None,
    fill_down: Annotated[
        Literal["yes", "no"] | None,
        flag_option("--fill-down", None, "Whether a blank id or group is the one above."),
    ] = None,
    ids_per_employer: Annotated[
        Literal["yes", "no"] | None,
        flag_option("--ids-per-employer", None, "Whether each employer has its own ids."),
    ] = None,
    epoch: Annotated[
        Literal["1900", "1960", "1970"] | None,
        flag_option("--epoch", None, "The year that day numbers count from."),
    ] = None,
    nace_revision: Annotated[
        Literal["2", "2.1"] | None, flag_option("--nace-revision", None, "For section letters alone.")
    ] = None,
    changed_starts: Annotated[
        Literal["correct", "new"] | None,
        flag_option("--changed-starts", None, "What a stored id with another start is."),
    ] = None,
    gaps: Annotated[
        Literal["zero"] | None, flag_option("--gaps", None, "Long stretches without a row had no absences.")
    ] = None,
    set_aside: Annotated[
        Path | None, flag_option("--set-aside", "FILE", "Write the rows to fix to this CSV.")
    ] = None,
    dry_run: Annotated[bool, flag_option("--dry-run", None, "Report, but store nothing.")] = False,
    output_format: FormatOption = Format.TABLE,
    workspace: WorkspaceOption = None,
) -> None:
    """Import episodes, workers, weekly counts or monthly headcounts.

    With no file, change the settings given, such as --holidays or --through, for the data already stored.
    """
    recipe = Recipe(
        kind=kind,
        columns=_columns(maps or []),
        keep=tuple(keep or ()),
        where=tuple(name_and_value(text, "--where", "COLUMN=VALUE") for text in where or ()),
        sheet=sheet,
        encoding=encoding,
        date_order=date_order,
        decimal=decimal,
        female=female,
        coding=coding,
        totals=totals,
        counts_by=counts_by,
        nace=nace,
        weeks=weeks,
        first=parse_date(first, "--from"),
        through=parse_date(through, "--through"),
        as_of=parse_date(as_of, "--as-of"),
        time_zone=time_zone,
        rows_are=rows_are,
        days_are=days_are,
        hours_per_day=hours_per_day,
        counts_are=counts_are,
        rate_per=rate_per,
        blank_ends=blank_ends,
        fill_down=fill_down,
        ids_per_employer=ids_per_employer,
        epoch=epoch,
        nace_revision=nace_revision,
        changed_starts=changed_starts,
        gaps=gaps,
    )
    home = Workspace(workspace)
    files = [match for path in files or () for match in _expanded(path)]
    sources = [SourceFile.from_path(path) for path in files]
    if set_aside:
        check_destination(set_aside, files)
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
    lines = [*chain.from_iterable(map(file_lines, result.files)), *closing_lines(home, result, dry_run)]
    if not set_aside and any(report.has_rows_to_fix for report in result.files):
        lines.append("To get the rows that need a look as a file, add --set-aside FILE.")
    if output_format == Format.TABLE:
        print_lines(lines)
    else:
        say(*lines)
        print_table(words.accounting_table(result), output_format)
    if set_aside:
        write_rows_to_fix(home, set_aside, sources, result)


def _expanded(path: Path) -> list[Path]:
    """Windows' shells and schedulers pass `*.csv` on as it is."""
    if path.exists() or not {"*", "?"} & set(str(path)):
        return [path]
    # Square brackets are common in names, and no pattern on Windows.
    pattern = str(path.relative_to(path.anchor)).replace("[", "[[]")
    matches = sorted(match for match in Path(path.anchor).glob(pattern) if match.is_file())
    if not matches:
        raise InputError(f"No file matches '{path}'. Check the pattern and the folder.")
    # Excel leaves a lock file beside each workbook that is open.
    return [match for match in matches if not match.name.startswith("~$")]


def _columns(maps: list[str]) -> dict[str, str | None]:
    columns: dict[str, str | None] = {}
    for text in maps:
        name, column = name_and_value(text, "--map", "FIELD=COLUMN")
        name = name.lower().replace("-", "_")
        if name not in FIELD_LABELS:
            raise InputError(
                f"--map '{text}' names no field. Before the =, put one of: {', '.join(FIELD_LABELS)}."
            )
        if columns.setdefault(name, column or None) != (column or None):
            raise InputError(f"--map gives two columns for {name}. Keep one.")
    return columns


def _merge_days(text: str | None) -> MergeDays:
    if text is None or text.lower() == "off":
        return None if text is None else "off"
    if not text.isdecimal():
        raise InputError(f"--merge-days '{text}' is not a number of days. Give one such as 3, or off.")
    return int(text)


def template(kind: Annotated[Kind, typer.Argument(help="The kind of file.")]) -> None:
    """Print a CSV template, with synthetic example rows."""
    sys.stdout.write(template_text(kind))
