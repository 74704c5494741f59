"""The EEI's answer in plain sentences, and its small print."""

import numpy as np
import pandas as pd

from sabs_core.features.eei.tables import EeiReport, is_too_early
from sabs_core.language import joined, listed, msg, number, plural
from sabs_core.present import nouns
from sabs_core.present.late import delay_note, so_far
from sabs_core.surveillance.weeks import season_label

# A workforce within this share of its size in the baseline years is not worth a sentence.
_WORKFORCE_CHANGE = 0.05
# Holidays put off too few absences to explain an index beyond this.
_LARGEST_REBOUND = 1.5
# Nor does a workforce nobody mentioned explain one beyond this.
_LARGEST_GROWTH = 4
_NOTABLE_EXCESS = 0.1
_MOST_GROUPS_NAMED = 3

HOW_TO_READ = (
    msg(
        "**Expected** is the median number of new absences in the same week of earlier years, the baseline. "
        "The grey band runs from the lowest of those years to the highest, and both go on for 13 weeks."
    ),
    msg(
        "The **endemic-epidemic index (EEI)** is observed ÷ expected: 1 is usual, 2 is twice as many. It "
        "says how large an excess is. Its interval is wide when counts are small or years disagree."
    ),
    msg(
        "The **alarm threshold** says whether a week is unusual: an ordinary week passes it about once in a "
        "hundred, while an interval above 1 happens by chance far more often. It is the weekly review's, so "
        "it rests not on this median but on the season, the recent level, the workforce and the holidays."
    ),
    msg(
        "The newest weeks are **incomplete**, because certificates arrive late. They are drawn as open "
        "circles, and are never called a fall. Once sabs knows the delay, a diamond shows where each will "
        "probably end, and the EEI compares what has arrived with what usually has by now."
    ),
    msg("**Holiday weeks** are marked. Few absences start on a day off, and some start in the week after."),
    msg("On screen, point at a cell of the heat map for its counts, and scroll it for earlier weeks."),
    msg("The dates chosen set the study period. The baseline still uses the years before them."),
)


def answer(report: EeiReport) -> list[str]:
    """The first is the lead. It is about the last week of the period that has a count."""
    rows = report.weekly.frame
    counted = rows[rows["observed"].notna() | report.weekly.is_hidden("observed")]
    if counted.empty:
        return [msg("No week of this period has a whole count. Choose another period.")]
    row = counted.iloc[-1]
    week = msg("{week} ({dates})", week=row.week, dates=row.dates)
    if np.isnan(row.observed):
        return [msg("The numbers for {week} are too small to show.", week=week)]
    lead = joined([_count(row, week), _verdict(row, report)])
    return [lead, _index(row), _holiday(row, report), _workforce(row, report), _alarm(row)]


def _count(row: pd.Series, week: str) -> str:
    if not np.isnan(row.probable):
        count = so_far(row.observed, row.probable, row.probable_lower, row.probable_upper)
        return msg("New absences in {week}: {count}.", week=week, count=count)
    absences = plural("{count} new absence", "{count} new absences", row.observed)
    if row.incomplete:
        return msg("{absences} so far in {week}.", absences=absences, week=week)
    return msg("{absences} in {week}.", absences=absences, week=week)


def _rounded(expected: float) -> str:
    return number(expected, ",.0f" if expected >= 10 else ".2g")


def _verdict(row: pd.Series, report: EeiReport) -> str:
    if row.baseline_years == 0:
        return msg("There is nothing to compare against: the index needs the same week of an earlier year.")
    if np.isnan(row.expected):
        return msg("The expected number is too small to show.")
    if row.expected == 0:
        return msg("None were expected, so there is no index.")
    n, change = _rounded(row.expected), _workforce_change(row, report)
    if row.lower > 1:
        return _above(row, n, change)
    if is_too_early(row):
        return msg("Late reports may still come, so it is too early to compare with the {n} expected.", n=n)
    if row.upper < 1:
        if row.holiday:
            return msg("That is fewer than the {n} expected, but it was a holiday week.", n=n)
        if change < 0 and row.upper_scaled >= 1:
            return msg("That is fewer than the {n} expected, but the workforce has shrunk.", n=n)
        return msg("That is fewer than the {n} expected.", n=n)
    if np.isnan(row.lower):
        return msg("The expected number is {n}.", n=n)
    return msg("That is not clearly different from the {n} expected.", n=n)


