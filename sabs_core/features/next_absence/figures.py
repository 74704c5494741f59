"""Hazard curves and residual plots: a panel a diagnosis, a colour an episode number."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sabs_core.features.next_absence.options import HazardOptions
from sabs_core.features.next_absence.tables import HazardReport
from sabs_core.language import msg, number
from sabs_core.present.charts import Axis, Band, Dots, Line, Mark, Panel, Panels
from sabs_core.present.style import GREY, order_colour


def hazards(report: HazardReport, shown: HazardOptions) -> Panels | None:
    """Draw figure 2 of the paper."""
    rows = report["curves"].dropna(subset="hazard")
    rows, bins = rows[rows["months"] <= shown.span], report["observed"].dropna(subset="hazard")
    bins = bins.assign(months=(bins["from_month"] + bins["to_month"]) / 2)
    since = msg("Months since the last absence")
    since = msg("Months since hire, or since the last absence") if (rows["episode"] == 1).any() else since
    ticks = {n: number(n) for n in range(0, shown.span + 1, {12: 1, 36: 6}.get(shown.span, 12))}
    x, panels = Axis(since, (0, shown.span), ticks=ticks), []
    for diagnosis, own in rows.groupby("diagnosis", sort=False):
        marks = list(_fitted(own))
        if shown.observed:
            marks += _observed(bins[(bins["diagnosis"] == diagnosis) & (bins["months"] <= shown.span)])
        # An extrapolated band can be vast, and would flatten the curves.
        top = 1.1 * own["upper"].mask(own["extrapolated"], own["hazard"]).max()
        limits = None if shown.log or shown.observed else (0, top)
        y = Axis(msg("Absences per worker-month"), limits, from_zero=not shown.log, is_log=shown.log)
        panels.append(_panel(marks, x, y, own, rows))
    return Panels(panels, min(len(panels), 2)) if panels else None


def _fitted(rows: pd.DataFrame) -> Iterator[Mark]:
    for line, name, colour in _samples(rows):
        seen = int((~line["extrapolated"]).sum())
        for part, is_beyond in ((line.iloc[:seen], False), (line.iloc[max(seen - 1, 0) :], True)):
            if len(part) > 1:
                x, y = part["months"], part["hazard"]
                hover = [
                    msg("{name}, month {x:.3g}: {y:.3f} per worker-month", name=name, x=month, y=rate)
                    for month, rate in zip(x, y, strict=True)
                ]
                yield Band(x, part["lower"], part["upper"], name, colour, 0.1 if is_beyond else 0.25)
                yield Line(x, y, name, colour, "dot" if is_beyond else "solid", 2.5, hover=hover)
    if rows["extrapolated"].any():
        yield Line([], [], msg("Extrapolated"), GREY, "dot")


def _observed(bins: pd.DataFrame) -> Iterator[Mark]:
    for dots, name, colour in _samples(bins):
        hover = [
            msg("Observed, months {first:.0f} to {last:.0f}: {y:.3f}", first=first, last=last, y=rate)
            for first, last, rate in dots[["from_month", "to_month", "hazard"]].to_numpy()
        ]
        interval = dots["lower"], dots["upper"]
        yield Dots(dots["months"], dots["hazard"], name, colour, interval=interval, hover=hover)
    yield Dots([], [], msg("Observed"), GREY)


def residuals(report: HazardReport) -> Panels | None:
    rows, panels = report["residuals"].dropna(subset="residual"), []
    x, y = Axis(msg("Fitted (Cox-Snell residual)")), Axis(msg("Observed (Nelson-Aalen)"))
    for _, own in rows.groupby("diagnosis", sort=False):
        marks: list[Mark] = [
            Line(np.r_[0, points["residual"]], np.r_[0, points["nelson_aalen"]], name, colour)
            for points, name, colour in _samples(own)
        ]
        reach = [0, own["residual"].max()]
        marks.append(Line(reach, reach, msg("Perfect fit"), GREY, "dash", 1.5))
        panels.append(_panel(marks, x, y, own, rows))
    return Panels(panels, min(len(panels), 2)) if panels else None


def _panel(marks: list[Mark], x: Axis, y: Axis, own: pd.DataFrame, every: pd.DataFrame) -> Panel:
    return Panel(marks, x, y, own["label"].iloc[0], 400 if every["diagnosis"].nunique() <= 2 else 290)


def _samples(rows: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, str, str]]:
    """Yield each episode number's rows, name and colour."""
    for _, own in rows.groupby("episode"):
        yield own, msg("{nth} absence", nth=own["absence"].iloc[0]), order_colour(own["episode"].iloc[0])
