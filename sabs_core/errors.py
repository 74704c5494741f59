"""Errors a user can act on. Each message names the cause and the remedy, in plain text."""

from typing import Any

from sabs_core.language import Message, msg


class SabsError(Exception):
    """Shown as a message on screen, and as exit status 2 in the terminal.

    It is raised with a message, or with what `msg` takes to make one: `InputError("No {name}.", name=name)`.
    """

    def __init__(self, template: str, /, **values: Any) -> None:
        super().__init__(template if isinstance(template, Message) else msg(template, **values))


class InputError(SabsError, ValueError):
    """A file, option or argument cannot be used as given."""


class MissingDataError(SabsError):
    """The analysis needs a field or a file that has not been imported."""


class EmptySelectionError(SabsError):
    """The filters leave too little to analyse."""


class FitError(SabsError):
    """A model cannot be estimated from these rows."""


class TooLargeError(SabsError):
    """The work would not fit in memory, or a file is past a stated limit."""


class WorkspaceError(SabsError):
    """The workspace cannot be read or written."""
