"""One file's way into a draft: read its values, convert its rows, merge them, and account for each."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cache, partial

import numpy as np

from sabs_core.errors import InputError
from sabs_core.ingest import report
from sabs_core.ingest.extract import Extract
from sabs_core.ingest.mapping import worth_keeping
from sabs_core.ingest.reading import answers_shown, describe_columns, interpret, remarks
from sabs_core.ingest.recipe import FIELDS, Kind, NeedsAnswer, Recipe
from sabs_core.ingest.report import Caution, FileReport, ImportPreview, Ledger, Merged, line_list
from sabs_core.ingest.text import clean
from sabs_core.ingest.typed.batch import Batch
from sabs_core.ingest.typed.count_rows import all_rows, count_cells, headcount_cells
from sabs_core.ingest.typed.person_rows import episode_rows, joined_days, worker_rows
from sabs_core.language import joined, msg
from sabs_core.progress import Progress, part
from sabs_core.registry.building.draft import Draft
from sabs_core.registry.imports.coverage import extend_coverage
from sabs_core.registry.imports.loading import append, first_row, kept_name, known_labels
from sabs_core.registry.imports.merging import Merge
from sabs_core.registry.imports.merging_cells import merge_counts, merge_headcounts, use_weeks
from sabs_core.registry.imports.preview import preview_of_counts, preview_of_episodes, preview_of_headcounts
from sabs_core.registry.settings import Period
from sabs_core.registry.working_days import days_off

TABLES: dict[Kind, str] = {
    "episodes": "certificates",
    "workers": "workers",
    "counts": "counts",
    "headcounts": "headcounts",
}

# Faults that, in most of a file's rows, mean a wrong column rather than bad rows.
_SIGNS_OF_A_WRONG_COLUMN = (report.END_BEFORE_START, report.MISSHAPEN, report.MANGLED_ID)
_FEW_ROWS = 20
_ALL_STRANGERS = msg(
    "None of its worker ids has been seen before. If these are the same people, check that the ids are "
    "written as before, leading zeros included, or they will be counted twice."
)


def import_file(
    draft: Draft, name: str, extract: Extract, earlier: Recipe, key: bytes, progress: Progress
) -> FileReport:
    """`earlier` is how this layout was read last time. It answers what the file itself leaves open."""
    if extract.mapping.kind == "headcounts":
        _follow_kept_fields(draft, extract)
    tallies = extract.survey(part(progress, 0, 0.25))
    if not any(tallies.values()):
        raise InputError("None of its rows passes the row filter. Use fewer conditions.", flag="--where")
    recalled: list[str] = []
    while True:
        try:
            interpret(extract, tallies, lambda field: known_labels(draft, field), earlier)
            ledger = Ledger(notes=[*extract.mapping.notes, *recalled])
            if extract.mapping.kind == "episodes":
                ledger.notes += remarks(extract)
            merged, preview = _store(draft, extract, ledger, key, part(progress, 0.25, 1))
            return _report(name, extract, ledger, merged, preview)
        except NeedsAnswer as question:
            answer = getattr(earlier, question.option)
            if answer not in question.choices or getattr(extract.recipe, question.option):
                raise
            as_before = msg("Answered as last time: {answer}.", answer=question.choices[answer])
            recalled.append(joined([question.question, as_before]))
            extract = replace(extract, recipe=replace(extract.recipe, **{question.option: answer}))


def _follow_kept_fields(draft: Draft, extract: Extract) -> None:
    """Headcounts by department are of use only if they are stored as the absences' departments are."""
    mapping = extract.mapping
    for column in extract.sheet.columns:
        is_stated = column in extract.recipe.columns.values()
        if kept_name(draft, column) in draft.settings.kept and column not in mapping.keep and not is_stated:
            mapping.keep = (*mapping.keep, column)
            mapping.columns = {name: own for name, own in mapping.columns.items() if own != column}


def _working_days(draft: Draft) -> np.busdaycalendar:
    span = Period(date(1990, 1, 1), date.today() + timedelta(days=731))
    return np.busdaycalendar(holidays=list(days_off(draft.settings, span)))


