"""A process that runs long analyses for the server: pickled requests in, progress and results out."""

import os
import pickle
import sys
import traceback
from typing import Any, BinaryIO

from sabs_core.errors import SabsError, TooLargeError

OUT_OF_MEMORY = "The analysis ran out of memory. Narrow the selection by diagnosis, region or dates."


def serve(requests: BinaryIO, replies: BinaryIO) -> None:
    def send(kind: str, content: Any) -> None:
        pickle.dump((kind, content), replies)
        replies.flush()

    def answer(request: bytes) -> bytes:
        analysis, *arguments = pickle.loads(request)
        return pickle.dumps(analysis(*arguments, lambda share, step: send("progress", (share, step))))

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


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(5)  # Other people's pages come first.
    # Replies get a descriptor of their own, so that a stray print cannot corrupt them.
    with os.fdopen(os.dup(1), "wb") as private_replies:
        os.dup2(2, 1)
        serve(sys.stdin.buffer, private_replies)
