"""An import's quality report, in sentences and tables."""

import csv
import io
import math
from collections.abc import Iterable
from datetime import timedelta

import pandas as pd

from sabs_core.errors import Message, plain_text
from sabs_core.ingest.recipe import field_label, shell_word
from sabs_core.ingest.report import ColumnReport, FileReport, ImportPreview, line_list
from sabs_core.language import day, listed
from sabs_core.present.export import as_spreadsheet_text
from sabs_core.present.table import Column, Table
from sabs_core.present.text import counted
from sabs_core.registry.contents import Contents
from sabs_core.registry.imports.importing import ImportResult
from sabs_core.registry.settings import Settings
from sabs_core.surveillance.weeks import Calendar

_RENEWALS = {
    "code": "A certificate that starts within {days} after the same worker's previous one ends, with the "
    "same diagnosis, is a renewal of it.",
    "category": "A certificate that starts within {days} after the same worker's previous one ends, with a "
    "diagnosis in the same category (as F32.1 and F32.9 are), is a renewal of it.",
    "any": "A certificate that starts within {days} after the same worker's previous one ends is a renewal "
    "of it, whatever its diagnosis.",
}
_ASSUMED = {
    "import": "The extract will be taken to date from {day}, the last day covered.",
    "plans": "The extract will be taken to date from {day}, which makes later ends plans and not returns.",
    "clipped": "Absences that end on {day}, the last day, are so many that they will count as still running.",
    "followed": "Ends after {day}, the last day covered, will be taken as real up to the day of import.",
}
_BARS = "_▁▂▃▄▅▆▇█"

ROW_COUNTS = (
    Column("read", "Rows read", ",.0f"),
    Column("stored", "Stored", ",.0f"),
    Column("unchanged", "Unchanged", ",.0f"),
    Column("set_aside", "Set aside", ",.0f"),
)


def accounting(report: FileReport) -> str:
    merged = report.merged
    split = f" ({merged.new:,} new, {merged.corrected:,} closed or corrected)" if merged.corrected else ""
    return (
        f"{counted(report.read, 'row')} read = {report.stored:,} stored{split} "
        f"+ {report.unchanged:,} unchanged + {report.set_aside:,} set aside."
    )


def file_notes(report: FileReport) -> list[str]:
    notes = list(report.notes)
    if report.merged.removed:
        cells = counted(report.merged.removed, "stored count")
        notes.append(f"{cells} became zero, because the file now omits that group in that week.")
    return notes


def left_out(report: FileReport) -> list[str]:
    return [f"Columns not stored: {', '.join(report.not_stored)}."] if report.not_stored else []


def forecast(report: FileReport) -> str:
    """What importing the file would do."""
    if report.stored:
        aside = f", and {report.set_aside:,} would be set aside" if report.set_aside else ""
        return f"{counted(report.stored, 'row')} ready to import{aside}."
    return "Ready to import." if report.merged.removed else "Nothing new: these rows are already stored."


def coverage_sentences(settings: Settings) -> list[str]:
    if settings.coverage is None:
        return []
    first, through = settings.coverage.first, settings.coverage.through
    calendar = Calendar(settings.weeks)
    sentences = [f"Episodes cover {day(first)} through {day(through)}."]
    if (last := calendar.week_of(through)) not in calendar.whole_weeks(first, through):
        sentences.append(
            Message(
                f"The last week, {calendar.dates(last)}, is only partly covered, so it has no full count. "
                "If the data are complete to a later day, give it.",
                "--through",
            )
        )
    return sentences


def result_notes(result: ImportResult) -> list[str]:
    replaced = [f"It replaces {counted(result.replaced, 'stored row')}."] if result.replaced else []
    has_episodes = not result.files or any(report.kind == "episodes" for report in result.files)
    return replaced + (coverage_sentences(result.settings) if has_episodes else []) + _assumed(result)


def _assumed(result: ImportResult) -> list[str]:
    extract = result.assumed
    if not result.changes or extract is None or extract.known_through is None or extract.basis == "stated":
        return []
    sentence = _ASSUMED[extract.basis].format(day=day(extract.known_through))
    if extract.basis == "clipped":
        return [sentence]
    return [Message(f"{sentence} Give the extract's date if you know it.", "--as-of")]


def holdings(contents: Contents) -> str:
    held = {
        "episode": contents.episodes,
        "employment spell": contents.spells,
        "weekly count": contents.counts,
        "headcount": contents.headcounts,
    }
    return f"The workspace holds {listed([counted(n, noun) for noun, n in held.items() if n]) or 'no rows'}."


def merging_sentence(settings: Settings) -> str:
    if settings.merge_days is None:
        return "Every certificate is an episode of its own."
    days = counted(settings.merge_days, "day")
    return _RENEWALS[settings.merge_rule].format(days=days)


