"""How long work reports on itself, without knowing who is watching."""

from collections.abc import Callable

from sabs_core.language import msg

STARTING = msg("Starting")

Progress = Callable[[float, str], None]
"""Called with the share done, from 0 to 1, and a message that names the current step."""


def silent(share: float, step: str) -> None:
    """The default `Progress`: reports to no one."""


def part(progress: Progress, start: float, stop: float) -> Progress:
    """A `Progress` for a step that fills `start` to `stop` of the whole."""
    return lambda share, step: progress(start + share * (stop - start), step)
