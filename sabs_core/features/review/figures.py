"""Weekly counts against what was expected: the whole selection's chart, and each signal's sketch."""

from datetime import timedelta

import numpy as np
import pandas as pd

from sabs_core.features.review.options import SPARKLINE_WEEKS
from sabs_core.features.review.tables import ReviewReport
from sabs_core.language import msg, plural
from sabs_core.present.blocks import Chart
from sabs_core.present.charts import Axis, Dots, Line, Mark, Panel, Span
from sabs_core.present.style import ALARM, EXPECTED, THRESHOLD

_HALF_A_WEEK = timedelta(days=3)


def whole_chart(report: ReviewReport) -> Chart:
    weekly = _as_if_complete(report, 0)
    holidays = weekly.loc[weekly["holiday"] != "", "week_start"]
    marks = [*(_band(start, EXPECTED) for start in holidays), *_curves(weekly)]
    panel = Panel(marks, y=Axis(msg("New absences a week"), from_zero=True), height=240)
    return Chart(panel if weekly["observed"].notna().any() else None, _description(weekly))


def sketch(report: ReviewReport, lead: pd.Series) -> Chart:
    """An event's last half year, with the weeks of its signal marked."""
    weekly = _as_if_complete(report, lead["rank"]).tail(SPARKLINE_WEEKS)
    raised = weekly.head(len(weekly) - lead["back"]).tail(lead["weeks"])
    # Where its counts are hidden, a signal would otherwise look like nothing at all.
    bands = [_band(start, ALARM) for start in raised.loc[raised["probable"].isna(), "week_start"]]
    marks = [*bands, *_curves(weekly), Dots(raised["week_start"], raised["probable"], colour=ALARM, size=7)]
    return Chart(Panel(marks, y=Axis(from_zero=True)), _description(weekly), is_sketch=True)


def _as_if_complete(report: ReviewReport, rank: int) -> pd.DataFrame:
    """A week that is still filling is drawn at the size it will probably reach, so that no line dips."""
    weekly = report.weekly.frame[report.weekly.frame["rank"] == rank]
    whole = weekly[["observed", "expected", "threshold"]].div(weekly["arrived"], axis=0)
    probable = weekly["probable"].fillna(whole["observed"])
    return weekly.assign(expected=whole["expected"], threshold=whole["threshold"], probable=probable)


def _band(start: pd.Timestamp, colour: str) -> Span:
    return Span(start - _HALF_A_WEEK, start + _HALF_A_WEEK, colour=colour)


def _curves(weekly: pd.DataFrame) -> list[Mark]:
    weeks, is_filling = weekly["week_start"], (weekly["arrived"] < 1).to_numpy()
    marks: list[Mark] = [
        Line(weeks, weekly["observed"].mask(is_filling), msg("Observed"), has_dots=True),
        Line(weeks, weekly["expected"], msg("Expected"), EXPECTED, width=1.3),
        Line(weeks, weekly["threshold"], msg("Threshold"), THRESHOLD, "dash", width=1.3),
    ]
    if is_filling.any():
        end, filling = weekly[is_filling | np.r_[is_filling[1:], False]], weekly[is_filling]
        name, limits = msg("Probably, once all are in"), (end["probable_lower"], end["probable_upper"])
        marks += [
            Line(end["week_start"], end["probable"], name, dash="dot"),
            Dots(end["week_start"], end["probable"], size=1, interval=limits),
            Dots(filling["week_start"], filling["observed"], msg("Reported so far"), is_open=True, size=6),
        ]
    return marks


def _description(weekly: pd.DataFrame) -> str:
    return plural(
        "New absences in the last week, against the expected number",
        "New absences in the last {count} weeks, against the expected number",
        len(weekly),
    )
