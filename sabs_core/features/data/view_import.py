"""The Data page's import: drop a file, check how it is read, confirm. Uploads are held in memory."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import PurePath
from typing import Any

import streamlit as st

from sabs_core.errors import InputError, plain_text
from sabs_core.features.data import view_mapping, view_questions, words
from sabs_core.features.data.figures import picture_chart
from sabs_core.features.data.view_settings import merge_days_input
from sabs_core.features.data.view_shared import announce, plain_errors
from sabs_core.ingest.formats.opening import open_sheet
from sabs_core.ingest.formats.sheet import Sheet
from sabs_core.ingest.formats.source import SourceFile
from sabs_core.ingest.recipe import FIELDS, NeedsAnswer, Recipe
from sabs_core.ingest.report import Caution, FileReport
from sabs_core.ingest.rows_to_fix import rows_to_fix
from sabs_core.ingest.shapes.rules import refuse_if_hopeless
from sabs_core.ingest.shapes.tables import rearranged
from sabs_core.ingest.templates import template_text
from sabs_core.present.cautions import after_import
from sabs_core.present.text import counted
from sabs_core.registry import layouts
from sabs_core.registry.imports.importing import ImportResult, import_files
from sabs_core.registry.settings import Settings
from sabs_core.ui.page import Page
from sabs_core.ui.progress_bar import progress_bar

_UPLOAD, _IMPORTED, _ROUND = "data-upload", "data-imported", "data-round"
_OPENING = ("sheet", "encoding")
# Past this size a check takes long enough that it should wait to be asked for.
_CHECKED_AT_ONCE_BYTES = 20_000_000

_HOW_TO_READ = """
Nothing is stored until you press **Import**, and an import can be undone under **Past imports**.

- **Stored** rows are new, or close or correct a row that was stored before.
- **Unchanged** rows were already there, so overlapping extracts are safe.
- **Set aside** rows are not stored. Download them, correct them and import that file.

