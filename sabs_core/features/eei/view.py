"""The Weekly EEI page's options, which live in the URL like the filters."""

import streamlit as st

from sabs_core.features.eei.analysis_periods import PERIOD_WEEKS
from sabs_core.features.eei.options import EeiOptions, Span
from sabs_core.features.eei.tables import EeiReport
from sabs_core.language import day
from sabs_core.registry.workforce import has_workforce
from sabs_core.surveillance.eei import Interval
from sabs_core.surveillance.weeks import parse_season, season_label
from sabs_core.ui import url
from sabs_core.ui.page import Page

_INTERVALS: dict[Interval, str] = {
    "delta": "Allow for year-to-year variation (as published)",
    "poisson": "Treat expected as exact",
}


_LEAVE_OUT: url.Control[list[int]] = url.Control(
    "leave_out",
    [],
    lambda texts: sorted(map(parse_season, texts)),
    lambda seasons: list(map(season_label, seasons)),
)
_WORKFORCE = url.flag("workforce")
_OPTIONS = ("week", "period", "baseline", "leave_out", "interval", "workforce")


def options_in_url(page: Page, by: str | None) -> EeiOptions:
    """`week` is short for the 26 weeks up to that one."""
    calendar = page.registry.calendar
    period, week = url.text("period").read(), url.text("week").read()
    if week and not period:
        last = calendar.parse(week)
        period = calendar.span_label((last - PERIOD_WEEKS + 1, last))
    usual: Interval = "delta"
    return EeiOptions(
        baseline=url.text("baseline").read() or None,
        period=period or None,
        by=by,
        interval=url.choice("interval", _INTERVALS, usual).read(),
        left_out=tuple(_LEAVE_OUT.read()),
        workforce=_WORKFORCE.read(),
    )


def reset_button() -> None:
    if set(_OPTIONS) & set(st.query_params):
        url.reset_button("Back to the default periods and options", _OPTIONS)


def option_widgets(page: Page, report: EeiReport) -> None:
    left, right = st.columns(2)
    with left:
        _span_widgets(page, "period", ("Study period from", "Study period to"), report.period)
        _span_widgets(page, "baseline", ("Baseline from", "Baseline to"), report.baseline)
    with right:
        st.multiselect(
            "Leave seasons out of the baseline",
            sorted({*report.seasons, *report.options.left_out}),
            format_func=season_label,
            placeholder="None left out",
            help="A season runs from July to June. Leave out one that was not normal, such as a pandemic's.",
            **_LEAVE_OUT.bind(),
        )
        url.select("95% interval", "interval", _INTERVALS, "delta")
    st.checkbox(
        "Allow for a workforce that grew or shrank",
        disabled=not has_workforce(page.selection),
        help="Scales earlier years to today's workforce. Needs a workers file, or counts with populations.",
        **_WORKFORCE.bind(),
    )


def _span_widgets(page: Page, name: str, labels: tuple[str, str], span: Span | None) -> None:
    """Two boxes for one parameter. Each shows the span in use, which is the link's cut to the data."""
    calendar = page.registry.calendar
    covered = page.registry.coverage(page.selection.used_source)
    weeks = range(calendar.week_of(covered.first), calendar.week_of(covered.through) + 1)
    ends = span or (weeks[0], weeks[0])

    def control(own: int, other: int) -> url.Control[int]:
        return url.Control(
            name, own, lambda _: own, lambda week: [calendar.span_label((min(week, other), max(week, other)))]
        )

    for column, label, own, other in zip(st.columns(2), labels, ends, ends[::-1], strict=True):
        column.selectbox(
            label,
            weeks[::-1],
            format_func=lambda week: f"{calendar.label(week)} · {day(calendar.start(week))}",
            **control(own, other).bind(label),
        )
