"""The parts of the home page."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

import streamlit as st

from sabs_core.errors import InputError
from sabs_core.features.outlook.analysis import outlook
from sabs_core.features.outlook.options import OutlookOptions
from sabs_core.features.outlook.tables import describe as describe_outlook
from sabs_core.features.outlook.words import one_line
from sabs_core.features.review import templates, view_options, words
from sabs_core.features.review.agenda import Agenda, TrendItem
from sabs_core.features.review.analysis import weekly_review
from sabs_core.features.review.brief import Brief, brief_html, brief_name, brief_xlsx
from sabs_core.features.review.options import ReviewOptions, Scope
from sabs_core.features.review.tables import ReviewReport, describe
from sabs_core.features.review.view_decisions import decision_button
from sabs_core.present.audience import Audience
from sabs_core.present.cautions import cautions
from sabs_core.registry.decisions import read_decisions
from sabs_core.registry.selection import Selection
from sabs_core.ui.downloads import XLSX
from sabs_core.ui.links import link
from sabs_core.ui.page import Page

_TRENDS_ON_SHOW = 4


def review_with_controls(page: Page) -> ReviewReport:
    """Review the week in the URL, beneath the row that changes it and hands out the brief."""
    st.html(templates.STYLE)
    try:
        options = view_options.options_in_url()
        report = _report(page, options, page.audience)
    except InputError:
        view_options.reset_button()
        raise
    scope = report.scope
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        view_options.week_choice(page, scope.week)
        view_options.settings_menu(page)
        st.space("stretch")
        page.download(
            "Brief", brief_name(scope, "html"), _brief(page, options, brief_html), "text/html", True
        )
        page.download("Tables (Excel)", brief_name(scope, "xlsx"), _brief(page, options, brief_xlsx), XLSX)
    return report


def _report(page: Page, options: ReviewOptions, audience: Audience) -> ReviewReport:
    return page.report(weekly_review, options.hiding(audience.below), describe, audience=audience)


def _brief(page: Page, options: ReviewOptions, write: Callable[[Brief], bytes]) -> Callable[[], bytes]:
    """Made on the click, so that it has what colleagues have decided since the page was drawn."""

    def made() -> bytes:
        audience = page.download_audience
        report = _report(page, options, audience)
        warnings = cautions(page.selection, "review", audience)
        ahead = outlook_line(page, report.scope, audience)
        return write(Brief(report, read_decisions(page.workspace), date.today(), warnings, ahead))

    return made


def outlook_line(page: Page, scope: Scope, audience: Audience) -> str:
    if not scope.is_newest:
        return ""
    return one_line(page.report(outlook, OutlookOptions(), describe_outlook, audience=audience))


def signal_cards(page: Page, report: ReviewReport, business: Agenda) -> None:
    if business.items:
        page.heading("Signals")
    for item in business.items:
        with st.container(border=True, gap="xsmall"):
            st.html(templates.fragment("signal_card", item, templates.sparkline(report, item, inline=False)))
            weeks = range(item.week - item.weeks + 1, item.week + 1)
            _actions(page, report.scope, item.stratum, item.title, f"signal-{item.rank}", weeks)


def trend_cards(page: Page, report: ReviewReport, business: Agenda) -> None:
    def cards(trends: list[TrendItem]) -> None:
        for trend in trends:
            with st.container(border=True, gap="xsmall"):
                st.html(templates.fragment("trend_card", trend))
                _actions(page, report.scope, trend.stratum, trend.title, f"trend-{trend.change}")

    page.heading("Longer trends")
    cards(business.trends[:_TRENDS_ON_SHOW])
    if more := business.trends[_TRENDS_ON_SHOW:]:
        with st.expander(f"More trends ({len(more)})"):
            cards(more)
    page.notes(words.trends_line(report, business))


def follow_up_cards(page: Page, scope: Scope, business: Agenda) -> None:
    if business.follow_ups:
        page.heading("From earlier meetings")
    for follow_up in business.follow_ups:
        with st.container(border=True, gap="xsmall"):
            st.html(templates.fragment("follow_up_card", follow_up))
            _actions(page, scope, follow_up.decisions[0].stratum, follow_up.decisions[0].title, "earlier")


def _actions(
    page: Page, scope: Scope, stratum: Selection, title: str, key: str, weeks: range | None = None
) -> None:
    calendar, weeks = scope.calendar, weeks or range(scope.week, scope.week + 1)
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        if page.can_edit:
            decision_button(page, stratum, title, calendar.start(scope.week), key)
        link(
            "Weekly EEI",
            "Open in Weekly EEI",
            stratum,
            ":material/show_chart:",
            week=calendar.label(weeks[-1]),
        )
        if page.can_edit and page.selection.used_source == "episodes":
            counted = replace(stratum, first=calendar.start(weeks[0]), last=calendar.end(weeks[-1]))
            link("Explore", "See the episodes", counted, ":material/list:", view="episodes")
