"""An import's report, as the page and the terminal both give it."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from sabs_core.ingest import report as quality
from sabs_core.ingest.formats.opening import open_sheet
from sabs_core.ingest.formats.sheet import ADDED_COLUMNS, padded
from sabs_core.ingest.formats.source import SourceFile
from sabs_core.ingest.recipe import field_label
from sabs_core.ingest.report import NOTHING_TO_FIX, ColumnReport, FileReport, ImportPreview, line_list
from sabs_core.ingest.text import shell_word
from sabs_core.language import by_medium, day, joined, labelled, listed, msg, number, plural, term
from sabs_core.present import nouns
from sabs_core.present.blocks import Block, Caution, Chart, Notes
from sabs_core.present.cautions import assumed_extract_day
from sabs_core.present.charts import Axis, Bars, Panel
from sabs_core.present.export import as_spreadsheet_text
from sabs_core.present.table import Column, Table
from sabs_core.registry.contents import Contents
from sabs_core.registry.imports.importing import ImportResult
from sabs_core.registry.settings import Settings
from sabs_core.surveillance.weeks import Calendar

BLANK = term("(blank)")
ROWS_TO_FIX_ARE_PERSONAL = msg("Its rows are as in your file, with ids and names: keep it as safe.")
ROW_COUNTS = (
    Column("read", msg("Rows read"), ",.0f"),
    Column("stored", msg("Stored"), ",.0f"),
    Column("unchanged", msg("Unchanged"), ",.0f"),
    Column("set_aside", msg("Set aside"), ",.0f"),
)


def table_of(title: str, rows: Sequence[Sequence[Any]], *columns: Column, personal: bool = False) -> Table:
    """A table of `rows`, whose cells may be messages."""
    frame = pd.DataFrame(rows, columns=[column.name for column in columns], dtype=object)
    return Table(title, frame, columns, personal=personal)


def readiness(report: FileReport) -> str:
    """What importing the file would do."""
    if not report.stored:
        is_ready = report.merged.removed
        return msg("Ready to import.") if is_ready else msg("Nothing new: these rows are already stored.")
    ready = plural("{count} row ready to import.", "{count} rows ready to import.", report.stored)
    aside = plural("{count} row would be set aside.", "{count} rows would be set aside.", report.set_aside)
    return joined([ready, aside]) if report.set_aside else ready


def accounting(report: FileReport) -> str:
    new, corrected = report.merged.new, report.merged.corrected
    stored = msg("{count:,} stored", count=report.stored)
    split = msg("({new:,} new, {corrected:,} closed or corrected)", new=new, corrected=corrected)
    return plural(
        "{count} row read = {stored} + {unchanged:,} unchanged + {aside:,} set aside.",
        "{count} rows read = {stored} + {unchanged:,} unchanged + {aside:,} set aside.",
        report.read,
        stored=joined([stored, split]) if corrected else stored,
        unchanged=report.unchanged,
        aside=report.set_aside,
    )


def file_blocks(report: FileReport) -> list[Block]:
    """One file's warnings, what the dashboard will make of it, and its notes."""
    blocks: list[Block] = [
        Caution(by_medium(on_page=note, in_terminal=labelled(msg("Warning"), note)))
        for note in report.notes
        if isinstance(note, quality.Caution)
    ]
    if report.preview:
        blocks += [Caution(*belief(report), tone="info"), _chart(report.preview, report.kind == "headcounts")]
    zeroed = plural(
        "{count} stored count became zero, because the file now omits that group in that week.",
        "{count} stored counts became zero, because the file now omits that group in that week.",
        report.merged.removed,
    )
    not_stored = msg("Columns not stored: {columns}.", columns=", ".join(report.not_stored))
    notes = [note for note in report.notes if not isinstance(note, quality.Caution)]
    return [
        *blocks,
        Notes(*notes, zeroed if report.merged.removed else "", not_stored if report.not_stored else ""),
    ]


