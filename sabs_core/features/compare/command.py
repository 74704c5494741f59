"""`sabs compare`."""

from sabs_core.cli.document import document_command
from sabs_core.features.compare.document import DOCUMENT

compare = document_command(
    DOCUMENT,
    "Each group's absences or days lost, against what its size, age and sex would lead one to expect.",
)
