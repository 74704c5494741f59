"""`sabs history`."""

from dataclasses import replace

from sabs_core.cli.document import document_command
from sabs_core.features.unknown_history.document import DOCUMENT

history = document_command(
    DOCUMENT,
    "Who is absent more often, allowing for unknown earlier absences. Above 1 means more often.",
    table="ratios",
    complete=lambda options, table: replace(options, each_worker=table == "imputed"),
)
