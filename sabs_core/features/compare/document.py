"""What Compare says."""

from collections.abc import Iterator
from dataclasses import replace

from sabs_core.features.compare import words
from sabs_core.features.compare.analysis import compare_groups
from sabs_core.features.compare.figures import funnel
from sabs_core.features.compare.options import CompareOptions
from sabs_core.features.compare.tables import describe
from sabs_core.language import msg
from sabs_core.present.blocks import (
    Answer,
    Block,
    Caution,
    Chart,
    Controls,
    Details,
    Link,
    Links,
    Notes,
    Rows,
)
from sabs_core.present.document import Document, Request
from sabs_core.registry.groups import narrowed
from sabs_core.registry.health.finding import AffectedMeasure

_MOST_LINKS = 6


def _overview(request: Request[CompareOptions]) -> Iterator[Block]:
    yield Controls("by", "measure")
    report = request.report(compare_groups, describe)

    def in_explore(group: str) -> Link:
        selection = narrowed(request.selection, report.terms.field, group) or request.selection
        if report.terms.is_cut_short:
            selection = replace(selection, first=report.terms.period.first, last=report.terms.period.through)
        return Link("explore", selection, label=group, icon=":material/search:")

    yield Answer(*words.headline(report))
    yield Caution(*words.limitations(report), tone="info")
    if drawing := funnel(report):
        yield Chart(drawing, msg("Funnel plot of the table below"), on_click=in_explore)
        named = words.standing_out(report)["group"].head(_MOST_LINKS)
        yield Links([in_explore(group) for group in named], msg("Click a dot to open that group in Explore."))
    yield Rows(report.groups, "groups")
    yield Details(msg("How this was worked out"), [Notes(*words.method_notes(report))])


DOCUMENT = Document(
    "compare",
    CompareOptions,
    _overview,
    words.HOW_TO_READ,
    rests_on=(AffectedMeasure.COUNTS, AffectedMeasure.DAYS, AffectedMeasure.RATES),
    tables=("groups",),
)
