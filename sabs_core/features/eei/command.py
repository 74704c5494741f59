"""`sabs eei`."""

from sabs_core.cli.document import document_command
from sabs_core.errors import InputError
from sabs_core.features.eei.document import DOCUMENT
from sabs_core.features.eei.options import EeiOptions


def _checked(options: EeiOptions, table: str) -> EeiOptions:
    if table == "groups" and not options.by:
        raise InputError("Choose a field to divide the weeks by.", flag="--by")
    return options


eei = document_command(
    DOCUMENT,
    "Observed against expected new episodes: the weekly endemic-epidemic index.",
    table=lambda options: "groups" if options.by else "weeks",
    complete=_checked,
)
