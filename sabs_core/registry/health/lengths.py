"""How long absences last in this registry, to judge which blank ends and late ends are believable."""

from dataclasses import dataclass
from datetime import date
from math import erfc, log, sqrt

import duckdb
import numpy as np

# Lengths are tallied in steps of about 7%.
STEPS = np.unique(np.geomspace(1, 30_000, 160).round().astype(int))

# A diagnosis's own absences outweigh its prior once there are more than this many.
_PRIOR_WEIGHT = 5
_WELL_KNOWN = 200
_OVERDUE = 0.005


@dataclass(frozen=True)
class LengthPrior:
    """Generous lengths for diagnoses of which the registry has few: a log-normal, and a limit."""

    median: float
    sigma: float
    most_days: int

    def lasting(self) -> np.ndarray:
        return np.array([erfc(log(days / self.median) / self.sigma / sqrt(2)) / 2 for days in STEPS])


ACUTE, ORDINARY, LASTING = LengthPrior(5, 1.1, 182), LengthPrior(14, 1.4, 730), LengthPrior(60, 1.3, 1096)
UNKNOWN = LengthPrior(14, 1.6, 1096)


def step_of(days: np.ndarray) -> np.ndarray:
    return np.searchsorted(STEPS, np.maximum(days, 1), "right") - 1


def chance_to_be_seen(aged: np.ndarray) -> np.ndarray:
    """By length, the share of absences that began long enough ago for that length to have ended.

    `aged` counts the absences by the days since their start. The floor stops one absence standing for many.
    """
    return np.maximum(np.cumsum(aged[::-1])[::-1] / max(aged.sum(), 1), 0.1)


@dataclass(frozen=True)
class LengthModel:
    lasting: np.ndarray
    """(categories, STEPS): the chance of lasting at least that many days."""
    most_days: np.ndarray
    """(categories,): a blank end is never believed for longer."""
    longest: np.ndarray
    """(categories,): a little beyond the longest absence that ended."""

    def chance(self, category: np.ndarray, days: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Of lasting `days`, for absences that are known to have lasted `known`."""
        return np.minimum(self.lasting[category, step_of(days)] / self.lasting[category, step_of(known)], 1)


def estimate_lengths(ended: np.ndarray, aged: np.ndarray, priors: list[LengthPrior]) -> LengthModel:
    """From (categories, STEPS) tallies of ended absences by length, and of all by days since their start.

    Open absences are not used, since it is they that are on trial.
    """
    usual = {prior: prior.lasting() for prior in set(priors)}
    prior = np.array([usual[each] for each in priors])
    seen = chance_to_be_seen(aged.sum(axis=0))
    own = np.cumsum((ended / seen)[:, ::-1], axis=1)[:, ::-1]
    # Lengths beyond the registry's span cannot have been seen, so its last half is extended by the prior.
    span = int(np.argmax(seen <= 0.1))
    half = step_of(STEPS[span] // 2)
    beyond = (own[:, half] - own[:, span]) * np.minimum(
        prior[:, span] / np.maximum(prior[:, half] - prior[:, span], 1e-300), 5
    )
    own = own + beyond[:, None] * np.minimum(prior / prior[:, [span]], 1)
    count = ended.sum(axis=1)
    lasting = (own + _PRIOR_WEIGHT * prior) / (own[:, :1] + _PRIOR_WEIGHT * prior[:, :1])

    def beyond_share(share: float) -> np.ndarray:
        passed = (ended.cumsum(axis=1) < share * count[:, None]).sum(axis=1)
        return STEPS[np.minimum(passed + 1, len(STEPS) - 1)]

    limit = np.array([each.most_days for each in priors]) / np.where(count >= _WELL_KNOWN, 2, 1)
    return LengthModel(lasting, np.maximum(limit, 2 * beyond_share(0.999)), beyond_share(1))


def share_left_blank(
    lengths: LengthModel, aged: np.ndarray, chances: np.ndarray, certain: np.ndarray
) -> float:
    """How often an end goes unrecorded, judged by the absences that should have ended long ago.

    `chances` are the open absences', and `certain` marks those followed by another absence. It is 0 unless
    clearly more are open than really last so long: a few long absences must not condemn each other.
    """
    overdue = lengths.lasting < _OVERDUE
    still_open, expected = (chances < _OVERDUE).sum(), (aged * lengths.lasting)[overdue].sum()
    if still_open + certain.sum() <= 2 * expected + 4 or still_open <= expected:
        return 0
    return min(float((still_open - expected) / max(aged[overdue].sum(), 1)), 1)


def presumed_ended(still_off: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """The `candidates` to presume ended, by their chances of being `still_off`.

    Those under one in five always are. Those under two in three are too, least likely first, while
    keeping them would count 5% more people off than there probably are.
    """
    rank = np.empty(len(still_off), dtype=int)
    rank[np.argsort(-np.where(candidates, still_off, -1), kind="stable")] = np.arange(len(still_off))
    is_surplus = rank >= np.ceil(1.05 * still_off.sum())
    return candidates & ((still_off < 0.2) | (is_surplus & (still_off < 2 / 3)))


@dataclass(frozen=True)
class Running:
    began: np.ndarray
    """By days before the day: the absences that began then."""
    outlasting: np.ndarray
    """The chance that one which began then goes on after the day."""

    def expected(self, days_on: int = 0) -> float:
        """How many of them should go on for more than `days_on` further days."""
        later = self.outlasting[days_on:]
        return float(self.began[: len(later)] @ later)

    def missing(self) -> float:
        """How many are running unseen, if `began` holds only the ones that have ended."""
        return float(self.began @ (self.outlasting / np.maximum(1 - self.outlasting, 0.1)))


def read_running(connection: duckdb.DuckDBPyConnection, day: date, condition: str = "true") -> Running:
    def tally(days: str, rows: str) -> np.ndarray:
        found = connection.execute(
            f"SELECT {days} AS days, count(*) AS count FROM episodes WHERE {rows} AND {condition} GROUP BY 1"
        ).fetchnumpy()
        return np.bincount(found["days"], found["count"], minlength=1)

    began = tally(f"DATE '{day}' - start", f"start <= DATE '{day}' AND (is_open OR days > 0)")
    ended = tally("days - 1", f"last_day <= DATE '{day}' AND days > 0 AND NOT is_open")
    weighted = np.pad(ended, (0, len(began) - len(ended))) / chance_to_be_seen(began)
    return Running(began, (weighted.sum() - weighted.cumsum()).clip(0) / max(weighted.sum(), 1))
