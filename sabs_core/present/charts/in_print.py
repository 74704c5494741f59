"""A drawing as an SVG or PNG picture, as wide as an A4 page."""

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from sabs_core.present.charts import Band, Bars, Branch, Drawing, Line, Tree
from sabs_core.present.charts.layout import Plot, Shape, bar_width, laid_out, legend, outline, row_heights
from sabs_core.present.charts.scales import Scale, broken
from sabs_core.present.html import for_xml, ink_on
from sabs_core.present.style import GREY

_WIDTH, _TALLEST, _SKETCH = 7.0, 9.0, (3.0, 0.9)  # inches
_PIXELS_AN_INCH = 130  # of a height on screen
_POINTS_A_PIXEL = 0.65
_MARKERS = {"circle": "o", "diamond": "D", "square": "s", "triangle-up": "^", "triangle-down": "v", "x": "X"}
_DASHES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-.", "longdash": (0, (8, 3))}
_SETTINGS: Any = {
    "font.size": 8,
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "sabs",
}
_NO_METADATA = {"svg": dict.fromkeys(["Creator", "Date", "Format", "Type"]), "png": {"Software": None}}
# matplotlib's settings and fonts are shared by all threads.
_ONE_AT_A_TIME = threading.Lock()

Box = tuple[float, float, float, float]
"""Left, top, width and height, in points."""


def chart_image(drawing: Drawing, kind: Literal["svg", "png"], *, is_sketch: bool = False) -> bytes:
    """The same bytes each time, in the reader's language.

    A sketch is a small, transparent picture of the first panel, legible on light and dark.
    """
    content = io.BytesIO()
    with _ONE_AT_A_TIME, matplotlib.rc_context(_SETTINGS):
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        if isinstance(drawing, Tree):
            figure = _tree(drawing)
        elif is_sketch:
            figure = _sketch(laid_out(drawing)[0][0])
        else:
            figure = _plots(*laid_out(drawing))
        figure.savefig(content, format=kind, dpi=200, transparent=is_sketch, metadata=_NO_METADATA[kind])
    return content.getvalue()


