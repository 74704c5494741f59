"""The EEI's answer, in plain sentences."""

import numpy as np
import pandas as pd

from sabs_core.features.eei.options import WORKFORCE_CHANGE
from sabs_core.features.eei.tables import EeiReport, is_too_early
from sabs_core.language import listed
from sabs_core.present.late import so_far
from sabs_core.present.table import Table
from sabs_core.present.text import counted

# Holidays put off too few absences to explain an index beyond this.
_LARGEST_REBOUND = 1.5
# Nor does a workforce nobody mentioned explain one beyond this.
_LARGEST_GROWTH = 4
_NOTABLE_EXCESS = 0.1
_MOST_GROUPS_NAMED = 3
_PROBABLE = ("observed", "probable", "probable_lower", "probable_upper")

_PEAKS = {
    "no_season": "The busiest week was {busiest}.",
    "usual_is_outside": "The busiest week was {busiest}, but the usual peak of {count} in week {week} is "
    "outside these weeks.",
    "still_rising": "The busiest week so far is {busiest}. The usual peak is {count}, in week {week}.",
    "unclear": "The busiest week was {busiest}. The usual peak is {count}, in week {week}.",
    "short": "The busiest week was {busiest}, well short of the usual peak of {count} in week {week}.",
    "usual": "The busiest week was {busiest}, about the time of the usual peak of {count} in week {week}.",
    "earlier": "The busiest week was {busiest}, {weeks} weeks earlier than the usual peak of {count} in "
    "week {week}.",
    "later": "The busiest week was {busiest}, {weeks} weeks later than the usual peak of {count} in "
    "week {week}.",
}


def answer(report: EeiReport) -> list[str]:
    """The first is the lead. It is about the last week of the period that has a count."""
    weekly = report.weekly
    counted_weeks = np.flatnonzero(weekly.frame["observed"].notna() | weekly.is_hidden("observed"))
    if not len(counted_weeks):
        return ["No week of this period has a whole count. Choose another period."]
    row = weekly.frame.iloc[counted_weeks[-1]]
    if np.isnan(row["observed"]):
        latest = [f"The numbers for {row['week']} ({row['dates']}) are too small to show."]
    else:
        latest = [
            f"{_count(row)} {_verdict(row, report)}",
            _index(row),
            _holiday(row, report),
            _workforce(row, report) or _unknown_workforce(row, report),
            _alarm(row),
        ]
    return list(filter(None, [*latest, *_excess(report), _peak(report)]))


def _count(row: pd.Series) -> str:
    absences, week = counted(row["observed"], "new absence"), f"{row['week']} ({row['dates']})"
    if not np.isnan(row["probable"]):
        return f"New absences in {week}: {so_far(*row[list(_PROBABLE)])}."
    return f"{absences} so far in {week}." if row["incomplete"] else f"{absences} in {week}."


def _rounded(expected: float) -> str:
    return f"{expected:,.0f}" if expected >= 10 else f"{expected:.2g}"


def _verdict(row: pd.Series, report: EeiReport) -> str:
    if row["baseline_years"] == 0:
        return "There is nothing to compare against: the index needs the same week of an earlier year."
    if np.isnan(row["expected"]):
        return "The expected number is too small to show."
    if row["expected"] == 0:
        return "None were expected, so there is no index."
    expected = _rounded(row["expected"])
    if row["lower"] > 1:
        return _above(row, expected, report)
    if is_too_early(row):
        return f"Late reports may still come, so it is too early to compare with the {expected} expected."
    if row["upper"] < 1:
        if row["holiday"]:
            return f"That is fewer than the {expected} expected, but it was a holiday week."
        if _workforce_change(row, report) < 0 and row["upper_scaled"] >= 1:
            return f"That is fewer than the {expected} expected, but the workforce has shrunk."
        return f"That is fewer than the {expected} expected."
    if np.isnan(row["lower"]):
        return f"The expected number is {expected}."
    return f"That is not clearly different from the {expected} expected."


