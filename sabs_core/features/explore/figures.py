"""Where the days go, as charts. A bar's or dot's first custom datum is its row in the table."""

from itertools import takewhile

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from sabs_core.features.explore.options import MEASURES, Measure
from sabs_core.features.explore.tables import BreakdownReport
from sabs_core.features.explore.tables_diagnoses import OverviewReport
from sabs_core.features.explore.tables_trend import ChangeReport
from sabs_core.language import number
from sabs_core.present import style
from sabs_core.present.table import Table

HEIGHT = 470

_MOST_BARS = 12
_MOST_TILES = 300
_LEVELS_DRAWN = 3
_LABELLED_DOTS = 10
_DAY_TICKS = (1, 2, 5, 10, 20, 50, 100, 200, 500)
# The part of each axis that a dot's label takes up.
_LABEL_SIZE = (0.25, 0.08)
_LETTERS_ACROSS = 70
_LETTER_WIDTH = 6  # pixels
_SHARE_FOR_A_TITLE = 0.03
_SHADES = ("#E3F0F9", "#4C9FD3")
_DAYS_SHADED = (3, 100)


def tree_figure(report: OverviewReport, column: str) -> go.Figure | None:
    """Area is `column`, and a darker tile has longer absences. A tile's id is its row in the tree."""
    if (top := report.tree.top_depth) is None:
        return None
    tiles = _tiles(report.tree.nodes, top, column)
    share = tiles[column] / report.tree.at(0)[column].sum()
    each = tiles["days_lost"] / tiles["absences"].clip(lower=1)
    facts = "{days_lost:,.0f} days lost<br>{absences:,.0f} absences<br>{each:,.1f} days for each"
    facts = facts if report.has_lengths else "{absences:,.0f} absences"
    rows = tiles.assign(share=share, each=each, is_branch=tiles["id"].isin(tiles["parent"])).to_dict(
        "records"
    )
    shade = np.interp(np.log(each.clip(lower=1)), np.log(_DAYS_SHADED), [0, 1])
    ids = dict(zip(tiles["id"], tiles.index.astype(str), strict=True))
    tree = go.Treemap(
        ids=list(ids.values()),
        parents=[ids.get(parent, "") for parent in tiles["parent"]],
        labels=[_tile_label(row["title"], row["share"], row["is_branch"]) for row in rows],
        values=tiles[column],
        branchvalues="total",
        textinfo="label",
        hovertext=[f"<b>{style.wrapped(row['title'], 40)}</b><br>{facts.format(**row)}" for row in rows],
        hoverinfo="text",
        textfont={"color": "#10202B"},
        marker={
            "colors": [style.blended(*_SHADES, amount) for amount in shade],
            "pad": {"t": 23, "l": 2, "r": 2, "b": 2},
            "line": {"color": "white", "width": 1},
        },
        root={"color": "rgba(0,0,0,0)"},
        tiling={"pad": 1},
        pathbar={"visible": False},
    )
    return style.chart(
        [tree], HEIGHT, margin=dict.fromkeys("lrtb", 0), uniformtext={"minsize": 10, "mode": "hide"}
    )


def _tiles(nodes: pd.DataFrame, top: int, column: str) -> pd.DataFrame:
    nodes = nodes[nodes["depth"].between(top, top + _LEVELS_DRAWN - 1) & (nodes[column] > 0)]
    # A parent is at least as large as its children and comes before them, so none is orphaned.
    nodes = nodes.sort_values([column, "depth"], ascending=[False, True]).head(_MOST_TILES)
    only = nodes.drop_duplicates("parent", keep=False).set_index("parent")
    # A branch with one child would be a frame round nothing else, so that child takes its place.
    is_frame = nodes["id"].isin(only.index[only["choice"] != ""]) & (nodes["depth"] > top)
    frames = dict(zip(nodes["id"][is_frame], nodes["parent"][is_frame], strict=True))
    nodes = nodes.assign(parent=nodes["parent"].map(lambda parent: frames.get(parent, parent)))[~is_frame]
    return nodes[nodes["choice"] != nodes["parent"].map(nodes.set_index("id")["choice"])]


