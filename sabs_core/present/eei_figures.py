"""The EEI's charts. Each is drawn from tables that have already been through suppression."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sabs_core.present import style
from sabs_core.present.table import Table

MOST_HEAT_ROWS = 30

_HEAT_WEEKS = 13
_WEEK_HOVER = "%{customdata[0]} (%{customdata[1]})"


def observed_and_expected(weekly: Table, ahead: Table, history: Table | None = None) -> go.Figure:
    """Figure 1 of the paper. `history` adds the weeks outside the study period."""
    rows = weekly.frame
    curve = pd.concat([rows, ahead.frame])
    chart = style.figure(y_title="New absences a week", height=340)
    chart.add_trace(
        style.band(
            curve["week_start"],
            curve["baseline_min"],
            curve["baseline_max"],
            style.EXPECTED,
            "Baseline range",
        )
    )

    def add_line(frame: pd.DataFrame, column: str, name: str, **look: object) -> None:
        if frame[column].notna().any():
            hover = {"customdata": frame[["week", "dates"]], "hovertemplate": _WEEK_HOVER + ": %{y:,.1~f}"}
            chart.add_scatter(
                x=frame["week_start"], y=frame[column], name=name, **{"mode": "lines", **hover, **look}
            )

    if history:
        line = {"color": style.translucent(style.OBSERVED, 0.55), "width": 1.5}
        chart.add_scatter(
            x=history.frame["week_start"], y=history.frame["observed"], name="Other weeks", line=line
        )
    add_line(curve, "expected", "Expected", line={"color": style.EXPECTED, "dash": "dash"})
    add_line(rows, "threshold", "Alarm threshold", line={"color": style.THRESHOLD, "dash": "dot"})
    dots = {"size": 3 if history else 5}
    add_line(
        rows,
        "observed",
        "Observed",
        mode="lines+markers",
        line={"color": style.OBSERVED, "width": 3},
        marker=dots,
    )
    alarm = {"color": style.ALARM, "symbol": "triangle-up", "size": 13}
    add_line(rows[rows["alarm"].fillna(False)], "observed", "Alarm", mode="markers", marker=alarm)
    part = {"color": style.OBSERVED, "symbol": "circle-open", "size": 9}
    add_line(rows, "so_far", "Part week, so far", mode="markers", marker=part)
    chart.update_layout(legend={"traceorder": "reversed"})
    return chart.update_yaxes(rangemode="tozero", tickformat=",~f")


def index_figure(weekly: Table) -> go.Figure:
    """On a log axis, so that a doubling and a halving look equally large. Zero has no place on it."""
    rows = weekly.frame[weekly.frame["eei"] > 0]
    chart = style.figure(y_title="EEI (observed ÷ expected)", height=300)
    above, below = rows["lower"] > 1, rows["upper"] < 1
    for name, chosen, colour, symbol in (
        ("Above expected", above, style.ALARM, "triangle-up"),
        ("Not clearly different", ~above & ~below, style.EXPECTED, "circle"),
        ("Below expected", below, style.OBSERVED, "triangle-down"),
    ):
        part = rows[chosen]
        reach = {"array": part["upper"] - part["eei"], "arrayminus": part["eei"] - part["lower"]}
        chart.add_scatter(
            x=part["week_start"],
            y=part["eei"],
            name=name,
            showlegend=bool(len(part)),
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": 10},
            error_y={**reach, "color": colour, "thickness": 1.5, "width": 0},
            customdata=part[["week", "dates"]],
            hovertemplate=_WEEK_HOVER + ": EEI %{y:.2f}<extra></extra>",
        )
    chart.add_shape(
        type="line", xref="paper", x0=0, x1=1, y0=1, y1=1, line={"color": style.EXPECTED, "width": 1}
    )
    limits = np.log10(np.r_[rows[["eei", "lower", "upper"]].to_numpy(dtype=float).ravel(), 0.5, 2])
    low, high = np.nanmin(limits) - 0.05, np.nanmax(limits) + 0.05
    steps = (1, 2, 5) if high - low < 3 else (1,)
    ticks = [step * 10.0**power for power in range(int(low) - 1, int(high) + 1) for step in steps]
    return chart.update_yaxes(
        type="log", range=[low, high], tickvals=ticks, ticktext=[f"{t:,g}" for t in ticks]
    )


def heat_map(groups: Table, dark: bool = False) -> go.Figure:
    """The last 13 weeks of the largest groups. Only cells whose interval excludes 1 are coloured."""
    rows = groups.frame
    weeks = list(dict.fromkeys(rows["week"]))[-_HEAT_WEEKS:]
    largest = rows.groupby("group")["observed"].sum().nlargest(MOST_HEAT_ROWS).index
    names = [name for name in dict.fromkeys(rows["group"]) if name in largest]
    rows = rows.assign(text=[_cell_text(row) for row in rows.itertuples()]).set_index(["group", "week"])
    cells = rows.reindex(pd.MultiIndex.from_product([names, weeks]))
    shape = len(names), len(weeks)
    log_index = np.log2(cells["eei"].clip(2**-6).to_numpy(dtype=float)).reshape(shape)
    could_be_chance = ~((cells["lower"] > 1) | (cells["upper"] < 1)).to_numpy().reshape(shape)
    log_index = np.where(could_be_chance, 0, log_index)
    reach = int(np.clip(np.ceil(np.nanmax(log_index, initial=0)), 2, 6))
    marks = [-reach, 0, reach]
    chart = style.figure(height=110 + 32 * len(names))
    chart.add_heatmap(
        z=log_index,
        text=cells["text"].to_numpy().reshape(shape),
        texttemplate="%{text}",
        textfont={"size": 13, "color": "#FAFAFA" if dark else "#1F1F1F"},
        zmin=-reach,
        zmax=reach,
        colorscale=style.FEWER_TO_MORE,
        colorbar={
            "title": "EEI",
            "tickvals": marks,
            "ticktext": [f"1/{2**reach}", "1", f"{2**reach}"],
            "thickness": 12,
        },
        xgap=2,
        ygap=2,
        hoverinfo="skip",
    )
    starts = cells["week_start"].iloc[: len(weeks)]
    week_labels = [f"{week[5:]}<br>{start.day} {start:%b}" for week, start in zip(weeks, starts, strict=True)]
    plain = {"showgrid": False, "zeroline": False}
    chart.update_xaxes(
        tickvals=list(range(len(weeks))), ticktext=week_labels, side="top", tickangle=0, **plain
    )
    group_labels = [style.wrapped(name, 44) for name in names]
    return chart.update_yaxes(
        tickvals=list(range(len(names))), ticktext=group_labels, autorange="reversed", **plain
    )


def _cell_text(row: Any) -> str:
    if np.isnan(row.eei):
        return f"+{row.excess:,.0f}" if row.excess > 0 else ""
    return f"{row.eei:.{0 if row.eei >= 10 else 1}f}{'*' if row.lower > 1 else ''}"