def _above(row: pd.Series, expected: str, report: EeiReport) -> str:
    if _workforce_change(row, report) > 0 and row["lower_scaled"] <= 1:
        return f"That is more than the {expected} expected, but the workforce has grown."
    if row["eei"] < _LARGEST_REBOUND and not row["holiday"]:
        if row["holiday_before"]:
            return f"That is more than the {expected} expected, but the week follows a holiday."
        if row["baseline_had_holiday"]:
            return f"That is more than the {expected} expected, but in earlier years this was a holiday week."
    if not np.isnan(row["expected_by_now"]):
        return f"That is clearly on course for more than the {expected} expected."
    if row["eei"] >= 1.5:
        return f"That is {row['eei']:,.1f} times the {expected} expected."
    return f"That is {row['eei'] - 1:.0%} more than the {expected} expected."


def _interval(row: pd.Series, suffix: str = "") -> str:
    index, lower, upper = (row[name + suffix] for name in ("eei", "lower", "upper"))
    return f"{index:,.2f}" if np.isnan(lower) else f"{index:,.2f} (95% interval {lower:,.2f} to {upper:,.2f})"


def _index(row: pd.Series) -> str:
    if np.isnan(row["eei"]) or is_too_early(row):
        return ""
    if np.isnan(row["expected_by_now"]):
        return f"EEI {_interval(row)}."
    return f"EEI {_interval(row)}, against the {_rounded(row['expected_by_now'])} usually reported by now."


def _holiday(row: pd.Series, report: EeiReport) -> str:
    if row["holiday"]:
        return f"The week had days off ({row['holiday']}), on which few absences start."
    if row["holiday_before"]:
        return (
            f"The week before had days off ({row['holiday_before']}), which can put absences off to this one."
        )
    if row["baseline_had_holiday"]:
        return "In earlier years this week had days off, which lowers the expected number."
    is_low = row["upper"] < 1 and not row["incomplete"]
    if not report.has_holidays and (is_low or (row["lower"] > 1 and row["eei"] < _LARGEST_REBOUND)):
        return "No holiday calendar is set, so sabs cannot tell whether a holiday played a part."
    return ""


def _workforce_change(row: pd.Series, report: EeiReport) -> float:
    """0 if it is slight, not known, or allowed for already."""
    change = row["workforce_ratio"] - 1
    return change if abs(change) > WORKFORCE_CHANGE and not report.options.workforce else 0


def _workforce(row: pd.Series, report: EeiReport) -> str:
    if not (change := _workforce_change(row, report)):
        return ""
    size = (
        f"The workforce is {change:.0%} larger than in the baseline years."
        if change > 0
        else f"The workforce is {-change:.0%} smaller than in the baseline years."
    )
    if np.isnan(row["eei_scaled"]) or (row["incomplete"] and not row["upper_scaled"] >= 1):
        return size
    return f"{size} Allowing for that, the EEI is {_interval(row, '_scaled')}."


def _unknown_workforce(row: pd.Series, report: EeiReport) -> str:
    rows = _complete_weeks(report.weekly)
    ratios = [row["eei"]] if row["lower"] > 1 or (row["upper"] < 1 and not row["incomplete"]) else []
    if abs(rows["excess"].sum()) > _NOTABLE_EXCESS * rows["expected"].sum() > 0:
        ratios.append(rows["observed"].sum() / rows["expected"].sum())
    if np.isnan(row["workforce_ratio"]) and any(1 / _LARGEST_GROWTH < r < _LARGEST_GROWTH for r in ratios):
        return "The size of the workforce then and now is not known, and a change in it would look the same."
    return ""


