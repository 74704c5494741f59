"""Independent fits side by side. NumPy and SciPy release the interpreter's lock, so threads are enough."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_THREADS = 2  # more would take memory and cores from other people's analyses
_CORES = os.cpu_count() or 1


def one_blas_thread() -> AbstractContextManager:
    """Hold BLAS to one thread: its own make small products many times slower when a core is busy."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def thread_map(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int = MOST_THREADS
) -> Iterator[Result]:
    """Yield `work(item)` in order. No item's work may depend on another's."""
    items = list(items)
    threads = min(threads, len(items), _CORES)
    if threads <= 1:
        yield from map(work, items)
        return
    with one_blas_thread(), ThreadPoolExecutor(threads) as pool:
        yield from pool.map(work, items)
