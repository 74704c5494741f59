"""A chart, described once as data. `on_screen` draws it with Plotly, and `in_print` with matplotlib.

Every text is a message or users' text, unescaped. A missing value leaves a gap. Colours are #rrggbb.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from sabs_core.present.style import EXPECTED, OBSERVED, Dash, Symbol

Values = ArrayLike | Sequence[Any]
"""Numbers, dates or, along a category axis, texts."""


@dataclass(frozen=True)
class Line:
    x: Values
    y: Values
    name: str = ""
    """In the legend. Marks with one name share an entry, and a mark with no points is only an entry."""
    colour: str = OBSERVED
    dash: Dash = "solid"
    width: float = 2
    is_stepped: bool = False
    """Each value holds until the next x."""
    has_dots: bool = False
    hover: Sequence[str] = ()
    """A text for each point, in which a newline breaks the line. Without it, a named line shows its value."""
    opacity: float = 1


@dataclass(frozen=True)
class Band:
    """The area between two curves."""

    x: Values
    lower: Values
    upper: Values
    name: str = ""
    colour: str = OBSERVED
    opacity: float = 0.2


@dataclass(frozen=True)
class Dots:
    x: Values
    y: Values
    name: str = ""
    colour: str | Sequence[str] = OBSERVED
    symbol: Symbol = "circle"
    is_open: bool = False
    size: float | Sequence[float] = 8
    interval: tuple[Values, Values] | None = None
    """The lower and upper ends of a vertical bar through each."""
    labels: Sequence[str] = ()
    """Written beside each, on the side where there is room. Blank for none."""
    hover: Sequence[str] = ()
    ids: Sequence[Any] = ()
    """What a click on each returns: a text or a whole number."""
    opacity: float = 1


@dataclass(frozen=True)
class Bars:
    """Upright from `x`, or, if `is_horizontal`, reaching to `x` from the categories `y`, read downwards.

    Bars at the same category or position are drawn over one another.
    """

    x: Values
    y: Values
    name: str = ""
    colour: str | Sequence[str] = OBSERVED
    is_horizontal: bool = False
    labels: Sequence[str] = ()
    """Written at the end of each horizontal one."""
    hover: Sequence[str] = ()
    ids: Sequence[Any] = ()


@dataclass(frozen=True)
class Rule:
    """A grey line across the whole panel, at an x or at a y."""

    x: Any = None
    y: float | None = None


@dataclass(frozen=True)
class Span:
    """A shaded stretch of the x axis."""

    first: Any
    last: Any
    label: str = ""
    colour: str = EXPECTED


Mark = Line | Band | Dots | Bars | Rule | Span


@dataclass(frozen=True)
class Axis:
    """Whether it holds numbers, dates or categories is seen from the marks."""

    title: str = ""
    limits: tuple[Any, Any] | None = None
    """From the left or the bottom, so the greater first reverses the axis. An end that is None is fitted."""
    from_zero: bool = False
    is_log: bool = False
    format: str = ""
    """For numbers, as in a `Column`: `.0%`, `,.0f`."""
    ticks: Mapping[Any, str] | None = None
    """Labels by position, in place of the usual ones. Empty for no ticks or grid."""


@dataclass(frozen=True)
class Panel:
    marks: Sequence[Mark]
    """Drawn in order, the last on top."""
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    title: str = ""
    height: int = 380
    """In pixels on screen."""


@dataclass(frozen=True)
class Panels:
    """Several panels under one legend. In one column they share their x axis."""

    panels: Sequence[Panel]
    columns: int = 1


@dataclass(frozen=True)
class Estimates:
    """One model's ratios in a forest plot."""

    name: str
    colour: str
    rows: pd.DataFrame
    """group, label, ratio, lower and upper. `group` is a heading over its rows, or blank."""


@dataclass(frozen=True)
class Forest:
    """Ratios with their intervals on a logarithmic axis, several models side by side."""

    series: Sequence[Estimates]
    axis_title: str
    below_one: str
    above_one: str
    """What each side means, such as "Longer absences"."""


@dataclass(frozen=True)
class Branch:
    id: str
    parent: str
    """Blank at the top."""
    label: str
    size: float
    """No less than the sum of its own branches."""
    colour: str
    caption: str = ""
    hover: str = ""


@dataclass(frozen=True)
class Tree:
    """A treemap. A click returns a branch's id."""

    branches: Sequence[Branch]
    height: int = 480


Drawing = Panel | Panels | Forest | Tree
