"""Charts for the unknown-history page."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sabs_core.features.regression.figures import Series, forest_plot, forest_rows
from sabs_core.features.unknown_history.options import YEAR
from sabs_core.features.unknown_history.tables import MODEL_TITLES
from sabs_core.present.style import BLUE, GREY, OBSERVED, ORANGE, VERMILION, figure
from sabs_core.present.table import Table

_COLOURS = {"shfmi.gt": BLUE, "shfmi.cp": ORANGE, "shfm": GREY}


def ratios_figure(ratios: Table) -> go.Figure:
    rows = forest_rows(ratios.frame.assign(level=ratios.frame["group"]))
    series = [
        Series(MODEL_TITLES[str(name)], _COLOURS[str(name)], own)
        for name, own in rows.groupby("model", sort=False)
    ]
    chart = forest_plot(series, "Absent less often", "Absent more often")
    return chart.update_layout(legend={"xref": "container", "x": 0.01})  # the names need the whole width


def timelines_figure(timelines: Table) -> go.Figure:
    """Figure 2 of the paper: a line a worker, with the start of follow-up at 0."""
    stretches = timelines.frame
    lines = int(stretches["line"].max())
    chart = figure("Years employed, counted from the start of follow-up", "Workers", height=200 + 12 * lines)
    earlier = stretches[stretches["prior_days"] > 0].drop_duplicates("line")
    unseen = _segments(earlier["line"], -earlier["prior_days"], 0 * earlier["prior_days"])
    chart.add_scatter(**unseen, name="Before the data: absences unknown", line={"color": GREY, "dash": "dot"})
    seen = _segments(stretches["line"], stretches["start"], stretches["stop"])
    chart.add_scatter(**seen, name="Followed", line={"color": OBSERVED, "width": 2.5})
    onsets = stretches[stretches["event"]]
    chart.add_scatter(
        x=(onsets["stop"] / YEAR).tolist(),
        y=onsets["line"].tolist(),
        name="An absence starts",
        mode="markers",
        marker={"color": VERMILION, "size": 7},
        hovertemplate="An absence %{x:.1f} years into follow-up<extra></extra>",
    )
    chart.add_vline(0, line={"color": GREY, "width": 1.5})
    chart.update_layout(showlegend=True)
    return chart.update_yaxes(range=[lines + 1, 0], showticklabels=False, showgrid=False, zeroline=False)


def imputed_counts_figure(counts: Table) -> go.Figure:
    frame = counts.frame
    chart = figure("Earlier absences imputed to a worker", "Workers", height=320)
    chart.add_bar(
        x=frame["earlier_episodes"].tolist(),
        y=frame["workers"].tolist(),
        marker_color=GREY,
        hovertemplate="%{x} earlier absences: about %{y:,.0f} workers<extra></extra>",
    )
    return chart.update_xaxes(type="category").update_yaxes(tickformat=",~f")


def _segments(line: pd.Series, start: pd.Series, stop: pd.Series) -> dict:
    """Separate horizontal strokes as one trace."""
    gap = np.full(len(line), None)
    return {
        "x": np.column_stack([start / YEAR, stop / YEAR, gap]).ravel().tolist(),
        "y": np.column_stack([line, line, gap]).ravel().tolist(),
        "mode": "lines",
        "hoverinfo": "skip",
    }