def _plots(plots: list[Plot], columns: int) -> Figure:
    heights = row_heights(plots, columns)
    figure = Figure((_WIDTH, min(sum(heights) / _PIXELS_AN_INCH + 0.2, _TALLEST)), layout="constrained")
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    for rank, plot in enumerate(plots):
        axes = figure.add_subplot(grid[rank])
        _draw(axes, plot)
        _mark_axis(axes.xaxis, plot.x, plot.has_x_labels)
        _mark_axis(axes.yaxis, plot.y, True)
        for at, text in zip(plot.y.ticks, axes.get_yticklabels(), strict=True):
            text.set_fontweight("bold" if at in plot.headings else "normal")
        axes.set_title(for_xml(broken(plot.title, 80 // columns, 2)), loc="left", size=8.5, weight="bold")
        for x, y, words, (across, up), gap, is_bold in plot.labels:
            offset = (gap * _POINTS_A_PIXEL / 2 + 1.5) * np.array([across, up])
            look: Any = {"ha": ("center", "left", "right")[across], "va": ("center", "bottom", "top")[up]}
            look |= {"weight": "bold" if is_bold else "normal", "textcoords": "offset points"}
            axes.annotate(for_xml(words), (x, y), offset, size=7.5, in_layout=False, **look)
    if keys := legend(plots):
        names = [for_xml(broken(name, 44)) for name in keys]
        abreast = 110 // (max(map(len, names)) + 7)
        handles = list(map(_key, keys.values()))
        figure.legend(handles, names, loc="outside upper left", ncols=abreast, frameon=False)
    return figure


def _sketch(plot: Plot) -> Figure:
    # Placed by hand, since fitting a layout takes longer than the drawing.
    figure = Figure(_SKETCH)
    axes = figure.add_axes((0.15, 0.23, 0.81, 0.71))
    _draw(axes, plot)
    for axis, scale in ((axes.xaxis, plot.x), (axes.yaxis, plot.y)):
        ticks = list(scale.ticks)[:: max(len(scale.ticks) - 1, 1) if scale.is_upright else 2]
        axis.set_ticks(ticks, [for_xml(scale.ticks[at]).replace("\n", " ") for at in ticks])
    axes.tick_params(labelcolor=GREY, labelsize=8.5, pad=5)
    return figure


def _mark_axis(axis: Any, scale: Scale, has_labels: bool) -> None:
    axis.set_ticks(list(scale.ticks), [for_xml(text) if has_labels else "" for text in scale.ticks.values()])
    axis.set_label_text(for_xml(scale.axis.title) if has_labels else "")
    if scale.has_grid:
        axis.grid(color=GREY, alpha=0.25, linewidth=0.5)


def _draw(axes: Axes, plot: Plot) -> None:
    xscale, yscale = ("log" if scale.axis.is_log else "linear" for scale in (plot.x, plot.y))
    axes.set(xscale=xscale, yscale=yscale, xlim=plot.x.limits, ylim=plot.y.limits, axisbelow=True)
    axes.minorticks_off()
    axes.tick_params(length=0)
    axes.spines[["left", "top", "right"]].set_visible(False)
    axes.spines["bottom"].set(color=GREY, linewidth=0.5)
    for rank, shape in enumerate(plot.shapes):
        if np.size(shape.x):
            _draw_shape(axes, shape, order=1 + rank / len(plot.shapes))


def _draw_shape(axes: Any, shape: Shape, order: float) -> None:
    colour = shape.colour if isinstance(shape.colour, str) else list(shape.colour)
    if isinstance(shape, Band):
        axes.fill(*outline(shape), color=colour, alpha=shape.opacity, linewidth=0, zorder=order)
    elif isinstance(shape, Line):
        steps = "steps-post" if shape.is_stepped else "default"
        axes.plot(shape.x, shape.y, drawstyle=steps, zorder=order, **_line_look(shape))
    elif isinstance(shape, Bars):
        places, lengths = (shape.y, shape.x) if shape.is_horizontal else (shape.x, shape.y)
        draw = axes.barh if shape.is_horizontal else axes.bar
        draw(places, lengths, bar_width(places), color=colour, zorder=order)
    else:
        area = (np.asarray(shape.size) * _POINTS_A_PIXEL) ** 2
        fill = "none" if shape.is_open else colour
        look = {"facecolors": fill, "edgecolors": colour, "linewidths": float(shape.is_open)}
        look |= {"alpha": shape.opacity, "clip_on": False, "in_layout": False, "zorder": order}
        axes.scatter(shape.x, shape.y, area, marker=_MARKERS[shape.symbol], **look)


def _line_look(line: Line) -> dict[str, Any]:
    look = {"color": line.colour, "alpha": line.opacity, "linewidth": line.width * _POINTS_A_PIXEL}
    return look | {"linestyle": _DASHES[line.dash], "marker": "o" if line.has_dots else "", "markersize": 2.5}


def _key(shape: Shape) -> Line2D | Patch:
    if isinstance(shape, Line):
        return Line2D([], [], **_line_look(shape))
    colour = shape.colour if isinstance(shape.colour, str) else next(iter(shape.colour), GREY)
    if isinstance(shape, Band | Bars):
        return Patch(facecolor=colour, alpha=getattr(shape, "opacity", 1))
    fill = "none" if shape.is_open else colour
    return Line2D([], [], color=colour, linestyle="", marker=_MARKERS[shape.symbol], mfc=fill, markersize=5)


def _tree(tree: Tree) -> Figure:
    width, height = 72 * _WIDTH, 72 * tree.height / _PIXELS_AN_INCH
    figure = Figure((_WIDTH, height / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    children: dict[str, list[Branch]] = {}
    for branch in sorted(tree.branches, key=lambda branch: -branch.size):
        if branch.size > 0:
            children.setdefault(branch.parent, []).append(branch)

    def draw(branches: list[Branch], whole: float, box: Box) -> None:
        boxes = _squarified([branch.size / whole * box[2] * box[3] for branch in branches], box)
        for branch, (left, top, across, down) in zip(branches, boxes, strict=True):
            axes.add_artist(Rectangle((left, top), across, down, fc=branch.colour, ec="white", lw=0.8))
            is_frame = branch.id in children and across > 20 and down > 26
            letters, lines = int((across - 4) / 4.2) - 1, 1 if is_frame else int((down - 3) / 8.5)
            if letters >= 3 and lines >= 1:
                caption = broken(branch.caption, letters) if lines > 1 else ""
                text = f"{broken(branch.label, letters, min(lines - bool(caption), 4))}\n{caption}".strip()
                axes.text(left + 2.5, top + 3, for_xml(text), size=7, va="top", color=ink_on(branch.colour))
            if is_frame:
                draw(children[branch.id], branch.size, (left + 1.5, top + 12, across - 3, down - 13.5))

    tops = children.get("", [])
    draw(tops, sum(branch.size for branch in tops), (0, 0, width, height))
    return figure


def _squarified(areas: Sequence[float], box: Box) -> Iterator[Box]:
    """Nearly square boxes with these areas, given largest first (Bruls, Huizing and van Wijk, 2000)."""
    corner, size = np.array(box[:2], dtype=float), np.array(box[2:], dtype=float)
    while areas:
        # Each strip lies along the shorter side of what is left, and grows while that makes it squarer.
        long, short = (0, 1) if size[0] >= size[1] else (1, 0)
        side, n = max(size[short], 1e-9), 1
        while n < len(areas) and _worst_aspect(areas[: n + 1], side) <= _worst_aspect(areas[:n], side):
            n += 1
        thickness, start, tile = sum(areas[:n]) / side, corner.copy(), np.empty(2)
        for area in areas[:n]:
            tile[long], tile[short] = thickness, area / thickness
            yield start[0], start[1], tile[0], tile[1]
            start[short] += tile[short]
        corner[long] += thickness
        size[long] -= thickness
        areas = areas[n:]


def _worst_aspect(areas: Sequence[float], side: float) -> float:
    square = (sum(areas) / side) ** 2
    return max(areas[0] / square, square / areas[-1])
