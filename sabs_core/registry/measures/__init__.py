"""Every measure of absence, as data. Tiles, tables, trends, `--measure` and the glossary read `MEASURES`.

A new measure is one entry. `measured` gives any of them, for any periods and groups:

    week = Period(calendar.start(number), calendar.end(number))
    found = measured(selection, ["days", "rate"], [week, last_week])
    found["rate"].whole[0]  # For each period; NaN unless all of its days are known.

An absence of unknown length adds a person but no days, so `found["days"].behind` is 0 if none has a length.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, partial

import numpy as np
import pandas as pd

from sabs_core.errors import MissingDataError
from sabs_core.registry.days_lost import complete_days, covered_days, selected_days
from sabs_core.registry.fields import Field
from sabs_core.registry.measures.definitions import LONG_TERM_DAYS, MEASURES, Measure, has_lengths
from sabs_core.registry.measures.totals import Tally, Total
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.settings import Period
from sabs_core.registry.weekly import ALL, weekly_counts
from sabs_core.registry.workforce import daily_workforce, has_fte

__all__ = ["LONG_TERM_DAYS", "MEASURES", "Measure", "Measured", "Total", "has_lengths", "measured", "require"]

# An imported week belongs to the month and year that hold its fourth day.
_MIDWEEK = np.arange(7) == 3


@dataclass(frozen=True)
class Measured:
    """One measure. Arrays are (groups, periods), with a row for each of the field's codes, or else one."""

    known: np.ndarray
    """(days,): which of `covered_days` it rests on, in any group."""
    value: np.ndarray
    """Over those of the period's days that are known. Mind that a total over none is 0."""
    numerator: np.ndarray
    denominator: np.ndarray
    behind: np.ndarray
    """What tells whether it must be hidden: see `Measure.behind`."""
    days_known: np.ndarray
    is_whole: np.ndarray

    @property
    def whole(self) -> np.ndarray:
        return np.where(self.is_whole, self.value, np.nan)


def require(selection: ResolvedSelection, measure: Measure) -> None:
    """Refuse a measure that the data do not allow, and say what to import."""
    if measure.is_possible(selection):
        return
    if measure.needs_workforce and (has_lengths(selection) or not measure.needs_lengths):
        raise MissingDataError(
            "{measure} cannot be had without a workforce. Import a workers file or monthly headcounts.",
            measure=measure.name,
        )
    raise MissingDataError(
        "{measure} cannot be had without the length of each absence. Import episodes with an end date, a "
        "return date or days absent.",
        measure=measure.name,
    )


