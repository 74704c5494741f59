"""The season in plain sentences."""

from sabs_core.features.outlook.options import Intensity, NoLevels, NoSeason
from sabs_core.features.outlook.tables import OutlookReport, SeasonReport
from sabs_core.language import listed, number
from sabs_core.present.late import so_far
from sabs_core.surveillance.forecasting.intensity import FEWEST_SEASONS

NO_SEASON: dict[NoSeason, str] = {
    "no_diagnoses": "These data have no diagnoses, so the influenza season cannot be followed.",
    "other_diagnosis": "Seasons are graded for influenza and acute respiratory infection. "
    "Clear the diagnosis filter to see them.",
}
_INTENSITIES: dict[Intensity, str] = {
    "low": "low",
    "medium": "medium",
    "high": "high",
    "very_high": "very high",
}
_NO_LEVELS: dict[NoLevels, str] = {
    "too_few_seasons": "there are too few earlier seasons to tell whether this one has begun",
    "too_few_cases": "there are too few cases to grade the season",
    "not_seasonal": "earlier years show no clear seasonal wave, so there is no season to grade",
}


def verdict(season: SeasonReport) -> str:
    name = season.name or "These counts"
    if season.last_counted and not isinstance(season.standing, str):
        return f"{name}, as of {season.last_counted}: {_state(season)}. Later weeks have no total to go by."
    return f"{name}: {_state(season)}."


def _state(season: SeasonReport) -> str:
    standing = season.standing
    if isinstance(standing, str):
        return _NO_LEVELS[standing]
    if standing.now != "baseline":
        intensity = _INTENSITIES[standing.now]
        if standing.is_start_unsure:
            return f"the season is probably under way, at {intensity} intensity"
        if standing.is_grade_unsure:
            return f"the season began in {standing.began}, and its intensity is probably {intensity}"
        return f"the season began in {standing.began}, and its intensity is {intensity}"
    if standing.began:
        return (
            f"below the epidemic threshold, after reaching {_INTENSITIES[standing.highest]} intensity "
            f"in {standing.peak_week}"
        )
    if standing.is_start_unsure:
        return f"the {season.label} season has probably not begun"
    return f"the {season.label} season has not begun"


def season_line(report: OutlookReport) -> str:
    """The first infection whose season is under way, if any."""
    for season in () if isinstance(report.seasons, str) else report.seasons:
        if not isinstance(season.standing, str) and season.standing.now != "baseline":
            return verdict(season)
    return ""


def details(season: SeasonReport) -> list[str]:
    sentences = []
    if season.standing == "too_few_seasons":
        sentences.append(
            f"Levels need {FEWEST_SEASONS} whole earlier seasons, and the data hold {len(season.earlier)}. "
            "Import earlier years if you have them."
        )
    elif not isinstance(season.standing, str):
        levels, newest = season.standing.levels, season.weeks.frame.iloc[-1]
        if newest[["seen", "lower"]].notna().all():
            sentences.append(f"{newest['week']} has {so_far(*newest[['seen', 'value', 'lower', 'upper']])}.")
        elif newest[["seen"]].notna().all():
            sentences.append(f"{newest['week']} has {number(newest['seen'])}.")
        sentences.append(
            f"A season begins above {number(levels.epidemic)} new absences a week. It is medium above "
            f"{number(levels.medium)}, high above {number(levels.high)} and very high above "
            f"{number(levels.very_high)}, going by {listed(season.earlier)}."
        )
        if levels.medium < levels.epidemic:
            sentences.append("This method puts medium below the start, so a season here is never low.")
    if season.left_out:
        sentences.append(f"Left out as a pandemic or other abnormal time: {listed(season.left_out)}.")
    if season.is_scaled:
        sentences.append("Earlier seasons are scaled to today's workforce.")
    if season.is_south:
        sentences.append("Seasons follow the calendar year, for a southern winter.")
    return sentences
