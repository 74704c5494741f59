"""`sabs eei`."""

from dataclasses import replace

from sabs_core.cli.document import document_command
from sabs_core.features.eei.document import DOCUMENT

eei = document_command(
    DOCUMENT,
    "Observed against expected new episodes: the weekly endemic-epidemic index.",
    table=lambda options: "groups" if options.by else "weeks",
    complete=lambda options, table: replace(options, needs_groups=table == "groups"),
)
