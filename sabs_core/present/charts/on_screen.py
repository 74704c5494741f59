"""A drawing as a Plotly figure. Text and grid take their colours from Streamlit's theme."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Any

import numpy as np
import plotly.graph_objects as go

from sabs_core.language import in_words
from sabs_core.present.charts import Band, Bars, Branch, Drawing, Line, Tree
from sabs_core.present.charts.layout import (
    Label,
    Plot,
    Shape,
    bar_width,
    laid_out,
    legend,
    outline,
    row_heights,
)
from sabs_core.present.charts.scales import Scale, broken
from sabs_core.present.html import ink_on
from sabs_core.present.style import GREY
from sabs_core.present.text import for_plotly

Part = dict[str, Any]

_LEGEND = {
    "orientation": "h",
    "traceorder": "normal",
    "tracegroupgap": 0,
    "font": {"size": 14},
    "xref": "container",
    "yref": "container",
    "x": 0.01,
    "y": 1,
    "yanchor": "top",
}
_LETTERS_ACROSS_A_TREE = 70
_SHARE_FOR_A_TITLE = 0.03


def plotly_figure(drawing: Drawing) -> go.Figure:
    """With fixed axes, in the reader's language. A clicked mark's id is its first custom datum."""
    traces, layout = _tree(drawing) if isinstance(drawing, Tree) else _plots(*laid_out(drawing))
    # All at once, since each later update of a Plotly figure costs as much as making it.
    return go.Figure(traces, {"font": {"size": 14}, "hoverlabel": {"align": "left"}, **layout})


def _text(text: str, is_bold: bool = False) -> str:
    escaped = for_plotly(text).replace("\n", "<br>")
    return f"<b>{escaped}</b>" if is_bold else escaped


def _hover(text: str) -> str:
    """The first of several lines is bold."""
    lines = [line if len(line) <= 48 else textwrap.fill(line, 48) for line in in_words(text).split("\n")]
    return "<br>".join(_text(line, rank == 0 and len(lines) > 1) for rank, line in enumerate(lines))


def _plots(plots: list[Plot], columns: int) -> tuple[list[Part], Part]:
    keys = legend(plots)
    # Room for the usual legend and axes, since Plotly draws a chart again each time it must widen a margin.
    margin = {"l": 76, "r": 16, "t": 40 if keys else 12, "b": 48}
    height = sum(row_heights(plots, columns))
    layout: Part = {"height": height, "margin": margin, "annotations": [], "barmode": "overlay"}
    layout |= {"showlegend": bool(keys), "legend": _LEGEND}
    traces = []
    domains = _domains(plots, columns, height - margin["t"] - margin["b"])
    for rank, (plot, (across, up)) in enumerate(zip(plots, domains, strict=True)):
        n = rank + 1 if rank else ""
        layout[f"xaxis{n}"] = _axis(plot.x, (), plot.has_x_labels) | {"domain": across, "anchor": f"y{n}"}
        layout[f"yaxis{n}"] = _axis(plot.y, plot.headings, True) | {"domain": up, "anchor": f"x{n}"}
        own = [_trace(shape, keys.get(shape.name) is shape) for shape in plot.shapes]
        # An axis is drawn only if a trace refers to it, so this one is there even with no labels.
        traces += [trace | {"xaxis": f"x{n}", "yaxis": f"y{n}"} for trace in [*own, _labels(plot.labels)]]
        if plot.title:
            title = {"text": _text(broken(plot.title, 50 // columns, 2), True), "showarrow": False}
            place = {"x": across[0], "y": up[1], "xanchor": "left", "yanchor": "bottom", "align": "left"}
            layout["annotations"].append(title | place | {"xref": "paper", "yref": "paper"})
    return traces, layout


def _domains(plots: list[Plot], columns: int, pixels: int) -> Iterator[tuple[list[float], list[float]]]:
    """Each plot's share of the width and of the height, less the room for its title and labels."""
    heights = np.array(row_heights(plots, columns))
    above = 44 * any(plot.title for plot in plots) / pixels
    below = (60 + 18 * plots[0].x.axis.title.count("\n") if plots[0].has_x_labels else 20) / pixels
    # The last row's labels are in the margin.
    edges = 1 - np.r_[0, heights.cumsum()] / heights.sum() * (1 + below)
    gap = 0.14
    step = (1 + gap) / columns
    for row, column in (divmod(rank, columns) for rank in range(len(plots))):
        up = np.clip([edges[row + 1] + below, edges[row] - above], 0, 1).tolist()
        yield [column * step, min((column + 1) * step - gap, 1)], up


def _axis(scale: Scale, headings: Sequence[float], has_labels: bool) -> Part:
    return {
        "type": "log" if scale.axis.is_log else "linear",
        "range": np.log10(scale.limits).tolist() if scale.axis.is_log else scale.limits,
        "title": {"text": _text(scale.axis.title) if has_labels else "", "standoff": 8},
        "tickvals": list(scale.ticks),
        "ticktext": [_text(text, at in headings) for at, text in scale.ticks.items()],
        "tickfont": {"size": 13},
        "showticklabels": has_labels and bool(scale.ticks),
        "showgrid": bool(scale.ticks) and scale.has_grid,
        "zeroline": False,
        "automargin": True,
        "fixedrange": True,
    }


