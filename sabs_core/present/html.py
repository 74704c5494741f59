"""Blocks as escaped HTML, for the screen and for files. Their look is in blocks.css."""

import base64
import re
from collections.abc import Iterable
from pathlib import Path

from sabs_core.language import in_words, msg
from sabs_core.present import blocks as b
from sabs_core.present.table import Table, table_html
from sabs_core.present.text import for_html

STYLESHEET = Path(__file__).with_name("blocks.css")

_MOST_ROWS = 400


def for_xml(text: object) -> str:
    """In words, without the characters that XML refuses. It is not escaped."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "", in_words(text))


def ink_on(fill: str) -> str:
    """Black or white, whichever has the greater contrast with `fill`."""
    red, green, blue = ((part / 255) ** 2.2 for part in bytes.fromhex(fill[1:]))
    return "#000000" if 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.18 else "#ffffff"


def first_rows(block: b.Rows, most: int) -> tuple[Table, b.Notes]:
    """The table in the order shown, and the notes to put under its first `most` rows."""
    table = block.table.reversed() if block.newest_first else block.table
    cut = msg(
        "Only {shown:,.0f} of {rows:,.0f} rows are shown. The Excel download has them all.",
        shown=most,
        rows=len(table.frame),
    )
    return table, b.Notes(cut if len(table.frame) > most else "", table.footnote)


def block_html(block: b.Block, most_rows: int = _MOST_ROWS) -> str:
    """Blank for a block that is blank, not shown, or needs Streamlit. A chart becomes a picture."""
    if b.is_blank(block):
        return ""
    match block:
        case b.Answer():
            lead, *rest = block.sentences
            beneath = _element("p", _run_on(rest)) if rest else ""
            return _element("div", _element("p", for_html(lead), "sabs-lead") + beneath, "sabs-answer")
        case b.Heading():
            return _element("h2", _run_on(block.sentences), "sabs-heading")
        case b.Text():
            return _element("p", _run_on(block.sentences), "sabs-text")
        case b.Notes():
            return _element("div", _each("p", map(for_html, block.sentences)), "sabs-small")
        case b.Help():
            points = (re.sub(r"\*\*(.+?)\*\*", r"<b>\1</b>", for_html(point)) for point in block.sentences)
            return _element("div", _each("p", points), "sabs-help")
        case b.Caution():
            lines = "\n".join(map(for_html, block.sentences))
            return _element("div", lines, f"sabs-callout sabs-{block.tone}")
        case b.Tiles() if block.tiles:
            return _element("div", "".join(map(_tile, block.tiles)), "sabs-tiles")
        case b.Chart():
            return _picture(block)
        case b.Rows() if block.is_shown:
            table, notes = first_rows(block, most_rows)
            heading = block_html(b.Heading(table.title)) if block.has_heading else ""
            rows = f'<div class="sabs-table" tabindex="0">{table_html(table, most_rows)}</div>'
            return heading + rows + block_html(notes)
        case b.HeatMap():
            return _heat_map(block)
        case b.Details():
            return "".join(block_html(inner, most_rows) for inner in [b.Heading(block.title), *block.blocks])
        case b.Card():
            return _card(block, most_rows)
    return ""


def _element(tag: str, content: str, classes: str = "") -> str:
    return f'<{tag} class="{classes}">{content}</{tag}>' if classes else f"<{tag}>{content}</{tag}>"


def _each(tag: str, contents: Iterable[str]) -> str:
    return "".join(_element(tag, content) for content in contents)


def _run_on(sentences: Iterable[str]) -> str:
    return " ".join(map(for_html, sentences))


def _hover(text: str) -> str:
    return f' title="{for_html(text)}"' if text else ""


def _tile(tile: b.Tile) -> str:
    content = _element("span", for_html(tile.label)) + _element("strong", for_html(tile.value))
    return f"<div{_hover(tile.definition)}>{content}{_element('small', for_html(tile.note))}</div>"


def _picture(chart: b.Chart) -> str:
    # matplotlib is slow to load, and most pages need none of it.
    from sabs_core.present.charts.in_print import chart_image

    assert chart.drawing is not None
    image = base64.b64encode(chart_image(chart.drawing, "svg", is_sketch=chart.is_sketch)).decode()
    look = "sabs-sketch" if chart.is_sketch else "sabs-chart"
    return f'<img class="{look}" alt="{for_html(chart.description)}" src="data:image/svg+xml;base64,{image}">'


def _heat_map(heat: b.HeatMap) -> str:
    names = (for_html(name).replace("\n", "<br>") for name in heat.columns)
    head = "".join(f'<th scope="col">{name}</th>' for name in names)
    corner = f'<th scope="col">{for_html(msg("Group"))}</th>'
    rows = (f'<th scope="row">{for_html(name)}</th>{"".join(map(_cell, cells))}' for name, cells in heat.rows)
    return (
        f'<div class="sabs-heat" tabindex="0"><table aria-label="{for_html(heat.description)}">'
        f"<thead><tr>{corner}{head}</tr></thead><tbody>{_each('tr', rows)}</tbody></table></div>"
    )


def _cell(cell: b.Cell) -> str:
    look = f' style="background: {for_html(cell.fill)}; color: {ink_on(cell.fill)}"' if cell.fill else ""
    text = _element("b", for_html(cell.text)) if cell.is_bold else for_html(cell.text)
    return f"<td{_hover(cell.hover)}{look}>{text}</td>"


def _card(card: b.Card, most_rows: int) -> str:
    badges = (_element("span", for_html(badge), "sabs-badge") for badge in card.badges if badge)
    beside = inside = ""
    for block in card.blocks:
        if isinstance(block, b.Chart) and block.is_sketch:
            beside += block_html(block)
        else:
            inside += block_html(block, most_rows)
    title = _element("h3", " ".join([for_html(card.title), *badges]))
    body = _element("div", _element("div", inside) + beside, "sabs-card-body")
    return _element("article", title + body, f"sabs-card sabs-{card.tone}")
