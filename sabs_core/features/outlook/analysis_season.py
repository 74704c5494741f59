"""Where this season of influenza, or of acute respiratory infection, stands against earlier ones."""

from dataclasses import astuple, dataclass, replace

import numpy as np
import pandas as pd

from sabs_core.features.outlook.options import Intensity, NoLevels, NoSeason, OutlookOptions, SeasonTerms
from sabs_core.language import joined
from sabs_core.registry.delays import arrivals
from sabs_core.registry.diagnoses import ALL_CAUSES, group_label
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, diagnosis_ids
from sabs_core.registry.weekly import ALL, weekly_counts
from sabs_core.registry.workforce import trusted_from, workforce
from sabs_core.registry.working_days import touches
from sabs_core.surveillance.forecasting import intensity
from sabs_core.surveillance.weeks import season_label

INFECTIONS = ("influenza", "acute-respiratory")

# Levels come from 33 weeks of each year: 40 to 20 in the north, where a year opens at week 27, and 14 to 46.
_WATCHED = range(13, 46)
_FEWEST_WATCHED = 29
_SMALLEST_PEAK = 10
_LEAST_WAVE = 1.5
_WORKFORCE_CHANGE = 0.1
_GRADES: tuple[Intensity, ...] = ("low", "medium", "high", "very_high")


@dataclass(frozen=True)
class Standing:
    """The season so far. Weeks still filling count as what they will probably come to."""

    levels: intensity.EpidemicLevels
    now: Intensity
    highest: Intensity
    began: str | None
    """The week in which the present run above the threshold began, or else the last such run."""
    is_start_unsure: bool
    """Whether reports still to come could put the newest week on the other side of the threshold."""
    is_grade_unsure: bool
    peak_week: str


@dataclass(frozen=True)
class Season:
    terms: SeasonTerms
    rows: pd.DataFrame
    """A row for each week of this season and of the earlier ones used."""
    standing: Standing | NoLevels
    smallest_peak: float


Seasons = tuple[Season, ...] | NoSeason


def is_abnormal(registry: Registry, weeks: np.ndarray) -> np.ndarray:
    first_days = np.datetime64(registry.calendar.start(0)) + 7 * weeks
    return intensity.in_pandemic(first_days) | touches(registry.calendar, weeks, registry.settings.left_out)


def seasons(selection: ResolvedSelection, options: OutlookOptions) -> Seasons:
    """The method finds epidemics in pure noise, so it is kept to infections unless the user insists."""
    registry, chosen, graded = selection.registry, selection.diagnosis, [selection]
    has_diagnoses = any(registry.contents.used_codes[selection.used_source].get("diagnosis", []))
    if not options.as_infection and not has_diagnoses and selection.used_source == "episodes":
        return "no_diagnoses"
    if not options.as_infection and has_diagnoses:
        infections = diagnosis_ids(registry, (*INFECTIONS, "influenza-related"))
        if chosen in ((), (ALL_CAUSES,)):
            graded = [selection.choosing("diagnosis", infection) for infection in INFECTIONS]
        elif not np.isin(diagnosis_ids(registry, chosen), infections).all():
            return "other_diagnosis"
    return tuple(season for each in graded if (season := _season(each, options)))


def _season(selection: ResolvedSelection, options: OutlookOptions) -> Season | None:
    rows, calendar = _weeks(selection), selection.registry.calendar
    if rows.empty:
        return None
    is_south = _is_south(rows) if options.hemisphere == "auto" else options.hemisphere == "south"
    rows["year"] -= (rows["number"] < 27) & (not is_south)
    opening = {year: calendar.week(year, 1 if is_south else 27) for year in set(rows["year"])}
    rows["place"] = rows.index - rows["year"].map(opening)
    rows["season"] = rows["year"].map(str if is_south else season_label)
    this = rows["season"].iloc[-1]
    is_behind = calendar.week_of(selection.window(selection.used_source).through) - rows.index[-1] > 1
    watched = rows[rows["place"].isin(_WATCHED) & (rows["season"] != this)]
    by_season = watched.groupby("season").agg(weeks=("value", "count"), is_abnormal=("is_abnormal", "any"))
    whole = by_season[by_season["weeks"] >= _FEWEST_WATCHED]
    earlier = tuple(whole.index[~whole["is_abnormal"]][-intensity.MOST_SEASONS :])
    rows = rows[rows["season"].isin([*earlier, this])]
    curves = watched.pivot(index="place", columns="season", values="value")[list(earlier)]
    standing = _why_no_levels(curves, rows) or _standing(
        rows[rows["season"] == this], intensity.epidemic_levels(curves, options.levels)
    )
    terms = SeasonTerms(
        name=joined(map(group_label, selection.diagnosis), ", "),
        label=this,
        earlier=earlier,
        left_out=tuple(whole.index[whole["is_abnormal"]]),
        is_south=is_south,
        is_scaled=bool((rows["scale"] != 1).any()),
        last_counted=rows["week"].iloc[-1] if is_behind else None,
    )
    peaks = rows[rows["season"] != this].groupby("season")["seen"].max()
    return Season(terms, rows.reset_index(drop=True), standing, float(peaks.min()))


