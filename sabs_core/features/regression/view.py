"""Each covariate's reference level, whose parameter and choices depend on the other options."""

from dataclasses import replace
from typing import Any

import streamlit as st

from sabs_core.errors import InputError
from sabs_core.features.regression.age_bands import band_in_words
from sabs_core.features.regression.options import AUTOMATIC, RegressionOptions
from sabs_core.features.regression.query import common_codes
from sabs_core.language import in_words, msg
from sabs_core.registry.fields import Field
from sabs_core.ui import url
from sabs_core.ui.page import Page


def with_references(page: Page, options: Any) -> Any:
    """`options` with the reference levels that the URL names."""
    fields = map(page.registry.field, options.levelled)
    chosen = [
        (field.name, url.choice(name, _levels(page, field, options), None).read())
        for field in fields
        if (name := f"against_{field.column}") in st.query_params
    ]
    return replace(options, reference=tuple((name, level) for name, level in chosen if level))


def reference_controls(page: Page, options: RegressionOptions) -> None:
    look = {"index": None, "placeholder": in_words(AUTOMATIC), "width": 280}
    with st.container(horizontal=True):
        for field in map(page.registry.field, options.levelled):
            label = msg("Reference group for {field}", field=field.noun)
            url.select(label, f"against_{field.column}", _levels(page, field, options), None, **look)


def _levels(page: Page, field: Field, options: RegressionOptions) -> dict[Any, str]:
    """Those that this reader may be offered."""
    if field.name == "age":
        try:
            return {str(band): band for band in map(band_in_words, options.bands(page.registry))}
        except InputError:
            return {}  # the analysis explains what is wrong with the bands
    codes = page.registry.used_codes(field)
    if page.audience.below > 1:
        codes = page.request((field.name, page.audience.below)).report(common_codes, list)
    return {field.levels[code]: field.levels[code] for code in codes}
