"""The selected episodes as the duration models need them."""

from collections.abc import Sequence

import numpy as np

from sabs_core.registry.ages import NO_AGE
from sabs_core.registry.episodes import (
    NO_WORKER,
    Rows,
    episodes_by_worker,
    in_passes,
    joined,
    places_in_history,
    taken,
)
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, diagnosis_condition


def _days_unseen(registry: Registry) -> str:
    """SQL for the days of an episode that passed before the data begin."""
    return f"greatest(DATE '{registry.coverage().first.isoformat()}' - start, 0)"


def count_durations(selection: ResolvedSelection) -> tuple[int, int, int]:
    """Episodes that can be fitted, that have no known length, and that ended before the data begin."""
    unseen = _days_unseen(selection.registry)
    return selection.registry.row(f"""
        SELECT count(*) FILTER (days > {unseen}), count(*) - count(days), count(*) FILTER (days <= {unseen})
        FROM episodes WHERE {selection.where()}""")


def duration_rows(selection: ResolvedSelection, fields: Sequence[Field], one_worker_in: int = 1) -> Rows:
    """person, episode_order, entry, days, returned, age, year and each field's codes, by person and start.

    Order is counted within the diagnosis over the whole history, before any other filter. An episode with no
    worker id is given a person of its own. Persons are numbered at random, so one in n is a fair sample.
    """
    registry = selection.registry
    unseen = _days_unseen(registry)
    columns = [
        f"coalesce({selection.where()} AND days > {unseen}, false) AS is_used",
        f"{unseen}::INTEGER AS entry, coalesce(days, 0) AS days, returned",
        f"coalesce(age, {NO_AGE})::SMALLINT AS age, (week // 52)::SMALLINT AS year",
        *dict.fromkeys(field.column for field in fields),
    ]
    among = f"person % {one_worker_in} = 0" if one_worker_in > 1 else "true"
    condition = f"{among} AND {diagnosis_condition(registry, selection.diagnosis)}"

    def read(people: str) -> Rows:
        rows = episodes_by_worker(registry, ", ".join(columns), f"{people} AND {condition}")
        earlier = places_in_history(rows["person"])
        rows["episode_order"] = np.where(rows["person"] == NO_WORKER, 0, earlier) + 1
        return taken(rows, rows.pop("is_used"))

    rows = read("true") if one_worker_in > 1 else joined(in_passes(registry, read))
    anonymous = np.count_nonzero(rows["person"] == NO_WORKER)
    rows["person"][:anonymous] = np.arange(-anonymous, 0)
    return rows


def followed_from_hire(registry: Registry, one_worker_in: int) -> np.ndarray:
    """The persons whose whole history lies within the data."""
    among = f"person % {one_worker_in} = 0"
    return registry.arrays(f"""
        SELECT person FROM (SELECT person, min(hired) AS hired FROM staff WHERE {among} GROUP BY person)
        LEFT JOIN (SELECT person, min(start) AS first FROM episodes WHERE {among} GROUP BY person)
        USING (person) WHERE hired >= DATE '{registry.coverage().first}' AND first >= hired""")["person"]
