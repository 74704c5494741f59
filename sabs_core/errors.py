"""Errors a user can act on. Each message names the cause and the remedy, in plain text."""


class SabsError(Exception):
    """Shown as a message on screen, and as exit status 2 in the terminal."""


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
