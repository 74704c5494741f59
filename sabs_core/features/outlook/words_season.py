"""The season in plain sentences."""

from dataclasses import asdict

from sabs_core.features.outlook.options import Intensity, NoLevels, NoSeason
from sabs_core.features.outlook.tables import OutlookReport, SeasonReport
from sabs_core.language import listed, msg, number
from sabs_core.present.late import so_far
from sabs_core.surveillance.forecasting.intensity import FEWEST_SEASONS

NO_SEASON: dict[NoSeason, str] = {
    "no_diagnoses": msg("These data have no diagnoses, so the influenza season cannot be followed."),
    "other_diagnosis": msg(
        "Seasons are graded for influenza and acute respiratory infection. "
        "Clear the diagnosis filter to see them."
    ),
}
_INTENSITIES: dict[Intensity, str] = {
    "low": msg("low intensity"),
    "medium": msg("medium intensity"),
    "high": msg("high intensity"),
    "very_high": msg("very high intensity"),
}
_NO_LEVELS: dict[NoLevels, str] = {
    "too_few_seasons": msg("there are too few earlier seasons to tell whether this one has begun"),
    "too_few_cases": msg("there are too few cases to grade the season"),
    "not_seasonal": msg("earlier years show no clear seasonal wave, so there is no season to grade"),
}


def verdict(season: SeasonReport) -> str:
    said = {"name": season.terms.name or msg("These counts"), "state": _state(season)}
    if (week := season.terms.last_counted) and not isinstance(season.standing, str):
        return msg("{name}, as of {week}: {state}. Later weeks have no total to go by.", week=week, **said)
    return msg("{name}: {state}.", **said)


def _state(season: SeasonReport) -> str:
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


def season_line(report: OutlookReport) -> str:
    """The first infection whose season is under way, if any."""
    for season in () if isinstance(report.seasons, str) else report.seasons:
        if not isinstance(season.standing, str) and season.standing.now != "baseline":
            return verdict(season)
    return ""


def details(season: SeasonReport) -> list[str]:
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
