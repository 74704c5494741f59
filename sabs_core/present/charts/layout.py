"""A drawing reduced, for both renderers, to lines, bands, dots, bars and labels at numeric positions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from sabs_core.language import in_words, msg
from sabs_core.present.charts import Axis, Band, Bars, Dots, Forest, Line, Mark, Panel, Panels, Rule, Span
from sabs_core.present.charts.scales import Scale, broken
from sabs_core.present.style import GREY, Symbol

Shape = Line | Band | Dots | Bars

_SYMBOLS = get_args(Symbol)
_WIDEST_RATIO = 20.0  # one wild interval must not squeeze the rest into a line
_ROWS_ON_A_SCREEN = 20
_LETTER = 0.013  # of a panel's width, roughly
_LINE_HEIGHT = 20  # pixels


class Label(NamedTuple):
    x: float
    y: float
    text: str
    """In words."""
    side: tuple[int, int]
    """Where it stands from its point: (1, 0) is to the right, and (0, 1) above."""
    gap: float = 6
    """The diameter, in pixels, that it keeps clear around its point."""
    is_bold: bool = False


@dataclass
class Plot:
    """A panel worked out. Its shapes hold arrays of positions."""

    x: Scale
    y: Scale
    title: str
    height: int
    shapes: list[Shape] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    headings: Sequence[float] = ()
    """The ticks of `y` that are bold."""
    has_x_labels: bool = True


def laid_out(drawing: Panel | Panels | Forest) -> tuple[list[Plot], int]:
    """The plots, row by row, and how many columns they stand in."""
    if isinstance(drawing, Forest):
        return [_forest(drawing)], 1
    grid = drawing if isinstance(drawing, Panels) else Panels([drawing])
    panels = grid.panels or [Panel([])]
    if grid.columns > 1:
        plots = [_plot(panel, _scale(panel.x, panel.marks, "x")) for panel in panels]
        for rank, plot in enumerate(plots):
            # On a phone there is no room for a long title below, or to repeat one between columns.
            plot.x.axis = replace(plot.x.axis, title=broken(plot.x.axis.title, 24, 3))
            if rank % grid.columns and panels[rank].y.title == panels[rank - 1].y.title:
                plot.y.axis = replace(plot.y.axis, title="")
        return plots, min(grid.columns, len(plots))
    axis = next((panel.x for panel in reversed(panels) if panel.x != Axis()), Axis())
    shared = _scale(axis, [mark for panel in panels for mark in panel.marks], "x")
    plots = [_plot(panel, shared) for panel in panels]
    for plot in plots[:-1]:
        plot.has_x_labels = False
    return plots, 1


def row_heights(plots: Sequence[Plot], columns: int) -> list[int]:
    return [max(plot.height for plot in plots[at : at + columns]) for at in range(0, len(plots), columns)]


def legend(plots: Sequence[Plot]) -> dict[str, Shape]:
    """The shape that stands for each name: one with no points, or else the first with hover text."""
    shapes = [shape for plot in plots for shape in plot.shapes if shape.name]

    def rank(shape: Shape) -> tuple[bool, ...]:
        return np.size(shape.x) > 0, not getattr(shape, "hover", ())

    names = dict.fromkeys(shape.name for shape in shapes)
    return {name: min((shape for shape in shapes if shape.name == name), key=rank) for name in names}


def outline(band: Band) -> tuple[np.ndarray, np.ndarray]:
    """A closed path round each unbroken stretch, with NaN between them."""
    points = np.column_stack([band.x, band.lower, band.upper])
    known = np.flatnonzero(np.isfinite(points).all(axis=1))
    xs, ys = [], []
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        x, lower, upper = points[run].T
        xs += [x, x[::-1], x[:1], [np.nan]]
        ys += [lower, upper[::-1], lower[:1], [np.nan]]
    return np.concatenate(xs), np.concatenate(ys)


def bar_width(places: Any) -> float:
    gaps = np.diff(np.unique(places[np.isfinite(places)]))
    return 0.8 * float(gaps.min() if len(gaps) else 1)


def _values(mark: Mark, along: str) -> list[Any]:
    if isinstance(mark, Span):
        return [mark.first, mark.last] if along == "x" else []
    if isinstance(mark, Rule):
        return [getattr(mark, along)]
    parts: list[Any] = [mark.lower, mark.upper] if isinstance(mark, Band) else [mark.y]
    if isinstance(mark, Dots):
        parts += mark.interval or ()
    if along == "x":
        parts = [mark.x]
    return [value for part in parts for value in part]


def _scale(axis: Axis, marks: Sequence[Mark], along: str) -> Scale:
    values = [value for mark in marks for value in _values(mark, along)]
    room = (0.02, 0.02) if along == "x" else (0.06, 0.08)
    if along == "x" and any(isinstance(mark, Dots) and len(mark.labels) for mark in marks):
        room = (0.08, 0.08)
    for bars in (mark for mark in marks if isinstance(mark, Bars)):
        if bars.is_horizontal == (along == "x"):
            axis = replace(axis, from_zero=True)
            for_labels = 0.35 if bars.is_horizontal and len(bars.labels) else 0.1
            room = (for_labels, for_labels)
        else:
            half_a_bar = 0.6 / max(len(_values(bars, along)) - 1, 1)
            room = (half_a_bar, half_a_bar)
    return Scale(axis, values, along == "y", room)


def _plot(panel: Panel, x: Scale) -> Plot:
    plot = Plot(x, _scale(panel.y, panel.marks, "y"), panel.title, panel.height)
    for mark in panel.marks:
        plot.shapes += _shapes(mark, plot)
    return plot


def _shapes(mark: Mark, plot: Plot) -> Iterator[Shape]:
    """Also adds the mark's labels to `plot`."""
    x, y = plot.x, plot.y
    if isinstance(mark, Span):
        ends = x.ends([mark.first, mark.last]).clip(x.low, x.high)
        if mark.label:
            # At the top, running from one end towards the middle of the panel.
            start, side = (ends[1], -1) if x.shares(ends).mean() > 0.6 else (ends[0], 1)
            plot.labels.append(Label(start, y.limits[1], in_words(mark.label), (side, -1)))
        yield Band(ends, [y.low] * 2, [y.high] * 2, colour=mark.colour, opacity=0.15)
    elif isinstance(mark, Rule):
        across = np.array(x.limits) if mark.x is None else x.points([mark.x] * 2)
        up = y.points([mark.y] * 2) if mark.x is None else np.array(y.limits)
        yield Line(across, up, colour=GREY, width=1.5)
    elif isinstance(mark, Band):
        yield replace(mark, x=x.points(mark.x), lower=y.ends(mark.lower), upper=y.ends(mark.upper))
    else:
        across, up = x.points(mark.x), y.points(mark.y)
        if isinstance(mark, Dots):
            if mark.interval:
                yield from _intervals(mark, across, y.ends(mark.interval[0]), y.ends(mark.interval[1]))
            is_inside = (across >= x.low) & (across <= x.high) & (up >= y.low) & (up <= y.high)
            across, up = np.where(is_inside, across, np.nan), np.where(is_inside, up, np.nan)
            _add_dot_labels(plot, mark, across, up)
        elif isinstance(mark, Bars):
            for end, row, text in zip(across, up, mark.labels, strict=False):
                if text and not np.isnan(end + row):
                    plot.labels.append(Label(end, row, in_words(text), (-1 if end < 0 else 1, 0)))
        hover = list(mark.hover) or _plain_hover(plot, mark, across, up)
        yield replace(mark, x=across, y=up, hover=hover)


