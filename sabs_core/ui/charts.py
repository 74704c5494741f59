"""A chart on screen, and where a click on it leads."""

from collections.abc import Callable

import streamlit as st

from sabs_core.present.blocks import Chart, Link
from sabs_core.present.charts.on_screen import plotly_figure
from sabs_core.ui.links import follow

_CLICKS = "chart-clicks"
# The toolbar's image download would skip the hiding of small counts, and the audit log.
_NO_TOOLBAR = {"displayModeBar": False}


def show_chart(chart: Chart, key: str, on_click: Callable[[Link], None] = follow) -> None:
    if chart.drawing is None:
        return
    figure = plotly_figure(chart.drawing)
    if chart.on_click is None:
        st.plotly_chart(figure, key=key, config=_NO_TOOLBAR)
        return
    # A chart keeps its selection for as long as its key, so each click retires the key.
    key = f"{key}-{st.session_state.setdefault(_CLICKS, 0)}"
    event = st.plotly_chart(figure, key=key, on_select="rerun", selection_mode="points", config=_NO_TOOLBAR)
    for point in event.selection["points"][:1]:
        st.session_state[_CLICKS] += 1
        clicked = point["id"] if "id" in point else (point.get("customdata") or [None])[0]
        if clicked is not None and (link := chart.on_click(clicked)):
            on_click(link)
