"""The memory that analyses may use: one budget, which follows the machine and which they share."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil

from sabs_core.errors import InputError, TooLargeError

_GB = 2**30
_LEAST_BUDGET = int(1.5 * _GB)
# A container sees its host's memory, and is killed at its own limit.
_CONTAINER_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))

_wait_for_room: Callable[[int], None] | None = None


def memory_budget() -> int:
    """Bytes for all analyses together: SABS_ANALYSIS_GB, or half the machine's memory and at least 1.5 GB."""
    chosen = os.environ.get("SABS_ANALYSIS_GB")
    if not chosen:
        machine = _machine_memory()
        return min(max(machine // 2, _LEAST_BUDGET), machine)
    with suppress(ValueError, OverflowError):
        if (budget := int(float(chosen) * _GB)) > 0:
            return budget
    raise InputError(
        "SABS_ANALYSIS_GB is '{given}'. Set it to a number of gigabytes, such as 4.", given=chosen
    )


def reserve(size: int) -> None:
    """Call before using `size` bytes. In the dashboard it waits until other analyses leave that much."""
    if _wait_for_room:
        _wait_for_room(size)
    if size > (free := psutil.virtual_memory().available):
        raise TooLargeError(
            "This analysis needs about {needed:.1f} GB of memory, and {free:.1f} GB is free. "
            "Close other programs, or narrow the selection by diagnosis or dates.",
            needed=size / _GB,
            free=free / _GB,
        )


def share_through(wait_for_room: Callable[[int], None]) -> None:
    """For a process that runs analyses beside others: how it asks for its part of the budget."""
    global _wait_for_room
    _wait_for_room = wait_for_room


def _machine_memory() -> int:
    limits = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(path.read_text()))
    return min(limits)
