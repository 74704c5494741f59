"""Reading the selected episodes row by row."""

import os

import psutil

from sabs_core.errors import InputError, TooLargeError
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import Selection, diagnosis_condition, where

# Rows are stored in order of their start.
EPISODE_ORDER = "row_number() OVER (PARTITION BY person ORDER BY rowid)"


def ordered_episodes(registry: Registry, selection: Selection) -> str:
    """A subquery of the selected episodes, each with its `episode_order` from 1.

    Order is counted within the diagnosis over the whole history, before any other filter.
    An episode with no worker is a first one.
    """
    return f"""(
        SELECT * FROM (SELECT *, if(person IS NULL, 1, {EPISODE_ORDER})::INTEGER AS episode_order
                       FROM episodes WHERE {diagnosis_condition(registry, selection.diagnosis)})
        WHERE {where(registry, selection)})"""


def count_episodes(registry: Registry, selection: Selection) -> int:
    return registry.row(f"SELECT count(*) FROM episodes WHERE {where(registry, selection)}")[0]


def memory_budget() -> int:
    """Bytes that one analysis may use: SABS_ANALYSIS_GB, or 1.5 GB, and never more than is free."""
    chosen = os.environ.get("SABS_ANALYSIS_GB", "1.5")
    try:
        return min(int(float(chosen) * 2**30), psutil.virtual_memory().available)
    except (ValueError, OverflowError):
        raise InputError(
            f"SABS_ANALYSIS_GB is '{chosen}'. Set it to a number of gigabytes, such as 4."
        ) from None


def check_fits_in_memory(rows: int, bytes_per_row: int, what: str = "episodes") -> None:
    """Refuse before loading rows that would exhaust the memory."""
    most = memory_budget() // bytes_per_row
    if rows > most:
        raise TooLargeError(
            f"The selection has {rows:,} {what}, and this analysis has memory for about {most:,}. "
            "Narrow the selection by diagnosis, region or dates, or ask whoever runs sabs to raise "
            "SABS_ANALYSIS_GB."
        )
