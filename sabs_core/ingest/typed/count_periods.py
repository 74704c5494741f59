"""Which week or month each row of counts or headcounts belongs to, and which weeks are there only in part."""

from datetime import date, timedelta

import numpy as np

from sabs_core.errors import InputError
from sabs_core.ingest import report
from sabs_core.ingest.reading import EPOCH, day_number
from sabs_core.ingest.recipe import NeedsAnswer
from sabs_core.ingest.text import words
from sabs_core.ingest.typed.batch import Batch
from sabs_core.ingest.values.periods import system_shown, week_start
from sabs_core.ingest.vocabulary import header_match
from sabs_core.language import joined, msg
from sabs_core.surveillance.weeks import Calendar, WeekSystem

_SATURDAY, _SUNDAY = 5, 6
_COUNTED_IN = {
    "iso": msg("Counted in ISO weeks (Monday to Sunday)."),
    "mmwr": msg("Counted in MMWR weeks (Sunday to Saturday)."),
}


def place_in_weeks(batch: Batch, usual: WeekSystem) -> tuple[np.ndarray, np.ndarray, WeekSystem]:
    """Day numbers of each row's period (a day or a week) and of its week's first day, and the week system."""
    if batch.has("week"):
        week, system = _from_labels(batch, usual)
        period = week
    else:
        period = batch.required("start")
        system = batch.extract.recipe.weeks or _system_of_dates(batch, period[batch.good]) or usual
        week = period - (period + Calendar(system).offset) % 7
        _check_spacing(batch, period, week)
    recipe = batch.extract.recipe
    first = day_number(recipe.first) if recipe.first else -np.inf
    through = day_number(recipe.through) if recipe.through else np.inf
    batch.set_aside(report.IN_FUTURE, (week > day_number(date.today())) & (recipe.through is None))
    batch.set_aside(report.OUTSIDE, (week + 6 < first) | (week > through))
    batch.set_aside(report.PART_WEEK, (week < first) | (week + 6 > through))
    batch.note(_COUNTED_IN[system])
    return period, week, system


def place_in_months(batch: Batch) -> np.ndarray:
    """The day number of the first day of each row's month."""
    labels = batch.required("month")
    if (labels[batch.good] < 100).any():
        if not batch.has("year"):
            raise InputError("Its months have no year. Name the column of years.", flag="--map year=COLUMN")
        labels = np.where(labels < 100, batch.required("year") * 100 + labels, labels)
    year, month = np.divmod(np.nan_to_num(labels, nan=197001).astype(int), 100)
    return ((year - 1970) * 12 + month - 1).astype("datetime64[M]").astype("datetime64[D]").astype(float)


def _from_labels(batch: Batch, usual: WeekSystem) -> tuple[np.ndarray, WeekSystem]:
    labels = batch.required("week")
    if (labels[batch.good] < 100).any() and batch.has("year"):
        labels = np.where(labels < 100, batch.required("year") * 100 + labels, labels)
    elif (labels[batch.good] < 100).all() and batch.good.any():
        raise InputError("Its weeks have no year. Name the column of years.", flag="--map year=COLUMN")
    different, position = np.unique(np.nan_to_num(labels).astype(int), return_inverse=True)
    stated, shown = batch.extract.recipe.weeks, system_shown(different.tolist())
    named: WeekSystem | None = "mmwr" if "mmwr" in words(batch.readings["week"].column) else None
    system = stated or (shown[0] if shown else named or usual)
    if shown:
        name, year, flag = shown[0].upper(), shown[1], f"--weeks {shown[0]}"
        if shown[0] != system:
            batch.note(msg("{year} has a week 53 only in {name} weeks.", year=year, name=name, flag=flag))
        elif not stated and system != usual:
            batch.note(msg("It has a week 53 in {year}, which only {name} weeks do.", year=year, name=name))
    starts = [week_start(label, system) for label in different.tolist()]
    week = np.array([day_number(start) if start else np.nan for start in starts])[position]
    batch.set_aside_unreadable("week", np.isnan(week))
    return week, system


def _weekdays(days: np.ndarray) -> set[int]:
    return set(((np.unique(days) + 3) % 7).astype(int).tolist())


def _system_of_dates(batch: Batch, days: np.ndarray) -> WeekSystem | None:
    """Weeks that start on Sunday or end on Saturday are MMWR weeks."""
    header = set(words(batch.readings["start"].column))
    starts, ends = {"start", "starting", "beginning", "commencing"}, {"end", "ending", "ended"}
    weekdays = _weekdays(days)
    is_mmwr = (weekdays == {_SUNDAY} and header & starts) or (weekdays == {_SATURDAY} and header & ends)
    return "mmwr" if is_mmwr else None


def _counts_by(batch: Batch, days: np.ndarray) -> str:
    if stated := batch.extract.recipe.counts_by:
        return stated
    column = batch.readings["start"].column
    if len(days) == 1 and not header_match(column, "week", "counts"):
        choices = {"week": msg("a whole week's counts"), "day": msg("one day's counts")}
        question = msg("'{column}' has only one date. What does the file hold?", column=column)
        raise NeedsAnswer(question, "counts_by", choices)
    # A weekly report may slip a day for a holiday, but never comes twice in four days.
    return "week" if len(_weekdays(days)) == 1 or (len(days) > 4 and np.diff(days).min() > 4) else "day"


def _check_spacing(batch: Batch, period: np.ndarray, week: np.ndarray) -> None:
    days = np.unique(period[batch.good])
    weekdays = _weekdays(days)
    if not len(days):
        return
    if len(days) > 2 and len(weekdays) > 1 and np.diff(days).min() >= 28:
        raise InputError("Its dates are a month or more apart, and sabs needs counts by week or by day.")
    if _counts_by(batch, days) == "week":
        batch.note(msg("Each date stands for the whole week that holds it."))
        return
    batch.note(msg("Daily rows were added up into weeks."))
    recipe = batch.extract.recipe
    first, last = days[0], days[-1]
    # A file that never has a weekend is whole from Monday to Friday.
    if max(weekdays) < _SATURDAY and last - first >= 11:
        first -= 2 * (_weekdays(days[:1]) == {0})
        last += 2 * (_weekdays(days[-1:]) == {4})
    is_part = ((week < first) & (recipe.first is None)) | ((week + 6 > last) & (recipe.through is None))
    if (is_part & batch.good).any():
        since, until = (EPOCH + timedelta(days=int(day)) for day in (days[0], days[-1]))
        span = msg("Its days run from {since} to {until}.", since=since, until=until)
        remedy = msg("If it is complete beyond them, give its dates.", flag="--from, --through")
        batch.note(joined([span, remedy]))
    batch.set_aside(report.PART_WEEK, is_part)
