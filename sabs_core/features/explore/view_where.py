"""Where the days go: charts that narrow the filter when they are clicked, and the way back."""

import streamlit as st

from sabs_core.features.explore import analysis, figures, words
from sabs_core.features.explore.analysis_diagnoses import overview
from sabs_core.features.explore.options import MEASURES, BreakdownOptions, Measure
from sabs_core.features.explore.tables import BreakdownReport, describe_breakdown
from sabs_core.features.explore.tables_diagnoses import OverviewReport, describe_overview, diagnoses_table
from sabs_core.present.table import Table
from sabs_core.registry.fields import Field
from sabs_core.registry.groups import narrowed
from sabs_core.registry.selection import Selection
from sabs_core.ui import url
from sabs_core.ui.controls import clickable_chart, likeliest_unit
from sabs_core.ui.links import field_control, link
from sabs_core.ui.page import Page

# In a larger registry the table would be slow, so it has only the chosen measure.
_MOST_FOR_EVERY_MEASURE = 1_000_000
# Hundreds of rows make a browser slow to redraw, and the download has them all.
_MOST_ROWS = 60
_TRAIL = "explore-trail"
_TILES = {"days_lost": "Days lost", "absences": "Absences"}


def answer(page: Page) -> None:
    report = page.report(overview, None, describe_overview)
    groups = None
    if report.tree.top_depth is None and (fields := field_labels(page)):
        by = url.choice("by", fields, likeliest_unit(page, list(fields))).read()
        groups = _breakdown(page, by, "days")
    page.answer(*words.headline(report, groups))
    page.notes(words.overview_notes(report))
    trail = st.session_state.get(_TRAIL, [])
    if trail and trail[-1][1] == page.selection.filters:
        st.button("Back", icon=":material/undo:", on_click=_go_back, args=(trail,))


def _breakdown(page: Page, by: str | None, measure: Measure) -> BreakdownReport:
    is_large = page.registry.contents.episodes > _MOST_FOR_EVERY_MEASURE
    options = BreakdownOptions(by, (measure,)) if is_large else BreakdownOptions(by)
    return page.report(analysis.breakdown, options, describe_breakdown)


def field_labels(page: Page) -> dict[str, str]:
    return {f.name: f.heading for f in page.registry.fields(page.selection.used_source)}


def measure_choice(page: Page, usual: Measure) -> Measure:
    possible = analysis.possible_measures(page.selection)
    labels = {name: MEASURES[name].label for name in possible}
    return url.select("Measure", "measure", labels, usual if usual in possible else possible[0], width=280)


def _narrow_to(page: Page, selection: Selection | None) -> None:
    if selection and selection != page.selection:
        st.session_state.setdefault(_TRAIL, []).append((page.selection.filters, selection.filters))
        for name, values in selection.filters:
            field_control(name).write(list(values))
    st.rerun()


def _go_back(trail: list) -> None:
    """Streamlit may call this twice for one click, so it leaves `trail` as it is."""
    st.session_state[_TRAIL], (before, after) = trail[:-1], trail[-1]
    for name, _ in after:
        field_control(name).write(list(dict(before).get(name, ())))


def narrow_on_click(page: Page, point: dict | None, table: Table, field: Field) -> None:
    if point:
        row = table.frame.loc[point["customdata"][0]]
        _narrow_to(page, None if row["is_pool"] else narrowed(page.selection, field, row["group"]))


def where(page: Page) -> None:
    report, fields = page.report(overview, None, describe_overview), field_labels(page)
    has_tree = report.tree.top_depth is not None
    left, right = st.columns([11, 9], gap="medium") if has_tree else (st.container(), st.container())
    if has_tree:
        with left:
            _tree(page, report)
    with right:
        field_slot, measure_slot = st.columns(2)
        with field_slot:
            usual = likeliest_unit(page, list(fields)) if fields else None
            by = url.select("Break down by", "by", fields, usual) if usual else None
        with measure_slot:
            measure = measure_choice(page, "days")
        groups = _breakdown(page, by, measure)
        _bars(page, groups, measure)
    page.table(groups.groups, most_rows=_MOST_ROWS)
    if has_tree:
        _diagnoses(page, report)


def _tree(page: Page, report: OverviewReport) -> None:
    column = (
        url.select("Diagnoses by", "tiles", _TILES, "days_lost", width=240)
        if report.has_lengths
        else "absences"
    )
    chart = figures.tree_figure(report, column)
    if chart and (point := clickable_chart(chart, "tree")):
        nodes = report.tree.nodes
        choices = report.tree.filter_for(nodes.at[int(point["id"]), "id"]) if point["id"].isdigit() else []
        _narrow_to(page, page.selection.choosing("diagnosis", choices) if choices else None)
    shades = " Darker tiles have longer absences." if report.has_lengths else ""
    page.notes(f"Click a tile or a bar to look inside it.{shades}")


def _bars(page: Page, groups: BreakdownReport, measure: Measure) -> None:
    if len(groups.groups.frame) > 1 and (chart := figures.breakdown_figure(groups, measure)):
        narrow_on_click(page, clickable_chart(chart, "bars"), groups.groups, groups.field)
    page.notes(words.breakdown_notes(groups, measure))
    if groups.field.of_workers and len(groups.groups.frame) > 1:
        link(
            "Compare",
            "Which really stand out? Compare them fairly",
            page.selection,
            ":material/balance:",
            by=groups.field.name,
        )


def _diagnoses(page: Page, report: OverviewReport) -> None:
    title = "Each diagnosis: how often against how long" if report.has_lengths else "Each diagnosis"
    section = st.expander(title, key="explore-diagnoses", on_change="rerun")
    if section.open:
        with section:
            table = diagnoses_table(report)
            if report.has_lengths:
                seen = page.audience.see(table)
                if point := clickable_chart(figures.often_and_long_figure(seen), "dots"):
                    nodes = report.tree.nodes
                    node = nodes.loc[nodes["choice"] == seen.frame.at[point["customdata"][0], "group"], "id"]
                    choices = report.tree.filter_for(node.iloc[0])
                    _narrow_to(page, page.selection.choosing("diagnosis", choices) if choices else None)
            page.table(table, heading=False)
