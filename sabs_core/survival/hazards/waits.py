"""Right-censored times as distinct (time, event) pairs, each with the number of rows it stands for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sabs_core.errors import InputError
from sabs_core.surveillance.checks import share_of_rows
from sabs_core.surveillance.lengths import KaplanMeier


@dataclass(frozen=True)
class Waits:
    """In order of time; at one time, the events come first."""

    time: np.ndarray
    event: np.ndarray
    count: np.ndarray

    @property
    def size(self) -> int:
        return int(self.count.sum())

    @property
    def events(self) -> int:
        return int(self.count[self.event].sum())

    def curve(self) -> KaplanMeier:
        return KaplanMeier.of(self.time, self.event, self.count)

    def cut(self, min_at_risk: int) -> "Waits":
        """Censor at the last time at which `min_at_risk` are still at risk. There must be that many."""
        at_risk = np.cumsum(self.count[::-1])[::-1]
        last = self.time[at_risk >= min_at_risk][-1]
        return _merged(np.minimum(self.time, last), self.event & (self.time <= last), self.count)


def count_waits(time: ArrayLike, event: ArrayLike, count: ArrayLike | None = None) -> Waits:
    """Check a caller's rows, and merge the equal ones."""
    times, events = _numbers(time, "time"), _numbers(event, "event")
    counts = np.ones(len(times)) if count is None else _numbers(count, "count")
    for name, values in (("event", events), ("count", counts)):
        if len(values) != len(times):
            raise InputError(
                "time has {rows:,} values and {name} {own:,}. Give one each a row.",
                rows=len(times),
                name=name,
                own=len(values),
            )
    if (bad := times <= 0).any():
        raise InputError(
            "time is zero or negative in {bad:,} of {rows:,} rows. "
            "Count the first day at risk as day 1, or leave those rows out.",
            **share_of_rows(bad),
        )
    if not np.all((events == 0) | (events == 1)):
        raise InputError("event must be 1 where the absence happened and 0 where the row is censored.")
    if count is not None and np.any((counts < 0) | (counts % 1 != 0)):
        raise InputError("count must hold whole numbers, 0 or more.")
    return _merged(times, events == 1, counts)


def _numbers(given: ArrayLike, name: str) -> np.ndarray:
    try:
        values = np.asarray(given)
        if values.ndim != 1 or values.dtype.kind not in "biufO":
            raise TypeError
        values = values.astype(float)
    except (TypeError, ValueError):
        raise InputError("{name} must be one column of plain numbers, with no blanks.", name=name) from None
    if (bad := ~np.isfinite(values)).any():
        raise InputError(
            "{name} is blank or infinite in {bad:,} of {rows:,} rows. Fill in or drop those rows.",
            name=name,
            **share_of_rows(bad),
        )
    return values


def _merged(time: np.ndarray, event: np.ndarray, count: np.ndarray) -> Waits:
    times, position = np.unique(time, return_inverse=True)
    totals = np.bincount(2 * position + ~event, count, 2 * len(times)).astype(np.int64)
    used = np.flatnonzero(totals)
    return Waits(times[used // 2], used % 2 == 0, totals[used])
