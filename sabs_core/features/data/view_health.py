"""The Data page's Health tab."""

import streamlit as st

from sabs_core.features.data.query_health import unclosed_absences
from sabs_core.features.data.tables_health import ALL_WELL, affects, sized_title, unclosed_table
from sabs_core.features.data.view_settings import save
from sabs_core.present.export import to_csv
from sabs_core.registry.health.finding import Finding
from sabs_core.registry.health.rules import findings
from sabs_core.ui.page import Page, cached

_ROWS_SHOWN = 50


def health(page: Page) -> None:
    found = findings(page.registry)
    if not found:
        page.callout(ALL_WELL, "good")
    for finding, figures in found.items():
        page.heading(sized_title(finding))
        page.callout(
            f"{finding.detail}\nAffects: {affects(figures)}.\nRemedy: {finding.remedy}",
            "warning" if finding.caution else "info",
        )
        if finding.key == "never_closed":
            _to_put_right(page)
        elif page.home.versions():
            _one_click(page, finding)


def _one_click(page: Page, finding: Finding) -> None:
    if finding.key == "abnormal_period" and st.button("Leave out of baselines"):
        save(page, left_out=[*page.registry.settings.left_out, *finding.periods])
    if finding.key == "recoded" and st.button("Join renewals of the same category"):
        save(page, merge_rule="category")


def _to_put_right(page: Page) -> None:
    table = unclosed_table(cached(unclosed_absences, page.registry), page.registry.fields())
    with st.expander("The absences to put right"):
        page.notes("sabs keeps no ids. Find each in your own system by its start date and a blank end.")
        page.table(table, heading=False, downloads=False, most_rows=_ROWS_SHOWN)
        name = "synthetic-unclosed.csv" if page.registry.settings.synthetic else "unclosed.csv"
        page.download(
            "CSV", name, lambda: to_csv(table, labels=True).encode("utf-8-sig"), "text/csv", personal=True
        )
