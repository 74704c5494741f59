"""The duration models' charts."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sabs_core.features.duration.tables_checks import IntervalsReport, ProportionalityReport, period_titles
from sabs_core.features.regression.figures import Series, forest_plot, forest_rows
from sabs_core.present.style import GREEN, GREY, MODEL_COLOURS, PURPLE, figure, order_colour
from sabs_core.present.table import Table

SLOWER, FASTER = "Slower return, longer absences", "Faster return, shorter absences"


def estimates_figure(estimates: Table) -> go.Figure:
    series = [
        Series(str(name).upper(), MODEL_COLOURS[str(name)], rows)
        for name, rows in forest_rows(estimates.frame).groupby("model", sort=False)
    ]
    return forest_plot(series, SLOWER, FASTER)


_DAY_TICKS = (1, 2, 3, 7, 14, 30, 60, 90, 180, 365, 730, 1825)


def baseline_figure(baseline: Table) -> go.Figure:
    chart = figure("Day of the absence (log scale)", "Daily rate of return", height=420)
    for (order, name), rows in baseline.frame.groupby(["order", "episode"]):
        chart.add_scatter(
            x=np.sqrt(rows["first_day"] * rows["last_day"]).tolist(),
            y=rows["rate"].tolist(),
            customdata=rows[["first_day", "last_day"]].to_numpy().tolist(),
            name=name,
            mode="lines+markers",
            line={"color": order_colour(int(str(order)))},
            hovertemplate="Days %{customdata[0]} to %{customdata[1]}: %{y:.2%} a day",
        )
    chart.update_xaxes(type="log", tickvals=_DAY_TICKS).update_yaxes(tickformat=".1~%", rangemode="tozero")
    return chart.update_layout(showlegend=True)


def intervals_figure(check: IntervalsReport) -> go.Figure:
    rows = check.settings.frame.dropna(subset="largest_bias")
    in_use = rows["setting"] == check.chosen
    chart = figure("Largest difference of a hazard ratio from the CFM's (%)", height=110 + 34 * len(rows))
    chart.add_bar(
        x=rows["largest_bias"].tolist(),
        y=(rows["setting"] + np.where(in_use, " (in use)", "")).tolist(),
        orientation="h",
        marker_color=np.where(in_use, MODEL_COLOURS["cfpm"], GREY).tolist(),
        texttemplate="%{x:.1f}%",
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
    )
    return chart.update_yaxes(autorange="reversed").update_layout(margin={"t": 8, "r": 48})


def proportionality_figure(report: ProportionalityReport) -> go.Figure:
    rows = forest_rows(report.ratios.frame)
    series = [
        Series(title, colour, _period_rows(rows, period))
        for (period, title), colour in zip(period_titles(report.day).items(), (GREEN, PURPLE), strict=True)
    ]
    return forest_plot(series, SLOWER, FASTER)


def _period_rows(rows: pd.DataFrame, period: str) -> pd.DataFrame:
    return rows.assign(**{part: rows[f"{period}_{part}"] for part in ("hr", "lower", "upper")})
