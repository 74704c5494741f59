"""The blocks of a document. The screen, the terminal and each kind of file show the same ones.

Every text is a message or users' text, unescaped. A blank text is skipped, and so is a block left with none.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from sabs_core.language import in_words, joined, labelled
from sabs_core.present.charts import Drawing
from sabs_core.present.table import Table
from sabs_core.registry.selection import Selection

Tone = Literal["info", "good", "warning", "error"]


class _Sentences:
    def __init__(self, *sentences: str) -> None:
        self.sentences = tuple(filter(None, sentences))


class Answer(_Sentences):
    """The page's answer: the first sentence large, the others beneath it."""


class EarlyAnswer(Answer):
    """Shown on screen only, until the next answer is ready to take its place."""


class Heading(_Sentences):
    """Over the blocks that follow. It may be a whole sentence."""


class Text(_Sentences):
    """A paragraph."""


class Notes(_Sentences):
    """Small print, a line for each."""


class Help(_Sentences):
    """How to read the page, a point for each. `**Stars**` make words bold."""


class Caution(_Sentences):
    """What changes how the answer should be taken."""

    def __init__(self, *sentences: str, tone: Tone = "warning") -> None:
        super().__init__(*sentences)
        self.tone = tone


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    note: str = ""
    """One short line."""
    definition: str = ""
    """Shown on hovering. Say it in the page's help too, for print."""


@dataclass(frozen=True)
class Tiles:
    """The few figures that support the answer, side by side."""

    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Link:
    """To a page, by its folder, showing `selection` with these URL options."""

    page: str
    selection: Selection
    options: Mapping[str, str] = field(default_factory=dict)
    label: str = ""
    icon: str | None = None


@dataclass(frozen=True)
class Chart:
    drawing: Drawing | None
    """None where there is too little to draw."""
    description: str
    """For those who cannot see it."""
    on_click: Callable[[Any], Link | None] | None = None
    """Where a click on the mark with this id leads."""
    is_sketch: bool = False
    """A small picture, on screen too, with no legend, axis titles or hovering."""


@dataclass(frozen=True)
class Rows:
    table: Table
    key: str = ""
    """The `--show` value that prints it."""
    has_heading: bool = True
    newest_first: bool = False
    is_shown: bool = True
    """False for the figures behind a chart, which only Excel and the terminal give."""


@dataclass(frozen=True)
class Cell:
    text: str = ""
    fill: str = ""
    """A colour, as #rrggbb. The text takes whichever of black and white can be read on it."""
    is_bold: bool = False
    hover: str = ""


@dataclass(frozen=True)
class HeatMap:
    """Shaded cells. Where not all columns fit, the last are the ones in view."""

    description: str
    columns: Sequence[str]
    rows: Sequence[tuple[str, Sequence[Cell]]]


@dataclass(frozen=True)
class Details:
    """A click away on screen; under its title elsewhere."""

    title: str
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Card:
    """One item of an agenda, in a frame. A sketch among its blocks stands beside the rest."""

    title: str
    blocks: Sequence["Block"]
    badges: Sequence[str] = ()
    tone: Tone = "info"


@dataclass(frozen=True)
class Links:
    """On screen only."""

    links: Sequence[Link]
    note: str = ""


class Controls:
    """On screen only: the controls of the options with these names. With a title they are a click away."""

    def __init__(self, *names: str, title: str = "", slot: "Slot | None" = None) -> None:
        self.names, self.title = names, title
        self.slot = slot
        """Drawn after them, in the same fold."""


@dataclass(frozen=True)
class Slot:
    """On screen only: the place of Streamlit code that the page supplies under this name."""

    name: str
    arguments: tuple[Any, ...] = ()


Block = (
    Answer | Heading | Text | Notes | Help | Caution | Tiles | Chart | Rows | HeatMap | Details | Card
) | (Links | Controls | Slot)


def is_blank(block: Block) -> bool:
    if isinstance(block, Details):
        return all(map(is_blank, block.blocks))
    if isinstance(block, Chart):
        return block.drawing is None
    return isinstance(block, _Sentences) and not block.sentences


def flattened(blocks: Iterable[Block]) -> Iterator[Block]:
    """Each block that is not blank, followed by any inside it."""
    for block in blocks:
        if not is_blank(block):
            yield block
            if isinstance(block, Details | Card):
                yield from flattened(block.blocks)


def sentences(blocks: Iterable[Block]) -> list[str]:
    """What the blocks say as plain text: a line for each sentence, tile and card."""
    lines: list[str] = []
    for block in flattened(blocks):
        if isinstance(block, Help):
            lines += [in_words(point).replace("**", "") for point in block.sentences]
        elif isinstance(block, Tiles):
            lines += [joined([labelled(tile.label, tile.value), tile.note], " · ") for tile in block.tiles]
        elif isinstance(block, Card):
            lines.append(joined([block.title, *block.badges], " · "))
        elif isinstance(block, _Sentences) and not isinstance(block, EarlyAnswer):
            lines += block.sentences
    return lines


@dataclass(frozen=True)
class Printout:
    """A document with everything worked out, ready to be written to a file."""

    title: str
    about: Sequence[str]
    """Lines that state its filters, its data version and whether small counts are hidden."""
    is_synthetic: bool
    sections: Sequence[tuple[str, Sequence[Block]]]
    """Each one's heading, which may be blank, and its blocks."""