def _above(row: pd.Series, n: str, workforce_change: float) -> str:
    if workforce_change > 0 and row.lower_scaled <= 1:
        return msg("That is more than the {n} expected, but the workforce has grown.", n=n)
    could_be_a_rebound = row.eei < _LARGEST_REBOUND and not row.holiday
    if could_be_a_rebound and row.holiday_before:
        return msg("That is more than the {n} expected, but the week follows a holiday.", n=n)
    if could_be_a_rebound and row.baseline_had_holiday:
        return msg("That is more than the {n} expected, but in earlier years this was a holiday week.", n=n)
    if not np.isnan(row.expected_by_now):
        return msg("That is clearly on course for more than the {n} expected.", n=n)
    if row.eei >= 1.5:
        return msg("That is {times:,.1f} times the {n} expected.", times=row.eei, n=n)
    return msg("That is {share:.0%} more than the {n} expected.", share=row.eei - 1, n=n)


def index(eei: float, lower: float, upper: float) -> str:
    """`EEI 1.20 (95% interval 1.05 to 1.37)`."""
    interval = msg("(95% interval {lower:,.2f} to {upper:,.2f})", lower=lower, upper=upper)
    return joined([msg("EEI {eei:,.2f}", eei=eei), "" if np.isnan(lower) else interval])


def _index(row: pd.Series) -> str:
    if np.isnan(row.eei) or is_too_early(row):
        return ""
    eei = index(row.eei, row.lower, row.upper)
    if np.isnan(row.expected_by_now):
        return joined([eei, "."], "")
    return msg("{eei}, against the {n} usually reported by now.", eei=eei, n=_rounded(row.expected_by_now))


def _holiday(row: pd.Series, report: EeiReport) -> str:
    if days := row.holiday:
        return msg("The week had days off ({days}), on which few absences start.", days=days)
    if days := row.holiday_before:
        return msg("The week before had days off ({days}), which can put absences off.", days=days)
    if row.baseline_had_holiday:
        return msg("In earlier years this week had days off, which lowers the expected number.")
    is_low = row.upper < 1 and not row.incomplete
    if not report.terms.has_holidays and (is_low or (row.lower > 1 and row.eei < _LARGEST_REBOUND)):
        return msg("No holiday calendar is set, so sabs cannot tell whether a holiday played a part.")
    return ""


def _workforce_change(row: pd.Series, report: EeiReport) -> float:
    """0 if it is slight, not known, or allowed for already."""
    change = row.workforce_ratio - 1
    return change if abs(change) > _WORKFORCE_CHANGE and not report.terms.options.workforce else 0


def _workforce(row: pd.Series, report: EeiReport) -> str:
    if not (change := _workforce_change(row, report)):
        return _unknown_workforce(row, _complete_weeks(report)) if np.isnan(row.workforce_ratio) else ""
    if change > 0:
        size = msg("The workforce is {share:.0%} larger than in the baseline years.", share=change)
    else:
        size = msg("The workforce is {share:.0%} smaller than in the baseline years.", share=-change)
    if np.isnan(row.eei_scaled) or (row.incomplete and not row.upper_scaled >= 1):
        return size
    scaled = index(row.eei_scaled, row.lower_scaled, row.upper_scaled)
    return joined([size, msg("Allowing for that: {eei}.", eei=scaled)])


