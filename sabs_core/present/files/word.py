"""A printout as a Word document on A4, whose text and tables can be edited."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import docx
import numpy as np
from docx.document import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from sabs_core.language import joined, readers_language
from sabs_core.present import blocks as b
from sabs_core.present.charts.in_print import chart_image
from sabs_core.present.files import MOST_ROWS, SYNTHETIC
from sabs_core.present.html import first_rows, for_xml, ink_on

_TEXT_WIDTH = 178  # millimetres
_STYLES = {"Lead": (13, 4), "Small Print": (9, 3), "Table Text": (9, 1), "Wide Table": (7, 1)}
"""The size of the type and the space around it, in points."""
_LETTERS_ACROSS = {"Table Text": 88, "Wide Table": 113}  # even in a wide font, if Calibri is missing
_FILLS = {"info": "#DEEDF5", "good": "#DEF2ED", "warning": "#FCF2DE", "error": "#FAEADE"}
_TABLE_STYLE = "Table Grid"
_HEADER_FILL = "#F0EFED"


def write(printout: b.Printout) -> bytes:
    document = _blank(printout)
    document.add_heading(for_xml(printout.title), 0)
    _add(document, b.Caution(SYNTHETIC if printout.is_synthetic else ""), 1)
    _add(document, b.Notes(*printout.about), 1)
    for heading, blocks in printout.sections:
        _add(document, b.Heading(heading), 1)
        for block in b.flattened(blocks):
            _add(document, block, 2 if heading else 1)
    content = io.BytesIO()
    document.save(content)
    return content.getvalue()


def _blank(printout: b.Printout) -> Document:
    document = docx.Document()
    page = document.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm((210 - _TEXT_WIDTH) / 2)
    page.footer.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.RIGHT
    page.footer.paragraphs[0]._p.append(_element("fldSimple", instr="PAGE"))
    properties = document.core_properties
    properties.author = properties.last_modified_by = properties.comments = ""
    properties.created = properties.modified = datetime.now(UTC)
    properties.title = for_xml(printout.title)[:255]
    normal = document.styles["Normal"]
    normal.font.name, normal.font.size, normal.paragraph_format.space_after = "Calibri", Pt(10.5), Pt(6)
    normal.element.rPr.append(_element("lang", val=readers_language().code))
    for name, (size, space) in _STYLES.items():
        style = document.styles.add_style(name, normal.type)
        style.base_style, style.font.size, style.font.bold = normal, Pt(size), name == "Lead"
        style.paragraph_format.space_before = style.paragraph_format.space_after = Pt(space)
        style.paragraph_format.line_spacing = 1
    # Pale lines and narrow margins, which leave a wide table room for its numbers.
    grid = document.styles[_TABLE_STYLE].element
    for border in grid.xpath(".//w:tblBorders/*"):
        border.set(qn("w:color"), "CCCCCC")
    for margin in grid.xpath(".//w:tblCellMar/w:left | .//w:tblCellMar/w:right"):
        margin.set(qn("w:w"), "40")
    return document


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})


def _shading(fill: str) -> Any:
    return _element("shd", val="clear", fill=fill[1:])


def _add(document: Document, block: b.Block, level: int) -> None:
    """Adds `block` without the blocks inside it. `level` is that of its heading."""
    if b.is_blank(block):
        return
    match block:
        case b.Answer():
            document.add_paragraph(for_xml(block.sentences[0]), "Lead")
            _add(document, b.Text(*block.sentences[1:]), level)
        case b.Heading():
            document.add_heading(for_xml(joined(block.sentences)), level)
        case b.Text():
            document.add_paragraph(for_xml(joined(block.sentences)))
        case b.Notes():
            for sentence in block.sentences:
                document.add_paragraph(for_xml(sentence), "Small Print")
        case b.Help():
            for point in block.sentences:
                paragraph = document.add_paragraph(style="Small Print")
                for rank, part in enumerate(for_xml(point).split("**")):
                    paragraph.add_run(part).bold = rank % 2 == 1
        case b.Caution():
            paragraph = document.add_paragraph(for_xml(joined(block.sentences, "\n")))
            paragraph.paragraph_format.element.get_or_add_pPr().append(_shading(_FILLS[block.tone]))
        case b.Tiles():
            for tile in block.tiles:
                paragraph = document.add_paragraph(f"{for_xml(tile.label)}: ", "List Bullet")
                paragraph.add_run(for_xml(tile.value)).bold = True
                paragraph.add_run(f" · {for_xml(tile.note)}" if tile.note else "")
        case b.Chart() if block.drawing is not None:
            image = io.BytesIO(chart_image(block.drawing, "png", is_sketch=block.is_sketch))
            document.add_picture(image)._inline.docPr.set("descr", for_xml(block.description))
        case b.Rows() if block.is_shown:
            table, notes = first_rows(block, MOST_ROWS)
            _add(document, b.Heading(table.title if block.has_heading else ""), level)
            columns = table.shown_columns
            texts = zip(*(table.texts(column, MOST_ROWS) for column in columns), strict=True)
            rows = [list(map(b.Cell, row)) for row in texts]
            _add_table(document, [one.label for one in columns], rows, [bool(one.format) for one in columns])
            _add(document, notes, level)
        case b.HeatMap():
            rows = [[b.Cell(name), *cells] for name, cells in block.rows]
            _add_table(document, ["", *block.columns], rows, [False, *[True] * len(block.columns)])
        case b.Details():
            _add(document, b.Heading(block.title), level)
        case b.Card():
            _add(document, b.Heading(joined([block.title, *block.badges], " · ")), level + 1)


def _add_table(
    document: Document, header: Sequence[str], rows: list[list[b.Cell]], are_numbers: Sequence[bool]
) -> None:
    rows = [[b.Cell(label, _HEADER_FILL, is_bold=True) for label in header], *rows]
    table = document.add_table(len(rows), len(are_numbers), _TABLE_STYLE)
    table.autofit = False
    widths, style_name = _column_widths([[for_xml(cell.text) for cell in cells] for cells in rows])
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    style = document.styles[style_name].style_id
    for row, cells in zip(table.rows, rows, strict=True):
        row._tr.get_or_add_trPr().append(_element("cantSplit"))
        for target, cell, width, is_number in zip(row.cells, cells, widths, are_numbers, strict=False):
            target.width = width
            _fill_cell(target, cell, style, is_number)
    table.rows[0]._tr.get_or_add_trPr().append(_element("tblHeader"))
    # Word would join two tables with nothing between them.
    document.add_paragraph(style="Wide Table")


def _column_widths(rows: list[list[str]]) -> tuple[list[Mm], str]:
    """And the style of the text. Each column has room for its longest word before any for whole cells."""
    least, wanted = np.zeros((2, len(rows[0])))  # letters, with one for the margins
    for at, (header, *cells) in enumerate(zip(*rows, strict=True)):
        # The header is bold, and keeps any line breaks of its own.
        words = [1.15 * len(word) for word in header.split("\n" if "\n" in header else None)]
        words += [min(len(word), 20) for cell in cells for word in cell.split()]
        least[at] = max([3, *words]) + 1
        wanted[at] = max(least[at], len(header) / 3, *(min(len(cell), 36) + 1 for cell in cells)) + 1
    style = "Table Text" if (least + wanted).sum() / 2 <= _LETTERS_ACROSS["Table Text"] else "Wide Table"
    spare = (_LETTERS_ACROSS[style] - least.sum()) / (wanted - least).sum()
    letters = least + np.clip(spare, 0, 1) * (wanted - least)
    return [Mm(_TEXT_WIDTH * share) for share in letters / letters.sum()], style


def _fill_cell(target: Any, cell: b.Cell, style_id: str, is_number: bool) -> None:
    paragraph = target.paragraphs[0]
    paragraph._p.style = style_id  # by name, each cell would search every style
    paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if is_number else None
    run = paragraph.add_run(for_xml(cell.text))
    run.bold = cell.is_bold or None
    if cell.fill:
        target._tc.get_or_add_tcPr().append(_shading(cell.fill))
        run.font.color.rgb = RGBColor.from_string(ink_on(cell.fill)[1:])
