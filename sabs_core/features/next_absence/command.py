"""`sabs hazards`."""

from sabs_core.cli.document import document_command
from sabs_core.features.next_absence.document import DOCUMENT

hazards = document_command(
    DOCUMENT,
    "The risk of a first or further absence over time, by diagnosis and episode number.",
    table="choices",
)
