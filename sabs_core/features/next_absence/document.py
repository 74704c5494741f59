"""What Next absence says."""

from collections.abc import Iterator
from dataclasses import replace

from sabs_core.features.next_absence import figures, words
from sabs_core.features.next_absence.analysis import hazard_curves
from sabs_core.features.next_absence.options import (
    EDITORS,
    FEWEST_EVENTS,
    HazardOptions,
    most_histories_are_unknown,
)
from sabs_core.features.next_absence.tables import HazardReport, describe, for_reader
from sabs_core.language import msg
from sabs_core.present import blocks as b
from sabs_core.present.document import Document, Request, Section
from sabs_core.registry.health.finding import AffectedMeasure

_NO_CURVE = b.Notes(msg("There is no curve. See Workers at risk for the rate of absence in each sample."))


def _report(request: Request[HazardOptions]) -> HazardReport:
    # Neither the look of the chart, nor hiding what no curve rests on, is a reason to fit again.
    seen = request.audience
    audience = seen if seen.hides_zero or seen.below > FEWEST_EVENTS else EDITORS
    options = replace(request.options, span=0, observed=False, log=False, audience=audience)
    return request.report(hazard_curves, describe, options, heavy=True)


def _rows(request: Request[HazardOptions], report: HazardReport, key: str, is_shown: bool = True) -> b.Rows:
    table = for_reader(report.tables[key], request.is_for_script)
    return b.Rows(table, key, is_shown=is_shown and not table.frame.empty)


def _lead(request: Request[HazardOptions]) -> Iterator[b.Block]:
    applies = {
        "together": len(request.selection.diagnosis) > 1,
        "unknown_history": request.registry.contents.spells,
    }
    names = [*filter(applies.get, applies), "max_order", "min_at_risk", "resamples", "seed"]
    yield b.Controls(*names, title=msg("Samples and resampling options"))
    report = _report(request)
    yield b.Answer(*words.headline(report))
    yield b.Caution(words.numbering_caution(report.terms), tone="info")
    yield b.Caution(*words.warnings(report))
    if drawing := figures.hazards(report, request.options):
        yield b.Chart(drawing, msg("The rate of new absences over time, by diagnosis and absence number"))
        yield b.Controls("span", "observed", "log")
        yield b.Notes(words.GROUP_NOT_PERSON)
    yield from (_rows(request, report, key, is_shown=False) for key in ("curves", "observed"))
    yield b.Details(msg("Who is counted"), [b.Notes(*words.scope_notes(report))])
    if request.medium == "terminal":
        if len(report["left-out"]):
            yield b.Notes(msg("After some absences no wait could be measured: --show left-out says why."))
        if not request.options.unknown_history and most_histories_are_unknown(request.selection):
            hint = msg("Most workers were hired before the data begin. To count them, add --unknown-history.")
            yield b.Notes(hint)


def _chances(request: Request[HazardOptions]) -> Iterator[b.Block]:
    report = _report(request)
    yield _rows(request, report, "chances")
    rows = msg("The row for a second absence gives the chance of it after returning from a first, and so on.")
    first = msg("A first is timed from hire. All are for someone who stays employed.")
    notes = b.Notes(rows, first if report.terms.has_workers_file else "")
    yield notes if len(report["chances"]) else _NO_CURVE


def _at_risk(request: Request[HazardOptions]) -> Iterator[b.Block]:
    report = _report(request)
    yield from (_rows(request, report, key) for key in ("samples", "left-out"))
    if report.earlier_hires.value:
        label = msg("Analyse the earlier hires too")
        yield b.Links([b.Link("unknown_history", request.selection, label=label, icon=":material/history:")])


def _choice(request: Request[HazardOptions]) -> Iterator[b.Block]:
    report = _report(request)
    yield from (_rows(request, report, key, is_shown=key == "choices") for key in ("choices", "families"))
    yield b.Notes(*words.choice_notes(report)) if len(report["choices"]) else _NO_CURVE


def _fit(request: Request[HazardOptions]) -> Iterator[b.Block]:
    report = _report(request)
    yield _rows(request, report, "residuals", is_shown=False)
    if (curves := report["choices"]).empty:
        yield _NO_CURVE
        return
    poor = curves["poor_fit"].sum()
    badly = msg("Curves that fit badly: {poor} of {curves}", poor=poor, curves=len(curves))
    yield b.Heading(badly if poor else msg("No curve fits badly"))
    yield b.Chart(figures.residuals(report), msg("The observed hazard against the fitted one"))
    note = msg(
        "Both axes show the hazard added up over time. A good fit follows the diagonal, though the far end "
        "rests on fewer workers. At worst, the fitted share who have been absent is {gap:.1f} percentage "
        "points from the observed.",
        gap=100 * curves["largest_gap"].max(),
    )
    yield b.Notes(note)


DOCUMENT = Document(
    "next_absence",
    HazardOptions,
    _lead,
    words.HOW_TO_READ,
    rests_on=(AffectedMeasure.REPEATS,),
    tables=("curves", "observed"),
    sections=(
        Section("chances", msg("Chances"), _chances, ("chances",)),
        Section("at-risk", msg("Workers at risk"), _at_risk, ("samples", "left-out")),
        Section("choice", msg("Choice of curve"), _choice, ("choices", "families")),
        Section("fit", msg("Fit check"), _fit, ("residuals",)),
    ),
)
