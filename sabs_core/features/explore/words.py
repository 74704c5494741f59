"""Explore in plain sentences."""

import numpy as np
import pandas as pd

from sabs_core.features.explore.options import FEWEST_ENDED, MEASURES, MOST_CURVES, Measure
from sabs_core.features.explore.tables import BreakdownReport
from sabs_core.features.explore.tables_diagnoses import CATEGORY, OverviewReport
from sabs_core.features.explore.tables_lengths import LengthsReport
from sabs_core.features.explore.tables_trend import ChangeReport, TrendReport, period_label
from sabs_core.language import day, listed, number
from sabs_core.present.table import Table
from sabs_core.registry.schema import NOT_KNOWN

# The extremes of a few people are mostly chance.
_FEWEST_TO_NAME = 30
_WORTH_NAMING = 0.1

_LARGEST = {
    "days_lost": "{name} takes the most days: {share:.0%} of the {total:,.0f} lost.",
    "absences": "{name} has the most absences: {share:.0%} of {total:,.0f}.",
}
_LARGEST_DIAGNOSIS = {
    "days_lost": "The single diagnosis that takes most is {name} ({share:.0%}).",
    "absences": "The commonest single diagnosis is {name} ({share:.0%}).",
}
_EFFECTS = {
    "workers": ("more workers", "fewer workers"),
    "frequency": ("more absences for each worker", "fewer absences for each worker"),
    "absences": ("more absences", "fewer absences"),
    "length": ("longer absences", "shorter absences"),
}


def _largest(rows: pd.DataFrame, is_pool: pd.Series, column: str) -> pd.Series | None:
    """The largest named row, unless a pool could hide a larger one, or another equals it."""
    named = rows[~is_pool & (rows["title"] != NOT_KNOWN)].dropna(subset=column)
    if named.empty or len(rows) < 2:
        return None
    top = named.loc[named[column].idxmax()]
    is_clear = (named[column] == top[column]).sum() == 1 and not (
        rows.loc[is_pool, column] >= top[column]
    ).any()
    return top if is_clear and top[column] > 0 else None


def headline(report: OverviewReport, groups: BreakdownReport | None) -> list[str]:
    """By diagnosis, or by `groups` where the selection has only one."""
    column = "days_lost" if report.has_lengths else "absences"
    total = report.days_lost.value if report.has_lengths else report.absences.value
    absences = report.absences.of("absence").capitalize()
    if not total:
        return [f"{absences} began in this selection."]
    tree, sentences = report.tree, []
    if (depth := tree.top_depth) is not None:
        named = set()
        for at, wording in (
            (depth, _LARGEST),
            *([(CATEGORY, _LARGEST_DIAGNOSIS)] if depth < CATEGORY else []),
        ):
            rows = tree.at(at)
            top = _largest(rows, rows["choice"] == "", column)
            # A reason in words is its own chapter.
            if top is not None and top["title"] not in named:
                named.add(top["title"])
                sentences.append(
                    wording[column].format(name=top["title"], share=top[column] / total, total=total)
                )
        sentences += _not_known(tree.at(0), column, total, "diagnosis") if sentences else []
    elif groups:
        rows = groups.groups.frame
        if (top := _largest(rows, rows["is_pool"], column)) is not None and rows[column].notna().all():
            sentences.append(
                _LARGEST[column].format(name=top["title"], share=top[column] / total, total=total)
            )
            sentences += _not_known(rows, column, total, groups.field.noun)
    if not report.has_lengths:
        return sentences or [f"{absences} began in this selection."]
    began = f"{absences} began." if sentences else f"{absences} began. Days lost: {number(total)}."
    return [*sentences, began, _typical_length(report)]


def _not_known(rows: pd.DataFrame, column: str, total: float, noun: str) -> list[str]:
    share = rows.loc[rows["title"] == NOT_KNOWN, column].sum() / total
    return [f"The {noun} is not known for {share:.0%}."] if share >= _WORTH_NAMING else []


def _typical_length(report: OverviewReport) -> str:
    if report.median.value is None or not report.median.people:
        return ""
    if np.isnan(report.median.value):
        return "Too many are still open to give a typical length."
    return f"Half were over by day {report.median.value:g}."


def overview_notes(report: OverviewReport) -> str:
    if not report.has_lengths:
        return "Days lost and lengths need episodes with an end date, a return date or days absent."
    notes = []
    if report.without_length.value:
        notes.append(f"Absences of unknown length, which add no days: {number(report.without_length.value)}.")
    whole, lost = report.whole_lengths.value, report.days_lost.value
    if whole and lost and abs(whole - lost) >= 0.01 * lost:
        notes.append(
            f"Days lost are those within the dates. The lengths of the absences that began in them add up to "
            f"{number(whole)}."
        )
    return " ".join(notes)


def definition(measure: Measure, in_full_time: bool) -> str:
    return (in_full_time and MEASURES[measure].in_full_time) or MEASURES[measure].meaning


def breakdown_notes(report: BreakdownReport, measure: Measure) -> str:
    notes = [definition(measure, report.in_full_time)]
    if MEASURES[measure].column not in report.groups.frame:
        notes.append(
            f"It cannot be given, since the workforce is not known by {report.field.noun} for these filters."
        )
    if report.rated:
        notes.append(f"Rates cover {period_label(report.rated)}, the days for which they can be known.")
    if report.has_missing_cells:
        notes.append("The file had no data for some weeks, so some totals fall short.")
    return " ".join(notes)


