"""What the weekly review says as a whole: its answer, its warnings and how it was made."""

from datetime import date

import numpy as np
import pandas as pd

from sabs_core.features.review.agenda import Agenda, Item
from sabs_core.features.review.options import ABSENCES, LENGTH, RUN_IN_WEEKS, Scope
from sabs_core.features.review.tables import ReviewReport
from sabs_core.language import day, listed
from sabs_core.present.late import delay_note
from sabs_core.present.text import HIDDEN, counted
from sabs_core.surveillance.signals.scan import FALSE_DISCOVERY_RATES

STALE_AFTER_DAYS = 14
FILLING_DAYS = 7
_MOVED_TOGETHER, _FEWEST_TO_MOVE_TOGETHER = 1.15, 20
_LARGEST_REACH = 10
# The square root of a Poisson count has a standard deviation of a half. This is about one week in a hundred.
_LOW_BY_ROOTS = 1.25


def week_title(scope: Scope) -> str:
    return f"{scope.calendar.dates(scope.week)} ({scope.calendar.label(scope.week)})"


def headline(report: ReviewReport, business: Agenda) -> tuple[str, str]:
    """The answer, and a sentence or two behind it. A trend is counted here, but never leads."""
    scope, items = report.scope, business.items
    if not scope.has_data:
        return "There are no data for this week.", "Choose another week, or widen the filters."
    if not scope.longest_window:
        return "Too little history to judge this week.", "Signals need at least six earlier weeks of data."
    trends = f"{counted(len(business.trends), 'longer trend')} below." if business.trends else ""
    if not items:
        if _is_low(report):
            answer = f"Nothing unusually high this week. {trends}".strip()
        else:
            answer = f"Nothing sudden this week. {trends}" if trends else "A quiet week: nothing unusual."
        return answer, f"{looked_for(scope)} {could_be_missed(report)}"
    first = items[0]
    others = f" {counted(len(items) - 1, 'more signal')} below." if len(items) > 1 else ""
    if first.week < scope.week:
        answer = (
            f"Looking back, unusually high in the week of {scope.calendar.dates(first.week)}: {first.title}."
        )
    else:
        answer = f"Unusually high: {first.title}."
    detail = [_size(first, scope), f"{first.when}." if first.weeks == 1 and first.week == scope.week else ""]
    if first.sides and first.is_widespread:
        detail.append(f"Hardest hit: {first.sides[0].name}.")
    if len(items) > 1:
        detail.append(f"Next: {items[1].title}.")
    return answer + others, " ".join(filter(None, [*detail, trends]))


def _size(item: Item, scope: Scope) -> str:
    observed, expected = item.lead.observed, item.lead.expected
    if observed == HIDDEN:
        return ""
    if item.weeks > 1:
        known = f"{observed} new absences in {item.weeks} weeks"
        return f"{known}." if expected == HIDDEN else f"{known}, where {expected} were expected."
    if expected == HIDDEN:
        return f"{observed} new absences."
    if scope.arrived < 1 and item.week == scope.week:
        return f"{observed} new absences so far, where {expected} were expected by now."
    return f"{observed} new absences where {expected} were expected."


def looked_for(scope: Scope) -> str:
    what = "every chapter, block and code" if scope.has_codes else "each diagnosis group"
    if not scope.diagnoses:
        what = "all absences"
    where = f"overall and by {listed(scope.fields)}" if scope.fields else "overall"
    when = f"the last 1 to {scope.longest_window} weeks" if scope.longest_window > 1 else "this week"
    least = counted(scope.options.min_cases, "case")
    return f"Looked for a rise to {least} or more in {what}, {where}, over {when}."


def could_be_missed(report: ReviewReport) -> str:
    reach = [found.value for found in report.reach if found.value and found.value[1] < _LARGEST_REACH]
    if not report.reach and report.scope.has_missing_groups:
        return "Only the groups with a count this week could be checked."
    if not reach:
        return "With so few absences, only a large rise would show."
    sizes = [
        f"{ratio - 1:.0%} in {name}" if ratio < 2 else f"{ratio:.1f}-fold in {name}" for name, ratio in reach
    ]
    return f"A one-week rise could have been missed if under about {', or '.join(sizes)}."


def trends_line(report: ReviewReport, business: Agenda) -> str:
    """What the section says when it lists nothing, or what its list cannot show."""
    scope, lines = report.scope, []
    if ABSENCES not in scope.trend_measures:
        lines.append("A trend in all new absences needs recent totals, and those of an earlier year.")
    elif not business.trends:
        lines.append(
            "No clear change of 15% or more in the number or length of absences, over a quarter to a year."
            if LENGTH in scope.trend_measures
            else "No clear change of 15% or more in the number of absences, over a quarter to a year."
        )
    elif not scope.allows_for_workforce:
        lines.append(
            "These do not allow for the size of the workforce: more workers would mean more absences."
        )
    return " ".join(lines)


