"""The forecasts and the season in plain sentences."""

from dataclasses import asdict

import pandas as pd

from sabs_core.features.outlook import options
from sabs_core.features.outlook.options import HEADLINE_WEEKS, WEEKS_AHEAD, NoForecast
from sabs_core.features.outlook.tables import Fan, OutlookReport, SeasonReport
from sabs_core.language import day, joined, listed, msg, number
from sabs_core.present import nouns
from sabs_core.present.late import about, delay_note, rounded, so_far
from sabs_core.surveillance.forecasting.intensity import FEWEST_SEASONS

HOW_TO_READ = (
    msg(
        "The dashed line is the middle forecast. The outcome should fall in the dark band half of the time, "
        "and in the pale band, which is the range in brackets, 19 times in 20."
    ),
    msg("**People off work** are counted on one day of each week. The dotted line is those off already."),
    msg("**So far** marks a week whose reports are still arriving. It is not a fall."),
    msg(
        "The **record** replays the forecast on each week of the past year, beside assuming that nothing "
        "changes. The forecast knows the usual seasons, but cannot foresee an outbreak or an early winter."
    ),
    msg(
        "A **season** begins when a week passes what the weeks before earlier epidemics reached. About six "
        "seasons in ten reach medium, one in ten high and one in forty very high; more do with the Moving "
        "Epidemic Method."
    ),
    msg("The last date chosen sets the day that the forecast starts from. The first plays no part."),
)
_NO_FORECAST: dict[NoForecast, str] = {
    "counts_only": msg(
        "Weekly counts do not say how long absences last, so people off work cannot be forecast. "
        "Import episodes with their end dates for that."
    ),
    "no_lengths": msg(
        "Few or none of these absences have a length, so people off work cannot be forecast. "
        "Import episodes with an end date, a return date or days absent."
    ),
    "closed_only": msg(
        "The data seem to hold only absences that have ended, so who is off now is not known. "
        "Import the running ones too, with a blank end, for a forecast of people off work."
    ),
    "no_recent_count": msg(
        "The last eight weeks have no total, so there is no forecast. "
        "Import the missing counts, or filter to groups that have them."
    ),
    "too_short": msg("A forecast needs at least eight weeks of data, up to the day it starts from."),
}
# Closer than this to "no change", a year's record cannot tell the two apart.
_CLEARLY_BETTER, _LEAST_GAIN = 0.98, 0.1
_POOR_COVER = 0.85
_MANY_WITHOUT_LENGTH = 0.05

NO_SEASON: dict[options.NoSeason, str] = {
    "no_diagnoses": msg("These data have no diagnoses, so the influenza season cannot be followed."),
    "other_diagnosis": msg("Seasons are graded only for respiratory illness. Clear the diagnosis filter."),
}
_INTENSITIES: dict[options.Intensity, str] = {
    "low": msg("low intensity"),
    "medium": msg("medium intensity"),
    "high": msg("high intensity"),
    "very_high": msg("very high intensity"),
}
_NO_LEVELS: dict[options.NoLevels, str] = {
    "too_few_seasons": msg("there are too few earlier seasons to tell whether this one has begun"),
    "too_few_cases": msg("there are too few cases to grade the season"),
    "not_seasonal": msg("earlier years show no clear seasonal wave, so there is no season to grade"),
}


def headline(report: OutlookReport) -> list[str]:
    if report.fans:
        fan = report.fans[0]
        said = off_work_sentences(fan) if fan is report.off_work else new_absence_sentences(fan)
        return [*said, warning(fan), _outrun(report.new_absences)]
    if report.new_absences == "no_recent_count":
        return [_NO_FORECAST["no_recent_count"]]
    return [msg("There is too little history for a forecast."), _NO_FORECAST["too_short"]]


def one_line(report: OutlookReport) -> str:
    """For the weekly review and its brief. Blank where there is nothing to say."""
    if not report.fans or pd.isna(_row(fan := report.fans[0], HEADLINE_WEEKS).estimate):
        return _season_line(report)
    return joined([headline(report)[0], warning(fan), _season_line(report)])


def _row(fan: Fan, ahead: int) -> pd.Series:
    return fan.weeks.frame.set_index("ahead").loc[ahead]