def _trace(shape: Shape, is_key: bool) -> Part:
    name = _text(broken(shape.name, 44))
    trace: Part = {"type": "scatter", "name": name, "legendgroup": _text(shape.name), "showlegend": is_key}
    if isinstance(shape, Band):
        x, y = outline(shape)
        fill = {"fill": "toself", "fillcolor": shape.colour, "opacity": shape.opacity, "line": {"width": 0}}
        return trace | fill | {"x": x, "y": y, "mode": "lines", "hoverinfo": "skip"}
    # Plotly leaves a trace with no points out of the legend.
    trace |= {"x": shape.x, "y": shape.y} if np.size(shape.x) else {"x": [None], "y": [None]}
    trace |= {"hovertext": np.array(list(map(_hover, shape.hover)), dtype=object)}
    trace |= {"hoverinfo": "text" if shape.hover else "skip"}
    if isinstance(shape, Line):
        line = {"color": shape.colour, "dash": shape.dash, "width": shape.width}
        trace |= {"line": line | {"shape": "hv" if shape.is_stepped else "linear"}, "opacity": shape.opacity}
        return trace | {"mode": "lines+markers" if shape.has_dots else "lines", "marker": {"size": 5}}
    if len(shape.ids):
        trace["customdata"] = [[one.item() if isinstance(one, np.generic) else one] for one in shape.ids]
    marker: Part = {"color": shape.colour if isinstance(shape.colour, str) else list(shape.colour) or GREY}
    if isinstance(shape, Bars):
        bars = {"orientation": "h" if shape.is_horizontal else "v", "marker": marker}
        return trace | bars | {"type": "bar", "width": bar_width(shape.y if shape.is_horizontal else shape.x)}
    marker |= {"symbol": shape.symbol + "-open" * shape.is_open, "opacity": shape.opacity}
    marker |= {"size": np.nan_to_num(shape.size).tolist(), "line": {"width": 1.5 * shape.is_open}}
    return trace | {"mode": "markers", "marker": marker, "cliponaxis": False}


def _labels(labels: list[Label]) -> Part:
    across, up = ("center", "right", "left"), ("middle", "top", "bottom")
    return {
        "type": "scatter",
        "x": [label.x for label in labels],
        "y": [label.y for label in labels],
        "text": [_text(label.text, label.is_bold) for label in labels],
        "textposition": [f"{up[label.side[1]]} {across[label.side[0]]}" for label in labels],
        "textfont": {"size": 13},
        # Unseen dots, which keep the text off the real ones.
        "mode": "markers+text",
        "marker": {"size": [label.gap for label in labels], "opacity": 0},
        "cliponaxis": False,
        "hoverinfo": "skip",
        "showlegend": False,
    }


def _tree(tree: Tree) -> tuple[list[Part], Part]:
    branches = tree.branches
    whole = sum(branch.size for branch in branches if not branch.parent) or 1
    parents = {branch.parent for branch in branches}
    trace = {
        "type": "treemap",
        "ids": [branch.id for branch in branches],
        "parents": [branch.parent for branch in branches],
        "labels": [_text(_tile_label(one, one.size / whole, one.id in parents)) for one in branches],
        "values": [branch.size for branch in branches],
        "branchvalues": "total",
        "textinfo": "label",
        "textfont": {"color": [ink_on(branch.colour) for branch in branches]},
        "hovertext": [_hover(branch.hover or branch.label) for branch in branches],
        "hoverinfo": "text",
        "marker": {
            "colors": [branch.colour for branch in branches],
            "pad": {"t": 23, "l": 2, "r": 2, "b": 2},
            "line": {"color": "white", "width": 1},
        },
        "root": {"color": "rgba(0,0,0,0)"},
        "tiling": {"pad": 1},
        "pathbar": {"visible": False},
    }
    layout = {"height": tree.height, "margin": dict.fromkeys("lrtb", 0)}
    return [trace], layout | {"uniformtext": {"minsize": 10, "mode": "hide"}}


def _tile_label(branch: Branch, share: float, has_branches: bool) -> str:
    """As much as a tile of that size is likely to hold, since a label that does not fit is not drawn."""
    words = in_words(branch.label).split() or [""]
    letters = max(int(_LETTERS_ACROSS_A_TREE * np.sqrt(share)), len(words[0]) + 1)
    if has_branches:
        return broken(branch.label, letters)
    if share < _SHARE_FOR_A_TITLE:
        return words[0]
    # A tile may be tall and narrow.
    width = max(letters * 3 // 5, 10, *map(len, words[:2]))
    fitting = list(takewhile(lambda word: len(word) <= width, words))
    label = broken(" ".join(fitting), width, 4)
    label = label if fitting == words else label.removesuffix("…") + "…"
    return f"{label}\n{in_words(branch.caption)}".strip()
