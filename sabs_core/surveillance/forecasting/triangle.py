"""The reporting triangle: how many of each week's absences were known one, two, three weeks later.

Imports only bracket the day on which a row arrived. It is shared out within its bracket by the
self-consistent estimate of Turnbull BW (1976), The empirical distribution function with arbitrarily
grouped, censored and truncated data, Journal of the Royal Statistical Society B 38(3):290-295,
doi:10.1111/j.2517-6161.1976.tb01597.x.
"""

from dataclasses import dataclass

import numpy as np

# Extracts further apart than this are loads of history, and say nothing about delay.
LONGEST_PAUSE = 35

_ROUNDS = 40
_TOO_RECENT_DAYS = 14


@dataclass(frozen=True)
class Reports:
    """A row for each batch of absences. Days are integers, counted from any one day."""

    start: np.ndarray
    arrived: np.ndarray
    count: np.ndarray
    """Negative where a count was revised down."""


@dataclass(frozen=True)
class Triangle:
    """Weeks run oldest first. Each has a *look*: its day with the same weekday as the newest extract."""

    known: np.ndarray
    """(weeks, delays + 1). `known[w, k]` is week w's count at the look of week w + k; NaN is to come."""
    watched: np.ndarray
    """(weeks,) whether it is known what arrived between the look before and this one."""
    looked: np.ndarray
    """(weeks,) whether the data were really seen at about this look, rather than interpolated."""

    @property
    def ages(self) -> np.ndarray:
        """Each week's newest column."""
        weeks, columns = self.known.shape
        return np.minimum(np.arange(weeks)[::-1], columns - 1)

    @property
    def latest(self) -> np.ndarray:
        return self.known[np.arange(len(self.known)), self.ages]


def triangle(
    reports: Reports, opens: int, as_of: int, max_delay: int, extracts: np.ndarray | None = None
) -> Triangle:
    """Tally from the week that opens on the day `opens` to the one that holds `as_of`.

    With `extracts`, the sorted days on which the data were seen, a row arrived at some time since the
    extract before its own. Without, it arrived on the very day.
    """
    weeks = (as_of - opens) // 7 + 1
    looks = as_of - 7 * np.arange(weeks)[::-1]
    kept = (reports.start >= opens) & (reports.start <= as_of) & (reports.arrived <= as_of)
    start, arrived, count = reports.start[kept], reports.arrived[kept], reports.count[kept]
    week = (start - opens) // 7
    waited = (looks[week] - start)[:, None] + 7 * np.arange(max_delay + 1)
    if extracts is None:
        is_in = (arrived - start)[:, None] <= waited
        looked = looks >= arrived.min(initial=as_of)
        watched = looked & np.r_[False, looked[:-1]]
    else:
        before = np.r_[opens - 1, extracts][np.searchsorted(extracts, arrived)]
        is_in = _chance_of_being_in(before - start, arrived - start, waited, count, as_of - start)
        looked = np.abs(looks[:, None] - extracts).min(axis=1) <= 3
        pauses = np.r_[np.inf, np.diff(extracts), 0]
        watched = pauses[np.searchsorted(extracts, looks - 3)] <= LONGEST_PAUSE
    known = np.stack([np.bincount(week, count * column, weeks) for column in is_in.T], axis=1).astype(float)
    known[np.add.outer(np.arange(weeks), np.arange(max_delay + 1)) >= weeks] = np.nan
    return Triangle(known, watched, looked)


def _chance_of_being_in(
    after: np.ndarray, by: np.ndarray, waited: np.ndarray, count: np.ndarray, age: np.ndarray
) -> np.ndarray:
    """Return the chance that a delay of more than `after` days and at most `by` was at most `waited`."""
    longest = int(waited.max(initial=0)) + 1
    by = np.clip(by, 0, longest)
    after = np.clip(after, -1, by - 1)
    # The newest days have had no time to show their long delays.
    weight = np.where((age >= _TOO_RECENT_DAYS) & (after < longest - 1), np.abs(count), 0)
    first_guess = 0.85 ** np.arange(longest + 1)
    chances = first_guess
    for _ in range(_ROUNDS):
        cumulative = np.r_[0, np.cumsum(chances)]
        pull = weight / (cumulative[by + 1] - cumulative[after + 1])
        edges = np.bincount(after + 1, pull, longest + 2) - np.bincount(by + 1, pull, longest + 2)
        chances = chances * np.maximum(np.cumsum(edges)[:-1], 0) + 0.01 * first_guess + 1e-6
    cumulative = np.r_[0, np.cumsum(chances)]
    low, high = cumulative[after + 1, None], cumulative[by + 1, None]
    return np.clip((cumulative[waited + 1] - low) / (high - low), 0, 1)
