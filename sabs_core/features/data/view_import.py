"""The Data page's import: drop a file, check how it is read, confirm. Uploads are held in memory."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import PurePath
from typing import Any

import streamlit as st

from sabs_core.errors import InputError
from sabs_core.features.data import view_mapping, words
from sabs_core.features.data.view_settings import merge_days_input
from sabs_core.features.data.view_shared import announce
from sabs_core.features.data.words import csv_to_fix
from sabs_core.ingest.formats.opening import open_sheet
from sabs_core.ingest.formats.sheet import Sheet
from sabs_core.ingest.formats.source import SourceFile
from sabs_core.ingest.recipe import Kind, NeedsAnswer, Recipe
from sabs_core.ingest.shapes.rules import refuse_if_hopeless
from sabs_core.ingest.shapes.tables import rearranged
from sabs_core.ingest.templates import template_text
from sabs_core.language import in_words, joined, labelled, msg, plural
from sabs_core.present.blocks import Answer, Chart, Help, Rows
from sabs_core.present.cautions import after_import
from sabs_core.present.document import HELP_TITLE
from sabs_core.present.table import Column
from sabs_core.present.text import for_markdown
from sabs_core.registry import layouts
from sabs_core.registry.imports.importing import ImportResult, import_files
from sabs_core.registry.settings import Settings
from sabs_core.ui.document import show_chart
from sabs_core.ui.messages import errors_as_messages, heading, show, small_print, ui_text
from sabs_core.ui.page import Page
from sabs_core.ui.progress_bar import progress_bar

_UPLOAD, _IMPORTED, _ROUND = "data-upload", "data-imported", "data-round"
_OPENING = ("sheet", "encoding")
# Past this size a check takes long enough that it should wait to be asked for.
_CHECKED_AT_ONCE_BYTES = 20_000_000

_HELP = Help(
    msg("Nothing is stored until you press **Import**, and an import can be undone under **Past imports**."),
    msg("**Stored** rows are new, or close or correct a row that was stored before."),
    msg("**Unchanged** rows were already there, so overlapping extracts are safe."),
    msg("**Set aside** rows are not stored. Download them, correct them and import that file."),
    msg("Worker ids are replaced by a code that cannot be turned back without this workspace's key."),
    msg("Columns that you neither choose nor keep, such as names, are never stored."),
)
_TEMPLATES: dict[Kind, str] = {
    "episodes": msg("Episodes template"),
    "workers": msg("Workers template"),
    "counts": msg("Counts template"),
    "headcounts": msg("Headcounts template"),
}
_REPLACING: dict[Kind | None, str] = {
    "episodes": msg("This is a full extract: replace all the episodes stored so far"),
    "workers": msg("This is a full extract: replace all the workers stored so far"),
    "counts": msg("This is a full extract: replace all the counts stored so far"),
    "headcounts": msg("This is a full extract: replace all the headcounts stored so far"),
}


@dataclass
class Upload:
    """The files in the box, and what has been worked out about them so far."""

    key: str
    sources: list[SourceFile]
    questions: dict[str, NeedsAnswer] = field(default_factory=dict)
    columns: dict[str, str | None] = field(default_factory=dict)
    opened: tuple[Recipe, Sheet, Recipe] | None = None
    checked: tuple[Any, ImportResult] | None = None


def importing(page: Page) -> None:
    label = ui_text(
        "Drop a file of absences, workers, counts or headcounts: CSV, Excel, Parquet, Stata, SPSS or SAS"
    )
    key = f"data-files-{st.session_state.get(_ROUND, 0)}"
    if files := st.file_uploader(label, accept_multiple_files=True, key=key):
        st.session_state.pop(_IMPORTED, None)
        key = "-".join(file.file_id for file in files)
        if _UPLOAD not in st.session_state or st.session_state[_UPLOAD].key != key:
            st.session_state[_UPLOAD] = Upload(
                key, [SourceFile(file.name, file.getvalue()) for file in files]
            )
        with _asking(upload := st.session_state[_UPLOAD]):
            _review(page, upload)
    else:
        st.session_state.pop(_UPLOAD, None)
        _after_import(page)
        _templates()
    with st.expander(for_markdown(HELP_TITLE)):
        show(_HELP)


@contextmanager
def _asking(upload: Upload) -> Iterator[None]:
    """Turn a new question into radio buttons, and any other error into a message where it arose."""
    with errors_as_messages():
        try:
            yield
        except NeedsAnswer as question:
            if question.key in upload.questions:
                raise
            upload.questions[question.key] = question
            st.rerun()


def _templates() -> None:
    small_print(msg("Use the file you have: its columns can have any names. Or start from a template."))
    with st.container(horizontal=True):
        for kind, label in _TEMPLATES.items():
            file = template_text(kind), f"template_{kind}.csv", "text/csv"
            st.download_button(for_markdown(label), *file, on_click="ignore", icon=":material/download:")


def _after_import(page: Page) -> None:
    if _IMPORTED in st.session_state:
        sources, result = st.session_state[_IMPORTED]
        if page.registry.number == result.version and page.workspace.folder == page.home.folder:
            small_print(*after_import(page.registry))
            _problems(page, sources, result)


def _open(upload: Upload, asked: Recipe, known: dict[str, Recipe]) -> tuple[Sheet, Recipe]:
    if upload.opened is None or upload.opened[0] != asked:
        first, *others = upload.sources
        with first.named_in_errors():
            sheet, recipe = layouts.open_as_before(first, asked, known)
        for other in others:
            with other.named_in_errors():
                if rearranged(open_sheet(other, recipe)).signature != sheet.signature:
                    raise InputError(
                        "Its columns differ from those of {file}. Import it on its own.", file=first.name
                    )
        upload.opened = (asked, sheet, recipe)
    return upload.opened[1:]


def _review(page: Page, upload: Upload) -> None:
    with st.container():
        answers = view_mapping.answers(upload.questions, upload.key)
    if any(answers.get(option, "") is None for option in _OPENING):
        return
    verdict = st.container()
    known = layouts.remembered(page.home)
    asked = {o: answers.get(o) or st.session_state.get(f"{upload.key}-{o}") or None for o in _OPENING}
    try:
        sheet, opening = _open(upload, Recipe(sheet=asked["sheet"], encoding=asked["encoding"]), known)
    except InputError:
        _opening_choices(upload)
        raise
    earlier = known.get(sheet.signature)
    recipe, options, unanswered = _form(page, upload, sheet, earlier)
    _forget_stale_questions(upload, recipe)
    recipe = replace(recipe, **{"sheet": opening.sheet, "encoding": opening.encoding, **answers})
    result = None
    with verdict, _asking(upload):
        if unanswered:
            refuse_if_hopeless(sheet, recipe)
            show(Answer(msg("Some columns are in doubt. Choose each below, or (none) to do without it.")))
            small_print(*unanswered)
        elif None not in answers.values():
            run = partial(import_files, page.home, upload.sources, recipe, who=page.user.name, **options)
            result = _verdict(page, upload, run, (repr(recipe), options, page.registry.version))
    for report in result.files if result else ():
        page.rows(Rows(words.columns_table(report)), downloads=False)


def _form(
    page: Page, upload: Upload, sheet: Sheet, earlier: Recipe | None
) -> tuple[Recipe, dict[str, Any], list[str]]:
    key = f"{upload.key}-{sheet.signature}"
    heading(msg("Which column is which"))
    as_before = msg("The choices are those of the last file with these columns.") if earlier else ""
    small_print(joined([msg("Read as {layout}.", layout=sheet.layout), as_before]))
    recipe, unanswered = view_mapping.mapping_form(sheet, earlier, key)
    recipe = view_mapping.everyday_choices(sheet, recipe, key)
    with st.expander(for_markdown(title := msg("The file's first rows"))):
        rows = [[cell[:60] for cell in row] for row in sheet.sample[:5]]
        table = words.table_of(title, rows, *(Column(name, name) for name in sheet.columns), personal=True)
        page.rows(Rows(table, has_heading=False), downloads=False)
    with st.expander(ui_text("More choices: dates covered, other columns, row filter, replacing")):
        recipe = view_mapping.reading_choices(view_mapping.row_choices(sheet, recipe, earlier, key), key)
        options = _storing_choices(page, recipe, key)
        _opening_choices(upload)
    return recipe, options, unanswered


def _forget_stale_questions(upload: Upload, recipe: Recipe) -> None:
    """An answer about one column's values must not be applied to another column."""
    was, upload.columns = upload.columns, recipe.columns
    if was != recipe.columns and (stale := set(upload.questions) - set(_OPENING)):
        upload.questions = {option: q for option, q in upload.questions.items() if option not in stale}
        st.rerun()


