"""The demo's absences: a process for each cause, run from each worker's hire however long ago that was."""

from functools import partial
from typing import NamedTuple

import numpy as np

from sabs_core.registry.settings import Period, Settings
from sabs_core.registry.working_days import days_off
from sabs_core.simulate import demo_truth as truth
from sabs_core.simulate.demo_truth import DAYS, YEAR, Cause, Epidemic
from sabs_core.simulate.demo_workers import Hires, draw
from sabs_core.simulate.recurrence import simulate_waits

_EVERY_CAUSE = (*truth.CAUSES, truth.INFLUENZA, truth.WAVE, truth.CLUSTER)
CODES = list(dict.fromkeys(code for cause in _EVERY_CAUSE for code in cause.codes))

_MIDWINTER = 62


class Absences(NamedTuple):
    worker: np.ndarray
    start: np.ndarray
    last_day: np.ndarray
    code: np.ndarray
    """Positions in CODES."""

    def take(self, rows: np.ndarray) -> "Absences":
        return Absences(*(column[rows] for column in self))


def simulate_absences(random: np.random.Generator, hires: Hires) -> Absences:
    """Those that start during the data, by worker and date. Nobody falls ill while already off."""
    exposure = np.where(hires.has("sector", truth.HARDEST_HIT), truth.WAVE_IN_HARDEST_HIT, 1)
    winters = truth.INFLUENZA_ALL_YEAR / YEAR + sum(map(_daily_risk, truth.WINTERS))
    cluster = (np.arange(DAYS) >= DAYS - 7 * truth.CLUSTER_WEEKS) * truth.CLUSTER_WEEKLY_RISK / 7
    causes = [
        *(_recurring(random, hires, cause) for cause in truth.CAUSES),
        _epidemic(random, hires, truth.INFLUENZA, np.asarray(winters), hires.falling_ill),
        _epidemic(random, hires, truth.WAVE, _daily_risk(truth.AUTUMN_WAVE), hires.falling_ill * exposure),
        _epidemic(random, hires, truth.CLUSTER, cluster, hires.has("department", truth.CLUSTER_DEPARTMENT)),
    ]
    every = Absences(*map(np.concatenate, zip(*causes, strict=True)))
    start, is_certified = _certified_starts(random, every.start)
    every = every._replace(start=start, last_day=every.last_day + start - every.start).take(is_certified)
    spell_ends = hires.last_day_of_spell(every.worker, every.start)
    every = every._replace(last_day=np.minimum(every.last_day, spell_ends)).take(every.start <= spell_ends)
    # Laying the workers' days end to end lets one running maximum serve them all.
    stride = 4 * DAYS
    every = every.take(np.argsort(every.worker * stride + every.start, kind="stable"))
    off_until = np.maximum.accumulate(every.worker * stride + every.last_day)
    at_work = every.worker * stride + every.start > np.r_[-stride, off_until[:-1]]
    return every.take(at_work & (every.start >= 0))


def _recurring(random: np.random.Generator, hires: Hires, cause: Cause) -> Absences:
    days = np.arange(-truth.LONGEST_TENURE - 1, DAYS + 1)
    # A seasonal cause runs on a clock that goes faster in winter and keeps time over the year.
    clock = days + cause.winter_excess * YEAR / (2 * np.pi) * np.sin(2 * np.pi * (days - _MIDWINTER) / YEAR)
    clock += cause.last_year_rise * np.maximum(days - (DAYS - YEAR), 0) ** 2 / (2 * YEAR)
    keeps_time = not cause.winter_excess and not cause.last_year_rise

    def convert(times: np.ndarray, source: np.ndarray, target: np.ndarray) -> np.ndarray:
        return times.astype(float) if keeps_time else np.interp(times, source, target)

    waits = simulate_waits(
        random,
        cause.waits,
        convert(hires.hired, days, clock),
        convert(np.minimum(hires.last_day + 1, DAYS), days, clock),
        hazard_ratio=hires.falling_ill,
        absence=partial(_draw_lengths, random, hires, cause),
    )
    # An absence that began before the data can still keep someone off on their first day.
    rows = np.flatnonzero(waits.event & (waits.stop > -truth.LONGEST_ABSENCE))
    worker, start = waits.worker[rows], np.floor(convert(waits.stop[rows], clock, days)).astype(int)
    absences = _diagnosed(random, cause, worker, start, waits.days_off[rows])
    if cause.women_of_childbearing_age:
        return absences.take(hires.has("sex", "Female")[worker] & (hires.age(worker, start) < 43))
    return absences


