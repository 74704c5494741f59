"""Explore's charts. The id of a tile, bar or dot is its row in the tree or table."""

import numpy as np
import pandas as pd

from sabs_core.features.explore.tables import BreakdownReport, OverviewReport
from sabs_core.features.explore.tables_lengths import Curves
from sabs_core.features.explore.tables_trend import ChangeReport, TrendReport
from sabs_core.language import joined, labelled, msg, number
from sabs_core.present import nouns, style
from sabs_core.present.charts import Axis, Bars, Branch, Dots, Line, Mark, Panel, Tree
from sabs_core.present.table import Table
from sabs_core.registry.measures import Measure

_MOST_BARS = 12
_MOST_TILES = 300
_LEVELS_DRAWN = 3
_LABELLED_DOTS = 8
_SHADES = ("#E3F0F9", "#4C9FD3")
_DAYS_SHADED = (3, 100)
MOST_LINES = len(style.PALETTE)

_INCOMPLETE = msg("Incomplete")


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


def trend_figure(report: TrendReport) -> Panel:
    rows, terms = report.periods.frame, report.terms
    rows = rows.assign(x=rows["last_day" if terms.step == "rolling" else "first_day"])
    if terms.filling_from and terms.step in ("week", "month"):
        is_filling = rows["last_day"] >= pd.Timestamp(terms.filling_from)
        rows = rows.assign(
            value=rows["value"].mask(is_filling),
            so_far=rows["so_far"].fillna(rows["value"].where(is_filling)),
        )

    def hover(own: pd.DataFrame, column: str, name: str) -> list[str]:
        points = zip(own["period"], own[column], strict=True)
        return [
            joined([name, labelled(at, number(value, terms.measure.format))], "\n") for at, value in points
        ]

    marks: list[Mark] = []
    largest = rows[~rows["is_pool"]].groupby("title", sort=False)["size"].max().nlargest(MOST_LINES).index
    for position, title in enumerate(largest):
        own, (colour, dash) = rows[rows["title"] == title], style.level_line(title, position)
        is_dense = len(own) > 60 and own["value"].notna().astype(int).diff().abs().sum() <= 6
        name, part = title if terms.field else "", own.dropna(subset="so_far")
        texts = hover(own, "value", name)
        marks.append(Line(own["x"], own["value"], name, colour, dash, has_dots=not is_dense, hover=texts))
        if len(part):
            texts = hover(part, "so_far", joined([name, _INCOMPLETE], " · "))
            marks.append(Dots(part["x"], part["so_far"], "", colour, is_open=True, size=9, hover=texts))
    if rows["so_far"].notna().any():
        marks.append(Dots([], [], _INCOMPLETE, style.GREY, is_open=True, size=9))
    years = dict(zip(rows["x"], rows["period"], strict=True)) if terms.step == "year" else None
    y = Axis(terms.measure.name, from_zero=True, format=terms.measure.format.replace(".2%", ".1%"))
    return Panel([*marks, *_probable(report), *_holidays(rows)], Axis(ticks=years), y)


def _probable(report: TrendReport) -> list[Dots]:
    weeks = {first: late.figures for first, late in report.probable.items() if late.figures}
    if not weeks:
        return []
    _, estimate, lower, upper = zip(*weeks.values(), strict=True)
    name, hover = msg("Probable, once all reports are in"), [report.probable[first].text for first in weeks]
    return [Dots(list(weeks), estimate, name, style.THRESHOLD, size=7, interval=(lower, upper), hover=hover)]


def _holidays(rows: pd.DataFrame) -> list[Dots]:
    weeks = rows[rows["holiday"].fillna("") != ""].drop_duplicates("period")
    name, hover = msg("Week with a holiday"), list(map(labelled, weeks["period"], weeks["holiday"]))
    marks = Dots(weeks["x"], np.zeros(len(weeks)), name, style.GREY, "triangle-up", size=7, hover=hover)
    return [marks] if len(weeks) else []


def curves_figure(curves: Curves) -> Panel | None:
    """Drawn until nine in ten of every group are back, and for a year at most."""
    if not any(curves.steps.values()):
        return None
    titles = dict(zip(curves.table.frame["group"], curves.table.frame["title"], strict=True))
    reach = [
        next((day for day, back, *_ in steps if back >= 0.9), steps[-1][0])
        for steps in curves.steps.values()
        if steps
    ]
    horizon = min(max([7, *reach]), 365)
    lines = []
    for position, (name, steps) in enumerate(curves.steps.items()):
        drawn = steps[: sum(day <= horizon for day, *_ in steps) + 1]
        days, back = [0, *(step[0] for step in drawn)], [0, *(step[1] for step in drawn)]
        lines.append(Line(days, back, titles[name], *style.level_line(name, position), is_stepped=True))
    x = Axis(msg("Days since the absence began"), (0, horizon))
    return Panel(lines, x, Axis(msg("Back at work"), (0, 1.01), format=".0%"), height=460)
