"""A forest plot: hazard ratios with their intervals, several models side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sabs_core.features.regression.words import ratio_text
from sabs_core.present.style import GREY, figure, translucent
from sabs_core.present.text import for_plotly

MOST_FOREST_ROWS = 60

_SYMBOLS = ("circle", "diamond", "square", "triangle-up", "triangle-down", "x")
_WIDEST_RATIO = 20.0  # one wild interval must not squeeze the rest into a line
_LONGEST_LABEL = 46
_ROWS_ON_A_SCREEN = 20
_MOST_TICKS = 7
_TICK_SETS = (
    (0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20),
    (0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5),
    (0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.2, 1.4, 1.6, 1.8, 2, 2.5),
    tuple(step / 100 for step in range(70, 145, 5)),
)


@dataclass(frozen=True)
class Series:
    """One model. `rows` has the columns group, label, hr, lower and upper, the first two as plain text.

    `group` is a heading such as "Sex, against Male", or "" for a row that needs none.
    """

    name: str
    colour: str
    rows: pd.DataFrame


def forest_plot(series: Sequence[Series], below_one: str, above_one: str) -> go.Figure:
    """`below_one` and `above_one` say what each side means, such as "Longer absences"."""
    shown = [(one, one.rows.dropna(subset=["hr", "lower", "upper"])) for one in series]
    everything = pd.concat([rows for _, rows in shown])
    position, labels = _lay_out(everything)
    row_height = max(24, 9 * len(series) + 6)
    chart = figure("Hazard ratio (95% interval)", height=180 + row_height * max(len(labels), 3))
    for place, (one, rows) in enumerate(shown):
        offset = 0.75 * ((place + 0.5) / len(series) - 0.5)
        y = [position[key] + offset for key in zip(rows["group"], rows["label"], strict=True)]
        chart.add_trace(_trace(one, rows, y, _SYMBOLS[place % len(_SYMBOLS)]))

    _add_ratio_axis(chart, *_limits(everything), repeat_on_top=len(labels) > _ROWS_ON_A_SCREEN)
    chart.update_yaxes(tickvals=list(range(len(labels))), ticktext=labels, range=[len(labels) - 0.4, -2.4])
    chart.update_yaxes(showgrid=False, zeroline=False, fixedrange=True)
    stripe = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "layer": "below", "line": {"width": 0}}
    stripe["fillcolor"] = translucent(GREY, 0.09)
    stripes = [{**stripe, "y0": row - 0.5, "y1": row + 0.5} for row in position.values() if row % 2]
    chart.update_layout(
        shapes=stripes,
        showlegend=len(series) > 1,
        legend={"yref": "container", "y": 1, "yanchor": "top"},
        margin={"t": 56},
    )
    chart.add_vline(1, line={"color": GREY, "width": 1.5})
    # On a log axis an annotation is placed by the logarithm. A line each, so that both fit on a phone.
    slower, faster = (f"<b>{for_plotly(text)}</b>" for text in (f"← {below_one}", f"{above_one} →"))
    chart.add_annotation(x=0, y=-1, text=slower, xanchor="right", xshift=-8, showarrow=False)
    chart.add_annotation(x=1, xref="paper", y=-1.8, text=faster, xanchor="right", showarrow=False)
    return chart


def _add_ratio_axis(chart: go.Figure, low: float, high: float, repeat_on_top: bool) -> None:
    ticks = {tick: f"{tick:g}" for tick in _ticks(low, high)}
    chart.update_xaxes(type="log", range=np.log10([low, high]), showgrid=True, fixedrange=True)
    chart.update_xaxes(tickvals=list(ticks), ticktext=list(ticks.values()))
    for tick, text in ticks.items() if repeat_on_top else ():
        chart.add_annotation(
            x=np.log10(tick), y=1, yref="paper", yanchor="bottom", text=text, showarrow=False
        )


def _lay_out(rows: pd.DataFrame) -> tuple[dict[tuple[str, str], int], list[str]]:
    """Each row's place from the top, and the axis labels, headings included."""
    position: dict[tuple[str, str], int] = {}
    labels: list[str] = []
    for group in dict.fromkeys(rows["group"]):
        if group:
            labels.append(f"<b>{_shortened(group, _LONGEST_LABEL + 14)}</b>")
        for label in dict.fromkeys(rows.loc[rows["group"] == group, "label"]):
            position[group, label] = len(labels)
            labels.append(_shortened(label, _LONGEST_LABEL))
    return position, labels


def _shortened(text: str, longest: int) -> str:
    return for_plotly(text if len(text) <= longest else text[: longest - 1] + "…")


def _trace(series: Series, rows: pd.DataFrame, y: list[float], symbol: str) -> go.Scatter:
    hover = [
        f"{for_plotly(row.label)}<br>{for_plotly(series.name)}: {ratio_text(row.hr, row.lower, row.upper)}"
        for row in rows.itertuples()
    ]
    # Far enough past the edge of the plot to be seen to run off it.
    lower, upper = rows["lower"].clip(lower=1e-4), rows["upper"].clip(upper=1e4)
    return go.Scatter(
        x=rows["hr"].tolist(),
        y=y,
        name=for_plotly(series.name),
        mode="markers",
        marker={"color": series.colour, "size": 8, "symbol": symbol},
        error_x={
            "array": (upper - rows["hr"]).tolist(),
            "arrayminus": (rows["hr"] - lower).tolist(),
            "color": series.colour,
            "width": 0,
        },
        hovertext=hover,
        hoverinfo="text",
    )


def _limits(rows: pd.DataFrame) -> tuple[float, float]:
    """Every estimate and most intervals, with room for a caption on each side of 1."""
    left = -np.log(np.r_[rows["lower"].clip(lower=1 / _WIDEST_RATIO), rows["hr"], 0.95].min())
    right = np.log(np.r_[rows["upper"].clip(upper=_WIDEST_RATIO), rows["hr"], 1.05].max())
    return float(np.exp(-1.06 * max(left, right / 2))), float(np.exp(1.06 * max(right, left / 2)))


def _ticks(low: float, high: float) -> list[float]:
    """The finest set of round ratios that spans the axis."""
    spanning = [ticks for ticks in _TICK_SETS if ticks[0] <= low * 1.1 and ticks[-1] >= high / 1.1]
    ticks = [tick for tick in (spanning or _TICK_SETS[:1])[-1] if low <= tick <= high]
    return ticks if len(ticks) <= _MOST_TICKS else ticks[ticks.index(1) % 2 :: 2]


def forest_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Labelled estimates as `forest_plot` takes them, cut to the largest groups if there are many."""
    largest = rows.drop_duplicates("term").nlargest(MOST_FOREST_ROWS, "episodes")["term"]
    rows = rows[rows["term"].isin(largest)]
    against = (", against " + rows["reference"]).fillna("")
    return rows.assign(group=rows["label"].astype("str") + against, label=rows["level"])
