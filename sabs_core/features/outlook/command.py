"""`sabs outlook`."""

from dataclasses import replace

from sabs_core.cli.document import document_command
from sabs_core.features.outlook.document import DOCUMENT

outlook = document_command(
    DOCUMENT,
    "People off work and new absences for the next eight weeks, and the influenza season.",
    show_flags=("--table", "--show"),
    complete=lambda options, table: replace(options, table=table),
)