def _unknown_workforce(row: pd.Series, rows: pd.DataFrame) -> str:
    ratios = [row.eei] if row.lower > 1 or (row.upper < 1 and not row.incomplete) else []
    if abs(rows["excess"].sum()) > _NOTABLE_EXCESS * rows["expected"].sum() > 0:
        ratios.append(rows["observed"].sum() / rows["expected"].sum())
    if not any(1 / _LARGEST_GROWTH < ratio < _LARGEST_GROWTH for ratio in ratios):
        return ""
    return msg("The size of the workforce then and now is not known, and a change in it would look the same.")


def _alarm(row: pd.Series) -> str:
    if pd.isna(row.alarm):
        return ""
    n = number(row.threshold)
    if not row.alarm:
        if row.lower > 1 and row.observed <= row.threshold and not row.incomplete:
            return msg("This week alone raises no alarm: the review's threshold is {n}.", n=n)
        return msg("This week alone raises no alarm.")
    if np.isnan(row.threshold):
        return msg("It passes the weekly review's alarm threshold.")
    if row.incomplete:
        return msg("The count so far passes the weekly review's alarm threshold of {n}.", n=n)
    return msg("It passes the weekly review's alarm threshold of {n}.", n=n)


def _complete_weeks(report: EeiReport) -> pd.DataFrame:
    rows = report.weekly.frame
    return rows[rows["excess"].notna() & ~rows["incomplete"]]


def whole_period(report: EeiReport) -> list[str]:
    return [*_excess(report), *_peak(report)]


def _excess(report: EeiReport) -> list[str]:
    if len(rows := _complete_weeks(report)) < 2:
        return []
    total = round(rows["excess"].sum())
    weeks = plural("{count} complete week", "{count} complete weeks", len(rows))
    said = [msg("Over the {weeks} compared there were as many as expected.", weeks=weeks)]
    if total > 0:
        said = [msg("Over the {weeks} compared there were {n:,} more than expected.", weeks=weeks, n=total)]
    elif total < 0:
        said = [msg("Over the {weeks} compared there were {n:,} fewer than expected.", weeks=weeks, n=-total)]
    if report.weekly.is_hidden("excess")[~report.weekly.frame["incomplete"]].any():
        said.append(msg("Weeks with hidden numbers are not in that sum, which can tilt it."))
    if report.terms.options.workforce or not (abs(rows["workforce_ratio"] - 1) > _WORKFORCE_CHANGE).any():
        return [*said]
    if rows["expected_scaled"].isna().any():
        return [*said, msg("That does not allow for the change in the workforce.")]
    scaled = round((rows["observed"] - rows["expected_scaled"]).sum())
    return [*said, msg("Allowing for the change in the workforce, the difference is {n:+,}.", n=scaled)]


def _peak(report: EeiReport) -> list[str]:
    if (peak := report.peak.value) is None:
        return []
    calendar, timing = report.terms.calendar, "unclear" if peak.is_incomplete else peak.timing
    week, apart = calendar.label(peak.week), nouns.weeks(abs(peak.week - peak.usual_week))
    busiest = msg("The busiest week was {week} ({n:,.0f}).", week=week, n=peak.count)
    if peak.is_incomplete:
        busiest = msg("The busiest week so far is likely to be {week}, once it is complete.", week=week)
    elif timing == "still_rising":
        busiest = msg("The busiest week so far is {week} ({n:,.0f}).", week=week, n=peak.count)
    usual_number = calendar.year_and_number(peak.usual_week)[1]
    usual = msg("{n:,.0f} in week {week}", n=peak.usual_count, week=usual_number)
    compared = {
        "usual_is_outside": msg("The usual peak of {usual} is outside these weeks.", usual=usual),
        "short": msg("That is well short of the usual peak of {usual}.", usual=usual),
        "usual": msg("That is about the time of the usual peak of {usual}.", usual=usual),
        "earlier": msg("That is {weeks} earlier than the usual peak of {usual}.", weeks=apart, usual=usual),
        "later": msg("That is {weeks} later than the usual peak of {usual}.", weeks=apart, usual=usual),
    }.get(timing, msg("The usual peak is {usual}.", usual=usual))
    return [busiest, compared] if peak.usual_count else [busiest]


