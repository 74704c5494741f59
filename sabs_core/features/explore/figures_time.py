"""Trends, and curves of return to work."""

import numpy as np
import pandas as pd

from sabs_core.features.explore.tables_lengths import Curves
from sabs_core.features.explore.tables_trend import TrendReport
from sabs_core.language import joined, labelled, msg, number
from sabs_core.present import style
from sabs_core.present.charts import Axis, Dots, Line, Mark, Panel

MOST_LINES = len(style.PALETTE)

_INCOMPLETE = msg("Incomplete")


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
    name, hover = (
        msg("Week with a holiday"),
        [labelled(row.period, row.holiday) for row in weeks.itertuples()],
    )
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
