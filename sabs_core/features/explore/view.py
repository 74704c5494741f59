"""The views of the Explore page."""

import math
from dataclasses import replace
from datetime import date

import streamlit as st

from sabs_core.features.explore import analysis_change, figures, figures_time, words
from sabs_core.features.explore.analysis_episodes import PAGE_ROWS, all_episodes, page_of_episodes
from sabs_core.features.explore.analysis_lengths import return_to_work
from sabs_core.features.explore.analysis_trend import trend
from sabs_core.features.explore.options import STEPS, ChangeOptions, Step, TrendOptions
from sabs_core.features.explore.tables import episodes_table
from sabs_core.features.explore.tables_lengths import describe_lengths
from sabs_core.features.explore.tables_trend import describe_change, describe_trend
from sabs_core.features.explore.view_where import field_labels, measure_choice, narrow_on_click, where
from sabs_core.present.export import to_csv
from sabs_core.registry.settings import Period
from sabs_core.registry.totals import selection_size
from sabs_core.ui import url
from sabs_core.ui.controls import clickable_chart, field_choice, likeliest_unit
from sabs_core.ui.page import Page
from sabs_core.ui.shell import View

_MOST_ROWS_TO_DOWNLOAD = 500_000
_UNSPLIT = "none"


def over_time(page: Page) -> None:
    with st.container(horizontal=True):
        measure = measure_choice(page, "absences")
        usual: Step = "week"
        step = url.select("By", "step", STEPS, usual, width=200)
        split = url.select(
            "Split by", "split", {_UNSPLIT: "Nothing", **field_labels(page)}, _UNSPLIT, width=240
        )
    report = page.report(
        trend, TrendOptions(measure, step, None if split == _UNSPLIT else split), describe_trend
    )
    page.chart(figures_time.trend_figure(report), key="trend")
    is_cut = report.periods.frame["group"].nunique() > figures_time.MOST_LINES
    page.notes(
        words.trend_notes(report),
        f"The {figures_time.MOST_LINES} largest groups are drawn." if is_cut else "",
    )
    page.table(report.periods, most_rows=100 if report.field else 26, newest_first=True)


def what_changed(page: Page) -> None:
    covered = page.registry.coverage(page.selection.used_source)
    before, after = analysis_change.default_periods(page.selection)
    fields = field_labels(page)
    usual = (
        "chapter"
        if "chapter" in fields and not page.selection.diagnosis
        else fields and likeliest_unit(page, list(fields))
    )
    with st.container(horizontal=True):
        by = url.select("Break down by", "by", fields, usual, width=240) if usual else None
        chosen = [
            _period("First period", "before", before, covered),
            _period("Second period", "after", after, covered),
        ]
    if any(len(days) < 2 for days in chosen):
        page.callout("Choose both the first and the last day of each period.")
        return
    options = ChangeOptions(by, Period(*chosen[0]), Period(*chosen[1]))
    report = page.report(analysis_change.compare_periods, options, describe_change)
    lead, *rest = words.change_sentences(report)
    page.heading(lead)
    st.text(" ".join(rest))
    if chart := figures.change_figure(report):
        narrow_on_click(page, clickable_chart(chart, "periods"), report.groups, report.field)
    page.notes(words.change_notes(report))
    page.table(report.factors)
    page.table(report.groups, most_rows=100)
    page.notes(words.share_sentence(report.groups))


def _period(label: str, name: str, usual: Period, covered: Period) -> tuple[date, ...]:
    def parse(texts: list[str]) -> tuple[date, ...]:
        days = tuple(sorted(map(date.fromisoformat, texts[0].split(":", 1))))
        if days[0] < covered.first or days[-1] > covered.through:
            raise ValueError
        return days

    control: url.Control[tuple[date, ...]] = url.Control(
        name, (usual.first, usual.through), parse, lambda days: [":".join(map(str, days))]
    )
    return st.date_input(
        label,
        min_value=covered.first,
        max_value=covered.through,
        format="YYYY-MM-DD",
        width=270,
        **control.bind(),
    )


def lengths(page: Page) -> None:
    page.registry.require("episodes", "durations", purpose="A return-to-work curve")
    by = field_choice(page, "One curve for each", "episodes") if page.registry.fields() else None
    report = page.report(return_to_work, by, describe_lengths)
    page.heading(words.curves_sentence(report.curves.table))
    if chart := figures_time.curves_figure(report.curves):
        page.chart(chart, key="curves")
    page.notes(words.curves_note(report.curves.table))
    page.table(report.usual)
    page.notes(words.USUAL_NOTE)
    page.heading(report.overdue.title)
    st.text(words.overdue_sentence(report))
    if report.open_absences.value:
        page.table(report.overdue, heading=False)
    page.table(report.curves.table, most_rows=figures_time.MOST_LINES * 2)


def episodes(page: Page) -> None:
    if not page.can_edit:
        page.callout("Only editors can see individual episodes.")
        return
    registry, selection = page.registry, replace(page.selection, source=None)
    registry.require("episodes", purpose="A list of episodes")
    total = (
        page.size
        if page.selection.resolve(registry).used_source == "episodes"
        else selection_size(selection.resolve(registry))
    ).episodes
    pages = max(math.ceil(total / PAGE_ROWS), 1)
    number = st.pagination(pages, key=f"episode-page-{registry.version}-{hash(selection)}")
    table = page.report(page_of_episodes, number, lambda rows: episodes_table(registry, rows, titled=True))
    first = (number - 1) * PAGE_ROWS
    page.notes(
        f"Episodes {min(first + 1, total):,} to {first + len(table.frame):,} of {total:,}, newest first."
    )
    page.table(table, heading=False, downloads=False)
    if total > _MOST_ROWS_TO_DOWNLOAD:
        page.notes(
            f"To download, narrow the filters to {_MOST_ROWS_TO_DOWNLOAD:,} episodes, or use 'sabs episodes'."
        )
        return

    def whole_list() -> bytes:
        tables = (episodes_table(registry, batch) for batch in all_episodes(selection.resolve(registry)))
        texts = (to_csv(table, labels=True, header=n == 0) for n, table in enumerate(tables))
        return "".join(texts).encode("utf-8-sig")

    name = "synthetic-episodes.csv" if registry.settings.synthetic else "episodes.csv"
    page.download("All these episodes as CSV (personal data)", name, whole_list, "text/csv", personal=True)


VIEWS = (
    View("breakdown", "Where the days go", where, formerly="Breakdown"),
    View("trend", "Trend", over_time),
    View("periods", "What changed", what_changed, formerly="Two periods"),
    View("return", "Return to work", lengths),
    View("episodes", "Episodes", episodes),
)
