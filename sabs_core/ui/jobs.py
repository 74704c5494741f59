"""Long analyses run in other processes, so that one person's fit does not freeze the others' pages."""

import os
import pickle
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Condition, Timer
from typing import Any

from sabs_core.language import msg
from sabs_core.memory import memory_budget
from sabs_core.progress import STARTING, Progress
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import Selection
from sabs_core.ui.cache import RESULTS
from sabs_core.ui.worker import Worker

# A page that reruns asks for its job again within this time.
_ABANDONED_AFTER_SECONDS = 2.0
_LARGEST_SPARE = 350 * 2**20

_threads = ThreadPoolExecutor(max(2, (os.cpu_count() or 2) // 2))
_jobs: dict[Hashable, "_Job"] = {}
_spare: list[Worker] = []
_lock = Condition()


def result_of(key: Hashable, request: tuple, show_progress: Progress) -> bytes:
    """The pickled result of `request`, an analysis and its arguments. Those with one `key` share a job."""
    with _lock:
        job = _jobs[key] = _jobs.get(key) or _Job(key, pickle.dumps(request))
        job.pages += 1
    try:
        while not wait([job.future], 0.15).done:
            show_progress(*job.progress)
        return job.future.result()
    finally:
        if not job.future.done():
            Timer(_ABANDONED_AFTER_SECONDS, job.leave).start()


def analyse(
    registry: Registry, analysis: Callable[..., Any], selection: Selection, options: Any, progress: Progress
) -> Any:
    """Run an analysis that has come through a pipe, which a selection's registry does not survive."""
    return analysis(selection.resolve(registry), options, progress)


def keep_one_ready(*modules: str) -> None:
    """Start a spare worker with these modules loaded, unless there is one, or one that may come back."""
    with _lock:
        if not _spare and not _jobs:
            _spare.append(Worker(*modules))


class _Job:
    def __init__(self, key: Hashable, request: bytes) -> None:
        self.progress: tuple[float, str] = (0.0, msg("Waiting for another analysis to finish"))
        self.pages = self.reserved = 0
        self._key, self._budget = key, memory_budget()
        self._worker: Worker | None = None
        self.future = _threads.submit(self._run, request)

    def leave(self) -> None:
        """One page has stopped waiting. With the last of them the job is killed."""
        with _lock:
            self.pages -= 1
            if not self.pages and _jobs.get(self._key) is self:
                del _jobs[self._key]
                if self._worker:
                    self._worker.kill()

    def _run(self, request: bytes) -> bytes:
        try:
            with _lock:
                if not self.pages:
                    return b""
                self._worker = _spare.pop() if _spare and _spare[0].memory_used() else Worker()
            self._show(0, STARTING)
            result = self._worker.run(request, self._show, self._reserve)
            RESULTS.put(self._key, result)
            return result
        finally:
            with _lock:
                if self.pages:
                    del _jobs[self._key]
                # A process that has grown keeps its memory, so only a lean one is used again.
                if self._worker and self.pages and 0 < self._worker.memory_used() < _LARGEST_SPARE:
                    _spare.append(self._worker)
                elif self._worker:
                    self._worker.close()
                if len(_spare) > 1:
                    _spare.pop(0).close()

    def _show(self, share: float, step: str) -> None:
        self.progress = (share, step)

    def _reserve(self, size: int) -> None:
        """Wait until the other jobs leave `size` bytes of the budget."""
        share, step = self.progress
        with _lock:
            # A job that waits holds nothing, or two could wait for each other.
            size, self.reserved = max(size, self.reserved), 0
            while self.pages and sum(job.reserved for job in _jobs.values()) > max(self._budget - size, 0):
                self._show(share, msg("Waiting for memory that another analysis is using"))
                _lock.wait(0.2)
            self.reserved = size
        self._show(share, step)