def group_name(group: str, title: str) -> str:
    return joined([group, title if title != group else ""])


def where_sentence(report: EeiReport) -> str:
    """About the last week in which any group has a count."""
    assert report.groups is not None and report.terms.by is not None
    rows = report.groups.frame
    compared = rows["week"][rows["observed"].notna() & (rows["baseline_years"] > 0)]
    if compared.empty:
        return msg("No group has both a count and a baseline to show.")
    week = compared.max()
    standing = rows[(rows["week"] == week) & rows["stands_out"].eq(True)]
    if standing.empty:
        return msg(
            "By {field}, no group shown is raised more than the rest in {week}, beyond chance.",
            field=report.terms.by.noun,
            week=week,
        )
    largest = standing["excess"].fillna(standing["observed"]).nlargest(_MOST_GROUPS_NAMED).index
    named = []
    for group, title, eei in standing.loc[largest, ["group", "title", "eei"]].to_numpy():
        name = group_name(group, title)
        named.append(name if np.isnan(eei) else msg("{group} (EEI {eei:,.1f})", group=name, eei=eei))
    if others := len(standing) - len(named):
        named.append(msg("{count} more", count=others))
    return msg("Raised more than the rest in {week}: {groups}.", week=week, groups=listed(named))


def caveats(report: EeiReport) -> list[str]:
    """What departs from the usual comparison, or weakens it."""
    terms, rows = report.terms, report.weekly.frame
    if terms.baseline is None:
        return [msg("The data hold nothing before the study period. Import earlier years to get an index.")]
    options, years, last = terms.options, rows["baseline_years"], rows["week"].iloc[-1]
    left_out = [season_label(season) for season in options.left_out if season in terms.seasons]
    left_out += [msg("{first} to {last}", first=days.first, last=days.through) for days in terms.left_out]
    uncompared, is_thin = (years == 0).sum(), years.between(1, 2).any()
    blank = (rows["observed"].isna() & ~report.weekly.is_hidden("observed")).sum()
    is_poisson = options.interval == "poisson"
    gap = msg("The weeks after {week} have no total, as too much of their data is missing.", week=last)
    notes = {
        msg("Left out of the baseline: {times}.", times=listed(left_out)): left_out,
        msg("Earlier years are scaled to the size of the workforce."): options.workforce,
        msg("Intervals treat the expected count as exact, so they are narrow."): is_poisson,
        msg("Some weeks rest on only one or two baseline years, so chance highs are common."): is_thin,
        msg("Weeks with no earlier year to compare with: {count}.", count=uncompared): uncompared,
        msg("Weeks with no data for some or all days, which is not zero: {count}.", count=blank): blank,
        gap: terms.has_later_gap,
        delay_note(terms.delay): rows["incomplete"].any(),
    }
    return [note for note, applies in notes.items() if applies]


def method_notes(report: EeiReport, has_diagnoses: bool) -> list[str]:
    terms, notes = report.terms, []
    if terms.baseline and (years := report.weekly.frame["baseline_years"].max()):
        first, last = map(terms.calendar.label, terms.baseline)
        span = msg("{years} ({first} to {last})", years=nouns.years(years), first=first, last=last)
        notes.append(msg("Expected is the median of the same week in up to {years}.", years=span))
        if terms.baseline[0] <= terms.period[1] and terms.period[0] <= terms.baseline[1]:
            notes.append(msg("Weeks of the study period are kept out of the baseline."))
    if not has_diagnoses:
        notes.append(msg("These data have no diagnosis, so causes such as influenza cannot be followed."))
    return [*notes]
