"""What the weekly review says as a whole: its answer, its warnings and how it was made."""

from datetime import date

import numpy as np
import pandas as pd

from sabs_core.features.review.agenda import Agenda
from sabs_core.features.review.options import ABSENCES, LENGTH, RUN_IN_WEEKS, SENSITIVITIES, Scope
from sabs_core.features.review.tables import ReviewReport
from sabs_core.features.review.words_cards import figures, place_name, title, when
from sabs_core.language import either, in_lower_case, listed, msg, plural
from sabs_core.present import nouns
from sabs_core.present.late import delay_note
from sabs_core.surveillance.signals.scan import FALSE_DISCOVERY_RATES

_STALE_AFTER_DAYS, _FILLING_DAYS = 14, 7
_MOVED_TOGETHER, _FEWEST_TO_MOVE_TOGETHER = 1.15, 20
_LARGEST_REACH = 10
# The square root of a Poisson count has a standard deviation of a half. This is about one week in a hundred.
_LOW_BY_ROOTS = 1.25

HOW_TO_READ = (
    msg(
        "A **signal** is a group with more new absences than chance would explain, allowing for how many "
        "groups were checked. It is a reason to look, not proof of a cause. **Classically work-related** "
        "marks a diagnosis that work can cause; these cases may have other causes."
    ),
    msg(
        "**Expected** follows the season, the group's recent level, holidays and the size of the workforce. "
        "An ordinary week passes the **threshold**, the dashed line, about once in a hundred. The **EEI** "
        "has another yardstick: the median of the same week in earlier years."
    ),
    msg(
        "In charts, grey bands are weeks with a holiday, and gaps are hidden or missing. A dotted end is "
        "where the newest weeks will probably be once all reports are in."
    ),
    msg(
        "A **longer trend** is a clear change of 15% or more in the number or the length of absences, "
        "against the same weeks of the two years before."
    ),
)


def week_title(scope: Scope) -> str:
    dates, label = scope.calendar.dates(scope.week), scope.calendar.label(scope.week)
    return msg("Week of {dates} ({label})", dates=dates, label=label)


def headline(report: ReviewReport, business: Agenda) -> list[str]:
    """The answer, and the sentences behind it. A trend is counted here, but never leads."""
    scope, items = report.scope, business.items
    if not scope.has_data:
        return [msg("There are no data for this week."), msg("Choose another week, or widen the filters.")]
    if not scope.longest_window:
        return [msg("Too little history to judge this week."), msg("Signals need six earlier weeks of data.")]
    count = len(business.trends)
    trends = plural("{count} longer trend below.", "{count} longer trends below.", count) if count else ""
    if not items:
        answer = msg("Nothing sudden this week.") if trends else msg("A quiet week: nothing unusual.")
        answer = msg("Nothing unusually high this week.") if _is_low(report) else answer
        return [answer, trends, *looked_for(scope), could_be_missed(report)]
    lead, worst = items[0].lead, items[0].worst
    name, dates = title(lead, scope), scope.calendar.dates(scope.week - lead["back"])
    earlier = msg("Looking back, unusually high in the week of {dates}: {signal}.", dates=dates, signal=name)
    said = [earlier if lead["back"] else msg("Unusually high: {signal}.", signal=name), _size(lead, scope)]
    if lead["weeks"] == 1 and not lead["back"]:
        said.append(msg("{how_long}.", how_long=when(lead, scope)))
    if len(worst) and not lead["field"]:
        said.append(msg("Hardest hit: {place}.", place=place_name(worst.iloc[0], scope)))
    if len(items) > 1:
        more, name = len(items) - 1, title(items[1].lead, scope)
        said.append(plural("One more signal: {top}.", "{count} more signals, first {top}.", more, top=name))
    return [*said, trends]