def _opening_choices(upload: Upload) -> None:
    if upload.sources[0].size == 0:
        return
    match upload.sources[0].format():
        case "workbook" if "sheet" not in upload.questions:
            hint = in_words(msg("The one that looks like data"))
            st.text_input(ui_text("Sheet"), placeholder=hint, width=320, key=f"{upload.key}-sheet")
        case "text" | "gzip" if "encoding" not in upload.questions:
            hint = in_words(view_mapping.AS_THE_FILE_SHOWS)
            st.text_input(ui_text("Text encoding"), placeholder=hint, width=320, key=f"{upload.key}-encoding")


def _storing_choices(page: Page, recipe: Recipe, key: str) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if has_data := bool(page.home.versions()):
        options["replace_stored"] = st.checkbox(for_markdown(_REPLACING[recipe.kind]), key=f"{key}-replace")
    if recipe.kind == "episodes":
        with st.container(width=420):
            current = page.registry.settings if has_data else Settings()
            options["merge_days"] = merge_days_input(current, f"{key}-merge")
    return options


def _verdict(
    page: Page, upload: Upload, run: Callable[..., ImportResult], request: Any
) -> ImportResult | None:
    """Make a dry run of the import, say what it would do, and offer to do it."""
    if upload.checked is None or upload.checked[0] != request:
        is_large = sum(source.size for source in upload.sources) > _CHECKED_AT_ONCE_BYTES
        if is_large and not upload.questions and not st.button(ui_text("Check the file"), type="primary"):
            return None
        with progress_bar() as progress:
            upload.checked = (request, run(dry_run=True, progress=progress))
    result = upload.checked[1]
    for number, report in enumerate(result.files):
        ready = words.readiness(report)
        headline = labelled(report.name, ready) if len(result.files) > 1 else ready
        show(Answer(headline, words.accounting(report)))
        for block in words.file_blocks(report):
            if isinstance(block, Chart):
                show_chart(block, f"preview-{number}")
                small_print(msg("If that looks wrong, check the choices below."))
            else:
                show(block)
        mapped = (labelled(words.column_title(column, report), column.column) for column in report.columns)
        small_print(joined(mapped, " · "))
    small_print(*words.result_notes(result))
    if result.changes and st.button(ui_text("Import"), type="primary"):
        with progress_bar() as progress:
            done = run(progress=progress)
            st.session_state[_IMPORTED] = (upload.sources, done)
            st.session_state[_ROUND] = st.session_state.get(_ROUND, 0) + 1
        imported = plural("Imported {count} file.", "Imported {count} files.", len(done.files))
        announce(joined([imported, *map(words.accounting, done.files)]))
    _problems(page, upload.sources, result)
    return result


def _problems(page: Page, sources: list[SourceFile], result: ImportResult) -> None:
    for source, report in zip(sources, result.files, strict=True):
        if report.set_aside_lines or report.flagged_lines:
            page.rows(Rows(words.problems_table(report)), downloads=False)
        if report.has_rows_to_fix:
            name, content = f"{PurePath(source.name).stem}-to-fix.csv", partial(csv_to_fix, source, report)
            page.download(msg("Download the rows to fix"), name, content, "text/csv", personal=True)
            small_print(words.ROWS_TO_FIX_ARE_PERSONAL)
