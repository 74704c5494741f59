"""Where the days go, as charts. The id of a tile, bar or dot is its row in the tree or table."""

import numpy as np
import pandas as pd

from sabs_core.features.explore.tables import BreakdownReport
from sabs_core.features.explore.tables_diagnoses import OverviewReport
from sabs_core.features.explore.tables_trend import ChangeReport
from sabs_core.language import joined, msg, number
from sabs_core.present import nouns, style
from sabs_core.present.charts import Axis, Bars, Branch, Dots, Panel, Tree
from sabs_core.present.table import Table
from sabs_core.registry.measures import Measure

_MOST_BARS = 12
_MOST_TILES = 300
_LEVELS_DRAWN = 3
_LABELLED_DOTS = 8
_SHADES = ("#E3F0F9", "#4C9FD3")
_DAYS_SHADED = (3, 100)


def tree_figure(report: OverviewReport, column: str) -> Tree | None:
    """Area is `column`, and a darker tile has longer absences."""
    if (top := report.tree.top_depth) is None:
        return None
    tiles, whole = _tiles(report.tree.nodes, top, column), report.tree.at(0)[column].sum()
    each = tiles["days_lost"] / tiles["absences"].clip(lower=1)
    shade = np.interp(np.log(each.clip(lower=1)), np.log(_DAYS_SHADED), [0, 1])
    ids = dict(zip(tiles["id"], tiles.index.astype(str), strict=True))
    branches = [
        Branch(
            ids[row.id],
            ids.get(row.parent, ""),
            row.title,
            row.area,
            style.blended(*_SHADES, row.shade),
            number(row.area / whole, ".0%"),
            _hover(row.title, row.absences, row.days_lost),
        )
        for row in tiles.assign(area=tiles[column], shade=shade).itertuples()
    ]
    return Tree(branches, 440) if branches else None


def _hover(title: str, absences: float, days: float) -> str:
    lengths = msg("Days lost: {days:,.0f}, or {each:,.1f} for each", days=days, each=days / max(absences, 1))
    return joined([title, nouns.absences(absences), lengths if days else ""], "\n")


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


def often_and_long_figure(table: Table) -> Panel | None:
    rows = table.frame[~table.frame["is_pool"]].query("days_each > 0").head(_MOST_TILES)
    if rows.empty:
        return None
    dots = Dots(
        rows["absences"],
        rows["days_each"],
        size=(7 + 33 * np.sqrt(rows["days_lost"] / rows["days_lost"].max())).tolist(),
        labels=[title if rank < _LABELLED_DOTS else "" for rank, title in enumerate(rows["title"])],
        hover=[_hover(row.title, row.absences, row.days_lost) for row in rows.itertuples()],
        ids=rows.index.tolist(),
        opacity=0.6,
    )
    often, long = msg("How often: absences"), msg("How long: days lost for each")
    return Panel([dots], Axis(often, is_log=True), Axis(long, is_log=True), height=470)


def breakdown_figure(report: BreakdownReport, measure: Measure) -> Panel | None:
    rows, axis = report.groups.frame, measure.name
    if len(rows) < 2 or measure not in report.terms.measures or rows[measure.column].isna().all():
        return None
    rows = rows.dropna(subset=measure.column)
    if report.terms.field.name != "age":
        if len(rows) > _MOST_BARS:
            axis = msg(
                "{measure}: highest {most} of {groups:,}", measure=axis, most=_MOST_BARS, groups=len(rows)
            )
        rows = rows.sort_values(measure.column, ascending=False, kind="stable").head(_MOST_BARS)
    return _bars(rows, measure.column, measure.format, axis, style.OBSERVED)


def change_figure(report: ChangeReport) -> Panel | None:
    rows = report.groups.frame.dropna(subset="difference")
    if len(rows) < 2:
        return None
    rows = rows[rows["difference"].abs().rank(method="first", ascending=False) <= _MOST_BARS]
    axis = msg("Change in days lost") if report.terms.in_days else msg("Change in absences")
    colours = np.where(rows["difference"] > 0, style.ALARM, style.GREEN).tolist()
    return _bars(rows, "difference", "+z,.0f", axis, colours)


def _bars(rows: pd.DataFrame, column: str, spec: str, axis: str, colour: str | list[str]) -> Panel:
    titles, labels = rows["title"].tolist(), [number(value, spec) for value in rows[column]]
    bars = Bars(rows[column], titles, "", colour, True, labels, hover=titles, ids=rows.index.tolist())
    return Panel([bars], Axis(axis, ticks={}), height=80 + 32 * len(rows))
