"""The versions that this process has open."""

import os
import threading
import weakref
from collections.abc import Collection
from pathlib import Path

from sabs_core.errors import WorkspaceError
from sabs_core.registry.registry import Registry
from sabs_core.registry.storage.version_files import is_whole
from sabs_core.registry.storage.writing import damaged_version

_current: dict[Path, Registry] = {}
# An open page or an unused download button can hold on to an earlier one.
_in_use: weakref.WeakSet[Registry] = weakref.WeakSet()
_lock = threading.Lock()


def read_version(path: Path) -> Registry:
    try:
        registry = Registry(path)
    except WorkspaceError as error:
        if path.exists() and not os.access(path, os.R_OK):
            raise
        raise damaged_version(path) from error
    # A file that was cut short can still open.
    (size,) = registry.row("SELECT total_blocks * block_size FROM pragma_database_size()")
    if path.stat().st_size < size and not is_whole(path):
        registry.close()
        raise damaged_version(path)
    return registry


def current_version(path: Path) -> Registry:
    """Opened once, however often it is asked for."""
    with _lock:
        if path.parent not in _current or _current[path.parent].path != path:
            _current[path.parent] = read_version(path)
            _in_use.add(_current[path.parent])
        return _current[path.parent]


def open_files(folder: Path) -> set[str]:
    with _lock:
        return {registry.path.name for registry in _in_use if registry.path.parent == folder}


def close_files(folder: Path, names: Collection[str]) -> None:
    """A deleted file's data stay on the disk until it is closed, and Windows cannot even delete it."""
    with _lock:
        for registry in list(_in_use):
            if registry.path.parent == folder and registry.path.name in names:
                _in_use.remove(registry)
                if _current.get(folder) is registry:
                    del _current[folder]
                registry.close()
