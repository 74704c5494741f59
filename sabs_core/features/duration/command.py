"""`sabs fit`."""

from dataclasses import replace

from sabs_core.cli.document import document_command
from sabs_core.errors import InputError
from sabs_core.features.duration.document import DOCUMENT
from sabs_core.features.duration.options import YARDSTICK, DurationOptions, parse_number


def _complete(options: DurationOptions, table: str) -> DurationOptions:
    if options.as_published and (options.cuts or options.last_day is not None):
        raise InputError("--as-published sets --cuts and --last-day. Give it or them, not both.")
    if options.last_day is not None:  # any share will do here, where the page offers two
        options = replace(options, last_day=parse_number(str(options.last_day)))
    return replace(options, models=(*options.models, YARDSTICK)) if table == "agreement" else options


fit = document_command(
    DOCUMENT,
    "Who returns to work more slowly. A hazard ratio below 1 means longer absences.",
    complete=_complete,
)
