"""What Explore says."""

from collections.abc import Callable, Iterator
from typing import Any

from sabs_core.features.explore import figures, words
from sabs_core.features.explore.analysis import breakdown, overview
from sabs_core.features.explore.analysis_lengths import return_to_work
from sabs_core.features.explore.analysis_trend import compare_periods, overall_rate, trend
from sabs_core.features.explore.options import (
    RESTS_ON,
    UNSPLIT,
    BreakdownOptions,
    ChangeOptions,
    ExploreOptions,
    OverallRate,
    TrendOptions,
)
from sabs_core.features.explore.tables import (
    BreakdownReport,
    OverviewReport,
    describe_breakdown,
    describe_overview,
    diagnoses_table,
)
from sabs_core.features.explore.tables_lengths import describe_lengths
from sabs_core.features.explore.tables_trend import describe_change, describe_trend
from sabs_core.language import joined, msg
from sabs_core.present import blocks as b
from sabs_core.present.document import Document, Request, Section
from sabs_core.present.options import declared_options
from sabs_core.present.table import Table
from sabs_core.registry.fields import Field
from sabs_core.registry.groups import narrowed
from sabs_core.registry.measures import MEASURES

Asked = Request[ExploreOptions]

# In a larger registry the screen's table would be slow, so it has only the chosen measure.
_MOST_FOR_EVERY_MEASURE = 1_000_000


def _chosen(request: Asked, name: str) -> Any:
    """An option, or else the page's default for it. But a terminal's table is split only on request."""
    value = getattr(request.options, name)
    if value or (request.medium == "terminal" and name.endswith("by")):
        return value
    return declared_options(ExploreOptions)[name].page_default(request.selection)


def _breakdown(request: Asked) -> BreakdownReport:
    measures: tuple[str, ...] = (_chosen(request, "bars"),)
    if request.medium != "screen" or request.registry.contents.episodes <= _MOST_FOR_EVERY_MEASURE:
        measures = tuple(key for key, measure in MEASURES.items() if measure.in_overview or key in measures)
    return request.report(breakdown, describe_breakdown, BreakdownOptions(_chosen(request, "by"), measures))


def _rate(request: Asked) -> OverallRate | None:
    return request.report(overall_rate, lambda rate: rate, None)


def _headline(request: Asked, totals: OverviewReport) -> list[str]:
    is_split = totals.tree.top_depth is None and _chosen(request, "by")
    return words.headline(totals, _breakdown(request) if is_split else None)


def _lead(request: Asked) -> Iterator[b.Block]:
    rate = _rate(request)
    if rate and (sentences := words.rate_sentences(rate)):
        yield b.Answer(*sentences)
        yield b.Tiles(words.rate_tiles(rate))
    else:
        yield b.Answer(*_headline(request, request.report(overview, describe_overview, None)))
    yield b.Slot("back")


def _to_group(request: Asked, table: Table, field: Field) -> Callable[[int], b.Link | None]:
    def link(row: int) -> b.Link | None:
        group, is_pool = table.frame.loc[row, ["group", "is_pool"]]
        selection = None if is_pool else narrowed(request.selection, field, group)
        return b.Link("explore", selection) if selection else None

    return link


def _where(request: Asked) -> Iterator[b.Block]:
    totals, selection = request.report(overview, describe_overview, None), request.selection
    nodes, has_tree = totals.tree.nodes, totals.tree.top_depth is not None
    diagnoses = request.audience.see(diagnoses_table(totals))

    def to_node(row: str | int) -> b.Link | None:
        choices = totals.tree.filter_for(nodes.at[int(row), "id"]) if str(row).isdigit() else []
        return b.Link("explore", selection.choosing("diagnosis", choices)) if choices else None

    def to_diagnosis(row: int) -> b.Link | None:
        return to_node(nodes.index[nodes["choice"] == diagnoses.frame.at[row, "group"]][0])

    if words.rate_sentences(_rate(request)):
        first, *rest = _headline(request, totals)
        window = selection.window()
        yield b.Heading(first)
        yield b.Text(
            *rest, msg("These figures cover {first} to {last}.", first=window.first, last=window.through)
        )
    if has_tree:
        yield b.Controls("tiles")
        tree = figures.tree_figure(totals, request.options.tiles if totals.has_lengths else "absences")
        yield b.Chart(tree, msg("Diagnoses, each as large as its share"), to_node)
        yield b.Links([], msg("Click a tile or a bar to look inside it."))
    is_shaded = has_tree and totals.has_lengths and request.medium != "terminal"
    shades = msg("Darker tiles have longer absences.") if is_shaded else ""
    yield b.Notes(joined([shades, *words.overview_notes(totals)]))

    yield b.Controls("by", "bars")
    report, measure = _breakdown(request), MEASURES[_chosen(request, "bars")]
    groups, field = report.groups, report.terms.field
    yield b.Heading(groups.title)
    yield b.Chart(figures.breakdown_figure(report, measure), groups.title, _to_group(request, groups, field))
    yield b.Notes(joined(words.breakdown_notes(report, measure)))
    if field.of_workers and len(groups.frame) > 1:
        label = msg("Which really stand out? Compare them fairly")
        yield b.Links([b.Link("compare", selection, {"by": field.name}, label, ":material/balance:")])
    yield b.Rows(groups, "groups", has_heading=False)
    each = b.Rows(diagnoses, "diagnoses", has_heading=False, is_shown=has_tree)
    if has_tree and totals.has_lengths:
        title = msg("Each diagnosis: how often against how long")
        yield b.Details(title, [b.Chart(figures.often_and_long_figure(diagnoses), title, to_diagnosis), each])
    else:
        yield b.Details(msg("Each diagnosis"), [each]) if has_tree else each