def _alarm(row: pd.Series) -> str:
    if pd.isna(row["alarm"]):
        return ""
    if not row["alarm"]:
        if row["lower"] > 1 and row["observed"] <= row["threshold"] and not row["incomplete"]:
            return f"This week alone raises no alarm: the review's threshold is {row['threshold']:,.0f}."
        return "This week alone raises no alarm."
    if np.isnan(row["threshold"]):
        return "It passes the weekly review's alarm threshold."
    if row["incomplete"]:
        return f"The count so far passes the weekly review's alarm threshold of {row['threshold']:,.0f}."
    return f"It passes the weekly review's alarm threshold of {row['threshold']:,.0f}."


def _complete_weeks(weekly: Table) -> dict[str, np.ndarray]:
    rows = weekly.frame
    is_compared = ~np.isnan(rows["excess"].to_numpy()) & ~rows["incomplete"].to_numpy()
    names = ("observed", "expected", "excess", "expected_scaled", "workforce_ratio")
    return {name: rows[name].to_numpy()[is_compared] for name in names}


def _excess(report: EeiReport) -> list[str]:
    rows = _complete_weeks(report.weekly)
    if (weeks := len(rows["excess"])) < 2:
        return []
    total = round(rows["excess"].sum())
    if total:
        sentence = (
            f"Over the {weeks} complete weeks compared there were {total:,} more than expected."
            if total > 0
            else f"Over the {weeks} complete weeks compared there were {-total:,} fewer than expected."
        )
    else:
        sentence = f"Over the {weeks} complete weeks compared there were as many as expected."
    if report.weekly.is_hidden("excess")[~report.weekly.frame["incomplete"].to_numpy()].any():
        sentence += " Weeks with hidden numbers are not in that sum, which can tilt it."
    if report.options.workforce or not (abs(rows["workforce_ratio"] - 1) > WORKFORCE_CHANGE).any():
        return [sentence]
    if np.isnan(rows["expected_scaled"]).any():
        return [sentence, "That does not allow for the change in the workforce."]
    scaled = round((rows["observed"] - rows["expected_scaled"]).sum())
    return [sentence, f"Allowing for the change in the workforce, the difference is {scaled:+,}."]


def _peak(report: EeiReport) -> str:
    if (peak := report.peak.value) is None:
        return ""
    calendar = report.calendar
    busiest = f"{calendar.label(peak.week)} ({peak.count:,.0f})"
    count, week = f"{peak.usual_count:,.0f}", calendar.year_and_number(peak.usual_week)[1]
    if peak.is_incomplete:
        likely = f"The busiest week so far is likely to be {calendar.label(peak.week)}, once it is complete."
        return f"{likely} The usual peak is {count}, in week {week}." if peak.usual_count else likely
    weeks = abs(peak.week - peak.usual_week)
    return _PEAKS[peak.timing].format(busiest=busiest, count=count, week=week, weeks=weeks)


def group_name(group: str, title: str) -> str:
    return f"{group} {title}" if title and title != group else group


def where_sentence(report: EeiReport) -> str:
    """About the last week in which any group has a count."""
    assert report.groups is not None and report.by is not None
    rows = report.groups.frame
    is_compared = rows["observed"].notna().to_numpy() & (rows["baseline_years"].to_numpy() > 0)
    if not is_compared.any():
        return "No group has both a count and a baseline to show."
    week = rows["week"][is_compared].max()
    standing = np.flatnonzero((rows["week"] == week) & rows["stands_out"].eq(True))
    if not len(standing):
        return f"No {report.by.noun} shown is raised more than the rest in {week}, beyond chance."
    named = []
    for at in standing[np.argsort(-rows["excess"].fillna(rows["observed"]).to_numpy()[standing])][
        :_MOST_GROUPS_NAMED
    ]:
        name, index = group_name(rows["group"][at], rows["title"][at]), rows["eei"][at]
        named.append(name if np.isnan(index) else f"{name} (EEI {index:,.1f})")
    if len(standing) > len(named):
        return (
            f"Raised more than the rest in {week}: {', '.join(named)} and {len(standing) - len(named)} more."
        )
    return f"Raised more than the rest in {week}: {listed(named)}."