def _count(row: pd.Series) -> str:
    if row.is_unfinished and row.upper > row.lower:
        return so_far(row.seen, row.estimate, row.lower, row.upper)
    return msg("{seen:,.0f} so far", seen=row.seen) if row.is_unfinished else number(row.seen)


def _outrun(fan: Fan | NoForecast) -> str:
    if isinstance(fan, str) or not fan.is_outrun or fan.weeks.is_hidden("seen")[-WEEKS_AHEAD - 2 :].any():
        return ""
    return msg("New absences have risen faster than was forecast, so the weeks ahead may pass the range too.")


def off_work_sentences(fan: Fan) -> list[str]:
    now, then = _row(fan, 0), _row(fan, HEADLINE_WEEKS)
    if pd.isna(then.estimate):
        return [msg("Too few people are likely to be off work for a number to be shown.")]
    when, today = (day(row.day, "EEEE d MMM y") for row in (then, now))
    likely = about(then.estimate, then.lower, then.upper)
    said: list[str] = [msg("People off work in four weeks, on {day}: probably {n}.", day=when, n=likely)]
    if pd.notna(then.off_already) and then.estimate > 0:
        total, off = (rounded(n, then.lower, then.upper) for n in (then.estimate, then.off_already))
        new = total - off
        said.append(msg("Of them, about {off:,} are off already and {new:,} yet to start.", off=off, new=new))
    return [*said, msg("Off on {day}: {n}.", day=today, n=_count(now))] if pd.notna(now.seen) else said


def new_absence_sentences(fan: Fan) -> list[str]:
    then, rows = _row(fan, HEADLINE_WEEKS), fan.weeks.frame
    if pd.isna(then.estimate):
        return [msg("Too few new absences are likely for a number to be shown.")]
    likely = about(then.estimate, then.lower, then.upper)
    newest = rows[rows["seen"].notna() | fan.weeks.is_hidden("seen")].tail(1).dropna(subset="seen")
    return [
        msg("New absences in four weeks, in the week to {day}: probably {n}.", day=then.day, n=likely),
        *(msg("The week to {day} has {n}.", day=row.day, n=_count(row)) for _, row in newest.iterrows()),
    ]


def _is_better(fan: Fan) -> bool | None:
    if fan.record is None or fan.record.frame["miss"].isna().any():
        return None
    miss, no_change_miss = fan.record.frame[["miss", "no_change_miss"]].mean()
    return bool(miss < min(_CLEARLY_BETTER * no_change_miss, no_change_miss - _LEAST_GAIN))


def warning(fan: Fan) -> str:
    if fan.record is None:
        return msg("The data are too short for this forecast to have been tested on them.")
    warning = msg("On these data the forecast has done no better than assuming no change.")
    return warning if _is_better(fan) is False else ""


def poor_cover(fan: Fan) -> str:
    is_poor = fan.record and _is_better(fan) is not None and fan.record.frame["held"].mean() < _POOR_COVER
    return msg("The range has been too narrow on these data, so expect surprises.") if is_poor else ""


def record_sentences(fan: Fan) -> list[str]:
    if fan.record is None:
        return [msg("The forecast has no record on these data yet. That needs about a year of them.")]
    if (is_better := _is_better(fan)) is None:
        return [msg("The numbers are too small to show the forecast's record.")]
    rows, size = fan.record.frame, fan.record.columns[3].format or ""
    weeks = nouns.weeks(rows["forecasts"].max())
    miss, other = (number(rows[name].mean(), size) for name in ("miss", "no_change_miss"))
    return [
        msg("Over the past {weeks} the forecast did better than assuming no change.", weeks=weeks)
        if is_better
        else msg("Over the past {weeks} the forecast did no better than assuming no change.", weeks=weeks),
        msg("One to eight weeks ahead it missed by {n} on average, against {other}.", n=miss, other=other),
        msg("Its 95% range held the outcome {share:.0%} of the time.", share=rows["held"].mean()),
    ]


def why_no_off_work(report: OutlookReport) -> str:
    reason = report.off_work
    return _NO_FORECAST[reason] if isinstance(reason, str) and reason != report.new_absences else ""