def _over_time(request: Asked) -> Iterator[b.Block]:
    yield b.Controls("measure", "step", "split")
    options = request.options
    by = None if options.split == UNSPLIT else options.split
    asked = TrendOptions(options.measure or "absences", options.step or "month", by)
    report = request.report(trend, describe_trend, asked)
    periods = report.periods
    yield b.Heading(periods.title)
    yield b.Chart(figures.trend_figure(report), periods.title)
    is_cut = request.medium != "terminal" and periods.frame["group"].nunique() > figures.MOST_LINES
    cut = msg("The {most} largest groups are drawn.", most=figures.MOST_LINES)
    yield b.Notes(joined(words.trend_notes(report)), cut if is_cut else "")
    yield b.Details(msg("The figures"), [b.Rows(periods, "trend", has_heading=False, newest_first=True)])


def _what_changed(request: Asked) -> Iterator[b.Block]:
    yield b.Controls("change_by", slot=b.Slot("periods"))
    options = request.options
    if options.is_picking:
        yield b.Caution(msg("Choose both the first and the last day of each period."), tone="info")
        return
    asked = ChangeOptions(_chosen(request, "change_by"), options.before, options.after)
    report = request.report(compare_periods, describe_change, asked)
    first, *rest = words.change_sentences(report)
    dates, *notes = words.change_notes(report)
    yield b.Heading(first)
    yield b.Text(dates, *rest)
    to_group = _to_group(request, report.groups, report.terms.field)
    yield b.Chart(figures.change_figure(report), report.groups.title, to_group)
    yield b.Notes(joined(notes))
    yield b.Rows(report.factors, "change")
    yield b.Rows(report.groups, "periods")
    yield b.Notes(words.share_sentence(report.groups))


def _return_to_work(request: Asked) -> Iterator[b.Block]:
    yield b.Controls("curves_by")
    report = request.report(return_to_work, describe_lengths, _chosen(request, "curves_by"))
    table = report.curves.table
    yield b.Heading(words.curves_sentence(table))
    yield b.Chart(figures.curves_figure(report.curves), table.title)
    yield b.Notes(words.curves_note(table))
    yield b.Rows(table, "return")
    yield b.Heading(report.overdue.title)
    yield b.Text(words.overdue_sentence(report))
    yield b.Rows(report.overdue, "overdue", has_heading=False, is_shown=bool(report.open_absences.value))
    yield b.Details(report.usual.title, [b.Rows(report.usual, "lengths", False), b.Notes(words.USUAL_NOTE)])


def _episodes(request: Asked) -> Iterator[b.Block]:
    if not request.is_editor:
        yield b.Caution(msg("Only editors can see individual episodes."), tone="info")
    elif request.medium == "screen":
        yield b.Slot("episodes")
    else:
        yield b.Notes(msg("The list of episodes is personal data, so it is not in this file."))


DOCUMENT = Document(
    "explore",
    ExploreOptions,
    _lead,
    words.HOW_TO_READ,
    rests_on=RESTS_ON,
    sections=(
        Section("breakdown", msg("Where the days go"), _where, ("diagnoses", "groups"), formerly="Breakdown"),
        Section("trend", msg("Trend"), _over_time, ("trend",)),
        Section("periods", msg("What changed"), _what_changed, ("change", "periods"), formerly="Two periods"),
        Section("return", msg("Return to work"), _return_to_work, ("return", "lengths", "overdue")),
        Section("episodes", msg("Episodes"), _episodes, is_printed=False),
    ),
    more_parameters=("before", "after"),
)