def belief(report: FileReport) -> list[str]:
    """What the dashboard will believe, in the terms in which a person would notice a misreading."""
    if (picture := report.preview) is None:
        return []
    first, last = picture.weeks[0], picture.weeks[-1]
    if report.kind == "headcounts":
        return [f"The dashboard will count {picture.counts[-1]:,.0f} workers in {last:%B %Y}."]
    usual = f"{picture.usual:,.0f}" if picture.usual >= 9.5 else f"{picture.usual:.2g}"
    pace = "1 new absence" if usual == "1" else f"{usual} new absences"
    span = f"From {day(first)} to {day(last + timedelta(days=6))}"
    sentences = [f"{span}, the dashboard will show about {pace} a week."]
    if picture.typical_days is not None:
        length = counted(picture.typical_days, "day")
        sentences = [f"{span}, the dashboard will show about {pace} a week, typically {length} long."]
    return sentences + _still_off(picture)


def _still_off(picture: ImportPreview) -> list[str]:
    if picture.still_off and picture.never_closed is None:
        who = counted(picture.still_off, "person has", "people have")
        return [
            f"{who} an absence that runs past the data's last day, or has no end.",
            "The import will work out who is still off.",
        ]
    sentences = []
    if picture.still_off == 1:
        sentences.append(f"1 person is still off, since {picture.off_since:%B %Y}.")
    elif picture.still_off:
        sentences.append(
            f"{picture.still_off:,} people are still off, the longest since {picture.off_since:%B %Y}."
        )
    if picture.never_closed:
        unclosed = counted(picture.never_closed, "absence")
        sentences.append(f"{unclosed} with a blank end will be taken as never closed, not as still off.")
    return sentences


def sparkline(picture: ImportPreview) -> str:
    """A bar for each week, from zero to the highest. A space is no data."""
    top = max((count for count in picture.counts if not math.isnan(count)), default=0)
    bars = "".join(
        " " if math.isnan(n) else _BARS[math.ceil(n / (top or 1) * (len(_BARS) - 1))] for n in picture.counts
    )
    return f"  {picture.weeks[0]} {bars} {picture.weeks[-1]} (highest {top:,.0f})"


def keeping_hint(report: FileReport) -> list[str]:
    flags = " ".join(f"--keep {shell_word(column)}" for column in report.worth_keeping)
    return [f"To filter and compare by {listed(report.worth_keeping)}, add {flags}."] if flags else []


def column_title(column: ColumnReport, report: FileReport) -> str:
    return "Kept" if column.field == "kept" else field_label(column.field, report.kind)


def mapping_summary(report: FileReport) -> str:
    return " · ".join(f"{column_title(column, report)}: {column.column}" for column in report.columns)


def examples_text(column: ColumnReport) -> str:
    return "; ".join(
        text if text == meaning else f"{text or '(blank)'} → {meaning}" for text, meaning in column.examples
    )


def columns_table(report: FileReport) -> Table:
    rows = [(column_title(c, report), c.column, examples_text(c), plain_text(c.how)) for c in report.columns]
    labels = {"field": "Field", "column": "Column", "examples": "Examples", "how": "Read as"}
    columns = tuple(Column(name, label) for name, label in labels.items())
    return Table("How the values were read", pd.DataFrame(rows, columns=list(labels)), columns, personal=True)


def problems_table(report: FileReport, on_page: bool = False) -> Table:
    outcomes = {"Set aside": report.set_aside_lines, "Stored, but check": report.flagged_lines}
    rows = [
        (outcome, plain_text(reason) if on_page else reason, len(lines), line_list(lines))
        for outcome, found in outcomes.items()
        for reason, lines in found.items()
    ]
    columns = (
        Column("outcome", "Outcome"),
        Column("reason", "Reason"),
        Column("rows", "Rows", ",.0f"),
        Column("lines", "Lines"),
    )
    frame = pd.DataFrame(rows, columns=[column.name for column in columns])
    return Table("Rows that need a look", frame, columns, personal=True)


def accounting_table(result: ImportResult) -> Table:
    """A row a file, for scripts."""
    rows = [
        (r.name, r.kind, r.read, r.stored, r.unchanged, r.set_aside, r.merged.new, r.merged.corrected)
        for r in result.files
    ]
    split = (Column("new", "New", ",.0f"), Column("corrected", "Corrected", ",.0f"))
    columns = (Column("file", "File"), Column("kind", "Kind"), *ROW_COUNTS, *split)
    return Table("Import", pd.DataFrame(rows, columns=[column.name for column in columns]), columns)


def rows_as_csv(rows: Iterable[list[str]]) -> bytes:
    """With the mark that tells Excel the text is UTF-8, and no cell that it would run."""
    text = io.StringIO()
    is_inert = {"-", "-1"}
    csv.writer(text).writerows([c if c in is_inert else as_spreadsheet_text(c) for c in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")