Worker ids are replaced by a code that cannot be turned back without this workspace's key. Columns that you
neither choose nor keep, such as names, are never stored.
"""


@dataclass
class Upload:
    """The files in the box, and what has been worked out about them so far."""

    key: str
    sources: list[SourceFile]
    questions: dict[str, NeedsAnswer] = field(default_factory=dict)
    columns: dict[str, str | None] = field(default_factory=dict)
    opened: tuple[Recipe, Sheet, Recipe] | None = None
    checked: tuple[Any, ImportResult] | None = None


def section(page: Page) -> None:
    files = st.file_uploader(
        "Drop a file of absences, workers, counts or headcounts: CSV, Excel, Parquet, Stata, SPSS or SAS",
        accept_multiple_files=True,
        key=f"data-files-{st.session_state.get(_ROUND, 0)}",
    )
    if not files:
        st.session_state.pop(_UPLOAD, None)
        _after_import(page)
        _templates(page)
        return
    st.session_state.pop(_IMPORTED, None)
    key = "-".join(file.file_id for file in files)
    if _UPLOAD not in st.session_state or st.session_state[_UPLOAD].key != key:
        st.session_state[_UPLOAD] = Upload(key, [SourceFile(file.name, file.getvalue()) for file in files])
    upload: Upload = st.session_state[_UPLOAD]
    with _asking(upload):
        _review(page, upload)


@contextmanager
def _asking(upload: Upload) -> Iterator[None]:
    """Turn a new question into radio buttons, and any other error into a message where it arose."""
    with plain_errors():
        try:
            yield
        except NeedsAnswer as question:
            if question.key in upload.questions:
                raise
            upload.questions[question.key] = question
            st.rerun()


def _templates(page: Page) -> None:
    page.notes("Use the file you have: its columns can have any names. Or start from a template.")
    with st.container(horizontal=True):
        for kind in FIELDS:
            label, name = f"{kind.capitalize()} template", f"template_{kind}.csv"
            st.download_button(
                label, template_text(kind), name, "text/csv", on_click="ignore", icon=":material/download:"
            )
    page.how_to_read(_HOW_TO_READ)


def _after_import(page: Page) -> None:
    if _IMPORTED in st.session_state:
        sources, result = st.session_state[_IMPORTED]
        if page.registry.number == result.version and page.workspace.folder == page.home.folder:
            page.notes(*map(plain_text, after_import(page.registry)))
            for source, report in zip(sources, result.files, strict=True):
                _problems(page, source, report)


def _open(upload: Upload, asked: Recipe, known: dict[str, Recipe]) -> tuple[Sheet, Recipe]:
    if upload.opened is None or upload.opened[0] != asked:
        first, *others = upload.sources
        with first.named_in_errors():
            sheet, recipe = layouts.open_as_before(first, asked, known)
        for other in others:
            with other.named_in_errors():
                if rearranged(open_sheet(other, recipe)).signature != sheet.signature:
                    raise InputError(f"Its columns differ from those of {first.name}. Import it on its own.")
        upload.opened = (asked, sheet, recipe)
    return upload.opened[1:]


def _review(page: Page, upload: Upload) -> None:
    with st.container():
        answers = view_questions.answers(upload.questions, upload.key)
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
            page.answer("Some columns are in doubt. Choose each below, or (none) to do without it.")
            page.notes(*unanswered)
        elif None not in answers.values():
            run = partial(import_files, page.home, upload.sources, recipe, who=page.user.name, **options)
            result = _verdict(page, upload, run, (repr(recipe), options, page.registry.version))
    for report in result.files if result else ():
        page.table(words.columns_table(report), downloads=False)
        page.notes(*words.left_out(report))
    page.how_to_read(_HOW_TO_READ)


def _form(
    page: Page, upload: Upload, sheet: Sheet, earlier: Recipe | None
) -> tuple[Recipe, dict[str, Any], list[str]]:
    key = f"{upload.key}-{sheet.signature}"
    page.heading("Which column is which")
    as_before = " The choices are those of the last file with these columns." if earlier else ""
    page.notes(f"Read as {sheet.layout}.{as_before}")
    recipe, unanswered = view_mapping.mapping_form(sheet, earlier, key)
    recipe = view_mapping.everyday_choices(sheet, recipe, key)
    with st.expander("The file's first rows"):
        page.table(view_mapping.first_rows(sheet), heading=False, downloads=False)
    with st.expander("More choices: dates covered, other columns, row filter, replacing"):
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
            st.text_input(
                "Sheet", placeholder="The one that looks like data", width=320, key=f"{upload.key}-sheet"
            )
        case "text" | "gzip" if "encoding" not in upload.questions:
            st.text_input(
                "Text encoding", placeholder="As the file shows", width=320, key=f"{upload.key}-encoding"
            )


def _storing_choices(page: Page, recipe: Recipe, key: str) -> dict[str, Any]:
    options: dict[str, Any] = {}
    has_data = bool(page.home.versions())
    if has_data:
        label = f"This is a full extract: replace all the {recipe.kind} stored so far"
        options["replace_stored"] = st.checkbox(label, key=f"{key}-replace")
    if recipe.kind == "episodes":
        with st.container(width=420):
            options["merge_days"] = merge_days_input(
                page.registry.settings if has_data else Settings(), f"{key}-merge"
            )
    return options


def _verdict(
    page: Page, upload: Upload, run: Callable[..., ImportResult], request: Any
) -> ImportResult | None:
    """Rehearse the import, say what it would do, and offer to do it."""
    if upload.checked is None or upload.checked[0] != request:
        is_large = sum(source.size for source in upload.sources) > _CHECKED_AT_ONCE_BYTES
        if is_large and not upload.questions and not st.button("Check the file", type="primary"):
            return None
        with progress_bar() as progress:
            upload.checked = (request, run(dry_run=True, progress=progress))
    result = upload.checked[1]
    for number, report in enumerate(result.files):
        name = f"{report.name}: " if len(result.files) > 1 else ""
        page.answer(name + words.forecast(report), words.accounting(report))
        notes = words.file_notes(report)
        if report.preview:
            page.callout(" ".join([*words.belief(report), "If that looks wrong, check the choices below."]))
            page.chart(picture_chart(report.preview, report.kind == "headcounts"), f"picture-{number}")
        for caution in (note for note in notes if isinstance(note, Caution)):
            page.callout(plain_text(caution), "warning")
        plain = [plain_text(note) for note in notes if not isinstance(note, Caution)]
        page.notes(words.mapping_summary(report), *plain)
    page.notes(*map(plain_text, words.result_notes(result)))
    if result.changes and st.button("Import", type="primary"):
        with progress_bar() as progress:
            done = run(progress=progress)
            st.session_state[_IMPORTED] = (upload.sources, done)
            st.session_state[_ROUND] = st.session_state.get(_ROUND, 0) + 1
        announce(
            " ".join([f"Imported {counted(len(done.files), 'file')}.", *map(words.accounting, done.files)])
        )
    for source, report in zip(upload.sources, result.files, strict=True):
        _problems(page, source, report)
    return result


def _problems(page: Page, source: SourceFile, report: FileReport) -> None:
    if not (report.set_aside_lines or report.flagged_lines):
        return
    page.table(words.problems_table(report, on_page=True), downloads=False)
    if report.has_rows_to_fix:
        page.download(
            "Download the rows to fix",
            f"{PurePath(source.name).stem}-to-fix.csv",
            lambda: words.rows_as_csv(rows_to_fix(source, report)),
            "text/csv",
            personal=True,
            help="The rows as they are in your file, with ids and names. Keep it as safe as the file itself.",
        )
