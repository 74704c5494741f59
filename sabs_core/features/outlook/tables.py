"""The outlook as a report of tables."""

from dataclasses import dataclass, replace

import pandas as pd

from sabs_core.features.outlook.analysis import Outlook, Projection
from sabs_core.features.outlook.analysis_season import Season, Standing
from sabs_core.features.outlook.options import NoForecast, NoLevels, NoSeason, SeasonTerms, Terms
from sabs_core.language import msg
from sabs_core.present.audience import Audience
from sabs_core.present.table import Column, Table, count_column
from sabs_core.surveillance.weeks import Calendar

OFF_WORK, NEW_ABSENCES = "off_work", "new_absences"
_TITLES = {OFF_WORK: msg("People off work"), NEW_ABSENCES: msg("New absences")}


@dataclass(frozen=True)
class Fan:
    weeks: Table
    """The last half year, and the weeks ahead."""
    estimates: Table
    """Those of its rows that have an estimate."""
    record: Table | None
    is_outrun: bool


@dataclass(frozen=True)
class SeasonReport:
    terms: SeasonTerms
    weeks: Table
    standing: Standing | NoLevels
    smallest_peak: float

    def seen_by(self, audience: Audience) -> "SeasonReport":
        """Levels drawn from a few cases would describe those cases, and so would a grade below them."""
        standing = self.standing
        is_thin = isinstance(standing, Standing) and audience.is_small(standing.levels.epidemic)
        if is_thin or (standing != "too_few_seasons" and audience.is_small(self.smallest_peak)):
            standing = "too_few_cases"
        return replace(self, weeks=audience.see(self.weeks), standing=standing, smallest_peak=float("nan"))


@dataclass(frozen=True)
class OutlookReport:
    terms: Terms
    off_work: Fan | NoForecast
    new_absences: Fan | NoForecast
    estimates: Table
    """Both measures together."""
    seasons: tuple[SeasonReport, ...] | NoSeason

    @property
    def fans(self) -> list[Fan]:
        return [fan for fan in (self.off_work, self.new_absences) if isinstance(fan, Fan)]


def describe(result: Outlook) -> OutlookReport:
    off_work = _fan(OFF_WORK, result.off_work, result.terms.calendar)
    new_absences = _fan(NEW_ABSENCES, result.new_absences, result.terms.calendar)
    frames = [fan.estimates.frame for fan in (off_work, new_absences) if isinstance(fan, Fan)]
    week, *figures = _columns(OFF_WORK)
    columns = (week, Column("measure", msg("Measure")), *figures)
    both = pd.concat(frames or [pd.DataFrame()], ignore_index=True).reindex(columns=[c.name for c in columns])
    both = both.astype(dict.fromkeys(["lower", "upper", "likely_lower", "likely_upper"], "Int64"))
    estimates = Table(msg("The weeks ahead"), both, columns)
    seasons = result.seasons if isinstance(result.seasons, str) else tuple(map(_season, result.seasons))
    return OutlookReport(result.terms, off_work, new_absences, estimates, seasons)


def _columns(measure: str) -> tuple[Column, ...]:
    def limit(name: str, label: str, on_screen: bool = True) -> Column:
        return Column(name, label, ",.0f", reveals=("seen", "estimate"), on_screen=on_screen)

    split = (
        count_column("off_already", msg("Off already"), reveals=("estimate", "yet_to_start")),
        count_column("yet_to_start", msg("Yet to start"), reveals=("estimate", "off_already")),
    )
    return (
        Column("week", msg("Week")),
        Column("day", msg("Day") if measure == OFF_WORK else msg("Ending")),
        count_column("seen", msg("So far")),
        count_column("estimate", msg("Probably"), reveals=("seen",)),
        limit("lower", msg("95% range, from")),
        limit("upper", msg("95% range, to")),
        limit("likely_lower", msg("50% range, from"), on_screen=False),
        limit("likely_upper", msg("50% range, to"), on_screen=False),
        *(split if measure == OFF_WORK else ()),
    )


def _fan(measure: str, projection: Projection | NoForecast, calendar: Calendar) -> Fan | NoForecast:
    if isinstance(projection, str):
        return projection
    weeks = [calendar.label(calendar.week_of(day)) for day in projection.rows["day"]]
    rows, title = projection.rows.assign(measure=measure, week=weeks), _TITLES[measure]
    columns, known = _columns(measure), rows[rows["estimate"].notna()]
    estimates = Table(msg("{measure}, week by week", measure=title), known, columns)
    record = None if projection.record is None else _record(title, projection.record)
    return Fan(Table(title, rows, columns), estimates, record, projection.is_outrun)


def _record(title: str, rows: pd.DataFrame) -> Table:
    size = ",.0f" if rows["miss"].mean() >= 50 else ",.1f"
    columns = (
        Column("ahead", msg("Weeks ahead"), "d"),
        Column("forecasts", msg("Forecasts made"), "d"),
        Column("level", msg("Average outcome"), ",.0f", count=True),
        Column("miss", msg("Average miss"), size, reveals=("level",)),
        Column("no_change_miss", msg('Average miss of "no change"'), size, reveals=("level",)),
        Column("held", msg("Within the 95% range"), ".0%", reveals=("level",)),
    )
    return Table(msg("{measure}: the forecast's record", measure=title), rows, columns)


def _season(season: Season) -> SeasonReport:
    columns = (
        Column("season", msg("Season")),
        Column("week", msg("Week")),
        count_column("seen", msg("New absences")),
        Column("value", msg("Compared with the levels"), ",.0f", reveals=("seen",)),
        Column("lower", msg("95% range, from"), ",.0f", reveals=("seen",)),
        Column("upper", msg("95% range, to"), ",.0f", reveals=("seen",)),
    )
    rows = season.rows[[*(column.name for column in columns), "place"]]
    title = msg("{name} by season", name=season.terms.name or _TITLES[NEW_ABSENCES])
    return SeasonReport(season.terms, Table(title, rows, columns), season.standing, season.smallest_peak)
