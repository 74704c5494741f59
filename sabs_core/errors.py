"""Errors a user can act on. Each message names the cause and the remedy, in plain text."""

from typing import Any

from sabs_core import language


class Message(str):
    """Sentences whose remedy has a command-line flag. As a string it names the flag; `plain` does not."""

    plain: str

    def __new__(cls, plain: str, flag: str = "", *, in_terminal: str = "") -> "Message":
        """The flag goes in brackets at the end, unless the terminal has wording of its own."""
        body = plain.removesuffix(".")
        flagged = f"{body} ({flag}){plain[len(body) :]}" if flag else plain
        message = super().__new__(cls, in_terminal or flagged)
        message.plain = plain
        return message


def plain_text(message: str | Exception) -> str:
    """A note or an error as a page shows it, where flags mean nothing."""
    said = message.args[0] if isinstance(message, Exception) and message.args else message
    return said.plain if isinstance(said, Message) else str(message)


class SabsError(Exception):
    """Shown as a message on screen, and as exit status 2 in the terminal.

    It is raised with a message, or with what `msg` takes to make one: `InputError("No {name}.", name=name)`.
    """

    def __init__(self, template: str, /, **values: Any) -> None:
        is_made = isinstance(template, language.Message)
        super().__init__(template if is_made else language.msg(template, **values))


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
