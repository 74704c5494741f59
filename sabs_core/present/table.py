"""A result table, described once for the screen, the terminal and every kind of file."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sabs_core.language import NO_VALUE, in_words, joined, msg
from sabs_core.present.text import HIDDEN, for_html, is_missing


@dataclass(frozen=True)
class Column:
    name: str
    """In the frame, and in the CSV and JSON that scripts read."""
    label: str
    format: str | None = None
    """A format spec such as `,.0f`, `.2f` or `.1%`; None for text, dates and yes/no."""
    count: bool = False
    """It counts episodes or people, so small values are hidden."""
    reveals: tuple[str, ...] = ()
    """The columns it could give back. It is hidden in any row where one of them is."""
    on_screen: bool = True
    """False for a column that only downloads and scripts need."""
    describes: str | None = None
    """A count column whose people it describes but does not count. It is hidden where they are few."""


def count_column(name: str, label: str, reveals: tuple[str, ...] = ()) -> Column:
    return Column(name, label, ",.0f", count=True, reveals=reveals)


def messages_column(messages: Iterable[str | None], index: pd.Index | None = None) -> pd.Series:
    """A column that keeps messages as they are. Left to itself, pandas would make plain strings of them."""
    return pd.Series(list(messages), index=index, dtype=object)


@dataclass(frozen=True)
class Pooling:
    """How a table's small groups merge into one, since even a name in a list says that someone is in it."""

    groups: str
    """The column of their names."""
    size: str
    """A column of the frame, listed or not, with the number of people in each row's whole group."""
    adds: tuple[str, ...]
    """The columns that add up. The others are blank for the pool."""
    within: tuple[str, ...] = ()
    """Where a group has several rows, the columns that tell them apart."""


@dataclass(frozen=True)
class Table:
    title: str
    frame: pd.DataFrame
    """It may hold more than `columns` lists, for charts; only listed columns are suppressed and exported.

    Our own words in it are terms, or messages in a column made by `messages_column`.
    """
    columns: tuple[Column, ...]
    sums: tuple[tuple[str, ...], ...] = ()
    """Rows that share these key columns add up to a total that is shown, in one of them or elsewhere.

    `((),)` says that all rows do; `(("week",), ("group",))` that each week's and each group's rows do.
    """
    personal: bool = False
    """Rows are individuals: for editors only, and never suppressed."""
    pooling: Pooling | None = None
    hidden: pd.DataFrame | None = None
    """Set by `suppress`: which cells it blanked."""
    hidden_below: int = 0
    hides_zero: bool = False
    is_pooled: bool = False

    def is_hidden(self, name: str) -> np.ndarray:
        if self.hidden is None or name not in self.hidden:
            return np.zeros(len(self.frame), dtype=bool)
        return self.hidden[name].to_numpy()

    def reversed(self) -> "Table":
        hidden = None if self.hidden is None else self.hidden.iloc[::-1]
        return replace(self, frame=self.frame.iloc[::-1], hidden=hidden)

    @property
    def footnote(self) -> str:
        hidden = msg(
            "Counts of {least} to {most} are hidden, with figures that would give them back.",
            least=int(not self.hides_zero),
            most=self.hidden_below - 1,
        )
        hides_any = self.hidden is not None and self.hidden.to_numpy().any()
        pooled = msg("Small groups are pooled as Other.")
        return joined([hidden if hides_any else "", pooled if self.is_pooled else ""])

    @property
    def shown_columns(self) -> list[Column]:
        return [column for column in self.columns if column.on_screen]

    def texts(self, column: Column, rows: int | None = None) -> list[str]:
        """The column's first `rows` cells, in the reader's language."""
        cells: Iterable = zip(
            self.frame[column.name].iloc[:rows].tolist(), self.is_hidden(column.name), strict=False
        )
        return [in_words(HIDDEN) if hidden else _text(value, column) for value, hidden in cells]


def _text(value: Any, column: Column) -> str:
    if is_missing(value):
        return NO_VALUE
    if isinstance(value, bool | np.bool_):
        return in_words(msg("Yes") if value else msg("No"))
    return in_words(value, column.format or "")


def table_html(table: Table, rows: int | None = None) -> str:
    """An escaped `<table>` of the first `rows` rows. Cells have the class `number`, `short` or `long`."""
    columns = table.shown_columns
    texts = [table.texts(column, rows) for column in columns]
    classes = [
        "number" if column.format else "short" if max(map(len, cells), default=0) <= 26 else "long"
        for column, cells in zip(columns, texts, strict=True)
    ]

    def row(tag: str, cells: Iterable[str]) -> str:
        pairs = zip(classes, cells, strict=True)
        return "<tr>" + "".join(f'<{tag} class="{c}">{for_html(cell)}</{tag}>' for c, cell in pairs) + "</tr>"

    body = "".join(row("td", cells) for cells in zip(*texts, strict=True))
    head = row("th", (column.label for column in columns))
    return f'<table aria-label="{for_html(table.title)}"><thead>{head}</thead><tbody>{body}</tbody></table>'
