"""The forecasts in plain sentences."""

import pandas as pd

from sabs_core.features.outlook.options import HEADLINE_WEEKS, WEEKS_AHEAD, NoForecast
from sabs_core.features.outlook.tables import Fan, OutlookReport
from sabs_core.features.outlook.words_season import season_line
from sabs_core.language import day, listed, number
from sabs_core.present.late import about, delay_note, rounded, so_far

_NO_OFF_WORK: dict[NoForecast, str] = {
    "counts_only": "Weekly counts do not say how long absences last, so people off work cannot be forecast. "
    "Import episodes with their end dates for that.",
    "no_lengths": "Few or none of these absences have a length, so people off work cannot be forecast. "
    "Import episodes with an end date, a return date or days absent.",
    "closed_only": "The data seem to hold only absences that have ended, so who is off now is not known. "
    "Import the running ones too, with a blank end, for a forecast of people off work.",
    "no_recent_count": "The last eight weeks have no total, so there is no forecast. "
    "Import the missing counts, or filter to groups that have them.",
    "too_short": "A forecast needs at least eight weeks of data, up to the day it starts from.",
}
# Closer than this to "no change", a year's record cannot tell the two apart.
_CLEARLY_BETTER, _LEAST_GAIN = 0.98, 0.1
_POOR_COVER = 0.85
_MANY_WITHOUT_LENGTH = 0.05


def headline(report: OutlookReport) -> list[str]:
    if isinstance(report.off_work, Fan):
        return [*off_work_sentences(report.off_work), _warning(report.off_work), _outrun(report)]
    if isinstance(report.new_absences, Fan):
        return [*new_absence_sentences(report.new_absences), _warning(report.new_absences), _outrun(report)]
    if report.new_absences == "no_recent_count":
        return [_NO_OFF_WORK["no_recent_count"]]
    return ["There is too little history for a forecast.", _NO_OFF_WORK["too_short"]]


def one_line(report: OutlookReport) -> str:
    """For the weekly review and its brief. Blank where there is nothing to say."""
    fan = next((fan for fan in (report.off_work, report.new_absences) if isinstance(fan, Fan)), None)
    if fan is None or pd.isna(_row(fan, HEADLINE_WEEKS)["estimate"]):
        return season_line(report)
    # The review's tile counts everyone off during a week, and the smaller figure would read as a fall.
    one_day = "That is one day's count, not a whole week's." if fan is report.off_work else ""
    return " ".join(filter(None, [headline(report)[0], one_day, _warning(fan), season_line(report)]))


def _row(fan: Fan, ahead: int) -> pd.Series:
    return fan.weeks.frame.set_index("ahead").loc[ahead]


def _range(row: pd.Series) -> str:
    return about(row["estimate"], row["lower"], row["upper"])


def _count(row: pd.Series) -> str:
    if row["is_unfinished"] and row["upper"] > row["lower"]:
        return so_far(*row[["seen", "estimate", "lower", "upper"]])
    return f"{number(row['seen'])} so far" if row["is_unfinished"] else number(row["seen"])


def _outrun(report: OutlookReport) -> str:
    fan = report.new_absences
    if isinstance(fan, Fan) and fan.is_outrun and not fan.weeks.is_hidden("seen")[-WEEKS_AHEAD - 2 :].any():
        return "New absences have risen faster than was forecast, so the weeks ahead may pass the range too."
    return ""


def off_work_sentences(fan: Fan) -> list[str]:
    now, then = _row(fan, 0), _row(fan, HEADLINE_WEEKS)
    if pd.isna(then["estimate"]):
        return ["Too few people are likely to be off work for a number to be shown."]
    when, today = (f"{row['day']:%A} {day(row['day'])}" for row in (then, now))
    sentences = [f"People off work in four weeks, on {when}: probably {_range(then)}."]
    if pd.notna(then["off_already"]) and then["estimate"] > 0:
        total, already = (
            rounded(then[name], then["lower"], then["upper"]) for name in ("estimate", "off_already")
        )
        sentences.append(
            f"Of them, those off already make up about {number(already)}, and those yet to start "
            f"about {number(total - already)}."
        )
    if pd.notna(now["seen"]):
        sentences.append(f"Off on {today}: {_count(now)}.")
    return sentences


def new_absence_sentences(fan: Fan) -> list[str]:
    then, rows = _row(fan, HEADLINE_WEEKS), fan.weeks.frame
    if pd.isna(then["estimate"]):
        return ["Too few new absences are likely for a number to be shown."]
    sentences = [f"New absences in four weeks, in the week to {day(then['day'])}: probably {_range(then)}."]
    counted = rows[rows["seen"].notna() | fan.weeks.is_hidden("seen")].tail(1).dropna(subset="seen")
    for _, last in counted.iterrows():
        sentences.append(f"The week to {day(last['day'])} has {_count(last)}.")
    return sentences


def _is_better(fan: Fan) -> bool | None:
    if fan.record is None or fan.record.frame["miss"].isna().any():
        return None
    miss, no_change_miss = fan.record.frame[["miss", "no_change_miss"]].mean()
    return bool(miss < min(_CLEARLY_BETTER * no_change_miss, no_change_miss - _LEAST_GAIN))


def _warning(fan: Fan) -> str:
    if fan.record is None:
        return "The data are too short for this forecast to have been tested on them."
    is_no_better = _is_better(fan) is False
    return "On these data the forecast has done no better than assuming no change." if is_no_better else ""


def record_sentences(fan: Fan) -> list[str]:
    if fan.record is None:
        return ["The forecast has no record on these data yet. That needs about a year of them."]
    if (is_better := _is_better(fan)) is None:
        return ["The numbers are too small to show the forecast's record."]
    rows, size = fan.record.frame, fan.record.columns[3].format or ""
    weeks = rows["forecasts"].max()
    verdict = (
        f"Over the past {weeks} weeks the forecast did better than assuming no change."
        if is_better
        else f"Over the past {weeks} weeks the forecast did no better than assuming no change."
    )
    held = rows["held"].mean()
    return [
        verdict,
        f"One to eight weeks ahead it missed by {number(rows['miss'].mean(), size)} on average, against "
        f"{number(rows['no_change_miss'].mean(), size)}. Its range held the outcome {held:.0%} of the time.",
        "It should hold 95%, so expect surprises outside it." if held < _POOR_COVER else "",
    ]


def why_no_off_work(report: OutlookReport) -> str:
    is_said = isinstance(report.off_work, Fan) or report.off_work == report.new_absences
    return "" if is_said or not isinstance(report.off_work, str) else _NO_OFF_WORK[report.off_work]


def notes(report: OutlookReport) -> list[str]:
    has_off_work = isinstance(report.off_work, Fan)
    found = {
        f"The outlook is from {day(report.day)}, the last day selected, with hindsight on late reports.": (
            report.is_past
        ),
        delay_note(report.delay, report.share_in): not report.is_past,
        f"{report.without_length:.0%} of all absences have no known length, and are not counted as "
        "off work.": has_off_work and report.without_length >= _MANY_WITHOUT_LENGTH,
        "The data hold no normal earlier year for these weeks, so a seasonal rise or fall is not foreseen.": (
            not report.knows_seasons
        ),
        f"Days off ahead ({listed(report.days_off)}) are allowed for only if they fell in the same weeks of "
        "earlier years.": bool(report.days_off),
    }
    return [note for note, applies in found.items() if applies and note]