def _store(
    draft: Draft, extract: Extract, ledger: Ledger, key: bytes, progress: Progress
) -> tuple[Merged, ImportPreview | None]:
    kind = extract.mapping.kind
    runs = extract.rows(ledger, part(progress, 0, 0.8), msg("Reading the rows"))
    if kind == "counts":
        cells, system = count_cells(Batch(extract, all_rows(runs), ledger), draft.settings.weeks)
        _refuse_if_misread(extract, ledger)
        use_weeks(draft, system)
        return merge_counts(draft, cells), preview_of_counts(draft, max(cells["week_start"].to_pylist()))
    if kind == "headcounts":
        cells = headcount_cells(Batch(extract, all_rows(runs), ledger))
        _refuse_if_misread(extract, ledger)
        return merge_headcounts(draft, cells, ledger), preview_of_headcounts(draft)
    working_days = cache(partial(_working_days, draft))
    batches = (Batch(extract, rows, ledger) for rows in runs)
    typed = (episode_rows(b, working_days) if kind == "episodes" else worker_rows(b) for b in batches)
    is_daily = kind == "episodes" and extract.recipe.rows_are == "days"
    table = TABLES[kind]
    supplied = append(draft, table, [joined_days(typed, working_days(), ledger)] if is_daily else typed, key)
    _refuse_if_misread(extract, ledger)
    progress(0.8, msg("Comparing with what is stored"))
    latest = None
    if kind == "episodes":
        sql = "SELECT max(start), count(*) - count(worker) FROM certificates WHERE line IS NOT NULL"
        latest, nameless = first_row(draft, sql)
        ledger.notes += extend_coverage(draft, extract.recipe, ledger.days_seen)
        if nameless and "worker" in supplied:
            note = msg(
                "Rows without a worker id ({n:,}) count as episodes, but in nobody's history.", n=nameless
            )
            ledger.notes.append(note)
    if _are_all_strangers(draft, table):
        ledger.notes.append(Caution(_ALL_STRANGERS))
    merged = Merge(draft, table, supplied, extract.recipe.changed_starts).run(ledger)
    return merged, latest and preview_of_episodes(draft, latest, extract.recipe.as_of)


def _refuse_if_misread(extract: Extract, ledger: Ledger) -> None:
    """Refuse a file if no row can be stored, or most have a fault that points to a wrong column."""
    found = ledger.set_aside.by_reason()
    rows = ledger.read - sum(len(found.pop(why, ())) for why in (report.FILTERED, report.NOT_SICKNESS))
    if not found:
        return
    reason, lines = next(iter(found.items()))
    is_unreadable = reason in ledger.unreadable
    if (is_unreadable or reason in _SIGNS_OF_A_WRONG_COLUMN) and len(lines) > max(rows / 2, _FEW_ROWS):
        which = msg("Most of its {rows:,} rows would be set aside.", rows=rows)
    elif sum(map(len, found.values())) == rows:
        which = msg("Every row would be set aside.")
    else:
        return
    reasons = [msg("{why} (line {lines}).", why=why, lines=line_list(where)) for why, where in found.items()]
    readings = extract.readings.values()
    unread = [(r.column, text) for r in readings for text in r.tally if text not in r.parsed.values]
    if unread and is_unreadable:
        reasons.append(msg("'{column}' holds '{text}'.", column=unread[0][0], text=clean(unread[0][1])[:60]))
    remedy = msg("Check the kind of file and which column is which, or correct the file.")
    raise InputError(joined([which, *reasons, remedy]))


def _are_all_strangers(draft: Draft, table: str) -> bool:
    """A spreadsheet that strips leading zeros makes every worker someone new."""
    stored = " UNION ALL ".join(
        f"SELECT worker FROM {name}" + (" WHERE line IS NULL" if name == table else "")
        for name in ("certificates", "workers")
    )
    if first_row(draft, f"SELECT count(worker) FROM ({stored})")[0] < _FEW_ROWS:
        return False
    arriving = f"{table} WHERE line IS NOT NULL AND worker IS NOT NULL"
    count, known = first_row(
        draft, f"SELECT count(*), count(*) FILTER (worker IN ({stored})) FROM {arriving}"
    )
    return count >= _FEW_ROWS and not known


def _report(
    name: str, extract: Extract, ledger: Ledger, merged: Merged, preview: ImportPreview | None
) -> FileReport:
    mapping = extract.mapping
    set_aside = ledger.set_aside.by_reason()
    recipe = replace(
        answers_shown(extract),
        kind=mapping.kind,
        columns={field: mapping.columns.get(field) for field in FIELDS[mapping.kind]},
        keep=mapping.keep,
        where=tuple((column, value) for column, values in extract.where.items() for value in values),
    )
    used = {*mapping.columns.values(), *mapping.keep}
    return FileReport(
        name=name,
        kind=mapping.kind,
        layout=extract.sheet.layout,
        recipe=recipe,
        columns=describe_columns(extract),
        not_stored=tuple(column for column in extract.sheet.columns if column not in used),
        read=ledger.read,
        merged=merged,
        set_aside_lines=set_aside,
        flagged_lines=ledger.flagged.by_reason(np.concatenate([np.array([], np.int32), *set_aside.values()])),
        notes=tuple(ledger.notes),
        preview=preview,
        worth_keeping=worth_keeping(extract.sheet, mapping),
    )
