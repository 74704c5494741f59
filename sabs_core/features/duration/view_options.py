"""The Duration page's choices."""

import streamlit as st

from sabs_core.features.duration.analysis_sample import (
    level_numbers,
    mixes_chapters,
    possible_covariates,
    usual_covariates,
)
from sabs_core.features.duration.options import AS_PUBLISHED, DurationOptions, parse_cuts
from sabs_core.features.regression.age_bands import usual_age_bands
from sabs_core.features.regression.view import AUTOMATIC, reference_widgets
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.survival.duration.fitting import MODELS, Method
from sabs_core.ui import url
from sabs_core.ui.page import Page

_TIES = {"efron": "Efron's method", "breslow": "Breslow's method"}
_LAST_DAY = {0.5: "Half a day", 1.0: "A whole day"}


def duration_options(page: Page) -> DurationOptions:
    registry = page.registry
    fields = {field.name: field for field in possible_covariates(registry)}
    left, right = st.columns([1, 1], vertical_alignment="bottom")
    with left:
        labels = {name: field.label for name, field in fields.items()}
        names = url.multiselect(
            "Compare by",
            "covariates",
            labels,
            usual_covariates(registry),
            placeholder="Choose characteristics",
        )
    chosen = [fields[name] for name in names]
    with right.container(horizontal=True, vertical_alignment="center"):
        like_with_like = mixes_chapters(page.selection.resolve(registry), chosen) and url.toggle(
            "Like with like",
            "like_with_like",
            True,
            help="Compares only absences in the same chapter of diagnoses. Turn it off for the 2013 paper's "
            "model, in which a group with more long illnesses and fewer colds seems to return more slowly.",
        )
        all_six = url.toggle("All six models", "all_models")
        published = url.toggle(
            "As published",
            "as_published",
            help="The 2013 paper's settings for the Poisson models: 90-day intervals, and a whole day at "
            "risk on the day of return. They are less accurate for short absences.",
        )
    with st.expander("Groups and model options"):
        bands, max_order, numeric = _grouping_widgets(registry, chosen)
        method, cuts = _method_widgets(published)
        reference = reference_widgets(page, [f for f in chosen if f.name not in numeric], bands)
    # Parsed only now, so that a mistake leaves every widget on the page to be corrected.
    return DurationOptions(
        models=tuple(MODELS) if all_six else DurationOptions.models,
        covariates=tuple(names),
        numeric=numeric,
        reference=reference,
        age_bands=bands,
        max_order=max_order,
        method=Method(method.ties, None, method.cuts if published else parse_cuts(cuts), method.last_day),
        like_with_like=like_with_like,
        audience=page.audience,
    )


def _grouping_widgets(
    registry: Registry, chosen: list[Field]
) -> tuple[tuple[str, ...], int, tuple[str, ...]]:
    first, second, third = st.columns(3)
    text = first.text_input(
        "Age bands",
        placeholder=", ".join(usual_age_bands(registry)),
        help="Ranges such as 16-29, 30-49, 50+, or just the ages at which a new band starts, such as 30, 50.",
        **url.text("age_bands").bind(),
    )
    with second:
        meaning = "A worker's later episodes are grouped with this one."
        max_order = url.number_input(
            "Count episode order up to", "max_order", DurationOptions.max_order, 1, 50, help=meaning
        )
    with third:
        numeric = url.multiselect(
            "Use as a number",
            "numeric",
            {f.name: f.label for f in chosen if f.name == "age" or level_numbers(f) is not None},
            placeholder="None: compare groups",
            help="Gives one hazard ratio for each extra 1 (a year of age, say), not one for each group.",
        )
    return tuple(filter(None, map(str.strip, text.split(",")))), max_order, tuple(numeric)


def _method_widgets(published: bool) -> tuple[Method, str]:
    first, second, third = st.columns(3)
    cuts = first.text_input(
        "Time intervals (Poisson models)",
        placeholder="90" if published else AUTOMATIC,
        help="A width in days such as 30, or the days at which intervals end, such as 7, 30, 90.",
        disabled=published,
        **url.text("cuts").bind(),
    )
    with second:
        meaning = "Half a day keeps the Poisson models closest to the Cox models."
        last_day = url.select(
            "At risk on the day of return", "last_day", _LAST_DAY, 0.5, help=meaning, disabled=published
        )
    with third:
        meaning = "Breslow's method understates differences when many absences are short."
        ties = url.select("Returns on the same day (Cox models)", "ties", _TIES, "efron", help=meaning)
    intervals = AS_PUBLISHED if published else Method(last_day=last_day)
    return Method(ties, None, intervals.cuts, intervals.last_day), cuts.strip() or "auto"
