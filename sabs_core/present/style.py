"""One look for every chart: the same colour for the same thing, legible in light and dark."""

import textwrap
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from sabs_core.present.text import for_plotly
from sabs_core.registry.schema import NOT_KNOWN

# Okabe and Ito's colour-blind-safe set, without the black and yellow that vanish in one theme.
BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"
GREY = "#8A8F98"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION)

OBSERVED = BLUE
EXPECTED = GREY
ALARM = VERMILION
THRESHOLD = ORANGE

MODEL_COLOURS = {"cfm": BLUE, "cfpm": ORANGE, "cm": GREEN, "cpm": PURPLE, "fm": SKY, "fpm": VERMILION}

Dash = Literal["solid", "dash", "dot", "dashdot", "longdash"]

_DASHES = ("solid", "dash", "dot", "dashdot")
_AXIS = {"automargin": True, "tickfont": {"size": 13}}
_LAYOUT = {
    # Room for the usual legend and axes, since Plotly draws a chart again each time it must widen a margin.
    "margin": {"l": 76, "r": 16, "t": 54, "b": 44},
    "font": {"size": 14},
    "colorway": PALETTE,
    "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.02, "x": 0, "font": {"size": 14}},
    "hoverlabel": {"namelength": -1},
}


def order_colour(order: int) -> str:
    """The colour of first, second, third... episodes."""
    return PALETTE[(order - 1) % len(PALETTE)]


def level_line(level: str, position: int) -> dict[str, str]:
    """Colour and dash for a level at this position among its field's levels; dashes tell repeats apart."""
    if level == NOT_KNOWN:
        return {"color": GREY, "dash": "solid"}
    round_, place = divmod(position, len(PALETTE))
    return {"color": PALETTE[place], "dash": _DASHES[round_ % len(_DASHES)]}


def translucent(colour: str, opacity: float = 0.2) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def blended(first: str, second: str, amount: float) -> str:
    """The colour that is `amount` of the way from one to the other."""
    pairs = zip(bytes.fromhex(first[1:]), bytes.fromhex(second[1:]), strict=True)
    return "#" + bytes(round(a + amount * (b - a)) for a, b in pairs).hex()


def wrapped(label: object, width: int = 32, lines: int = 3) -> str:
    """Users' text as a label, escaped and broken into lines so that it is not clipped."""
    return "<br>".join(map(for_plotly, textwrap.wrap(str(label), width, max_lines=lines, placeholder="…")))


def styled(chart: go.Figure, height: int = 380) -> go.Figure:
    """Give the house style to a figure made elsewhere, such as one with subplots."""
    return chart.update_layout(_LAYOUT, height=height).update_xaxes(_AXIS).update_yaxes(_AXIS)


def figure(x_title: str = "", y_title: str = "", height: int = 380) -> go.Figure:
    # All at once, since each later update of a Plotly figure costs as much as making it.
    axes = {"xaxis": {**_AXIS, "title": x_title}, "yaxis": {**_AXIS, "title": y_title}}
    return go.Figure(layout={**_LAYOUT, **axes, "height": height})


def chart(traces: Sequence[Any], height: int = 380, **layout: Any) -> go.Figure:
    """A whole figure in one step. Its axes are fixed, since without a toolbar a zoom could not be undone."""
    axes = {name: {**_AXIS, "fixedrange": True, **layout.pop(name, {})} for name in ("xaxis", "yaxis")}
    return go.Figure(list(traces), {**_LAYOUT, **axes, **layout, "height": height})


def band(x: ArrayLike, lower: ArrayLike, upper: ArrayLike, colour: str, name: str = "") -> go.Scatter:
    """The area between two curves, broken wherever either has no value. Without a name, not in the legend."""
    xs, lows, highs = np.asarray(x), np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)
    known = np.flatnonzero(np.isfinite(lows) & np.isfinite(highs))
    outline_x: list = []
    outline_y: list = []
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        outline_x += [*xs[run].tolist(), *xs[run[::-1]].tolist(), None]
        outline_y += [*lows[run].tolist(), *highs[run[::-1]].tolist(), None]
    return go.Scatter(
        x=outline_x,
        y=outline_y,
        name=name,
        showlegend=bool(name),
        mode="lines",
        fill="toself",
        fillcolor=translucent(colour),
        line={"width": 0},
        hoverinfo="skip",
    )
