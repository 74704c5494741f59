"""Writing a file so that a reader sees the old one or the new one, and never half."""

import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

Result = TypeVar("Result")

IS_WINDOWS = os.name == "nt"
_PATIENCE_SECONDS = 10.0


class FileInUseError(PermissionError):
    """Another program would not let go of a file."""


def write_atomically(path: Path, content: str | bytes, *, private: bool = True) -> None:
    """A private file is readable by its owner only."""
    with replacing(path, private=private) as file:
        file.write(content.encode() if isinstance(content, str) else content)


@contextmanager
def replacing(path: Path, *, private: bool = True) -> Iterator[BinaryIO]:
    """A file to write and read back, which takes the name `path` on a clean exit."""
    pending = path.with_name(f"{path.name}.{secrets.token_hex(4)}.new")
    mode = 0o600 if private else 0o666
    try:
        with open(pending, "w+b", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        move(pending, path)
    finally:
        with suppress(OSError):
            pending.unlink()


def move(source: Path, target: Path) -> None:
    try:
        retry_while_locked(lambda: source.replace(target), _PATIENCE_SECONDS)
    except PermissionError as error:
        raise FileInUseError(error.errno, error.strerror, str(target)) from error
    sync_folder(target.parent)


def retry_while_locked(action: Callable[[], Result], seconds: float) -> Result:
    """Windows denies access to a file for as long as a reader or a virus scanner has it open."""
    pause = 0.01
    while seconds > 0:
        with suppress(PermissionError):
            return action()
        time.sleep(pause)
        seconds, pause = seconds - pause, min(2 * pause, 0.25)
    return action()


def sync_folder(folder: Path) -> None:
    """So that new names survive a power cut. Windows cannot open a folder, and does not need to."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def make_private_folder(folder: Path) -> None:
    """On Windows it inherits its permissions: mode 700 there would lock out a scheduler's account."""
    folder.mkdir(mode=0o777 if IS_WINDOWS else 0o700, parents=True, exist_ok=True)


def close_to_others(path: Path) -> None:
    """As far as it is ours to close: a link's target, or another account's file, is left alone."""
    with suppress(OSError):
        if not IS_WINDOWS and not path.is_symlink() and (mode := path.stat().st_mode) & 0o077:
            path.chmod(mode & 0o700)