def trend_notes(report: TrendReport) -> str:
    options = report.options
    notes = [definition(options.measure, report.in_full_time)]
    if report.starts_with_the_data and options.measure not in ("absences", "frequency", "median-length"):
        notes.append("Absences that began before the data may be missing, which makes the first months low.")
    if MEASURES[options.measure].needs_workforce and (report.periods.frame["note"] == "No data").any():
        notes.append("Where the workforce is not known, there is no rate.")
    if report.filling_from:
        notes.append(
            f"Reports are still arriving for the weeks from {day(report.filling_from)}, "
            "so a dip there need not be a fall."
        )
    notes.append(report.late_note)
    if report.probable and (newest := str(report.probable[max(report.probable)])):
        notes.append(f"The week of {day(max(report.probable))}: {newest}.")
    return " ".join(notes)


def change_sentences(report: ChangeReport) -> list[str]:
    if report.totals.value is None:
        return ["Too few absences of known length to compare."]
    (before, after), what = report.totals.value, "Days lost" if report.in_days else "New absences"
    if not before or round(after - before) == 0:
        return [f"{what} went from {number(before)} to {number(after)}."]
    wording = "{} rose by {}, from {} to {}." if after > before else "{} fell by {}, from {} to {}."
    share = abs(after / before - 1)
    sentences = [
        wording.format(what, format(share, ".0%" if share >= 0.1 else ".1%"), number(before), number(after))
    ]
    factors = report.factors.frame.dropna(subset="effect")
    if len(factors) > 1:
        sentences += _causes(factors, is_rise=after > before)
    rows = report.groups.frame
    along = rows.assign(along=rows["difference"] * np.sign(after - before)).query("along > 0 and ~is_pool")
    if len(rows) > 1 and len(along):
        largest = along.nlargest(3, "along").loc[
            lambda top: top["along"] >= _WORTH_NAMING * 2 * top["along"].max()
        ]
        names = listed([f"{row.title} by {row.along:,.0f}" for row in largest.itertuples()])
        sentences.append(f"Rising most: {names}." if after > before else f"Falling most: {names}.")
    return sentences


def _causes(factors: pd.DataFrame, is_rise: bool) -> list[str]:
    """What made the change, and then what worked against it."""
    parts: dict[bool, list[str]] = {True: [], False: []}
    for row in factors.sort_values("effect", key=abs, ascending=False).itertuples():
        if abs(row.effect) >= _WORTH_NAMING * factors["effect"].abs().sum():
            name = _EFFECTS[row.factor][row.effect < 0]
            parts[(row.effect > 0) == is_rise].append(f"{name} ({row.effect:+,.0f})")
    wordings = {True: "That comes mainly from {}.", False: "Pulling the other way: {}."}
    return [wordings[is_along].format(listed(named)) for is_along, named in parts.items() if named]


def change_notes(report: ChangeReport) -> str:
    before, after = report.periods
    apart = (after.first - before.first).days % 365.25
    is_a_year = all((period.through - period.first).days >= 360 for period in report.periods)
    notes = {
        "Only the days that have data are compared. Weeks without a total are left out.": report.lacks_days,
        "Too many of these absences have no known length to compare days lost.": report.lacks_lengths,
        "The periods differ in length, so the first is scaled to the second.": report.is_scaled,
        "The periods fall in different seasons, which alone can make a difference.": 10 < apart < 355
        and not is_a_year,
        "The first period begins soon after the data do. To keep them alike, both leave out absences that "
        "began longer before them than the data reach.": report.longest_carried is not None,
        "Without a workforce for both periods, more workers cannot be told from more absences.": "workers"
        not in set(report.factors.frame["factor"]),
        "These are differences, not tests: in a small group, one long absence can make them.": True,
    }
    return " ".join(note for note, applies in notes.items() if applies)


def share_sentence(table: Table) -> str:
    rows = table.frame.dropna(subset="change").query("~is_pool")
    if rows.empty or rows["change"].max() < 0.05:
        return ""
    top = rows.loc[rows["change"].idxmax()]
    return (
        f"The share of absences grew most for {top['title']}: "
        f"from {top['share_a']:.1%} to {top['share_b']:.1%}."
    )


def curves_sentence(table: Table) -> str:
    rows = table.frame.dropna(subset="median")
    if rows.empty:
        return "Too few of these absences have ended to say when half are back."
    sizeable = rows[(rows["episodes"] >= _FEWEST_TO_NAME) & (rows["group"] != NOT_KNOWN)]
    rows = sizeable if len(sizeable) > 1 else rows
    slowest, fastest = rows.loc[rows["median"].idxmax()], rows.loc[rows["median"].idxmin()]
    if slowest["median"] == fastest["median"]:
        return f"Half are back by day {slowest['median']:g}."
    if not slowest["lower"] > fastest["upper"] + 1:
        return f"Half are back by day {fastest['median']:g} to {slowest['median']:g}, depending on the group."
    return (
        f"Half are back by day {fastest['median']:g} for {fastest['title']}, but only by day "
        f"{slowest['median']:g} for {slowest['title']}."
    )


def curves_note(table: Table) -> str:
    is_cut = (~table.frame["is_pool"]).sum() > MOST_CURVES
    return f"The {MOST_CURVES} largest groups have curves. Filter to see the others." if is_cut else ""


USUAL_NOTE = (
    "From these data, allowing for absences that are still open. A code with fewer than "
    f"{FEWEST_ENDED} ended absences borrows from its category, block or chapter. These figures describe "
    "diagnoses, not any one person."
)


def overdue_sentence(report: LengthsReport) -> str:
    running, overdue = report.open_absences, report.overdue_absences
    if running.value == 0:
        return "None of these absences is still open."
    if running.value is None:
        return "Too few of these absences are open to say more."
    count = f"fewer than {overdue.hidden_below}" if overdue.value is None else number(overdue.value)
    return (
        f"Open absences: {number(running.value)}. Already longer than nine in ten with the same diagnosis: "
        f"{count}. Long absences stay open longest, so expect well over one in ten here."
    )
