"""The options whose choices depend on the weeks in use."""

from dataclasses import replace

import streamlit as st

from sabs_core.features.eei.options import PERIOD_WEEKS, EeiOptions, Span, Terms
from sabs_core.language import in_words, joined, msg
from sabs_core.present.options import declared_options
from sabs_core.present.text import for_markdown
from sabs_core.registry.workforce import has_workforce
from sabs_core.surveillance.weeks import parse_season, season_label
from sabs_core.ui import url
from sabs_core.ui.messages import ui_text
from sabs_core.ui.options import option_control
from sabs_core.ui.page import Page

_LEAVE_OUT: url.Control[list[int]] = url.Control(
    "leave_out", [], lambda texts: sorted(map(parse_season, texts)), lambda some: [*map(season_label, some)]
)


def with_periods(page: Page, options: EeiOptions) -> EeiOptions:
    """Adds the seasons left out. `week` is short for the 26 weeks up to that one."""
    if not options.period and (week := url.text("week").read()):
        last = page.registry.calendar.parse(week)
        options = replace(options, period=page.registry.calendar.span_label((last - PERIOD_WEEKS + 1, last)))
    return replace(options, left_out=tuple(_LEAVE_OUT.read()))


def period_controls(page: Page, terms: Terms) -> None:
    _span_controls(page, "period", (ui_text("Study period from"), ui_text("Study period to")), terms.period)
    _span_controls(page, "baseline", (ui_text("Baseline from"), ui_text("Baseline to")), terms.baseline)
    left_out = declared_options(EeiOptions)["left_out"]
    st.multiselect(
        for_markdown(left_out.label),
        sorted({*terms.seasons, *terms.options.left_out}),
        format_func=season_label,
        placeholder=in_words(msg("None left out")),
        help=for_markdown(left_out.help),
        **_LEAVE_OUT.bind(),
    )
    if has_workforce(page.selection):
        option_control(EeiOptions, "workforce", page.selection)
    in_the_fold = [name for name in page.entry.parameters if name not in ("by", "history")]
    url.reset_button(msg("Back to the default periods and options"), in_the_fold)


def _span_controls(page: Page, name: str, labels: tuple[str, str], span: Span | None) -> None:
    """Two boxes for one parameter. Each shows the span in use, which is the link's cut to the data."""
    calendar, covered = page.registry.calendar, page.registry.coverage(page.selection.used_source)
    weeks = range(calendar.week_of(covered.first), calendar.week_of(covered.through) + 1)
    ends = span or (weeks[0], weeks[0])

    def control(own: int, other: int) -> url.Control[int]:
        return url.Control(
            name, own, lambda _: own, lambda week: [calendar.span_label((min(week, other), max(week, other)))]
        )

    for end, column in enumerate(st.columns(2)):
        column.selectbox(
            labels[end],
            weeks[::-1],
            format_func=lambda week: in_words(joined([calendar.label(week), calendar.start(week)], " · ")),
            **control(ends[end], ends[1 - end]).bind(str(end)),
        )
