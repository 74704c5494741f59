"""What Weekly EEI says."""

from collections.abc import Iterator
from dataclasses import replace

from sabs_core.errors import InputError
from sabs_core.features.eei import figures, words
from sabs_core.features.eei.analysis import weekly_eei
from sabs_core.features.eei.options import EeiOptions
from sabs_core.features.eei.tables import describe
from sabs_core.language import msg
from sabs_core.present.blocks import Answer, Block, Chart, Controls, Details, Heading, Notes, Rows, Slot, Text
from sabs_core.present.document import Document, Request
from sabs_core.registry.groups import first_free_field
from sabs_core.registry.health.finding import AffectedMeasure


def _overview(request: Request[EeiOptions]) -> Iterator[Block]:
    options = replace(request.options, history=False)
    if options.needs_groups and not options.by:
        options = replace(options, by=first_free_field(request.selection))
        if not options.by:
            raise InputError("Choose a field to divide the weeks by.", flag="--by")
    report = request.report(weekly_eei, describe, options)
    yield Answer(*words.answer(report))
    chart = figures.counts_and_index(report, request.options.history)
    yield Chart(chart, msg("New absences each week against those expected, and below them the EEI"))
    yield Controls("history")
    yield Text(*words.whole_period(report))
    yield Notes(*words.caveats(report))
    yield Controls("interval", title=msg("Periods and options"), slot=Slot("periods", (report.terms,)))
    if report.groups:
        yield Heading(words.where_sentence(report))
        yield Controls("by")
        yield from figures.heat_map(report.groups)
        yield Rows(report.groups, "groups", is_shown=False)
    yield Rows(report.weekly, "weeks", newest_first=True)
    notes = words.method_notes(report, has_diagnoses=bool(request.registry.contents.diagnoses))
    yield Details(msg("How this was worked out"), [Notes(*notes)])


DOCUMENT = Document(
    "eei",
    EeiOptions,
    _overview,
    words.HOW_TO_READ,
    rests_on=(AffectedMeasure.COUNTS, AffectedMeasure.BASELINES),
    tables=("weeks", "groups"),
    more_parameters=("leave_out", "week"),
)