def _tile_label(title: str, share: float, is_branch: bool) -> str:
    """As much as a tile of that size is likely to hold."""
    words = title.split()
    letters = max(int(_LETTERS_ACROSS * np.sqrt(share)), len(words[0]) + 1)
    if is_branch:
        return style.wrapped(title, letters, lines=1)
    if share < _SHARE_FOR_A_TITLE:
        return style.wrapped(words[0])
    # A tile may be tall and narrow, and a label that does not fit is not drawn at all.
    width = max(letters * 3 // 5, 10, *map(len, words[:2]))
    fitting = list(takewhile(lambda word: len(word) <= width, words))
    label = style.wrapped(" ".join(fitting), width, lines=4)
    if fitting != words:
        label = label.removesuffix("…") + "…"
    return f"{label}<br>{share:.0%}"


def often_and_long_figure(table: Table) -> go.Figure:
    rows = table.frame[~table.frame["is_pool"]].query("days_each > 0").head(_MOST_TILES)
    dots = go.Scatter(
        x=rows["absences"],
        y=rows["days_each"],
        mode="markers+text",
        text=_spaced_labels(rows),
        textposition="top center",
        customdata=[[row] for row in rows.index],
        hovertext=[
            f"<b>{style.wrapped(r.title, 40)}</b><br>{number(r.absences)} absences"
            f"<br>{r.days_each:,.1f} days for each"
            for r in rows.itertuples()
        ],
        hoverinfo="text",
        marker={
            "color": style.OBSERVED,
            "size": 7 + 33 * np.sqrt(rows["days_lost"] / rows["days_lost"].max()),
            "opacity": 0.6,
        },
        cliponaxis=False,
    )
    return style.chart(
        [dots],
        HEIGHT,
        xaxis={"title": "How often: absences", "type": "log", "dtick": 1},
        yaxis={"title": "How long: days lost for each", "type": "log", "tickvals": _DAY_TICKS},
    )


def _spaced_labels(rows: pd.DataFrame) -> list[str]:
    """For the first dots, but for those too near one that is already labelled."""
    places = np.log(rows[["absences", "days_each"]].to_numpy())
    room = np.ptp(places, axis=0) * _LABEL_SIZE if len(rows) else 0
    labelled: list[int] = []
    for dot in range(min(len(rows), _LABELLED_DOTS)):
        if not (np.abs(places[labelled] - places[dot]) <= room).all(axis=1).any():
            labelled.append(dot)
    return [
        style.wrapped(title, 28, lines=1) if dot in labelled else ""
        for dot, title in enumerate(rows["title"])
    ]


def breakdown_figure(report: BreakdownReport, measure: Measure) -> go.Figure | None:
    definition, rows = MEASURES[measure], report.groups.frame
    if definition.column not in rows or rows[definition.column].isna().all():
        return None
    rows = rows.dropna(subset=definition.column)
    axis = (
        definition.label
        if len(rows) <= _MOST_BARS
        else f"{definition.label}: highest {_MOST_BARS} of {len(rows)}"
    )
    if report.field.name != "age":
        rows = rows.nlargest(_MOST_BARS, definition.column, keep="first").sort_values(
            definition.column, ascending=False
        )
    return _bars(rows, definition.column, definition.format, axis, style.OBSERVED)


def change_figure(report: ChangeReport) -> go.Figure | None:
    rows = report.groups.frame.dropna(subset="difference")
    if len(rows) < 2:
        return None
    rows = rows[rows["difference"].abs().rank(method="first", ascending=False) <= _MOST_BARS]
    axis = "Change in days lost" if report.in_days else "Change in absences"
    return _bars(
        rows, "difference", "+z,.0f", axis, np.where(rows["difference"] > 0, style.ALARM, style.GREEN)
    )


def _bars(rows: pd.DataFrame, column: str, spec: str, axis: str, colour: str | np.ndarray) -> go.Figure:
    positions = list(range(len(rows)))
    low, high = min(rows[column].min(), 0), max(rows[column].max(), 0)
    room = 0.4 * (high - low) or 1
    bars = go.Bar(
        x=rows[column],
        y=positions,
        orientation="h",
        marker={"color": colour},
        text=[number(value, spec) for value in rows[column]],
        textposition="outside",
        customdata=[[row] for row in rows.index],
        hovertext=[style.wrapped(title, 40) for title in rows["title"]],
        hoverinfo="text",
        cliponaxis=False,
    )
    labels = [style.wrapped(title, 24, lines=2) for title in rows["title"]]
    longest = max(len(line) for label in labels for line in label.split("<br>"))
    return style.chart(
        [bars],
        min(70 + 40 * len(rows), HEIGHT),
        margin={"l": 16 + _LETTER_WIDTH * longest, "r": 8, "t": 0, "b": 32},
        xaxis={
            "title": axis,
            "showticklabels": False,
            "showgrid": False,
            "range": [low - room * (low < 0), high + room],
        },
        yaxis={"tickvals": positions, "ticktext": labels, "autorange": "reversed", "showgrid": False},
    )
