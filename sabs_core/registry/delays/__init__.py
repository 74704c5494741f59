"""Late reports: how much of each of the newest weeks should be in, and what it will probably come to.

    late = arrivals(selection)
    late.share_of(weeks), late.spread_of(weeks)    # 1 and 0 for old weeks, and while the delay is not known
    late.probable(week)                            # None unless the week is still filling

`known_on` in `as_known.py` gives the registry as it stood on a past day, which `arrivals` takes too.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sabs_core.registry.cache import cache_per_version
from sabs_core.registry.delays.learning import (
    MAX_DELAY,
    Record,
    RecordKind,
    learnt_delay,
    opening_day,
    record_of,
)
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, Selection
from sabs_core.registry.weekly import weekly_counts
from sabs_core.surveillance.forecasting.delay import WEEKS_NEEDED
from sabs_core.surveillance.forecasting.nowcast import final_counts

QUANTILES = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])

# A week within this of its final count is shown as it is.
_AS_GOOD_AS_IN = 0.03


class Probable(NamedTuple):
    """A week's count so far, and the median and 95% interval of what it will come to."""

    seen: float
    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class DelayStatus:
    """What is known of the delay. It describes the whole registry, so anyone may see it."""

    is_known: bool
    learnt_from: RecordKind
    as_of: date
    """The day of the newest extract."""
    weeks_to_go: int
    """Weeks of reports or imports still needed. 0 while it is absences that are too few."""
    is_stalled: bool = False
    """Next to nothing arrived in the newest week, as when an upload is missed."""


@dataclass(frozen=True)
class Arrivals:
    status: DelayStatus
    weeks: np.ndarray
    """(weeks,) the newest, oldest first; the last may be a part week. Empty while the delay is not known."""
    share: np.ndarray
    """(weeks,) of the whole week's final count, that should have arrived."""
    spread: np.ndarray
    """(weeks,) the SD of the logarithm of that share. Poisson chance comes on top."""
    seen: np.ndarray
    quantiles: np.ndarray
    """(weeks, QUANTILES) of the final count. It leans towards normal, so never test it for an outbreak."""

    def share_of(self, weeks: ArrayLike) -> np.ndarray:
        return self._of(weeks, self.share, 1.0)

    def spread_of(self, weeks: ArrayLike) -> np.ndarray:
        return self._of(weeks, self.spread, 0.0)

    def _of(self, weeks: ArrayLike, values: np.ndarray, otherwise: float) -> np.ndarray:
        matches = np.asarray(weeks)[..., None] == self.weeks
        return np.where(matches.any(axis=-1), matches @ values, otherwise)

    @property
    def filling(self) -> np.ndarray:
        """The weeks whose counts are still far enough from final to mislead."""
        return self.weeks[(np.abs(self.share - 1) > _AS_GOOD_AS_IN) & ~np.isnan(self.seen)]

    def probable(self, week: int) -> Probable | None:
        if week not in self.filling:
            return None
        row = int(week - self.weeks[0])
        lower, estimate, upper = self.quantiles[row, [0, len(QUANTILES) // 2, -1]]
        return Probable(float(self.seen[row]), float(estimate), float(lower), float(upper))


def arrivals(selection: ResolvedSelection, shares_only: bool = False) -> Arrivals:
    """The selection's dates play no part. A thin selection borrows the whole registry's delay.

    `shares_only` is several times quicker, and leaves the counts seen and their quantiles as zeros.
    """
    undated = Selection(selection.filters, source=selection.used_source)
    return _arrivals(selection.registry, undated, shares_only)


@cache_per_version()
def _arrivals(registry: Registry, undated: Selection, shares_only: bool) -> Arrivals:
    selection = undated.resolve(registry)
    source, calendar = selection.used_source, registry.calendar
    record = record_of(registry, source)
    status = DelayStatus(False, record.kind, record.as_of, WEEKS_NEEDED)
    learnt = learnt_delay(selection, source, opening_day(registry, source, calendar.start(0)))
    if learnt:
        own, delay = learnt
        status = replace(status, weeks_to_go=max(WEEKS_NEEDED - delay.weeks_learnt, 0))
    if not (learnt and delay.is_known):
        nothing = np.array([])
        return Arrivals(status, nothing.astype(int), nothing, nothing, nothing, np.empty((0, len(QUANTILES))))
    weeks = calendar.week_of(record.as_of) - np.arange(len(own.known))[::-1]
    share, spread = delay.of_weeks(own)
    is_filling = np.abs(share - 1) > _AS_GOOD_AS_IN
    seen, quantiles = np.zeros(len(weeks)), np.zeros((len(weeks), len(QUANTILES)))
    if not shares_only:
        seen = _seen(selection, record, weeks)
        quantiles = final_counts(seen, np.where(is_filling, share, 1), spread, delay, QUANTILES)
    is_covered = weeks <= calendar.week_of(registry.coverage(source).through)
    newest = is_covered & (weeks >= weeks[-1] - MAX_DELAY)
    columns = (weeks, share, spread / np.maximum(share, 0.01), seen, quantiles)
    return Arrivals(
        replace(status, is_known=True, is_stalled=delay.is_stalled), *(c[newest] for c in columns)
    )


def _seen(selection: ResolvedSelection, record: Record, weeks: np.ndarray) -> np.ndarray:
    found = weekly_counts(replace(selection, first=selection.registry.calendar.start(weeks[0])))
    counts = found.counts[0].copy()
    # A part week counts only if it was cut short by the extract itself, as earlier ones were at that age.
    if len(counts) and (record.as_of - selection.window(selection.used_source).through).days <= 3:
        counts[-1] = np.fmax(counts[-1], found.partial[0, -1])
    seen = np.full(len(weeks), np.nan)
    seen[np.isin(weeks, found.weeks)] = counts[np.isin(found.weeks, weeks)]
    return seen


def shares_up_to(selection: ResolvedSelection, day: date, weeks: int) -> tuple[np.ndarray, np.ndarray]:
    """As `Arrivals.share` and `spread`, of the episodes in each seven days up to `day`."""
    share, spread = np.ones(weeks), np.zeros(weeks)
    opens = opening_day(selection.registry, "episodes", day + timedelta(days=1))
    recent = min(((day - opens).days + 1) // 7, weeks)
    undated = replace(selection, first=None, last=None)
    learnt = learnt_delay(undated, "episodes", opens) if recent > 0 else None
    if learnt and learnt[1].is_known:
        last = (day - opens).days // 7 + 1
        share[-recent:], spread[-recent:] = (v[last - recent : last] for v in learnt[1].of_weeks(learnt[0]))
    return share, spread / np.maximum(share, 0.01)
