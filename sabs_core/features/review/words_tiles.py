"""The status tiles: each of the week's figures, with one line that sets it beside last week's."""

import numpy as np
import pandas as pd

from sabs_core.features.review.options import LAST_WEEK, STATUS_MEASURES
from sabs_core.features.review.tables import ReviewReport
from sabs_core.language import msg, number
from sabs_core.present.blocks import Tile
from sabs_core.present.late import rounded
from sabs_core.present.table import Column
from sabs_core.present.text import HIDDEN
from sabs_core.registry.measures import MEASURES


def tiles(report: ReviewReport) -> list[Tile]:
    """People off are those of one day, as in the outlook."""
    status, last_day, found = report.status, report.scope.calendar.end(report.scope.week), []
    labels = {
        "off_on_last_day": msg("People off on {day:d MMM}", day=last_day),
        "long_term_share": msg("Long-term share of people off this week"),
    }
    for column in status.shown_columns:
        if key := (STATUS_MEASURES | {"off_on_last_day": "people"}).get(column.name):
            value = number(status.frame[column.name][0], column.format or "")
            shown = HIDDEN if status.is_hidden(column.name)[0] else value
            label = labels.get(column.name, column.label)
            found.append(Tile(label, shown, _small_print(report, column), MEASURES[key].definition))
    return found


def _small_print(report: ReviewReport, column: Column) -> str:
    frame, spec = report.status.frame, column.format or ""
    probable, now = _probable(frame, column.name), frame[column.name][0]
    if np.isnan(now):
        return ""
    if report.scope.arrived < 1:
        # A figure that is still filling gets no arrow: it would always point down.
        likely, lower, upper = probable.iloc[0]
        if np.isnan(likely):
            return msg("so far")
        likely = max(rounded(likely, lower, upper), now) if column.count else likely
        return msg("so far, probably {estimate}", estimate=number(likely, spec))
    before = probable["probable"].fillna(frame[column.name])[frame["period"] == LAST_WEEK].max()
    if not before > 0:
        return msg("None last week") if before == 0 else ""
    if spec.endswith("%"):
        size = number(abs(now - before) * 100, spec.replace("%", "f"))
        change = msg("{points}\u202fpt", points=size)
    else:
        size = change = number(abs(now / before - 1), ",.0%")
    if not size.strip("0.%"):
        return msg("Level with last week")
    return msg("{arrow}{change} on last week", arrow="▲" if now > before else "▼", change=change)


def _probable(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """The estimate and its limits, in the figure's own units. Only new absences have one."""
    estimates = frame.reindex(columns=["probable", "probable_lower", "probable_upper"]).astype(float)
    if name == "incidence":
        return estimates.div(frame["workforce"] / 1000, axis=0)
    return estimates if name == "new_episodes" else estimates * np.nan
