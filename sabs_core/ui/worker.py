"""A process that runs long analyses for the server, and both ends of the pipe to it.

It is a plain subprocess, because multiprocessing would run `__main__` in it, which here is a page's script.
"""

import gc
import os
import pickle
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from subprocess import PIPE
from typing import IO, Any

import psutil

from sabs_core import memory
from sabs_core.allocator import keep_freed_memory
from sabs_core.errors import SabsError, TooLargeError
from sabs_core.language import msg
from sabs_core.progress import Progress

OUT_OF_MEMORY = msg("The analysis ran out of memory. Narrow the selection by diagnosis, region or dates.")


class Worker:
    def __init__(self, *preloaded_modules: str) -> None:
        command = [sys.executable, "-m", __name__, *preloaded_modules]
        self._process = psutil.Popen(command, stdin=PIPE, stdout=PIPE, cwd=Path(__file__).parents[2])

    def run(self, request: bytes, progress: Progress, reserve: Callable[[int], None]) -> bytes:
        """Return the pickled result, or raise what the analysis raised."""
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            _send(self._process.stdin, request)
            while True:
                match pickle.load(self._process.stdout):
                    case "progress", share, step:
                        progress(share, step)
                    case "reserve", size:
                        reserve(size)
                        _send(self._process.stdin, "granted")
                    case "result", result:
                        return result
                    case "error", error:
                        raise error
        # One that dies without a word was most likely killed for its memory.
        self.close()
        raise TooLargeError(OUT_OF_MEMORY)

    def memory_used(self) -> int:
        """In bytes, and 0 once it has died."""
        with suppress(psutil.Error):
            return sum(member.memory_info().rss for member in self._family())
        return 0

    def kill(self) -> None:
        for member in self._family():
            with suppress(psutil.Error):
                member.kill()

    def close(self) -> None:
        self.kill()
        with suppress(OSError), self._process:
            pass  # Leaving the block closes its pipes and waits for it.

    def _family(self) -> list[psutil.Process]:
        """On Windows, a virtual environment's python.exe is a small launcher whose child does the work."""
        with suppress(psutil.Error):
            return [*self._process.children(recursive=True), self._process]
        return []


def _send(pipe: IO[bytes], message: Any) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _serve(requests: IO[bytes], replies: IO[bytes]) -> None:
    def reserve(size: int) -> None:
        _send(replies, ("reserve", size))
        pickle.load(requests)

    def answer(request: bytes) -> tuple[str, Any]:
        try:
            analysis, *arguments = pickle.loads(request)
            result = analysis(*arguments, lambda share, step: _send(replies, ("progress", share, step)))
            return "result", pickle.dumps(result)
        except SabsError as error:
            return "error", error
        except MemoryError:
            return "error", TooLargeError(OUT_OF_MEMORY)
        except Exception:
            return "error", RuntimeError(traceback.format_exc())

    memory.share_through(reserve)
    while True:
        _send(replies, answer(pickle.load(requests)))
        # An idle process must hold no version's file open: it may be erased meanwhile.
        gc.collect()


if __name__ == "__main__":
    keep_freed_memory()
    # Other people's pages come first.
    if sys.platform == "win32":
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(5)
    # Replies get a descriptor of their own, so that a stray print cannot corrupt them.
    with suppress(EOFError, KeyboardInterrupt), os.fdopen(os.dup(1), "wb") as private_replies:
        os.dup2(2, 1)
        for module in sys.argv[1:]:
            import_module(module)
        gc.freeze()
        _serve(sys.stdin.buffer, private_replies)
