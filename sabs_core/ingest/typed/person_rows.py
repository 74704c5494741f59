"""Typed rows of episodes and of workers. Ids are still in clear here, in memory only."""

from collections.abc import Callable, Iterable
from datetime import date

import numpy as np
import pyarrow as pa

from sabs_core.ingest import report, vocabulary
from sabs_core.ingest.recipe import IDENTIFIERS
from sabs_core.ingest.typed.batch import Batch, dates, whole_numbers
from sabs_core.ingest.values import day_number
from sabs_core.ingest.values.categories import is_return
from sabs_core.ingest.values.numbers import MOST_FTE
from sabs_core.ingest.values.people import WORKING_AGES
from sabs_core.language import msg, plural

_LONGEST_DAYS = 20 * 365.25
# An operation is booked ahead, and a claim may be years late. Beyond these, the year is mistyped.
_REPORTED_WITHIN = (-180, 5 * 365)
_EARLIEST_START = day_number(date(1950, 1, 1))

WorkingDays = Callable[[], np.busdaycalendar]
"""Gives the workspace's calendar, which few files need."""


def episode_rows(batch: Batch, working_days: WorkingDays) -> pa.Table:
    start = batch.required("start") + batch.extract.starts_day_after
    batch.set_aside_unreadable("start", start < _EARLIEST_START)
    if through := batch.extract.recipe.through:
        batch.set_aside(report.OUTSIDE, start > day_number(through))
    else:
        # One mistyped year would stretch the dates covered over weeks that have not happened.
        batch.set_aside(report.IN_FUTURE, start > day_number(date.today()))
    columns = {name: batch.identifiers(name) for name in IDENTIFIERS if batch.has(name)}
    columns |= {"start": dates(start), **_ending(batch, start, working_days), **batch.traits()}
    if batch.has("reported"):
        columns["reported"] = dates(_plausible_report(batch, start))
    if batch.has("birth_date"):
        age = _plausible_age(batch, start)
        columns |= {"age": whole_numbers(age, pa.int16()), "age_band": pa.nulls(len(age), pa.string())}
    return batch.table(columns)


def _plausible_report(batch: Batch, start: np.ndarray) -> np.ndarray:
    reported = batch.numbers("reported")
    earliest, latest = _REPORTED_WITHIN
    is_far = (reported < start + earliest) | (reported > np.minimum(start + latest, day_number(date.today())))
    batch.flag_not_known("reported", is_far | batch.unreadable("reported"))
    return np.where(is_far, np.nan, reported)


def _calendar_days(batch: Batch, given: np.ndarray, start: np.ndarray, calendar: WorkingDays) -> np.ndarray:
    # Half a day off is an absence on that day.
    days = np.where(given < 0, -1, np.ceil(given))
    if batch.extract.recipe.days_are in ("working", "hours"):
        longer = (days > 1) & (days < _LONGEST_DAYS) & ~np.isnan(start)
        first = start[longer].astype(int).astype("datetime64[D]")
        # Whoever goes off on a Saturday works Saturdays, so the first day always counts.
        last = np.busday_offset(first, days[longer].astype(int) - 1, "backward", busdaycal=calendar())
        days[longer] = (last - first).astype(int) + 1
    return days


def _ending(batch: Batch, start: np.ndarray, working_days: WorkingDays) -> dict[str, pa.Array]:
    """`last_day`, `is_open` and `returned`, from whichever columns tell the length. Empty if none does."""
    if batch.has("end"):
        days = batch.optional("end") - start + 1
        batch.set_aside(report.END_BEFORE_START, days <= 0)
    elif batch.has("return_date"):
        days = batch.optional("return_date") - start
    elif batch.has("days"):
        days = _calendar_days(batch, batch.optional("days"), start, working_days)
    else:
        return {}
    if batch.has("actual_return"):
        actual = batch.numbers("actual_return") - start
        is_plan = vocabulary.says(batch.readings["end"].column, "planned")
        days = np.where(np.isnan(actual), days, actual if is_plan else np.fmin(days, actual))
    if batch.has("planned_end"):
        days = np.where(np.isnan(days), batch.numbers("planned_end") - start + 1, days)
    if batch.has("length"):
        end = "end" if batch.has("end") else "return_date"
        # 31/12/9999 says "still off" in so many words.
        is_blank = np.array([not text.strip() for text in batch.readings[end].tally])[batch.positions[end]]
        length = _calendar_days(batch, batch.numbers("length"), start, working_days)
        days = np.where(np.isnan(days) & is_blank, length, days)
    batch.set_aside(report.END_BEFORE_START, days < 0)
    if len(without_days := start[batch.good & (days == 0)]):
        batch.ledger.days_seen += [int(without_days.min()), int(without_days.max())]
    batch.set_aside(report.ZERO_DAYS, days == 0)
    batch.set_aside(report.TOO_LONG, days > _LONGEST_DAYS)
    returned = ~np.isnan(days)
    if batch.has("end_reason"):
        reasons = batch.readings["end_reason"].values
        returned &= np.array([is_return(reason) for reason in reasons])[batch.positions["end_reason"]]
    last_day = dates(np.where(batch.good, start + days - 1, np.nan))
    return {"last_day": last_day, "is_open": pa.array(np.isnan(days)), "returned": pa.array(returned)}


