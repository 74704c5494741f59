"""`nowcast` and `forecast_off_work`: the methods of this folder, for a user's own frame."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.language import msg
from sabs_core.surveillance.checks import check_whole, column, share_of_rows
from sabs_core.surveillance.forecasting import delay as chain_ladder
from sabs_core.surveillance.forecasting.delay import WEEKS_READ, Delay, Reports, Triangle
from sabs_core.surveillance.forecasting.intensity import in_pandemic
from sabs_core.surveillance.forecasting.nowcast import final_counts
from sabs_core.surveillance.forecasting.off_work import Stays, forecast_stays
from sabs_core.surveillance.forecasting.series import FEWEST_WEEKS, MOST_AHEAD, WEEKS_FOLLOWED

_USUAL = (0.025, 0.5, 0.975)
_LONGEST_DELAY = 52
_A_MONDAY = 4


def nowcast(
    frame: pd.DataFrame,
    start: str = "start",
    reported: str = "reported",
    as_of: date | str | None = None,
    max_delay: int = 4,
    quantiles: Sequence[float] = _USUAL,
    count: str | None = None,
) -> pd.DataFrame:
    """Estimate what each week's count will be once its late reports are in.

    `frame` has a row a case, or a row for `count` cases. Rows reported after `as_of` (by default the last
    reported date) are ignored. Returns a row a week, indexed by its Monday, up to the week that holds
    `as_of`: `seen`, and a column for each quantile of the count `max_delay` weeks on.

    The method is the chain ladder (Lawless 1994, doi:10.2307/3315820) with a gamma prior on the week's
    level (Höhle and an der Heiden 2014, doi:10.1111/biom.12194).
    """
    levels = _levels(quantiles)
    check_whole(max_delay, "max_delay", 1, _LONGEST_DELAY)
    reports = _reports(frame, start, reported, count)
    today = int(reports.arrived.max()) if as_of is None else _day(as_of)
    is_known = (reports.arrived <= today) & (reports.start <= today)
    if not is_known.any():
        raise InputError("Nothing had been reported by {day}. Check as_of and reported.", day=str(as_of))
    opens = _monday(int(reports.start[is_known].min()))
    weeks = (today - opens) // 7 + 1
    seen = np.bincount((reports.start[is_known] - opens) // 7, reports.count[is_known], weeks)
    learnt_from = max(opens, _monday(today) - 7 * (WEEKS_READ + max_delay))
    known, delay = _learnt(reports, learnt_from, today, max_delay)
    found = np.repeat(seen[:, None], len(levels), axis=1)
    recent = slice(-len(known.known), None)
    found[recent] = final_counts(seen[recent], *delay.of_weeks(known), delay, levels)
    result = pd.DataFrame(found, _dates(opens + 7 * np.arange(weeks), "week"), levels.tolist())
    result.insert(0, "seen", seen if count else seen.astype(int))
    return result


def forecast_off_work(
    frame: pd.DataFrame,
    start: str = "start",
    end: str = "end",
    as_of: date | str | None = None,
    weeks: int = 8,
    quantiles: Sequence[float] = _USUAL,
    reported: str | None = None,
) -> pd.DataFrame:
    """Forecast how many will be off work on each of `as_of` + 7, 14... days, which index the rows returned.

    `frame` has a row an absence. `end` is its last day, and one that is blank or after `as_of` (by default
    the last start) is still off. With `reported`, rows reported after `as_of` are ignored, and those still
    to be reported are allowed for. There is a column for each quantile.

    Those off stay off by a life table (Kaplan and Meier 1958, doi:10.1080/01621459.1958.10501452), new
    absences follow their level and season, and the quantiles are widened by the method's own past errors.
    """
    levels = _levels(quantiles)
    check_whole(weeks, "weeks", 1, MOST_AHEAD)
    starts, ends = _days(frame, start, msg("the start")), _days(frame, end, msg("the last day"), blank=np.inf)
    _refuse_if_before(ends, starts, end, start)
    today = int(starts.max()) if as_of is None else _day(as_of)
    reports = _reports(frame, start, reported, None) if reported else None
    is_known = (starts <= today) & (reports.arrived <= today if reports else True)
    starts, ends = starts[is_known], np.minimum(ends[is_known], today)
    looks = min(int(today + 1 - starts.min(initial=today)) // 7, WEEKS_FOLLOWED)
    if looks < FEWEST_WEEKS:
        raise InputError(
            "A forecast needs at least {fewest} weeks up to as_of, not {given}. Add earlier absences.",
            fewest=FEWEST_WEEKS,
            given=looks,
        )
    first_look = today - 7 * (looks - 1)
    first, last = -((first_look - starts) // 7), (ends - first_look) // 7
    stays = Stays(first.astype(int), last.astype(int), np.ones(len(starts)))
    share, spread = np.ones(looks), np.zeros(looks)
    if reports:
        recent = min(looks, WEEKS_READ)
        known, delay = _learnt(reports, today + 1 - 7 * recent, today, 8)
        share[-recent:], spread[-recent:] = delay.of_weeks(known)
    is_abnormal = in_pandemic((first_look - 6 + 7 * np.arange(looks)).astype("datetime64[D]"))
    spread /= np.maximum(share, 0.01)
    found = forecast_stays(stays, np.ones(looks, bool), is_abnormal, weeks, share, spread)
    values = found.forecasts.quantiles(levels, slice(-1, None), found.doubt[1:])[0]
    return pd.DataFrame(values, _dates(today + 7 * np.arange(1, weeks + 1), "day"), levels.tolist())


def _learnt(reports: Reports, opens: int, today: int, max_delay: int) -> tuple[Triangle, Delay]:
    known = chain_ladder.triangle(reports, opens, today, max_delay)
    delay = chain_ladder.learn_delay(known)
    if not delay.is_known:
        raise InputError(
            "The delay cannot be learnt yet. It needs {weeks_needed} earlier weeks of reports with {needed} "
            "cases, and the frame has {weeks} with {cases:,.0f}. Add earlier weeks.",
            weeks_needed=chain_ladder.WEEKS_NEEDED,
            needed=chain_ladder.ABSENCES_NEEDED,
            weeks=delay.weeks_learnt,
            cases=delay.absences_learnt,
        )
    return known, delay


def _reports(frame: pd.DataFrame, start: str, reported: str, count: str | None) -> Reports:
    """Read the rows as reports. One may come before its absence, as that of a planned operation does."""
    starts, arrived = _days(frame, start, msg("the start")), _days(frame, reported, msg("the day reported"))
    if (arrived < starts).mean() > 0.5:
        _refuse_if_before(arrived, starts, reported, start)
    counts = np.ones(len(starts))
    if count is not None:
        given = column(frame, count, msg("the count")).infer_objects()
        is_numeric = pd.api.types.is_numeric_dtype(given)
        counts = given.to_numpy(dtype=float, na_value=np.nan) if is_numeric else counts * np.nan
        if not (np.isfinite(counts) & (counts >= 0)).all():
            raise InputError("Column {name} must hold a number, 0 or more, in every row.", name=repr(count))
    return Reports(starts.astype(int), arrived.astype(int), counts)


def _refuse_if_before(later: np.ndarray, earlier: np.ndarray, name: str, other: str) -> None:
    if (wrong := later < earlier).any():
        raise InputError(
            "Column {name} is before {other} in {bad:,} of {rows:,} rows. Check which column is which.",
            name=repr(name),
            other=repr(other),
            **share_of_rows(wrong),
        )


def _days(frame: pd.DataFrame, name: str, role: str, blank: float | None = None) -> np.ndarray:
    """Return days since 1970. Text must be year first, since 03/04/2024 could be either month."""
    given, said = column(frame, name, role), {"name": repr(name), "role": role}
    if given.empty:
        raise InputError("The frame has no rows. Give it a row for each absence.")
    try:
        if pd.api.types.is_numeric_dtype(given) and given.notna().any():
            raise ValueError
        dates = pd.to_datetime(given, format="ISO8601").dt.tz_localize(None)
    except (ValueError, TypeError):
        raise InputError("Column {name} ({role}) must hold dates, such as 2024-03-31.", **said) from None
    if blank is None and dates.hasnans:
        said |= share_of_rows(dates.isna().to_numpy())
        raise InputError("Column {name} ({role}) is blank in {bad:,} of {rows:,} rows. Fill them in.", **said)
    return np.where(dates.isna(), blank or 0, dates.to_numpy().astype("datetime64[D]").astype(float))


def _day(as_of: date | str) -> int:
    try:
        day = date.fromisoformat(as_of) if isinstance(as_of, str) else as_of
        if not isinstance(day, date | np.datetime64) or pd.isna(day):
            raise ValueError
    except ValueError:
        raise InputError("as_of must be a date, such as 2026-11-15, not {it}.", it=repr(as_of)) from None
    return (pd.Timestamp(day).date() - date(1970, 1, 1)).days


def _monday(day: int) -> int:
    return day - (day - _A_MONDAY) % 7


def _dates(days: np.ndarray, name: str) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(days.astype("datetime64[D]"), name=name)


def _levels(quantiles: Sequence[float]) -> np.ndarray:
    try:
        levels = np.array(quantiles, dtype=float, ndmin=1)
    except (ValueError, TypeError):
        levels = np.array([])
    if levels.ndim != 1 or not 0 < len(levels) == len(set(levels)) or not ((levels > 0) & (levels < 1)).all():
        raise InputError("quantiles must be different numbers between 0 and 1, such as [0.025, 0.5, 0.975].")
    return levels
