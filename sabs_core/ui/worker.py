"""A process that runs long analyses for the server: pickled requests in, progress and results out."""

import gc
import os
import pickle
import pkgutil
import sys
import traceback
from collections.abc import Callable
from importlib import import_module
from typing import Any, BinaryIO

import psutil

from sabs_core import memory
from sabs_core.allocator import keep_freed_memory
from sabs_core.catalogue import FEATURES
from sabs_core.errors import SabsError, TooLargeError
from sabs_core.language import msg
from sabs_core.progress import Progress, silent
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import Selection

OUT_OF_MEMORY = msg("The analysis ran out of memory. Narrow the selection by diagnosis, region or dates.")
WARM = "--warm"


def analyse(
    registry: Registry,
    analysis: Callable[..., Any],
    selection: Selection,
    options: Any,
    progress: Progress = silent,
) -> Any:
    """Run an analysis that has come through a pipe, which a selection's registry does not survive."""
    return analysis(selection.resolve(registry), options, progress)


def serve(requests: BinaryIO, replies: BinaryIO) -> None:
    def send(kind: str, content: Any) -> None:
        pickle.dump((kind, content), replies)
        replies.flush()

    def wait_for_room(size: int) -> None:
        send("reserve", size)
        pickle.load(requests)

    def answer(request: bytes) -> bytes:
        analysis, *arguments = pickle.loads(request)
        return pickle.dumps(analysis(*arguments, lambda share, step: send("progress", (share, step))))

    memory.share_through(wait_for_room)
    while True:
        try:
            request = pickle.load(requests)
        except EOFError:
            return
        try:
            send("result", answer(request))
        except SabsError as error:
            send("error", error)
        except MemoryError:
            send("error", TooLargeError(OUT_OF_MEMORY))
        except Exception:
            send("error", RuntimeError(traceback.format_exc()))
        # An idle process must hold no version's file open: it may be erased meanwhile.
        gc.collect()


def _load_analyses() -> None:
    for feature in FEATURES:
        package = import_module(f"sabs_core.features.{feature}")
        for module in pkgutil.iter_modules(package.__path__):
            if module.name.startswith("analysis"):
                import_module(f"{package.__name__}.{module.name}")
    gc.freeze()


if __name__ == "__main__":
    keep_freed_memory()
    # Other people's pages come first.
    if sys.platform == "win32":
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(5)
    # Replies get a descriptor of their own, so that a stray print cannot corrupt them.
    with os.fdopen(os.dup(1), "wb") as private_replies:
        os.dup2(2, 1)
        if WARM in sys.argv:
            _load_analyses()
        serve(sys.stdin.buffer, private_replies)