def belief(report: FileReport) -> list[str]:
    """What the dashboard will believe, in the terms in which a person would notice a misreading."""
    if (preview := report.preview) is None:
        return []
    if report.kind == "headcounts":
        workers, month = nouns.workers(preview.counts[-1]), preview.weeks[-1]
        return [msg("The dashboard will count {workers} in {month:MMMM y}.", workers=workers, month=month)]
    usual = number(preview.usual, ",.0f" if preview.usual >= 9.5 else ".2g")
    pace = plural("{usual} new absence", "{usual} new absences", float(f"{preview.usual:.2g}"), usual=usual)
    values: dict[str, Any] = {"first": preview.weeks[0], "last": preview.weeks[-1] + timedelta(days=6)}
    weekly = msg("From {first} to {last}, the dashboard will show about {pace} a week.", pace=pace, **values)
    if preview.typical_days is not None:
        weekly = msg(
            "From {first} to {last}, the dashboard will show about {pace} a week, typically {length} long.",
            pace=pace,
            length=nouns.days(preview.typical_days),
            **values,
        )
    return [weekly, *_still_off(preview)]


def _still_off(preview: ImportPreview) -> list[str]:
    if preview.still_off and preview.never_closed is None:
        running = plural(
            "{count} person has an absence that runs past the data's last day, or has no end.",
            "{count} people have an absence that runs past the data's last day, or has no end.",
            preview.still_off,
        )
        return [running, msg("The import will work out who is still off.")]
    off = plural(
        "{count} person is still off, since {month:MMMM y}.",
        "{count} people are still off, the longest since {month:MMMM y}.",
        preview.still_off,
        month=preview.off_since,
    )
    unclosed = plural(
        "{count} absence with a blank end will be taken as never closed, not as still off.",
        "{count} absences with a blank end will be taken as never closed, not as still off.",
        preview.never_closed or 0,
    )
    return [said for said, count in ((off, preview.still_off), (unclosed, preview.never_closed)) if count]


def _chart(preview: ImportPreview, is_monthly: bool) -> Chart:
    title = msg("Workers") if is_monthly else msg("New absences")
    names = [day(first, "MMM y") if is_monthly else day(first) for first in preview.weeks]
    hover = [
        labelled(name if is_monthly else msg("Week of {day}", day=name), number(count))
        for name, count in zip(names, preview.counts, strict=True)
    ]
    ticks = dict(zip(preview.weeks, names, strict=True)) if len(names) <= 8 else None
    bars = Bars(preview.weeks, preview.counts, hover=hover)
    return Chart(Panel([bars], Axis(ticks=ticks), Axis(title), height=190), title)


def keeping_hint(report: FileReport) -> list[str]:
    flags = " ".join(f"--keep {shell_word(column)}" for column in report.worth_keeping)
    hint = msg(
        "To filter and compare by {columns}, add {flags}.", columns=listed(report.worth_keeping), flags=flags
    )
    return [hint] if flags else []


def concerns_episodes(result: ImportResult) -> bool:
    return not result.files or any(report.kind == "episodes" for report in result.files)


def result_notes(result: ImportResult) -> list[str]:
    """What holds for the import as a whole: rows replaced, the dates covered and the day of the extract."""
    replaced = plural("It replaces {count} stored row.", "It replaces {count} stored rows.", result.replaced)
    notes = [
        replaced if result.replaced else "",
        *(coverage_sentences(result.settings) if concerns_episodes(result) else ()),
        assumed_extract_day(result.assumed) if result.changes and result.assumed else "",
    ]
    return list(filter(None, notes))


def coverage_sentences(settings: Settings) -> list[str]:
    if settings.coverage is None:
        return []
    first, through, calendar = settings.coverage.first, settings.coverage.through, Calendar(settings.weeks)
    covered = msg("Episodes cover {first} through {last}.", first=first, last=through)
    partly = msg(
        "The last week, {dates}, is only partly covered, so it has no full count. "
        "If the data are complete to a later day, give it.",
        dates=calendar.dates(last := calendar.week_of(through)),
        flag="--through",
    )
    return [covered] if last in calendar.whole_weeks(first, through) else [covered, partly]


def employment_spells(count: int) -> str:
    return plural("{count} employment spell", "{count} employment spells", count)