def _plausible_age(batch: Batch, day: np.ndarray) -> np.ndarray:
    """Whole years on `day`; NaN, and flagged, where no worker is that age."""
    age = (_as_yyyymmdd(day) - _as_yyyymmdd(batch.numbers("birth_date"))) // 10_000
    implausible = (age < WORKING_AGES[0]) | (age > WORKING_AGES[1])
    batch.flag_not_known("birth_date", implausible | batch.unreadable("birth_date"))
    return np.where(implausible, np.nan, age)


def _as_yyyymmdd(day_numbers: np.ndarray) -> np.ndarray:
    days = np.nan_to_num(day_numbers).astype(np.int64).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    years, month = np.divmod(months.astype(np.int64), 12)
    digits = years * 10_000 + month * 100 + (days - months).astype(np.int64)
    return np.where(np.isnan(day_numbers), np.nan, digits)


def joined_days(runs: Iterable[pa.Table], working_days: np.busdaycalendar, ledger: report.Ledger) -> pa.Table:
    """A worker's days with one diagnosis are one absence, until a working day passes without a row."""
    days = pa.concat_tables(runs)
    if not len(days):
        return days
    keys = [name for name in ("worker", "diagnosis") if name in days.column_names]
    days = days.sort_by([(name, "ascending") for name in (*keys, "start", "line")])
    day = days["start"].to_numpy()
    continues = np.busday_count(day[:-1] + 1, day[1:], busdaycal=working_days) <= 0
    for name in keys:
        codes = days[name].combine_chunks().dictionary_encode(null_encoding="encode").indices.to_numpy()
        continues &= codes[1:] == codes[:-1]
    continues &= days["worker"].is_valid().to_numpy()[1:]
    firsts = np.flatnonzero(np.r_[True, ~continues])
    lasts = np.r_[firsts[1:], len(days)] - 1
    absences = days.take(firsts)
    ledger.joined = dict(zip(absences["line"].to_pylist(), (lasts - firsts).tolist(), strict=True))
    ledger.days_seen.append(int(day.max().astype(int)))
    note = msg(
        "Each row is one day off. Its {days:,} days were joined into {absences}; a weekend or a holiday "
        "does not end one.",
        days=len(days),
        absences=plural("{count} absence", "{count} absences", len(firsts)),
    )
    ledger.notes.append(note)
    ended = np.ones(len(firsts), dtype=bool)
    for name, column in {"last_day": day[lasts], "is_open": ~ended, "returned": ended}.items():
        absences = absences.append_column(name, pa.array(column))
    return absences


def worker_rows(batch: Batch) -> pa.Table:
    hired = batch.required("hired")
    worker = batch.identifiers("worker")
    batch.set_aside(msg("{field}: missing", field=batch.label("worker")), np.asarray(worker.is_null()))
    columns = {"worker": worker, "hired": dates(hired)}
    if batch.has("left"):
        left = batch.optional("left")
        batch.set_aside(report.END_BEFORE_START, left < hired)
        columns["left_on"] = dates(left)
    if batch.has("birth_date"):
        is_plausible = ~np.isnan(_plausible_age(batch, hired))
        columns["birth_date"] = dates(np.where(is_plausible, batch.numbers("birth_date"), np.nan))
    if batch.has("fte"):
        share = batch.numbers("fte")
        is_plausible = (share >= 0) & (share <= MOST_FTE)
        batch.flag_not_known("fte", batch.unreadable("fte") | ~(is_plausible | np.isnan(share)))
        columns["fte"] = pa.array(share, mask=~is_plausible)
    return batch.table(columns | batch.traits())
