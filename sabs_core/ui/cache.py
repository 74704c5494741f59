"""Results shared by all sessions, within a bound on memory."""

import threading
from collections import OrderedDict
from collections.abc import Hashable


class ResultCache:
    """Holds pickles, so that sizes are exact and no session can alter another's result."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._bytes = 0
        self._entries: OrderedDict[Hashable, bytes] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> bytes | None:
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
            return self._entries.get(key)

    def put(self, key: Hashable, result: bytes) -> None:
        if len(result) > self._most_bytes:
            return
        with self._lock:
            self._bytes += len(result) - len(self._entries.pop(key, b""))
            self._entries[key] = result
            while self._bytes > self._most_bytes:
                self._bytes -= len(self._entries.popitem(last=False)[1])


RESULTS = ResultCache(256 * 2**20)