def _weeks(selection: ResolvedSelection) -> pd.DataFrame:
    """Indexed by week, up to the last that has a count. `value` is what is compared with the levels."""
    registry, calendar = selection.registry, selection.registry.calendar
    series, late = weekly_counts(selection), arrivals(selection)
    weeks, counts = series.weeks, series.counts[0]
    scale = _to_todays_workforce(selection, weeks)
    rows = pd.DataFrame({"seen": counts, "value": counts * scale, "scale": scale}, weeks)
    rows[["lower", "upper"]] = np.nan
    for week in late.filling:
        # A few days of a week say too little to grade it.
        if week in weeks and not np.isnan(rows.at[week, "seen"]) and (probable := late.probable(week)):
            rows.loc[week, ["value", "lower", "upper"]] = probable[1:]
    rows = rows[rows["seen"].notna()[::-1].cummax()[::-1]]
    year, number = calendar.years_and_numbers(rows.index)
    labels, abnormal = list(map(calendar.label, rows.index)), is_abnormal(registry, rows.index.to_numpy())
    return rows.assign(year=year, number=number, week=labels, is_abnormal=abnormal)


def _to_todays_workforce(selection: ResolvedSelection, weeks: np.ndarray) -> np.ndarray:
    """A workforce that has doubled has twice the cases in the same epidemic."""
    can_tell = len(weeks) and not trusted_from(selection.registry)
    employed = workforce(replace(selection, last=None)) if can_tell else None
    people = employed.aligned([ALL], weeks)[0] if employed else np.full(len(weeks), np.nan)
    known = people[people > 0]
    if not len(known) or len(known) < 0.9 * len(weeks):
        return np.ones(len(weeks))
    yearly = pd.Series(people).where(people > 0).rolling(52, min_periods=1).median().ffill().bfill()
    scale = (yearly.iloc[-1] / yearly).to_numpy()
    return scale if np.abs(scale - 1).max() > _WORKFORCE_CHANGE else np.ones(len(weeks))


def _is_south(rows: pd.DataFrame) -> bool:
    normal = rows[~rows["is_abnormal"]]
    number, values = normal["number"], normal["value"]
    july, january = values[number.between(22, 39)], values[~number.between(14, 47)]
    return bool(july.max() >= _SMALLEST_PEAK and july.mean() > 1.1 * january.mean())


def _why_no_levels(curves: pd.DataFrame, rows: pd.DataFrame) -> NoLevels | None:
    if curves.shape[1] < intensity.FEWEST_SEASONS:
        return "too_few_seasons"
    if curves.max().median() < _SMALLEST_PEAK or not curves.any().all():
        return "too_few_cases"
    usual = rows.groupby("season")["value"].median()[curves.columns]
    wave = curves.rolling(3, min_periods=2).mean().max()
    is_wave = (wave >= _LEAST_WAVE * usual) & (wave > usual + 3 * np.sqrt(usual))
    return None if is_wave.mean() >= 0.5 else "not_seasonal"


def _standing(rows: pd.DataFrame, levels: intensity.EpidemicLevels) -> Standing:
    epidemic, post_epidemic, *grades = astuple(levels)
    rows = rows.dropna(subset="value")
    began, was_on, is_on = None, False, False
    for week, value in zip(rows["week"], rows["value"], strict=True):
        was_on, is_on = is_on, value > (min(epidemic, post_epidemic) if is_on else epidemic)
        began = week if is_on and not was_on else began

    def grade(value: float) -> Intensity:
        return _GRADES[int(np.sum(value > np.maximum.accumulate(grades)))]

    newest = rows.iloc[-1]
    limits = np.array([min(epidemic, post_epidemic) if was_on else epidemic, *grades])
    is_unsure = (newest["lower"] <= limits) & (limits < newest["upper"])
    return Standing(
        levels=levels,
        now=grade(newest["value"]) if is_on else "baseline",
        highest=grade(rows["value"].max()) if began else "baseline",
        began=began,
        is_start_unsure=bool(is_unsure[0]),
        is_grade_unsure=bool(is_unsure.any()),
        peak_week=rows.loc[rows["value"].idxmax(), "week"],
    )