def why_no_table(report: OutlookReport, key: str) -> str:
    """Blank unless the table with this key is missing."""
    if key == "record" and not (report.fans and report.fans[0].record):
        return msg("There is no record to print. Import about a year of data first.")
    if key == "season" and (isinstance(report.seasons, str) or not report.seasons):
        remedy = msg("There is no season to print. Choose an infection, or add --as-infection.")
        return joined([NO_SEASON[report.seasons] if isinstance(report.seasons, str) else "", remedy])
    return ""


def notes(report: OutlookReport) -> list[str]:
    terms, is_first_year = report.terms, not report.terms.knows_seasons
    found = {
        msg("The outlook is from {day}, with hindsight on late reports.", day=terms.day): terms.is_past,
        delay_note(terms.delay, terms.share_in): not terms.is_past,
        msg(
            "{share:.0%} of all absences have no known length. They count as off work only on their first "
            "day, and are not forecast.",
            share=terms.without_length,
        ): isinstance(report.off_work, Fan) and terms.without_length >= _MANY_WITHOUT_LENGTH,
        msg("With no normal earlier year to go by, a seasonal rise or fall is not foreseen."): is_first_year,
        msg(
            "Days off ahead ({days}) are allowed for only if they fell in the same weeks of earlier years.",
            days=listed(terms.days_off),
        ): terms.days_off,
    }
    return [note for note, applies in found.items() if applies and note]


def season_verdict(season: SeasonReport) -> str:
    said = {"name": season.terms.name or msg("These counts"), "state": _season_state(season)}
    if (week := season.terms.last_counted) and not isinstance(season.standing, str):
        return msg("{name}, as of {week}: {state}. Later weeks have no total to go by.", week=week, **said)
    return msg("{name}: {state}.", **said)


def _season_state(season: SeasonReport) -> str:
    standing = season.standing
    if isinstance(standing, str):
        return _NO_LEVELS[standing]
    if standing.now != "baseline":
        grade, week = _INTENSITIES[standing.now], standing.began
        if standing.is_start_unsure:
            return msg("the season is probably under way, at {grade}", grade=grade)
        if standing.is_grade_unsure:
            return msg("the season began in {week}, and is probably at {grade}", week=week, grade=grade)
        return msg("the season began in {week}, and is at {grade}", week=week, grade=grade)
    if standing.began:
        grade, week = _INTENSITIES[standing.highest], standing.peak_week
        return msg("below the epidemic threshold, after reaching {grade} in {week}", grade=grade, week=week)
    if standing.is_start_unsure:
        return msg("the {season} season has probably not begun", season=season.terms.label)
    return msg("the {season} season has not begun", season=season.terms.label)


def _season_line(report: OutlookReport) -> str:
    """The first infection whose season is under way, if any."""
    for season in () if isinstance(report.seasons, str) else report.seasons:
        if not isinstance(season.standing, str) and season.standing.now != "baseline":
            return season_verdict(season)
    return ""


def season_details(season: SeasonReport) -> list[str]:
    terms, said = season.terms, list[str]()
    if season.standing == "too_few_seasons":
        n, held = FEWEST_SEASONS, len(terms.earlier)
        said.append(msg("Levels need {n} whole earlier seasons, and the data hold {held}.", n=n, held=held))
        said.append(msg("Import earlier years if you have them."))
    elif not isinstance(season.standing, str):
        levels, newest = season.standing.levels, season.weeks.frame.iloc[-1]
        figures = newest[["seen", "value", "lower", "upper"]]
        if figures.notna()["seen"]:
            count = so_far(*figures) if figures.notna()["lower"] else number(newest.seen)
            said.append(msg("{week} has {count}.", week=newest.week, count=count))
        thresholds = msg(
            "A season begins above {epidemic:,.0f} new absences a week. It is medium above {medium:,.0f}, "
            "high above {high:,.0f} and very high above {very_high:,.0f}, going by {seasons}.",
            seasons=listed(terms.earlier),
            **asdict(levels),
        )
        said.append(thresholds)
        if levels.medium < levels.epidemic:
            said.append(msg("This method puts medium below the start, so a season here is never low."))
    if terms.left_out:
        said.append(msg("Left out as a pandemic or other abnormal time: {all}.", all=listed(terms.left_out)))
    if terms.is_scaled:
        said.append(msg("Earlier seasons are scaled to today's workforce."))
    if terms.is_south:
        said.append(msg("Seasons follow the calendar year, for a southern winter."))
    return said