def measured(
    selection: ResolvedSelection,
    measures: Iterable[str | Measure],
    periods: Sequence[Period] | None = None,
    field: Field | None = None,
    *,
    long_after: int = LONG_TERM_DAYS,
    as_recorded: bool = False,
    begun_from: date | None = None,
) -> dict[str, Measured]:
    """By key, each of `measures` (keys or entries), which must be possible, in `periods` or the whole data.

    Periods may come in any order and overlap, but not nest. A day is not known if it is outside the
    selection's dates, in a gap, without a workforce for a rate, or left short by an extract of closed
    absences. `as_recorded` keeps those last days for all but rates and lengths, and `begun_from` leaves out
    earlier absences.
    """
    entries = [MEASURES[measure] if isinstance(measure, str) else measure for measure in measures]
    source = selection.used_source
    covered, is_counts = selection.registry.coverage(source), source == "counts"
    days = (covered.through - covered.first).days + 1
    spans = [(period.first, period.through) for period in periods or [covered]]
    bounds = (np.array(spans, "datetime64[D]") - np.datetime64(covered.first)).astype(int).T + np.c_[0:2]
    order = np.lexsort(bounds)
    if (np.diff(bounds[:, order]) < 0).any():
        raise ValueError("One period lies within another.")

    began, selected = _imported_counts(selection, field) if is_counts else (None, selected_days(selection))
    totals = [total for entry in entries for total in entry.totals]
    employed = _employed(selection, field.name if field else None, {total.kind for total in totals})
    complete = cache(partial(complete_days, selection))
    known = {}
    for entry in entries:
        usable = np.atleast_2d(selected)
        if entry.needs_workforce:
            usable = usable & np.isfinite(next(employed[t.kind] for t in entry.totals if t.kind in employed))
        is_kept = as_recorded and entry.needs_complete == "days" and not entry.needs_workforce
        if entry.needs_complete and not is_kept and not is_counts:
            usable = usable & complete(entry.needs_complete)
        known[entry.key] = usable

    inside = np.clip(bounds[:, order], 0, days)
    changes = [1 + np.flatnonzero(np.diff(usable).any(axis=0)) for usable in known.values()]
    edges = np.unique(np.concatenate([[0, days], inside.ravel(), *changes]))
    ever_known = np.vstack(list(known.values())).max(axis=0)
    tally = Tally(selection, field, edges, inside, ever_known, long_after, begun_from)
    if not is_counts:
        tally.read(totals)

    def evaluated(entry: Measure) -> Measured:
        usable = known[entry.key][:, edges[:-1]]
        days_known = tally.in_periods(usable * np.diff(edges))

        def total(wanted: Total) -> np.ndarray:
            daily = employed.get(wanted.kind, began)
            if daily is None:
                return tally.total(wanted, usable)
            sums = tally.in_periods(np.where(usable, np.add.reduceat(daily, edges[:-1], axis=1), 0))
            return _divided(sums, days_known) if wanted.kind == "workers" else sums

        numerator = total(entry.numerator)
        denominator = total(entry.denominator) if entry.denominator else np.ones((1, 1))
        behind = total(entry.behind) if entry.behind else numerator
        if entry.hides_the_rest:
            behind = np.minimum(behind, denominator - numerator)
        value = entry.scale * _divided(numerator, denominator)
        is_whole = days_known == np.diff(bounds[:, order], axis=0)
        parts = np.broadcast_arrays(value, numerator, denominator, behind, days_known, is_whole)
        return Measured(known[entry.key].max(axis=0), *(part[:, np.argsort(order)] for part in parts))

    return {entry.key: evaluated(entry) for entry in entries}


def _divided(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    return numerator / np.where(denominator > 1e-6, denominator, np.nan)


def _employed(selection: ResolvedSelection, by: str | None, kinds: set[str]) -> dict[str, np.ndarray]:
    """(groups or 1, days), for those of the `kinds` of total that count the workforce."""
    is_counts = selection.used_source == "counts"
    in_fte = {"workers": False, "days_employed": not is_counts and has_fte(selection.registry)}
    in_fte = {kind: fte for kind, fte in in_fte.items() if kind in kinds}
    grids = {fte: daily_workforce(selection, by, fte=fte) for fte in set(in_fte.values())}
    found = {kind: grids[fte] for kind, fte in in_fte.items()}
    if is_counts and (people := found.get("days_employed")) is not None:
        found["days_employed"] = np.kron(people.reshape(len(people), -1, 7).sum(axis=2), _MIDWEEK)
    return found


def _imported_counts(selection: ResolvedSelection, field: Field | None) -> tuple[np.ndarray, np.ndarray]:
    """(groups, days) of the absences that began, and of whether that is known."""
    weekly = weekly_counts(selection, field.name if field else None)
    days = covered_days(selection.registry, "counts")
    weeks = selection.registry.calendar.week_of(days[0].item()) + np.arange(len(days) // 7)
    counts = pd.DataFrame(weekly.counts, pd.Index(weekly.groups), weekly.weeks)
    counts = counts.reindex(field.levels if field else [ALL], fill_value=0).reindex(columns=weeks)
    return np.kron(counts.fillna(0).to_numpy(), _MIDWEEK), np.repeat(counts.notna().to_numpy(), 7, axis=1)
