"""`sabs episodes` and `sabs counts`."""

import sys
from dataclasses import replace

from sabs_core.cli.common import ByOption, Format, Invocation, analysis_command, say
from sabs_core.errors import InputError
from sabs_core.features.explore.analysis import weekly_trend
from sabs_core.features.explore.options import RESTS_ON
from sabs_core.features.explore.query import episode_batches
from sabs_core.features.explore.tables import episodes_table, weekly_table
from sabs_core.language import msg
from sabs_core.present.document import data_caution
from sabs_core.present.export import to_csv, to_json
from sabs_core.registry.journal import record
from sabs_core.registry.totals import require_rows

_ROWS_IN_A_TABLE = 200


@analysis_command
def episodes(run: Invocation) -> None:
    """List the episodes, with renewals joined and worker ids as pseudonyms."""
    if run.hide_below:
        raise InputError("--hide-below cannot protect a list of individuals. Use 'sabs counts' instead.")
    run.registry.require("episodes", purpose=msg("A list of episodes"))
    require_rows(replace(run.selection, source=None))
    say(*data_caution(run.selection, RESTS_ON, run.audience).sentences)
    batches = episode_batches(run.selection)
    record(run.home, "export", f"sabs episodes; {run.selection.describe()}; version {run.registry.number}")
    if run.format == Format.TABLE:
        first = next(batches)
        run.print(episodes_table(run.registry, first.head(_ROWS_IN_A_TABLE), titled=True))
        if len(first) > _ROWS_IN_A_TABLE:
            say(msg("These are the first {rows}. --format csv lists them all.", rows=_ROWS_IN_A_TABLE))
        return
    for position, batch in enumerate(batches):
        table = episodes_table(run.registry, batch)
        if run.format == Format.CSV:
            sys.stdout.write(to_csv(table, header=position == 0))
        else:
            sys.stdout.write(("," if position else "[") + to_json(table)[1:-1])
    if run.format == Format.JSON:
        print("]")


@analysis_command
def counts(run: Invocation, by: ByOption = None) -> None:
    """New episodes in each week. A week with no data, or only partly covered, has no count."""
    run.print(run.request(by).report(weekly_trend, weekly_table))
    say(*data_caution(run.selection, RESTS_ON, run.audience).sentences)