def _plain_hover(plot: Plot, mark: Line | Dots | Bars, across: np.ndarray, up: np.ndarray) -> list[str]:
    if not mark.name and not len(getattr(mark, "ids", ())):
        return []
    name, say_x = in_words(mark.name), cache(plot.x.say)
    points = zip(across.tolist(), up.tolist(), strict=True)
    return ["" if np.isnan(x + y) else f"{name}\n{say_x(x)}: {plot.y.say(y)}".strip() for x, y in points]


def _strokes(starts: Any, ends: Any) -> np.ndarray:
    return np.column_stack([starts, ends, np.full(len(starts), np.nan)]).ravel()


def _intervals(dots: Dots, across: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Iterator[Line]:
    colours = np.broadcast_to(np.asarray(dots.colour), len(across))
    for colour in dict.fromkeys(colours.tolist()):
        own = colours == colour
        x, y = _strokes(across[own], across[own]), _strokes(lower[own], upper[own])
        yield Line(x, y, dots.name, colour, width=1.5)


def _add_dot_labels(plot: Plot, dots: Dots, across: np.ndarray, up: np.ndarray) -> None:
    """Each takes the side where it stays in the panel and covers the fewest labels and dots."""
    places = np.column_stack([plot.x.shares(across), plot.y.shares(up)])
    sizes = np.broadcast_to(np.asarray(dots.size), len(places))
    taken = np.empty((0, 4))
    for dot, label in enumerate(dots.labels):
        if not label or np.isnan(places[dot]).any():
            continue
        text = broken(label, 28)
        half = np.array([_LETTER * len(text), _LINE_HEIGHT / plot.height]) / 2
        inward = 1 if places[dot, 0] < 0.6 else -1
        costs = {}
        for side in ((inward, 0), (0, 1), (-inward, 0), (0, -1), (inward, 1), (inward, -1)):
            middle = places[dot] + np.array(side) * (half + 0.012)
            on_labels = (np.abs(taken[:, :2] - middle) < taken[:, 2:] + half).all(axis=1).sum()
            on_dots = (np.abs(places - middle) < half + 0.008).all(axis=1).sum()
            is_outside = (np.abs(middle - 0.5) + half > 0.52).any()
            costs[side] = (is_outside, on_labels, on_dots), middle
        side = min(costs, key=lambda side: costs[side][0])
        taken = np.vstack([taken, np.r_[costs[side][1], half]])
        plot.labels.append(Label(across[dot], up[dot], text, side, float(sizes[dot])))


def _forest(forest: Forest) -> Plot:
    shown = [one.rows.dropna(subset=["ratio", "lower", "upper"]) for one in forest.series]
    rows = pd.concat(shown or [pd.DataFrame(columns=["group", "label", "ratio", "lower", "upper"])])
    place, names = _forest_rows(rows)
    x = Scale(Axis(forest.axis_title, _ratio_limits(rows), is_log=True), [])
    is_long = len(names) > _ROWS_ON_A_SCREEN
    y = Scale(Axis(limits=(len(names) - 0.4, -2.6 - is_long), ticks=dict(enumerate(names))), [])
    height = 170 + max(24, 9 * len(shown) + 6) * max(len(names), 3)
    plot = Plot(x, y, "", height, headings=[row for row in y.ticks if row not in place.values()])
    odd = np.array([row for row in place.values() if row % 2], dtype=float)
    edges = _strokes(np.full(len(odd), x.low), np.full(len(odd), x.high))
    plot.shapes += [Band(edges, odd.repeat(3) - 0.5, odd.repeat(3) + 0.5, colour=GREY, opacity=0.09)]
    plot.shapes += [Line([1, 1], [len(names), -1.4], colour=GREY, width=1.5)]
    for rank, (one, own) in enumerate(zip(forest.series, shown, strict=True)):
        offset = 0.75 * ((rank + 0.5) / len(shown) - 0.5)
        up = np.array([place[key] + offset for key in zip(own["group"], own["label"], strict=True)])
        interval = _strokes(x.ends(own["lower"]), x.ends(own["upper"]))
        hover = [_ratio_hover(one.name, row) for row in own.itertuples()]
        name, symbol = one.name if len(shown) > 1 else "", _SYMBOLS[rank % len(_SYMBOLS)]
        plot.shapes += [Line(interval, _strokes(up, up), name, one.colour)]
        plot.shapes += [Dots(x.points(own["ratio"]), up, name, one.colour, symbol, hover=hover)]
    # A line each, so that both fit on a phone.
    plot.labels += [Label(1, -1, f"← {in_words(forest.below_one)}", (-1, 0), is_bold=True)]
    plot.labels += [Label(x.high, -1.9, f"{in_words(forest.above_one)} →", (-1, 0), is_bold=True)]
    plot.labels += [Label(at, -3, text, (0, 0)) for at, text in x.ticks.items() if is_long]
    return plot


def _forest_rows(rows: pd.DataFrame) -> tuple[dict[tuple[str, str], int], list[str]]:
    """Each row's place from the top, and the axis labels, headings included."""
    place: dict[tuple[str, str], int] = {}
    names: list[str] = []
    for group in dict.fromkeys(rows["group"]):
        if group:
            names.append(broken(group, 52))
        for label in dict.fromkeys(rows.loc[rows["group"] == group, "label"]):
            place[group, label] = len(names)
            names.append(broken(label, 46))
    return place, names


def _ratio_limits(rows: pd.DataFrame) -> tuple[float, float]:
    """Every estimate and most intervals, with room for a caption on each side of 1."""
    ratios = [ratio for ratio in rows["ratio"] if 0 < ratio < np.inf]
    left = -np.log(min([*rows["lower"].clip(lower=1 / _WIDEST_RATIO), *ratios, 0.95]))
    right = np.log(max([*rows["upper"].clip(upper=_WIDEST_RATIO), *ratios, 1.05]))
    return float(np.exp(-1.06 * max(left, right / 2))), float(np.exp(1.06 * max(right, left / 2)))


def _ratio_hover(model: str, row: Any) -> str:
    ratio = msg("{ratio:.2f} ({lower:.2f} to {upper:.2f})", ratio=row.ratio, lower=row.lower, upper=row.upper)
    return f"{in_words(row.label)}\n{in_words(model)}: {in_words(ratio)}"
