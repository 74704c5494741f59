"""Every kind of block, in every kind of file."""

import io
import subprocess
import sys
import zipfile
from gettext import NullTranslations

import docx
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from sabs_core.language import Language, msg, speaking
from sabs_core.present import blocks as b
from sabs_core.present.charts import Line, Panel
from sabs_core.present.export import to_csv
from sabs_core.present.files import FILE_KINDS, file_content
from sabs_core.present.html import block_html
from sabs_core.present.table import Column, Table

HOSTILE = '=cmd() <script>"$x^$" \x01'
DRAWING = Panel([Line([1, 2, 3], [4, 6, 5], HOSTILE)], height=200)


def table(title, rows=2, **more):
    frame = pd.DataFrame({"name": [f"{title} {n}." for n in range(rows)], "days": range(rows)})
    return Table(title, frame, (Column("name", msg("Name")), Column("days", "Days", ",.0f")), **more)


TILES = b.Tiles([b.Tile("Days lost", "1,204", "Up a tenth", HOSTILE)])
CELLS = [b.Cell("1.5", "#003355" if week % 2 else "", True, HOSTILE) for week in range(20)]
BLOCKS = [
    b.EarlyAnswer("Too early"),
    b.Answer(msg("The answer."), HOSTILE),
    b.Caution("Take care."),
    TILES,
    b.Chart(DRAWING, "A line"),
    b.Chart(None, "Not drawn"),
    b.Heading("A heading"),
    b.Text("A paragraph."),
    b.Notes("Small print."),
    b.Card("A card", [TILES, b.Chart(DRAWING, "A sketch", is_sketch=True)], ["New"], "error"),
    b.HeatMap("By week", [f"W{week:02}" for week in range(20)], [(HOSTILE, CELLS)]),
    b.Rows(table("Week", 70), newest_first=True),
    b.Rows(table(HOSTILE)),
    b.Rows(table("Behind"), is_shown=False),
    b.Details("More", [b.Text("Inside."), b.Rows(table("Worker", personal=True))]),
    b.Details("Only controls", [b.Controls("by"), b.Slot("form"), b.Links([])]),
    b.Help("A **signal** is a reason to look."),
]
PRINTOUT = b.Printout("Sickness absence", ["All units"], True, [("Overview", BLOCKS)])


def text_of(content, suffix):
    if suffix == ".html":
        return content.decode()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return "".join(archive.read(name).decode() for name in archive.namelist() if name.endswith(".xml"))


@pytest.fixture(scope="module")
def files():
    return {suffix: file_content(PRINTOUT, suffix) for suffix in FILE_KINDS}


@pytest.mark.parametrize("suffix", FILE_KINDS)
def test_a_file_says_what_the_page_says_and_names_nobody(files, suffix):
    text = text_of(files[suffix], suffix)
    said = ["Sickness absence", "Synthetic demo data", "All units", "Overview", "The answer.", "Take care."]
    said += ["1,204", "A heading", "A paragraph.", "Small print.", "A card", "Inside.", "a reason to look"]
    assert [words for words in said if words not in text] == []
    unsaid = ["Too early", "Not drawn", "Worker", "Only controls", "**", "<script>"]
    assert [words for words in unsaid if words in text] == []
    assert ("Behind 1." in text) == (suffix == ".xlsx")


@pytest.mark.parametrize("suffix", [".html", ".docx"])
def test_paper_keeps_the_latest_rows_and_columns(files, suffix):
    text = text_of(files[suffix], suffix)
    assert "Week 69." in text and "Week 9." not in text and "Only 60 of 70 rows" in text
    assert ">W19<" in text and ">W00<" not in text
    assert '="A line"' in text and '="A sketch"' in text


def test_the_web_page_loads_nothing(files):
    page = files[".html"].decode()
    assert "default-src 'none'" in page and "http" not in page.replace("http-equiv", "")
    assert "<b>signal</b>" in page and "background: #003355; color: #ffffff" in page


def test_word_has_real_headings_and_repeating_headers_and_no_author(files):
    document = docx.Document(io.BytesIO(files[".docx"]))
    styles = {paragraph.text: paragraph.style.name for paragraph in document.paragraphs}
    assert (styles["Overview"], styles["A heading"]) == ("Heading 1", "Heading 2")
    assert "tblHeader" in document.tables[-1].rows[0]._tr.xml
    assert document.core_properties.author == "" and round(document.sections[0].page_width.mm) == 210


def test_word_leaves_room_for_each_word_of_a_header():
    labels = ["Absences", *(f"Model {n}" for n in range(7))]
    frame = pd.DataFrame({label: ["0.96 (0.92–1.00) or so"] for label in labels} | {"Absences": [7]})
    rows = b.Rows(Table("Wide", frame, tuple(Column(label, label) for label in labels)))
    content = file_content(b.Printout("", [], False, [("", [rows])]), ".docx")
    widths = [column.width.mm for column in docx.Document(io.BytesIO(content)).tables[0].columns]
    assert widths[0] > 15 and sum(widths) == pytest.approx(178, abs=0.2)


def test_excel_has_every_row_and_no_formula(files):
    book = CalamineWorkbook.from_filelike(io.BytesIO(files[".xlsx"]))
    assert book.sheet_names[:2] == ["Summary", "Week"] and len(book.sheet_names) == 4
    assert [row[1] for row in book.get_sheet_by_name("Week").to_python()[-70:]] == list(range(70))
    assert "<f>" not in text_of(files[".xlsx"], ".xlsx")


class Shouting(NullTranslations):
    def gettext(self, message):
        return message if "{" in message else message.upper()


@pytest.mark.parametrize("suffix", FILE_KINDS)
def test_files_are_in_the_readers_language_and_csv_is_not(suffix):
    blocks = [b.Answer(msg("The answer.")), b.Rows(table("Week"))]
    with speaking(Language("es", Shouting())):
        text = text_of(file_content(b.Printout("", [], True, [("", blocks)]), suffix), suffix)
        assert to_csv(table("Week"), labels=True).startswith("Name,")
    assert "THE ANSWER." in text and ">NAME<" in text and "SYNTHETIC DEMO DATA" in text


def test_the_screen_shows_400_rows_and_skips_blank_blocks():
    html = block_html(b.Rows(table("Week", 401), has_heading=False))
    assert html.count("<tr>") == 401 and "Only 400 of 401 rows" in html and "<h2" not in html
    assert block_html(b.Text("")) == block_html(b.Tiles([])) == ""


def test_a_writers_library_loads_only_when_it_is_used():
    script = "import sys, sabs_core.present.files, sabs_core.present.html; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert {"matplotlib", "docx"}.isdisjoint(loaded.split())
