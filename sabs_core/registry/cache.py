"""Keeping what is derived from a version of the data, for as long as that version is open."""

from collections.abc import Callable
from functools import wraps
from threading import Lock
from typing import Any, TypeVar, cast

from cachetools import LRUCache

from sabs_core.registry.registry import Registry

Function = TypeVar("Function", bound=Callable[..., Any])

_lock = Lock()


def cache_per_version(size: int = 16) -> Callable[[Function], Function]:
    """Keep the last `size` results of `function(registry, *hashable)` until the registry closes or goes.

    Use it in place of `lru_cache`, which would hold an undone or erased version's file open.
    """

    def decorate(function: Function) -> Function:
        @wraps(function)
        def recall(registry: Registry, *arguments: Any) -> Any:
            with _lock:
                results = registry.derived.setdefault(function, LRUCache(size))
                if arguments in results:
                    return results[arguments]
            result = function(registry, *arguments)
            with _lock:
                results[arguments] = result
            return result

        return cast(Function, recall)

    return decorate
