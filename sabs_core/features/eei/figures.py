"""The counts over their index (the paper's figure 1), and the index by group and week (its table 3)."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from math import isnan
from typing import Any

import numpy as np
import pandas as pd

from sabs_core.features.eei import words
from sabs_core.features.eei.tables import EeiReport, clearly_below, is_too_early
from sabs_core.language import day, joined, labelled, msg, number
from sabs_core.present import style
from sabs_core.present.blocks import Block, Cell, HeatMap, Notes
from sabs_core.present.charts import Axis, Band, Dots, Line, Mark, Panel, Panels, Rule, Span
from sabs_core.present.table import Table

MOST_GROUPS, MOST_WEEKS = 30, 53

_HALF_WEEK = timedelta(days=3)
_FAINTEST, _STRONGEST = 0.15, 0.8


def counts_and_index(report: EeiReport, with_history: bool = False) -> Panels:
    """The observed line stops at the last complete week, so that it cannot dip."""
    rows, history = report.weekly.frame, report.history.frame
    days, curve, is_late = rows["week_start"], pd.concat([rows, report.ahead.frame]), rows["incomplete"]
    alarms = rows["probable"].fillna(rows["observed"]).where(rows["alarm"].fillna(False))
    holidays, names = np.where(rows["holiday"] != "", 0, np.nan), rows["holiday"].tolist()
    reach = (rows["probable_lower"], rows["probable_upper"])
    counted = [labelled(row.week, number(row.observed)) for row in rows.itertuples()]
    earlier = history["observed"].where(np.full(len(history), with_history))
    series: list[Line | Dots] = [
        Line(history["week_start"], earlier, msg("Earlier"), width=1.5, opacity=0.55),
        Line(curve["week_start"], curve["expected"], msg("Expected"), style.EXPECTED, "dash"),
        Line(days, rows["threshold"].mask(is_late), msg("Threshold"), style.THRESHOLD, "dot"),
        Dots(days, holidays, msg("Holiday"), style.PURPLE, "square", hover=names),
        Dots(days, alarms, msg("Alarm"), style.ALARM, "triangle-up", size=18),
        Dots(days, rows["probable"], msg("Probably"), symbol="diamond", interval=reach),
        Dots(days, rows["observed"].where(is_late).fillna(rows["so_far"]), msg("So far"), is_open=True),
        Line(days, rows["observed"].mask(is_late), msg("Observed"), width=3, has_dots=True, hover=counted),
    ]
    marks: list[Mark] = [mark for mark in series if np.isfinite(mark.y).any()]
    if curve["baseline_max"].notna().any():
        lowest, highest = curve["baseline_min"], curve["baseline_max"]
        marks.insert(0, Band(curve["week_start"], lowest, highest, msg("Range"), style.EXPECTED))
    if len(late := days[is_late]):
        first, last = min(late) - _HALF_WEEK, max(late) + _HALF_WEEK
        marks.insert(0, Span(first, last, msg("Still arriving"), style.SKY))
    counts = Panel(marks, y=Axis(msg("New absences a week"), from_zero=True), height=340)
    # A low index in an incomplete week would read as a fall.
    drawn = rows[(rows["eei"] > 0) & ~is_too_early(rows)]
    return Panels([counts, _index_panel(drawn)] if len(drawn) else [counts])


def _index_panel(rows: pd.DataFrame) -> Panel:
    """On a logarithmic axis, so that a doubling and a halving look equally large."""
    marks: list[Mark] = [Rule(y=1)]
    for is_late, part in rows.groupby("incomplete"):
        clearly = [part["lower"].to_numpy() > 1, clearly_below(part)]
        colours = np.select(clearly, [style.ALARM, style.OBSERVED], style.EXPECTED).tolist()
        hover = [labelled(row.week, words.index(row.eei, row.lower, row.upper)) for row in part.itertuples()]
        dots = Dots(part["week_start"], part["eei"], colour=colours, is_open=bool(is_late), hover=hover)
        marks.append(replace(dots, interval=(part["lower"], part["upper"])))
    values = np.r_[rows["eei"], rows["lower"], rows["upper"], 0.5, 2]
    limits = (np.nanmin(values) / 1.12, np.nanmax(values) * 1.12)
    return Panel(marks, y=Axis(msg("EEI, 95% interval"), limits, is_log=True), height=230)


def heat_map(groups: Table) -> Iterator[Block]:
    """The map and its key, if any cell has a baseline. Only those whose interval excludes 1 are coloured."""
    rows = groups.frame.assign(stands_out=groups.frame["stands_out"].eq(True))
    if not (rows["observed"].notna() & (rows["baseline_years"] > 0)).any():
        return
    whole = np.arange(len(rows)).reshape(-1, rows["week"].nunique())
    grid = whole[:, -MOST_WEEKS:]
    grid = grid[_groups_drawn(rows["observed"].to_numpy()[grid], rows["stands_out"].to_numpy()[grid])]
    # Doublings from 1, so that twice and half the expected count are equally strong. Zero goes by its limit.
    index = np.where(rows["eei"] == 0, rows["upper"], rows["eei"]).clip(2**-6, 2**6)
    doublings = np.where((rows["lower"] > 1) | clearly_below(rows), np.abs(np.log2(index)), np.nan)
    rows["strength"] = doublings / np.nanmax(doublings[grid], initial=2)
    cells: list[Any] = list(rows.iloc[grid.ravel()].itertuples())
    lines = [cells[start : start + grid.shape[1]] for start in range(0, grid.size, grid.shape[1])]
    named = [(words.group_name(line[0].group, line[0].title), list(map(_cell, line))) for line in lines]
    yield HeatMap(groups.title, list(map(_week_heading, lines[0])), named)
    key = {
        msg(
            "Orange is above the group's own baseline and blue below it; among so many cells, some are "
            "chance. A star marks a group that is raised more than the rest of its week, beyond chance."
        ): True,
        msg("+3 means three absences where none were expected."): (rows["expected"] == 0).any(),
        msg("† marks a holiday week."): (rows["holiday"] != "").any(),
        msg("Dots stand where too little has arrived to tell."): any(map(_cannot_tell, cells)),
        msg("Small counts are blank, and groups with only small counts are left out."): groups.hidden_below,
        msg("Only the starred and the largest groups are drawn; Excel has all."): len(whole) > MOST_GROUPS,
        msg("Only the last year of weeks is drawn; Excel has all."): whole.shape[1] > MOST_WEEKS,
    }
    yield Notes(joined(sentence for sentence, applies in key.items() if applies))


def _groups_drawn(observed: np.ndarray, stands_out: np.ndarray) -> np.ndarray:
    """Those that stand out in the latest week with a count, and then the largest, in their own order."""
    latest = np.flatnonzero(~np.isnan(observed).all(axis=0)).max(initial=0)
    return np.sort(np.lexsort((-np.nansum(observed, axis=1), ~stands_out[:, latest]))[:MOST_GROUPS])


def _week_heading(row: Any) -> str:
    week = row.week.partition("-")[2] + "†" * bool(row.holiday)
    return joined([week, day(row.week_start, "d MMM"), msg("so far") if row.incomplete else ""], "\n")


def _cannot_tell(row: Any) -> bool:
    return row.incomplete and isnan(row.expected_by_now) and row.eei < 1


def _cell(row: Any) -> Cell:
    star, seen = "*" * row.stands_out, row.observed
    if isnan(row.eei):
        return Cell(joined([number(seen, "+,.0f") if row.expected == 0 and seen > 0 else "", star], ""))
    if _cannot_tell(row):
        return Cell("…", hover=labelled(row.week, msg("{seen:,.0f} so far", seen=seen)))
    whole = msg("{seen:,.0f} observed, {usual:,.1f} expected.", seen=seen, usual=row.expected)
    part = msg("{seen:,.0f} so far, {usual:,.1f} expected by now.", seen=seen, usual=row.expected_by_now)
    counts = whole if isnan(row.expected_by_now) else part
    hover = joined([labelled(row.week, counts), words.index(row.eei, row.lower, row.upper)])
    depth = _FAINTEST + (_STRONGEST - _FAINTEST) * row.strength
    fill = "" if isnan(depth) else style.blended("#ffffff", style.ALARM if row.eei > 1 else style.BLUE, depth)
    text = joined([number(row.eei, ",.0f" if row.eei >= 10 else ".1f"), star], "")
    return Cell(text, fill, row.stands_out, hover)
