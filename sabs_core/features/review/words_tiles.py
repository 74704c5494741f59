"""The status tiles: each of the week's figures beside last week's and earlier years'."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sabs_core.features.review.options import EARLIER_YEAR, LAST_WEEK
from sabs_core.features.review.tables import ReviewReport
from sabs_core.language import NO_VALUE, number
from sabs_core.present.late import about
from sabs_core.present.table import Column
from sabs_core.present.text import HIDDEN


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    qualifier: str
    """Beside the value, while the week is still filling."""
    meaning: str
    comparisons: list[str]


def tiles(report: ReviewReport) -> list[Tile]:
    meanings = {
        "new_episodes": "Absences that began this week",
        "people_off": "Absent on at least one day of the week",
        "days_lost": "Calendar days of absence within the week",
        "long_term_share": f"Of those off, absent over {report.scope.options.long_term_days} days so far",
        "incidence": "New absences for each 1,000 people employed",
        "absence_rate": "Days lost, as a share of the workforce's calendar days",
    }
    return [
        _tile(report, column, meanings[column.name])
        for column in report.status.columns
        if column.name in meanings
    ]


def _tile(report: ReviewReport, column: Column, meaning: str) -> Tile:
    frame, hidden = report.status.frame, report.status.is_hidden(column.name)
    spec, value = column.format or "", report.status.texts(column, 1)[0]
    probable = _probable(frame, column.name)
    values = probable["probable"].fillna(frame[column.name].astype(float))
    now, qualifier = values.iloc[0], ""
    if report.scope.arrived < 1 and value not in (HIDDEN, NO_VALUE):
        middle, low, high = probable.iloc[0]
        # A figure that is still filling, with no estimate, gets no arrow: it would always point down.
        now, qualifier = middle, "so far"
        if not np.isnan(middle):
            likely = f"{middle:{spec}} ({low:{spec}} to {high:{spec}})"
            if column.count:
                likely = about(middle, low, high, at_least=frame[column.name].iloc[0])
            qualifier = f"so far, probably {likely}"
    comparisons = []
    for name, period in (("Last week", LAST_WEEK), ("Earlier years", EARLIER_YEAR)):
        rows = (frame["period"] == period).to_numpy()
        if hidden[rows].any():
            comparisons.append(f"{name} {HIDDEN}")
        elif len(known := values[rows].dropna()):
            roughly = "about " if probable["probable"][rows].notna().any() else ""
            comparisons.append(
                f"{name} {roughly}{number(known.median(), spec)}{_change(now, known.median(), spec)}"
            )
        else:
            comparisons.append(f"{name} {NO_VALUE}")
    return Tile(column.label, value, qualifier, meaning, comparisons)


def _probable(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """The estimate and its limits, in the figure's own units. Only new absences have one."""
    estimates = frame.reindex(columns=["probable", "probable_lower", "probable_upper"]).astype(float)
    if name == "incidence":
        return estimates.div(frame["workforce"] / 1000, axis=0)
    return estimates if name == "new_episodes" else estimates * np.nan


def _change(now: float, before: float, spec: str) -> str:
    if np.isnan(now) or not before:
        return ""
    if spec.endswith("%"):
        size, unit = f"{abs(now - before) * 100:{spec.replace('%', 'f')}}", "\u202fpt"
    else:
        size, unit = f"{abs(now / before - 1) * 100:,.0f}", "%"
    return " (level)" if not size.strip("0.") else f" {'▲' if now > before else '▼'}{size}{unit}"
