"""Reading the selected episodes row by row."""

from collections.abc import Callable
from itertools import pairwise
from typing import TypeVar

import numpy as np
import psutil

from sabs_core.errors import TooLargeError
from sabs_core.language import msg
from sabs_core.memory import memory_budget, reserve
from sabs_core.progress import Progress, silent
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, diagnosis_condition
from sabs_core.survival.threads import thread_map

Rows = dict[str, np.ndarray]
Result = TypeVar("Result")

EPISODES_A_PASS = 1_000_000
NO_WORKER = 0
_MOST_PASSES = 16
_EPISODES = msg("episodes")

# Rows are stored in order of their start.
EPISODE_ORDER = "row_number() OVER (PARTITION BY person ORDER BY rowid)"


def ordered_episodes(selection: ResolvedSelection) -> str:
    """A subquery of the selected episodes, each with its `episode_order` from 1.

    Order is counted within the diagnosis over the whole history, before any other filter.
    An episode with no worker is a first one.
    """
    return f"""(
        SELECT * FROM (SELECT *, if(person IS NULL, 1, {EPISODE_ORDER})::INTEGER AS episode_order
                       FROM episodes WHERE {diagnosis_condition(selection.registry, selection.diagnosis)})
        WHERE {selection.where()})"""


def in_passes(
    registry: Registry, work: Callable[[str], Result], progress: Progress = silent, step: str = ""
) -> list[Result]:
    """`work` on each range of workers, given as a condition on `person`, which bounds the memory."""
    passes = min(1 + registry.contents.episodes // EPISODES_A_PASS, _MOST_PASSES)
    limits = np.linspace(0, registry.contents.people + 1, passes + 1).astype(int)
    ranges = [f"coalesce(person, {NO_WORKER}) BETWEEN {low} AND {high - 1}" for low, high in pairwise(limits)]
    results: list[Result] = []
    progress(0.0, step)
    for result in thread_map(work, ranges):
        results.append(result)
        progress(len(results) / passes, step)
    return results


def episodes_by_worker(registry: Registry, columns: str, condition: str) -> Rows:
    """`person` and `columns`, none of which may be NULL, in order of worker and start."""
    rows = registry.arrays(
        f"SELECT coalesce(person, {NO_WORKER}) AS person, {columns} FROM episodes WHERE {condition}"
    )
    # A plain scan keeps the stored order, and sorting packed keys is far quicker than a window function.
    keys = rows["person"].astype(np.int64) << 32 | np.arange(len(rows["person"]))
    keys.sort()
    return taken(rows, keys & 0xFFFFFFFF)


def places_in_history(person: np.ndarray) -> np.ndarray:
    """For rows in order of worker, how many of the same worker's come before each."""
    position = np.arange(len(person), dtype=np.int32)
    return position - np.maximum.accumulate(np.where(np.diff(person, prepend=-1) != 0, position, 0))


def latest_so_far(person: np.ndarray, days: np.ndarray) -> np.ndarray:
    """For rows in order of worker, the largest of `days` in each row and the same worker's earlier ones."""
    apart = person.astype(np.int64) << 32
    return np.maximum.accumulate(apart + days) - apart


def taken(rows: Rows, wanted: np.ndarray) -> Rows:
    """The rows that a mask or positions pick."""
    positions = np.flatnonzero(wanted) if wanted.dtype == bool else wanted
    return {name: values.take(positions) for name, values in rows.items()}


def joined(parts: list[Rows]) -> Rows:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def day_number_sql(registry: Registry, day: str) -> str:
    """SQL for a date as a number, the first day of the data being 1."""
    return f"({day} - DATE '{registry.coverage().first}' + 1)::INTEGER"


def count_episodes(selection: ResolvedSelection) -> int:
    return selection.registry.row(f"SELECT count(*) FROM episodes WHERE {selection.where()}")[0]


def check_fits_in_memory(
    rows: int, bytes_per_row: int, what: str = _EPISODES, bytes_per_fit: int = 0, most_fits: int = 1
) -> int:
    """Refuse before loading rows that would exhaust the budget, or else reserve their part of it.

    Each fit under way takes `bytes_per_fit` more for each row. Returns how many can be, up to `most_fits`.
    """
    budget = memory_budget()
    if rows > (most := budget // (bytes_per_row + bytes_per_fit)):
        raise TooLargeError(
            "The selection has {rows:,} {what}, and this analysis has memory for about {most:,}. "
            "Narrow the selection by diagnosis, region or dates, or ask whoever runs sabs to raise "
            "SABS_ANALYSIS_GB.",
            rows=rows,
            what=what,
            most=most,
        )
    room = min(budget, psutil.virtual_memory().available) // max(rows, 1) - bytes_per_row
    fits = max(min(room // max(bytes_per_fit, 1), most_fits), 1)
    reserve(rows * (bytes_per_row + fits * bytes_per_fit))
    return fits
