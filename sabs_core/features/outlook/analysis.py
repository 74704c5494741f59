"""People off work and new absences, eight weeks ahead, each with its own record."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from sabs_core.features.outlook.analysis_season import Seasons, is_abnormal, seasons
from sabs_core.features.outlook.options import HEADLINE_WEEKS, WEEKS_AHEAD, NoForecast, OutlookOptions, Terms
from sabs_core.features.outlook.query import stays
from sabs_core.progress import Progress, silent
from sabs_core.registry.delays import QUANTILES, Arrivals, arrivals, shares_up_to
from sabs_core.registry.health.completeness import complete_through
from sabs_core.registry.measures import measured
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.settings import Period
from sabs_core.registry.weekly import weekly_counts
from sabs_core.registry.working_days import days_off
from sabs_core.surveillance.forecasting import series
from sabs_core.surveillance.forecasting.off_work import forecast_stays
from sabs_core.surveillance.forecasting.series import FEWEST_WEEKS, WEEKS_FOLLOWED, Forecasts, forecast_counts

_WEEKS_DRAWN = 26
_FEWEST_FORECASTS = 13
# The last weeks of a closed-only extract lack too many of their absences to go by.
_CLOSED_ONLY_WEEKS = 6
_FEWEST_WITH_LENGTHS = 0.25
_SHOWN = {"lower": 0.025, "likely_lower": 0.25, "estimate": 0.5, "likely_upper": 0.75, "upper": 0.975}
_LEVELS = np.array(list(_SHOWN.values()))
_NEWEST = slice(-1, None)


@dataclass(frozen=True)
class Projection:
    rows: pd.DataFrame
    """A row a week: its `day`, how many weeks `ahead` it is, what was `seen`, and any estimate."""
    record: pd.DataFrame | None
    """A row for each number of weeks ahead. None until enough forecasts have come due."""
    is_outrun: bool = False
    """The newest week is above the range that was forecast for it four weeks before."""


@dataclass(frozen=True)
class Outlook:
    terms: Terms
    off_work: Projection | NoForecast
    new_absences: Projection | NoForecast
    seasons: Seasons


def outlook(selection: ResolvedSelection, options: OutlookOptions, _: Progress = silent) -> Outlook:
    """From the selection's last day. Its first plays no part, since a forecast needs the years before."""
    registry, selection = selection.registry, replace(selection, first=None)
    day, late = selection.window(selection.used_source).through, arrivals(selection)
    week, weekly = registry.calendar.week_of(day), weekly_counts(selection)
    weeks, counts = weekly.weeks[-WEEKS_FOLLOWED:], weekly.counts[0, -WEEKS_FOLLOWED:]
    abnormal, is_newest = is_abnormal(registry, weeks), _is_newest(selection)
    normal = weeks[~np.isnan(counts) & ~abnormal]
    # While the delay is not known, an unfinished week would drag the forecast down.
    shortfall = _shortfall(counts, abnormal) if is_newest and not late.status.is_known else 1.0
    ahead = days_off(registry.settings, Period(day + timedelta(days=1), day + timedelta(weeks=WEEKS_AHEAD)))
    terms = Terms(
        calendar=registry.calendar,
        day=day,
        is_past=not is_newest,
        delay=late.status,
        share_in=float(late.share_of(week)),
        without_length=1 - registry.contents.durations / max(registry.contents.episodes, 1),
        knows_seasons=bool(np.isin(week + WEEKS_AHEAD // 2 - 52 * np.arange(1, 6), normal).any()),
        days_off=tuple(dict.fromkeys(name for when, name in ahead.items() if when.weekday() < 5)),
    )
    off_work = _off_work(selection, day, shortfall if len(counts) and counts[-1] >= 0 else 1.0)
    new_absences = _new_absences(selection, late, weeks, counts, shortfall < 1)
    return Outlook(terms, off_work, new_absences, seasons(selection, options))


def _off_work(selection: ResolvedSelection, day: date, shortfall: float) -> Projection | NoForecast:
    registry = selection.registry
    if selection.used_source == "counts":
        return "counts_only"
    if registry.contents.durations < _FEWEST_WITH_LENGTHS * registry.contents.episodes:
        return "no_lengths"
    if (complete := complete_through(selection)) and complete.days < day:
        return "closed_only"
    looks = min(((day - registry.coverage().first).days + 1) // 7, WEEKS_FOLLOWED)
    days = np.datetime64(day) + 7 * np.arange(1 - looks, 1)
    has_data = np.ones(len(days), dtype=bool)
    for gap in registry.settings.gaps:
        has_data &= (days < np.datetime64(gap.first)) | (days - 6 > np.datetime64(gap.through))
    if has_data.sum() < FEWEST_WEEKS or not has_data[-1]:
        return "too_short"
    weeks = registry.calendar.week_of(day) + np.arange(1 - looks, 1)
    share, spread = shares_up_to(selection, day, looks)
    if shortfall < 1:
        share[-1], spread[-1] = shortfall, 1
    followed = stays(selection, days[0].item(), day)
    found = forecast_stays(followed, has_data, is_abnormal(registry, weeks), WEEKS_AHEAD, share, spread)
    drawn = [Period(look, look) for look in days[-_WEEKS_DRAWN:].tolist()]
    people = measured(selection, ["people"], drawn, as_recorded=True)["people"].value[0]
    seen = np.where(has_data[-_WEEKS_DRAWN:], people, np.nan)
    forecasts, now = found.forecasts, found.forecasts.actual[-1]
    rows = _rows(day, seen, forecasts.quantiles(_LEVELS, _NEWEST, found.doubt[1:])[0])
    reach = np.array([-1.96, -0.67, 0, 0.67, 1.96]) * np.sqrt(found.doubt[0])
    rows.loc[0, list(_SHOWN)] = np.maximum(np.round(now + reach), seen[-1])
    staying = np.round(rows.loc[1:, "estimate"] * found.already / np.maximum(forecasts.mean[-1], 1e-9))
    rows["off_already"] = np.minimum(staying, rows.loc[0, "estimate"])
    rows["yet_to_start"] = rows["estimate"] - rows["off_already"]
    if shortfall < 1:
        # A guess that serves the forecast, but is too weak to be shown as today's number.
        rows.loc[0, list(_SHOWN)] = seen[-1]
    rows["is_unfinished"] = (rows.index == 0) & (share[-1] < 0.97)
    return Projection(rows.reset_index(), _record(forecasts))


def _new_absences(
    selection: ResolvedSelection, late: Arrivals, weeks: np.ndarray, seen: np.ndarray, is_short: bool
) -> Projection | NoForecast:
    if np.count_nonzero(~np.isnan(seen)) < FEWEST_WEEKS:
        return "too_short"
    if np.isnan(seen[-WEEKS_AHEAD:]).all():
        return "no_recent_count"
    calendar, seen = selection.registry.calendar, seen.copy()
    # A week that the selection's last day cuts short has no nowcast, which would be of the whole week.
    is_cut = selection.last and selection.last < min(late.status.as_of, calendar.end(weeks[-1]))
    filling = late.filling[late.filling <= weeks[-1] - bool(is_cut)]
    nowcasts = late.quantiles[np.isin(late.weeks, filling)][:, np.isin(QUANTILES, _LEVELS)]
    seen[filling - weeks[0]] = late.seen[np.isin(late.weeks, filling)]
    counts = seen.copy()
    counts[filling - weeks[0]] = nowcasts[:, len(_LEVELS) // 2]
    newest = np.flatnonzero(~np.isnan(seen))[-1]
    if is_short:
        counts[newest] = np.nan
    if not late.status.is_known and (complete := complete_through(selection)):
        counts[weeks > max(calendar.week_of(complete.starts), weeks[-1] - _CLOSED_ONLY_WEEKS)] = np.nan
    forecasts = forecast_counts(counts, WEEKS_AHEAD, is_abnormal(selection.registry, weeks))
    rows = _rows(calendar.end(weeks[-1]), seen, forecasts.quantiles(_LEVELS, _NEWEST)[0])
    rows.loc[filling - weeks[-1], list(_SHOWN)] = nowcasts
    if np.isnan(seen[-1]):
        rows.loc[0, list(_SHOWN)] = forecasts.quantiles(_LEVELS, slice(-2, -1))[0, 0]
    may_grow = [*filling] if late.status.is_known else [weeks[newest]] * _is_newest(selection)
    rows["is_unfinished"] = np.isin(weeks[-1] + rows.index, may_grow)
    origin = newest - HEADLINE_WEEKS
    foreseen = forecasts.quantiles(_LEVELS[-1:], slice(origin, origin + 1))[0, HEADLINE_WEEKS - 1, 0]
    return Projection(rows.reset_index(), _record(forecasts), bool(counts[newest] > foreseen))


def _is_newest(selection: ResolvedSelection) -> bool:
    return not selection.last or selection.last >= selection.registry.coverage(selection.used_source).through


def _shortfall(counts: np.ndarray, abnormal: np.ndarray) -> float:
    """The newest count over its forecast, where it is so low as to look unfinished. Otherwise 1."""
    counted = np.flatnonzero(~np.isnan(counts))
    if len(counted) < FEWEST_WEEKS:
        return 1.0
    before = forecast_counts(counts[: counted[-1]], 1, abnormal[: counted[-1]])
    low, middle = before.quantiles(np.array([0.1, 0.5]), _NEWEST).ravel()
    return float(counts[counted[-1]] / middle) if counts[counted[-1]] < low else 1.0


def _rows(day: date, seen: np.ndarray, forecast: np.ndarray) -> pd.DataFrame:
    """Indexed by weeks ahead of the one that `day` ends."""
    past = seen[-_WEEKS_DRAWN:]
    ahead = pd.RangeIndex(1 - len(past), WEEKS_AHEAD + 1, name="ahead")
    rows = pd.DataFrame(forecast, ahead[len(past) :], list(_SHOWN)).reindex(ahead)
    days = [day + timedelta(weeks=step) for step in ahead]
    return rows.assign(day=days, seen=np.r_[past, np.full(WEEKS_AHEAD, np.nan)])


def _record(forecasts: Forecasts) -> pd.DataFrame | None:
    record = pd.DataFrame({"ahead": np.arange(1, WEEKS_AHEAD + 1), **series.track_record(forecasts)})
    return record if record["forecasts"].min() >= _FEWEST_FORECASTS else None
