"""Each measure for each group and period, built up from single days."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from sabs_core.features.explore import analysis, query
from sabs_core.features.explore.options import DAYS_IN_A_YEAR, Measure, Step
from sabs_core.registry.days_lost import covered_days, selected_days
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, Selection
from sabs_core.registry.weekly import weekly_counts
from sabs_core.registry.workforce import daily_workforce, has_fte
from sabs_core.surveillance.lengths import KaplanMeier

# An imported week belongs to the month and year that hold its fourth day.
_MIDWEEK = 3


@dataclass(frozen=True)
class Periods:
    """In order, as day numbers: from `first` up to, but without, `beyond`. They may overlap."""

    first: np.ndarray
    beyond: np.ndarray
    step: Step

    def sums(self, daily: np.ndarray) -> np.ndarray:
        """(..., periods) from (..., days)."""
        return self.before(daily, self.beyond) - self.before(daily, self.first)

    @staticmethod
    def before(daily: np.ndarray, days: np.ndarray) -> np.ndarray:
        running = np.cumsum(daily, axis=-1, dtype=float)
        return np.where(days > 0, running[..., np.clip(days - 1, 0, daily.shape[-1] - 1)], 0)


class Measured(NamedTuple):
    """Each is (codes, periods), or can be broadcast to that."""

    value: np.ndarray
    behind: np.ndarray
    """How many absences it describes."""
    days_known: np.ndarray


@dataclass(frozen=True)
class _Question:
    registry: Registry
    selection: Selection
    field: Field | None
    periods: Periods

    @property
    def codes(self) -> int:
        return len((self.field or analysis.NO_FIELD).levels)

    @property
    def by(self) -> str | None:
        return self.field.name if self.field else None

    def by_day(self, day: str, wanted: list[str], shift: int = 0) -> dict[str, np.ndarray]:
        """(codes, days) of each sum. For a running total, what came before the data falls on day 0."""
        found = query.by_day(self.selection.resolve(self.registry), self.field, day, wanted)
        days, at = len(covered_days(self.registry)), found["day"] + shift
        inside = (at < days) & ((at >= 0) | (day != "opens" and not shift))
        cell = found["code"][inside].astype(np.int64) * days + np.maximum(at[inside], 0)
        return {n: np.bincount(cell, found[n][inside], self.codes * days).reshape(-1, days) for n in wanted}

    def employed(self) -> np.ndarray:
        is_weighted = analysis.in_full_time(self.selection.resolve(self.registry))
        found = daily_workforce(self.selection.resolve(self.registry), self.by, fte=is_weighted)
        assert found
        return found.people


def measured(
    selection: ResolvedSelection, field: Field | None, measure: Measure, periods: Periods
) -> Measured:
    question = _Question(selection.registry, selection, field, periods)
    if measure in ("absences", "frequency"):
        return _starts(question, measure)
    if measure in ("days", "rate", "long-term"):
        return _days_off(question, measure)
    return {"people": _people_off, "mean-length": _mean_length, "median-length": _median}[measure](question)


def _divided(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    return numerator / np.where(denominator > 1e-6, denominator, np.nan)


def _starts(question: _Question, measure: Measure) -> Measured:
    registry, selection, periods = question.registry, question.selection, question.periods
    is_counts = selection.resolve(registry).used_source == "counts"
    if is_counts:
        starts, known = _imported_counts(question)
    else:
        starts, known = (
            question.by_day("opens", ["absences"])["absences"],
            selected_days(selection.resolve(registry)),
        )
    if measure == "absences":
        total = periods.sums(starts * known)
        return Measured(total, total, periods.sums(known))
    employed = question.employed()
    if is_counts:
        employed = 7 * employed * (np.arange(employed.shape[1]) % 7 == _MIDWEEK)
    known = known & np.isfinite(employed)
    total, time = periods.sums(starts * known), periods.sums(np.where(known, employed, 0))
    return Measured(100 * DAYS_IN_A_YEAR * _divided(total, time), total, periods.sums(known))


def _imported_counts(question: _Question) -> tuple[np.ndarray, np.ndarray]:
    registry, field = question.registry, question.field
    weekly = weekly_counts(question.selection.resolve(registry), question.by)
    days = covered_days(registry, "counts")
    weeks = registry.calendar.week_of(days[0].item()) + np.arange(len(days) // 7)
    counts = pd.DataFrame(weekly.counts, pd.Index(weekly.groups), weekly.weeks)
    counts = counts.reindex((field or analysis.NO_FIELD).levels, fill_value=0).reindex(columns=weeks)
    starts = np.zeros((len(counts), len(days)))
    starts[:, _MIDWEEK::7] = counts.fillna(0)
    return starts, np.repeat(counts.notna().to_numpy(), 7, axis=1)


def _days_off(question: _Question, measure: Measure) -> Measured:
    registry, periods = question.registry, question.periods
    known = analysis.whole_days(question.selection.resolve(registry))
    part = (
        "long"
        if measure == "long-term"
        else "full_time"
        if measure == "rate" and has_fte(registry)
        else "absences"
    )
    wanted = list(dict.fromkeys(["absences", part]))
    begun, stopped = question.by_day("own", wanted), question.by_day("stop", wanted)
    off = {name: np.cumsum(begun[name] - stopped[name], axis=1) for name in wanted}
    whole = off["absences"] if measure == "long-term" else question.employed() if measure == "rate" else None
    if whole is not None:
        known = known & np.isfinite(whole)
    value = periods.sums(off[part] * known)
    if whole is not None:
        value = _divided(value.round(6), periods.sums(np.where(known, whole, 0)))
    # Those off on the first day known, and those who joined them.
    kind = "long" if measure == "long-term" else "absences"
    is_first = np.diff(known, axis=-1, prepend=False) & known
    joined = np.where(is_first, off[kind], begun[kind] * known)
    already = ((off[kind] - joined) * known)[:, np.maximum(periods.first, 0)]
    return Measured(value, periods.sums(joined) + np.maximum(already, 0), periods.sums(known))


def _people_off(question: _Question) -> Measured:
    periods, known = question.periods, analysis.whole_days(question.selection.resolve(question.registry))
    width = len(periods.first) + 1
    if not known.any():
        return Measured(*np.zeros((3, question.codes, width - 1)))
    found = query.stretches_off(question.selection.resolve(question.registry), question.field, known)
    days = np.arange(len(known))
    first = np.searchsorted(periods.beyond, days, side="right")[found["first"]]
    beyond = np.searchsorted(periods.first, days, side="right")[found["last"]]
    person = found["person"].astype(np.int64)
    person[person == 0] = person.max(initial=0) + 1 + np.arange((person == 0).sum())
    # Sorted as one number, each person's absences within a group come together, in order of their start.
    bits = width.bit_length()
    packed = np.sort((((person * question.codes + found["code"]) << bits | first) << bits) | beyond)
    who, first, beyond = packed >> 2 * bits, (packed >> bits) & (2**bits - 1), packed & (2**bits - 1)
    counted_until = np.maximum.accumulate(who << bits | beyond)
    first[1:] = np.minimum(np.maximum(first[1:], counted_until[:-1] - (who[1:] << bits)), beyond[1:])
    row = who % question.codes * width
    joins, leaves = (np.bincount(row + at, minlength=question.codes * width) for at in (first, beyond))
    people = np.cumsum((joins - leaves).reshape(-1, width), axis=1, dtype=float)[:, :-1]
    return Measured(people, people, periods.sums(known))


def _mean_length(question: _Question) -> Measured:
    periods, known = question.periods, selected_days(question.selection.resolve(question.registry))
    daily = question.by_day("stop", ["ended", "ended_days"], shift=-1)
    ended, days = (periods.sums(daily[name] * known) for name in ("ended", "ended_days"))
    return Measured(_divided(days, ended), ended, periods.sums(known))


def _median(question: _Question) -> Measured:
    registry, periods = question.registry, question.periods
    selection = analysis.with_true_lengths(question.selection.resolve(registry))
    origin = np.datetime64(registry.coverage().first)
    if periods.step == "week":
        tally = query.length_tally(selection.resolve(registry), question.field, "week")
        first = registry.calendar.week_of((origin + periods.first[0]).item()) + np.arange(len(periods.first))
        beyond = first + 1
    else:
        tally = query.monthly_length_tally(selection.resolve(registry), question.field)
        first, beyond = (
            (origin + days).astype("datetime64[M]").astype(int) for days in (periods.first, periods.beyond)
        )
    parts = Periods(first - first[0], beyond - first[0], periods.step)
    part = tally["period"] - first[0]
    inside = (part >= 0) & (part < parts.beyond[-1])
    median, behind = np.full((question.codes, len(first)), np.nan), np.zeros((question.codes, len(first)))
    for code, rows in pd.Series(part).groupby(tally["code"]).indices.items():
        rows = rows[inside[rows]]
        each = KaplanMeier.tallied(
            part[rows], parts.beyond[-1], *(tally[n][rows] for n in ("days", "returned", "count"))
        )
        lengths = KaplanMeier(each.time, parts.sums(each.seen.T).T, parts.sums(each.events.T).T)
        median[code], behind[code] = lengths.quantile(0.5), lengths.seen.sum(axis=1)
    return Measured(median, behind, periods.sums(selected_days(selection.resolve(registry))))
