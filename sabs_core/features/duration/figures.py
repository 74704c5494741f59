"""The duration models' charts."""

import numpy as np

from sabs_core.features.duration.tables import IntervalsReport
from sabs_core.language import labelled, msg, number
from sabs_core.present.charts import Axis, Bars, Line, Panel
from sabs_core.present.style import GREY, MODEL_COLOURS, order_colour
from sabs_core.present.table import Table

_DAY_TICKS = {day: number(day) for day in (1, 2, 3, 7, 14, 30, 60, 90, 180, 365, 730, 1825)}


def baseline_chart(rates: Table) -> Panel:
    lines = []
    for _, rows in rates.frame.groupby("order"):
        name, colour = rows["episode"].iloc[0], order_colour(int(rows["order"].iloc[0]))
        hover = [
            labelled(name, msg("days {first} to {last}, {rate:.2%} a day", first=first, last=last, rate=rate))
            for first, last, rate in zip(rows["first_day"], rows["last_day"], rows["rate"], strict=True)
        ]
        middle = np.sqrt(rows["first_day"] * rows["last_day"])
        lines.append(Line(middle, rows["rate"], name, colour, has_dots=True, hover=hover))
    days = Axis(msg("Day of the absence (log scale)"), is_log=True, ticks=_DAY_TICKS)
    return Panel(lines, days, Axis(msg("Daily rate of return"), from_zero=True, format=".1%"), height=420)


def intervals_chart(check: IntervalsReport) -> Panel | None:
    rows = check.settings.frame.dropna(subset="largest_bias")
    names = [
        msg("{setting} (in use)", setting=name) if place == check.chosen else name
        for place, name in rows["setting"].items()
    ]
    colours = [MODEL_COLOURS["cfpm"] if place == check.chosen else GREY for place in rows.index]
    labels = [number(bias / 100, ".1%") for bias in rows["largest_bias"]]
    bars = Bars(rows["largest_bias"], names, colour=colours, is_horizontal=True, labels=labels)
    axis = Axis(msg("Largest difference of a hazard ratio from the CFM's (%)"))
    return Panel([bars], axis, height=110 + 34 * len(rows)) if names else None