def _daily_risk(epidemic: Epidemic) -> np.ndarray:
    distance = (np.arange(DAYS) - (epidemic.peak - truth.FIRST_DAY).days) / epidemic.width_days
    return epidemic.share_ill * np.exp(-(distance**2) / 2) / (epidemic.width_days * np.sqrt(2 * np.pi))


def _epidemic(
    random: np.random.Generator, hires: Hires, cause: Cause, daily_risk: np.ndarray, ratio: np.ndarray
) -> Absences:
    worker = np.repeat(np.arange(len(ratio)), random.poisson(ratio * daily_risk.sum()))
    start = draw(random, list(daily_risk), len(worker)).astype(int)
    return _diagnosed(random, cause, worker, start, _draw_lengths(random, hires, cause, worker, 0, start))


def _draw_lengths(
    random: np.random.Generator, hires: Hires, cause: Cause, ill: np.ndarray, previous: int, onset: np.ndarray
) -> np.ndarray:
    band = np.searchsorted(truth.AGE_BAND_STARTS, hires.age(ill, onset), side="right")
    ratio = hires.returning[ill] * np.take(cause.returning_by_age, band)
    days = cause.duration.time_at(random.standard_exponential(len(ill)) / ratio)
    return np.clip(np.ceil(days * truth.LONGER_EACH_EPISODE ** min(previous, 4)), 1, truth.LONGEST_ABSENCE)


def _diagnosed(
    random: np.random.Generator, cause: Cause, worker: np.ndarray, start: np.ndarray, days: np.ndarray
) -> Absences:
    positions = np.array([CODES.index(code) for code in cause.codes])
    code = positions[draw(random, list(cause.codes.values()), len(worker))]
    return Absences(worker, start, start + days.astype(int) - 1, code)


def _certified_starts(random: np.random.Generator, onsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first day of each absence, and whether it is certified at all. Day 0 is a Monday."""
    # Stretching the week keeps its count, and nearly keeps the order of one worker's absences.
    through_week = (onsets % 7 + random.random(len(onsets))) / 7
    weekday = np.searchsorted(np.cumsum(truth.STARTS_BY_WEEKDAY)[:-1], through_week)
    starts = onsets - onsets % 7 + weekday
    next_working_day = _next_working_day(starts)
    fate = np.where((weekday < 5) & (next_working_day > starts), random.random(len(starts)), 1)
    is_lost = fate < truth.HOLIDAY_STARTS_LOST
    is_put_off = fate < truth.HOLIDAY_STARTS_LOST + truth.HOLIDAY_STARTS_PUT_OFF
    return np.where(is_put_off, next_working_day, starts), ~is_lost


def report_days(random: np.random.Generator, starts: np.ndarray) -> np.ndarray:
    """Certificates reach the registry on working days."""
    delay = truth.REPORTING_DELAY.time_at(random.standard_exponential(len(starts)))
    return _next_working_day(starts + np.minimum(delay, truth.LONGEST_DELAY).astype(int))


def _next_working_day(days: np.ndarray) -> np.ndarray:
    """A working day is its own."""
    holidays = days_off(Settings(holidays=truth.HOLIDAYS), Period(truth.FIRST_DAY, truth.LAST_DAY))
    first = np.datetime64(truth.FIRST_DAY)
    return (np.busday_offset(first + days, 0, roll="forward", holidays=list(holidays)) - first).astype(int)