def _size(lead: pd.Series, scope: Scope) -> str:
    if np.isnan(lead["observed"]):
        return ""
    cases = plural("{count} new absence", "{count} new absences", lead["observed"])
    expected = figures(lead)[1]
    if lead["weeks"] > 1:
        cases = msg("{cases} in {weeks}", cases=cases, weeks=nouns.weeks(lead["weeks"]))
    if np.isnan(lead["expected"]):
        return msg("{cases}.", cases=cases)
    if scope.arrived < 1 and not lead["back"]:
        return msg("{cases} so far, where {expected} were expected by now.", cases=cases, expected=expected)
    return msg("{cases}, where {expected} were expected.", cases=cases, expected=expected)


def looked_for(scope: Scope) -> list[str]:
    what = msg("Looked at each diagnosis group.") if scope.diagnoses else msg("Looked at all absences.")
    what = msg("Looked at every chapter, block and code.") if scope.has_codes else what
    where = msg("Checked overall and by {fields}.", fields=listed(scope.fields.values()))
    size = plural(
        "A signal is a rise this week to {least} or more.",
        "A signal is a rise over the last 1 to {count} weeks to {least} or more.",
        scope.longest_window,
        least=_cases(scope),
    )
    return [what, where if scope.fields else "", size]


def _cases(scope: Scope) -> str:
    return plural("{count} case", "{count} cases", scope.options.min_cases)


def could_be_missed(report: ReviewReport) -> str:
    reach = [found.value for found in report.reach if found.value and found.value[1] < _LARGEST_REACH]
    if not report.reach and report.scope.has_missing_groups:
        return msg("Only the groups with a count this week could be checked.")
    if not reach:
        return msg("With so few absences, only a large rise would show.")
    sizes = [
        msg("{rise:.0%} in {diagnosis}", rise=ratio - 1, diagnosis=name)
        if ratio < 2
        else msg("{ratio:.1f}-fold in {diagnosis}", ratio=ratio, diagnosis=name)
        for name, ratio in reach
    ]
    return msg("A one-week rise could have been missed if under about {sizes}.", sizes=either(sizes))


def trends_line(report: ReviewReport) -> str:
    """What the section says when it lists nothing, or what its list cannot show."""
    scope = report.scope
    if ABSENCES not in scope.trend_measures:
        return msg("A trend in all new absences needs recent totals, and those of an earlier year.")
    if len(report.trends.frame):
        caveat = msg("These do not allow for the size of the workforce: more workers mean more absences.")
        return "" if scope.allows_for_workforce else caveat
    if LENGTH in scope.trend_measures:
        return msg("No clear change in the number or length of absences, over a quarter to a year.")
    return msg("No clear change in the number of absences, over a quarter to a year.")


def warnings(report: ReviewReport, today: date) -> list[str]:
    """What could make the week's figures mislead."""
    scope, through = report.scope, report.scope.coverage.through
    found: list[str] = []
    if scope.known_on:
        found.append(msg("As it looked on {day}: absences reported since are left out.", day=scope.known_on))
    elif not scope.synthetic and (age := (today - through).days) > _STALE_AFTER_DAYS:
        ago = nouns.days(age)
        found.append(msg("The data end on {day}, {days} ago. Import newer data.", day=through, days=ago))
    is_latest = scope.week >= scope.calendar.week_of(through) - 2
    is_fresh = not scope.synthetic and (today - scope.calendar.end(scope.week)).days <= _FILLING_DAYS
    if is_latest and scope.delay.is_stalled:
        found.append(delay_note(scope.delay))
    elif is_latest and _is_low(report):
        low = msg(
            "This week is unusually low. Unless it was a holiday, it may still be filling as late "
            "certificates arrive. The next review will look back at it."
        )
        found.append(low)
    elif is_fresh and not scope.delay.is_known:
        found += [msg("This week has only just ended, so it may still be filling."), delay_note(scope.delay)]
    if scope.is_left_out:
        found.append(msg("This week is left out of baselines, so it is judged against the time before."))
    if scope.longest_window and not scope.is_seasonal:
        simpler = msg(
            "No earlier year has this season, so a simpler rule is used: each week against recent ones. "
            "It can take an ordinary seasonal rise for a signal."
        )
        found.append(simpler)
    return found


