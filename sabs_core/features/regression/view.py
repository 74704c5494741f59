"""Choosing each covariate's reference level, and answering before every model is fitted."""

from collections.abc import Callable, Iterable

import streamlit as st

from sabs_core.errors import InputError
from sabs_core.features.regression.age_bands import band_in_words, check_bands, usual_age_bands
from sabs_core.features.regression.query import common_codes
from sabs_core.present.audience import Report
from sabs_core.present.text import for_markdown
from sabs_core.registry.fields import Field
from sabs_core.ui import url
from sabs_core.ui.page import Page

AUTOMATIC = "Automatic"


def answer_in_stages(
    page: Page, reports: Iterable[Report], headline: Callable[[Report], list[str]]
) -> Report:
    """Show each report's answer in place of the one before, as soon as it is made. Returns the last."""
    slot = st.empty()
    for report in reports:
        page.has_cautioned = False  # the caution goes with the answer it stood under
        with slot.container():
            page.answer(*headline(report))
    return report


def reference_widgets(page: Page, fields: list[Field], bands: tuple[str, ...]) -> tuple[tuple[str, str], ...]:
    columns, references = st.columns(3), []
    for place, field in enumerate(fields):
        levels = {level: level for level in _levels(page, field, bands)}
        level = columns[place % 3].selectbox(
            f"{for_markdown(field.label)}: compare with",
            list(levels),
            index=None,
            placeholder=AUTOMATIC,
            **url.choice(f"against_{field.column}", levels, None).bind(),
        )
        if level is not None:
            references.append((field.name, level))
    return tuple(references)


def _levels(page: Page, field: Field, bands: tuple[str, ...]) -> list[str]:
    registry, smallest = page.registry, page.audience.below
    if field.name != "age":
        codes = registry.used_codes(field)
        if smallest > 1:
            codes = page.report(common_codes, (field.name, smallest), lambda common: common)
        return [field.levels[code] for code in codes]
    try:
        return list(map(band_in_words, check_bands(bands) if bands else usual_age_bands(registry)))
    except InputError:
        return []  # the analysis explains what is wrong with the bands