def warnings(report: ReviewReport, today: date) -> list[str]:
    """What could make the week's figures mislead."""
    scope, found = report.scope, []
    through = scope.coverage.through
    if scope.known_on:
        found.append(f"As it looked on {day(scope.known_on)}: absences reported since then are left out.")
    elif not scope.synthetic and (age := (today - through).days) > STALE_AFTER_DAYS:
        found.append(f"The data end on {day(through)}, {age:,} days ago. Import newer data to catch up.")
    is_latest = scope.week >= scope.calendar.week_of(through) - 2
    is_fresh = not scope.synthetic and (today - scope.calendar.end(scope.week)).days <= FILLING_DAYS
    if is_latest and scope.delay.is_stalled:
        found.append(delay_note(scope.delay))
    elif is_latest and _is_low(report):
        found.append(
            "This week is unusually low. Unless it was a holiday, it may still be filling as late "
            "certificates arrive. The next review will look back at it."
        )
    elif is_fresh and not scope.delay.is_known:
        found.append(f"This week has only just ended, so it may still be filling. {delay_note(scope.delay)}")
    if scope.is_left_out:
        found.append(
            "This week is in a period left out of baselines, so it is judged against the time before."
        )
    if scope.longest_window and not scope.is_seasonal:
        found.append(
            "No earlier year has this season, so a simpler rule is used: each week against recent ones. "
            "It can take an ordinary seasonal rise for a signal."
        )
    return found


def _this_week(report: ReviewReport) -> pd.Series:
    weekly = report.weekly.frame
    return weekly[weekly["rank"] == 0].iloc[-1]


def _is_low(report: ReviewReport) -> bool:
    """Far below its expected count, both by ratio and for its size. Never so for a hidden count."""
    whole = _this_week(report)
    observed, expected = whole["observed"], whole["expected"]
    # By ratio alone, an empty week would be low however few were expected.
    is_beyond_chance = np.sqrt(expected) - np.sqrt(observed + 0.5) > _LOW_BY_ROOTS
    return bool(observed * whole["threshold"] < expected**2 and is_beyond_chance)


def week_notes(report: ReviewReport) -> list[str]:
    """What moved every diagnosis this week, said once."""
    scope, whole = report.scope, _this_week(report)
    is_large = np.maximum(whole["observed"], whole["expected"]) >= _FEWEST_TO_MOVE_TOGETHER
    lines = {
        f"{delay_note(scope.delay, scope.arrived)} Signals allow for that.": (
            scope.arrived < 1 and not scope.delay.is_stalled
        ),
        f"Days off this week: {scope.holiday}. Expected counts allow for them.": scope.holiday,
        "All diagnoses are down together this week, so each is judged against the others.": (
            is_large and scope.together < 1 / _MOVED_TOGETHER
        ),
        "All diagnoses are up together this week, as after a break, so each is judged against the others.": (
            is_large and scope.together > _MOVED_TOGETHER
        ),
    }
    return [line for line, applies in lines.items() if applies]


def notes(report: ReviewReport) -> list[str]:
    scope, status = report.scope, report.status.frame
    calendar, coverage = scope.calendar, scope.coverage
    last_week, has_days = calendar.week_of(coverage.through), "days_lost" in status
    has_total = not np.isnan(status["new_episodes"].iloc[0])
    lines = {
        f"The week of {calendar.dates(last_week)} is only partly in the data, so it is not reviewed.": (
            scope.week == last_week - 1 and calendar.end(last_week) > coverage.through
        ),
        "Absences begun before the data start are missing, so people off work and days lost run low.": (
            has_days and scope.week < calendar.week_of(coverage.first) + RUN_IN_WEEKS
        ),
        f"{scope.share_without_length:.0%} of all absences have no length and add nothing to days lost.": (
            has_days and scope.share_without_length >= 0.01
        ),
        "These data have no worker ids, so each absence counts as one person off work.": (
            has_days and not scope.has_worker_ids
        ),
        "There is no total for this week, because too much of it is missing from the file.": (
            not has_total and not report.status.is_hidden("new_episodes")[0]
        ),
        "Some groups have no count this week, and could not be checked.": (
            scope.has_missing_groups and scope.has_data
        ),
        "The smallest groups of a large field were checked only within totals.": scope.has_levels_left_out,
        "People off work and days lost need episodes with an end date or a length.": not has_days,
        "Rates need a workers file, headcounts or populations that cover this selection.": "incidence"
        not in status,
    }
    return [*week_notes(report), *(line for line, applies in lines.items() if applies)]


def privacy_line(report: ReviewReport) -> str:
    status = report.status
    if status.hidden_below <= 1:
        return "Small counts are not hidden."
    return (
        f"Counts of {int(not status.hides_zero)} to {status.hidden_below - 1} are hidden, with figures "
        "that would give them back. In charts they are gaps."
    )


def settings_line(scope: Scope) -> str:
    options = scope.options
    sentences = [
        f"Expected counts follow the season of up to {options.years} earlier years and the recent level."
        if scope.is_seasonal
        else "Expected counts follow recent weeks.",
        "They allow for the size of the workforce." if scope.allows_for_workforce else "",
        "" if scope.has_calendar else "No holiday calendar is set.",
        f"Settings: {options.sensitivity} sensitivity (false discovery rate "
        f"{FALSE_DISCOVERY_RATES[options.sensitivity]:.0%}); at least {counted(options.min_cases, 'case')}; "
        f"long-term is over {counted(options.long_term_days, 'day')}.",
    ]
    return " ".join(filter(None, sentences))
