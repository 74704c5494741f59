"""`sabs explore`. Apart from `sabs counts`, which must start without loading the statistics."""

from dataclasses import replace

from sabs_core.cli.document import document_command
from sabs_core.errors import InputError
from sabs_core.features.explore.document import DOCUMENT
from sabs_core.features.explore.options import UNSPLIT, ExploreOptions


def _table_asked_for(options: ExploreOptions) -> str:
    if options.measure or options.step:
        return "trend"
    return "change" if options.before or options.after else "groups" if options.by else "diagnoses"


def _for_every_section(options: ExploreOptions, table: str) -> ExploreOptions:
    if table in ("change", "periods") and bool(options.before) != bool(options.after):
        raise InputError(
            "Give both --before and --after, or neither for the last year against the one before."
        )
    return replace(options, change_by=options.by, curves_by=options.by, split=options.by or UNSPLIT)


explore = document_command(
    DOCUMENT,
    "Where the days go: by diagnosis, group or time, what changed, and how long absences last.",
    table=_table_asked_for,
    complete=_for_every_section,
)
