"""The versions that this process has open."""

import os
import threading
import weakref
from pathlib import Path

from sabs_core.errors import WorkspaceError
from sabs_core.registry.registry import Registry
from sabs_core.registry.storage.store import Store
from sabs_core.registry.storage.version_files import damaged_version, is_whole

_current: dict[Path, Registry] = {}
# An open page or an unused download button can hold on to an earlier one.
_in_use: weakref.WeakSet[Registry] = weakref.WeakSet()
_lock = threading.Lock()


def read_version(path: Path) -> Registry:
    """Open a version's file, or raise DamagedWorkspaceError."""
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


def close_unlisted(store: Store) -> None:
    """A deleted file's data stay on the disk until it is closed, and Windows cannot even delete it."""
    with _lock:
        listed = store.pointer().files
        for registry in list(_in_use):
            if registry.path.parent == store.versions and registry.path.name not in listed:
                _in_use.remove(registry)
                if _current.get(store.versions) is registry:
                    del _current[store.versions]
                registry.close()