def holdings(contents: Contents) -> str:
    kinds = (
        (contents.episodes, plural("{count} episode", "{count} episodes", contents.episodes)),
        (contents.spells, employment_spells(contents.spells)),
        (contents.counts, plural("{count} weekly count", "{count} weekly counts", contents.counts)),
        (contents.headcounts, plural("{count} headcount", "{count} headcounts", contents.headcounts)),
    )
    held = listed(rows for count, rows in kinds if count)
    return msg("The workspace holds {rows}.", rows=held) if held else msg("The workspace holds no rows.")


def renewal_rule(settings: Settings) -> str:
    if settings.merge_days is None:
        return msg("Every certificate is an episode of its own.")
    diagnoses = {
        "code": msg("with the same diagnosis"),
        "category": msg("with a diagnosis in the same category (as F32.1 and F32.9 are)"),
        "any": msg("whatever its diagnosis"),
    }
    return msg(
        "A certificate that starts within {days} after the same worker's previous one ends, {diagnosis}, "
        "is a renewal of it.",
        days=nouns.days(settings.merge_days),
        diagnosis=diagnoses[settings.merge_rule],
    )


def column_title(column: ColumnReport, report: FileReport) -> str:
    return msg("Kept") if column.field == "kept" else field_label(column.field, report.kind)


def examples_text(column: ColumnReport) -> str:
    examples = (
        text if text == read else joined([text or BLANK, "→", read]) for text, read in column.examples
    )
    return joined(examples, "; ")


def columns_table(report: FileReport) -> Table:
    return table_of(
        msg("How the values were read"),
        [(column_title(c, report), c.column, examples_text(c), c.how) for c in report.columns],
        Column("field", msg("Field")),
        Column("column", msg("Column")),
        Column("examples", msg("Examples")),
        Column("how", msg("Read as")),
        personal=True,
    )


def problems_table(report: FileReport) -> Table:
    outcomes = {msg("Set aside"): report.set_aside_lines, msg("Stored, but check"): report.flagged_lines}
    return table_of(
        msg("Rows that need a look"),
        [
            (to, why, len(lines), line_list(lines))
            for to, found in outcomes.items()
            for why, lines in found.items()
        ],
        Column("outcome", msg("Outcome")),
        Column("reason", msg("Reason")),
        Column("rows", msg("Rows"), ",.0f"),
        Column("lines", msg("Lines")),
        personal=True,
    )


def csv_to_fix(source: SourceFile, report: FileReport) -> bytes:
    """The rows to correct and import again, marked for Excel as UTF-8, with no cell that it would run."""
    text, rows, is_inert = io.StringIO(), _rows_to_fix(source, report), {"-", "-1"}
    csv.writer(text).writerows([c if c in is_inert else as_spreadsheet_text(c) for c in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _rows_to_fix(source: SourceFile, report: FileReport) -> Iterator[list[str]]:
    """A header, then each row with its line and problem. Read afresh: such rows are never stored."""
    problems: dict[int, list[str]] = defaultdict(list)
    aside = {reason: n for reason, n in report.set_aside_lines.items() if reason not in NOTHING_TO_FIX}
    for reason, lines in (aside | report.flagged_lines).items():
        for line in lines.tolist():
            problems[line].append(reason)
    sheet = open_sheet(source, report.recipe)
    own = [n for n, column in enumerate(sheet.columns) if column not in ADDED_COLUMNS]
    yield [*ADDED_COLUMNS, *(sheet.columns[n] for n in own)]
    wanted = np.array(list(problems), dtype=np.int32)
    width = len(sheet.columns)
    for rows in sheet.read():
        chosen = rows.only(np.isin(rows.lines, wanted))
        found = dict(zip(chosen.lines.tolist(), chosen.as_lists(), strict=True)) | rows.misshapen
        for line, cells in sorted(found.items()):
            outcome = "set aside" if problems[line][0] in aside else "stored"
            fitted = padded(cells, width)
            yield [str(line), outcome, "; ".join(problems[line]), *(fitted[n] for n in own), *cells[width:]]
