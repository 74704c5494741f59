"""The fan charts, and this season over earlier ones."""

from datetime import date
from typing import Any

import pandas as pd

from sabs_core.features.outlook.tables import Fan, SeasonReport
from sabs_core.language import day, labelled, msg, number
from sabs_core.present import style
from sabs_core.present.charts import Axis, Band, Dots, Line, Mark, Panel
from sabs_core.present.late import about

_A_WEEK = Axis(msg("New absences a week"), from_zero=True, format=",.0f")


def fan_chart(fan: Fan) -> Panel:
    """The line of counts stops at the last finished week, so that no dip is drawn for late reports."""
    rows = fan.weeks.frame
    days, finished = rows["day"], rows["seen"].mask(rows["is_unfinished"])
    # The fan opens from the last finished week.
    is_hinge = finished.notna() & rows["estimate"].isna() & rows["estimate"].shift(-1).notna()
    limits = ["lower", "likely_lower", "estimate", "likely_upper", "upper"]
    ends = rows[limits].mask(is_hinge, finished, axis=0)
    ranges = zip(days, ends[["estimate", "lower", "upper"]].to_numpy(), strict=True)
    hover = ["" if pd.isna(values).any() else labelled(day(when), about(*values)) for when, values in ranges]
    marks: list[Mark] = [
        Band(days, ends["lower"], ends["upper"], msg("95% range")),
        Band(days, ends["likely_lower"], ends["likely_upper"], msg("50% range"), opacity=0.35),
        Line(days, finished, msg("Counted"), width=3, has_dots=True),
        Line(days, ends["estimate"], msg("Probably"), dash="dash", hover=hover),
    ]
    if len(filling := rows[rows["is_unfinished"]]):
        marks.append(Dots(filling["day"], filling["seen"], msg("So far"), style.GREY, is_open=True))
    if "off_already" not in rows:
        return Panel(marks, y=_A_WEEK, height=340)
    already = rows["off_already"].mask(rows["ahead"] == 0, rows["estimate"])
    marks.append(Line(days, already, msg("Of them, off already"), style.ORANGE, "dot"))
    return Panel(marks, y=Axis(fan.weeks.title, from_zero=True, format=",.0f"), height=340)


def season_chart(season: SeasonReport) -> Panel | None:
    if season.standing == "too_few_cases":
        return None
    rows, label = season.weeks.frame, season.terms.label
    marks: list[Mark] = [
        _curve(part, msg("Earlier seasons"), colour=style.GREY, width=1.5, opacity=0.7)
        for _, part in rows[rows["season"] != label].groupby("season")
    ]
    this = rows[rows["season"] == label]
    is_filling = this["lower"].notna()
    marks.append(_curve(this.assign(value=this["value"].mask(is_filling)), label, width=4))
    if len(late := this[is_filling]):
        marks.append(_curve(this[is_filling | is_filling.shift(-1, fill_value=False)], "", dash="dash"))
        name, reach, hover = msg("Probably"), (late["lower"], late["upper"]), _hover(late)
        marks.append(Dots(late["place"], late["value"], name, is_open=True, interval=reach, hover=hover))
    if not isinstance(season.standing, str):
        levels = season.standing.levels
        lines: list[tuple[float, str, str, style.Dash]] = [
            (levels.epidemic, msg("Season begins"), style.GREEN, "dot"),
            (levels.medium, msg("Medium"), style.ORANGE, "dash"),
            (levels.high, msg("High"), style.VERMILION, "dashdot"),
            (levels.very_high, msg("Very high"), style.PURPLE, "longdash"),
        ]
        for level, grade, colour, dash in lines:
            if level <= 2 * rows["value"].max():  # One far above every season would flatten them all.
                marks.append(Line([0, 52], [level, level], grade, colour, dash, width=1.5))
    first = 0 if season.terms.is_south else 6
    ticks = {52.18 * n / 12: day(date(2001, (first + n) % 12 + 1, 1), "LLL") for n in range(0, 12, 2)}
    return Panel(marks, Axis(limits=(-1, 53), ticks=ticks), _A_WEEK, height=340)


def _curve(rows: pd.DataFrame, name: str, **look: Any) -> Line:
    return Line(rows["place"], rows["value"], name, hover=_hover(rows), **look)


def _hover(rows: pd.DataFrame) -> list[str]:
    return list(map(labelled, rows["week"], map(number, rows["value"])))