def _this_week(report: ReviewReport) -> pd.Series:
    weekly = report.weekly.frame
    return weekly[weekly["rank"] == 0].iloc[-1]


def _is_low(report: ReviewReport) -> bool:
    """Far below its expected count, both by ratio and for its size. Never so for a hidden count."""
    observed, expected, threshold = _this_week(report)[["observed", "expected", "threshold"]]
    # By ratio alone, an empty week would be low however few were expected.
    is_beyond_chance = np.sqrt(expected) - np.sqrt(observed + 0.5) > _LOW_BY_ROOTS
    return bool(observed * threshold < expected**2 and is_beyond_chance)


def week_notes(report: ReviewReport) -> list[str]:
    """What moved every diagnosis this week, said once."""
    scope, whole, found = report.scope, _this_week(report), []
    if scope.arrived < 1 and not scope.delay.is_stalled:
        found += [delay_note(scope.delay, scope.arrived), msg("Signals allow for that.")]
    if days := whole["holiday"]:
        found.append(msg("Days off this week: {days}. Expected counts allow for them.", days=days))
    if np.maximum(whole["observed"], whole["expected"]) >= _FEWEST_TO_MOVE_TOGETHER:
        if scope.together < 1 / _MOVED_TOGETHER:
            found.append(msg("All diagnoses are down together, so each is judged against the others."))
        elif scope.together > _MOVED_TOGETHER:
            found.append(msg("All diagnoses are up together, so each is judged against the others."))
    return found


def notes(report: ReviewReport) -> list[str]:
    """What the week's figures lack."""
    scope, status, unknown = report.scope, report.status.frame, report.scope.share_without_length
    has_days = "days_lost" in status
    lacks_total = np.isnan(status["new_episodes"][0]) and not report.status.is_hidden("new_episodes")[0]
    lacks_ids = has_days and not scope.has_worker_ids
    lacks_groups = scope.has_missing_groups and scope.has_data
    is_early = has_days and scope.week < scope.calendar.week_of(scope.coverage.first) + RUN_IN_WEEKS
    lines = {
        msg("Absences older than the data are missing, so people off and days lost run low."): is_early,
        msg("{share:.0%} of all absences have no length and add nothing to days lost.", share=unknown): (
            has_days and unknown >= 0.01
        ),
        msg("These data have no worker ids, so each absence counts as one person off work."): lacks_ids,
        msg("There is no total for this week, because too much of it is missing."): lacks_total,
        msg("Some groups have no count this week, and could not be checked."): lacks_groups,
    }
    return [line for line, applies in lines.items() if applies]


def method_notes(report: ReviewReport) -> list[str]:
    scope, status = report.scope, report.status.frame
    calendar, through, years = scope.calendar, scope.coverage.through, nouns.years(scope.options.years)
    last, has_left_out = calendar.week_of(through), scope.has_levels_left_out
    seasonal = msg("Expected counts follow the season of up to {years} and the recent level.", years=years)
    partly = msg("The week of {dates} is only partly in the data.", dates=calendar.dates(last))
    lines = {
        seasonal if scope.is_seasonal else msg("Expected counts follow recent weeks."): True,
        msg("They allow for the size of the workforce."): scope.allows_for_workforce,
        msg("No holiday calendar is set."): not scope.has_calendar,
        partly: scope.week == last - 1 and calendar.end(last) > through,
        msg("The smallest groups of a large field were checked only within totals."): has_left_out,
        msg("People off and days lost need absences with an end or a length."): "days_lost" not in status,
        msg("Rates need a workers file, headcounts or populations."): "incidence" not in status,
    }
    return [line for line, applies in lines.items() if applies]


def settings_line(scope: Scope) -> str:
    return msg(
        "Settings: {level} sensitivity (false discovery rate {rate:.0%}); at least {cases}; long-term is "
        "over {days}.",
        level=in_lower_case(SENSITIVITIES[scope.options.sensitivity]),
        rate=FALSE_DISCOVERY_RATES[scope.options.sensitivity],
        cases=_cases(scope),
        days=nouns.days(scope.options.long_term_days),
    )
