"""What only the screen has: clicks that narrow the filters, the way back, date pickers and the episodes."""

import math
from dataclasses import replace
from datetime import date
from typing import Any

import streamlit as st

from sabs_core.features.explore.analysis_trend import default_periods
from sabs_core.features.explore.document import DOCUMENT
from sabs_core.features.explore.options import ExploreOptions
from sabs_core.features.explore.query import PAGE_ROWS, episode_batches, episode_page
from sabs_core.features.explore.tables import episodes_table
from sabs_core.language import msg
from sabs_core.present.blocks import Link, Rows
from sabs_core.present.export import to_csv
from sabs_core.present.text import for_markdown
from sabs_core.registry.settings import Period
from sabs_core.registry.totals import selection_size
from sabs_core.ui import url
from sabs_core.ui.document import show_document
from sabs_core.ui.links import field_control
from sabs_core.ui.messages import small_print, ui_text
from sabs_core.ui.page import Page

VIEWS = DOCUMENT.sections

_MOST_ROWS_TO_DOWNLOAD = 500_000
_TRAIL = "explore-trail"
_PERIODS = {"before": msg("First period"), "after": msg("Second period")}


def show(page: Page) -> None:
    def narrow_to(link: Link) -> None:
        if link.selection != page.selection:
            st.session_state.setdefault(_TRAIL, []).append((page.selection.filters, link.selection.filters))
            for name, values in link.selection.filters:
                field_control(name).write(list(values))
        st.rerun()

    slots = {"back": _back_button, "periods": _period_pickers, "episodes": _episodes}
    show_document(page, DOCUMENT, slots, _with_periods, on_click=narrow_to)


def _back_button(page: Page) -> None:
    trail = st.session_state.get(_TRAIL, [])
    if trail and trail[-1][1] == page.selection.filters:
        st.button(ui_text("Back"), icon=":material/undo:", on_click=_go_back, args=(trail,))


def _go_back(trail: list) -> None:
    """Streamlit may call this twice for one click, so it leaves `trail` as it is."""
    st.session_state[_TRAIL], (before, after) = trail[:-1], trail[-1]
    for name, _ in after:
        field_control(name).write(list(dict(before).get(name, ())))


def _period_control(page: Page, name: str, usual: tuple[date, ...] = ()) -> url.Control[tuple[date, ...]]:
    covered = page.registry.coverage(page.selection.used_source)

    def parse(texts: list[str]) -> tuple[date, ...]:
        days = tuple(sorted(map(date.fromisoformat, texts[0].split(":", 1))))
        if days[0] < covered.first or days[-1] > covered.through:
            raise ValueError
        return days

    return url.Control(name, usual, parse, lambda days: [":".join(map(str, days))])


def _with_periods(page: Page, options: ExploreOptions) -> ExploreOptions:
    picked = [_period_control(page, name).read() for name in _PERIODS]
    before, after = (Period(*days) if len(days) == 2 else None for days in picked)
    return replace(options, before=before, after=after, is_picking=any(len(days) == 1 for days in picked))


def _period_pickers(page: Page) -> None:
    covered = page.registry.coverage(page.selection.used_source)
    look: dict[str, Any] = {"min_value": covered.first, "max_value": covered.through, "format": "YYYY-MM-DD"}
    with st.container(horizontal=True):
        for (name, label), usual in zip(_PERIODS.items(), default_periods(page.selection), strict=True):
            control = _period_control(page, name, (usual.first, usual.through))
            st.date_input(for_markdown(label), width=280, **look, **control.bind())


def _episodes(page: Page) -> None:
    registry, selection = page.registry, replace(page.selection, source=None)
    registry.require("episodes", purpose=msg("A list of episodes"))
    request = replace(page.request(None), selection=selection)
    total = request.report(selection_size, lambda size: size.episodes)
    pages = max(math.ceil(total / PAGE_ROWS), 1)
    skip = PAGE_ROWS * (st.pagination(pages, key=f"episode-page-{registry.version}-{hash(selection)}") - 1)
    table = request.report(episode_page, lambda rows: episodes_table(registry, rows, titled=True), skip)
    place = {"first": min(skip + 1, total), "last": skip + len(table.frame), "total": total}
    small_print(msg("Episodes {first:,} to {last:,} of {total:,}, newest first.", **place))
    page.rows(Rows(table, has_heading=False), downloads=False)
    if total > (most := _MOST_ROWS_TO_DOWNLOAD):
        small_print(
            msg("To download, narrow the filters to {most:,} episodes, or use 'sabs episodes'.", most=most)
        )
        return

    def whole_list() -> bytes:
        tables = (episodes_table(registry, batch) for batch in episode_batches(selection))
        texts = (to_csv(table, labels=True, header=n == 0) for n, table in enumerate(tables))
        return "".join(texts).encode("utf-8-sig")

    name = "synthetic-episodes.csv" if registry.settings.synthetic else "episodes.csv"
    page.download(
        msg("All these episodes as CSV (personal data)"), name, whole_list, "text/csv", personal=True
    )
