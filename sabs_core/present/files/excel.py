"""A printout as a workbook: what it says on the first sheet, then each table in full."""

from collections.abc import Iterator, Sequence

from sabs_core.language import in_words
from sabs_core.present import blocks as b
from sabs_core.present.export import to_xlsx
from sabs_core.present.files import SYNTHETIC


def write(printout: b.Printout) -> bytes:
    about = [*([SYNTHETIC] if printout.is_synthetic else []), *filter(None, printout.about)]
    summary: list[Sequence[str]] = [[line] for line in [printout.title, *about]]
    tables = {}
    for heading, blocks in printout.sections:
        summary += [[], [heading]] if heading else [[]]
        for block in b.flattened(blocks):
            summary += _lines(block)
            if isinstance(block, b.Rows):
                # Two sections may show the same table.
                tables[id(block.table)] = block.table
    return to_xlsx(list(tables.values()), about, summary)


def _lines(block: b.Block) -> Iterator[Sequence[str]]:
    match block:
        case b.Help():
            yield from ([in_words(point).replace("**", "")] for point in block.sentences)
        case b.Answer() | b.Heading() | b.Text() | b.Notes() | b.Caution():
            yield from ([sentence] for sentence in block.sentences)
        case b.Tiles():
            yield from ([tile.label, tile.value, tile.note] for tile in block.tiles)
        case b.Details():
            yield [block.title]
        case b.Card():
            yield [block.title, *block.badges]
