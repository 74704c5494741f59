"""What Compare says."""

from collections.abc import Iterator
from dataclasses import replace

from sabs_core.features.compare import words
from sabs_core.features.compare.analysis import compare_groups
from sabs_core.features.compare.figures import funnel
from sabs_core.features.compare.options import CompareOptions
from sabs_core.features.compare.tables import describe
from sabs_core.language import msg
from sabs_core.present import blocks as b
from sabs_core.present.document import Document, Request
from sabs_core.registry.groups import narrowed
from sabs_core.registry.health.finding import AffectedMeasure

_MOST_LINKS = 6


def _overview(request: Request[CompareOptions]) -> Iterator[b.Block]:
    yield b.Controls("by", "measure")
    report = request.report(compare_groups, describe)

    def in_explore(group: str) -> b.Link:
        selection = narrowed(request.selection, report.terms.field, group) or request.selection
        if report.terms.is_cut_short:
            selection = replace(selection, first=report.terms.period.first, last=report.terms.period.through)
        return b.Link("explore", selection, label=group, icon=":material/search:")

    yield b.Answer(*words.headline(report))
    yield b.Caution(*words.limitations(report), tone="info")
    if drawing := funnel(report):
        yield b.Chart(drawing, msg("Funnel plot of the table below"), on_click=in_explore)
        named = words.standing_out(report)["group"].head(_MOST_LINKS)
        yield b.Links(list(map(in_explore, named)), msg("Click a dot to open that group in Explore."))
    yield b.Rows(report.groups, "groups")
    yield b.Details(msg("How this was worked out"), [b.Notes(*words.method_notes(report))])


DOCUMENT = Document(
    "compare",
    CompareOptions,
    _overview,
    words.HOW_TO_READ,
    rests_on=(AffectedMeasure.COUNTS, AffectedMeasure.DAYS, AffectedMeasure.RATES),
    tables=("groups",),
)
