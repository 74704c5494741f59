"""What the Duration page needs Streamlit for."""

from dataclasses import replace

import streamlit as st

from sabs_core.features.duration.document import DOCUMENT
from sabs_core.features.duration.options import DurationOptions
from sabs_core.features.duration.tables import IntervalsReport
from sabs_core.features.regression.view import reference_controls, with_references
from sabs_core.language import in_words
from sabs_core.present.blocks import Rows
from sabs_core.survival.duration.fitting import MODELS
from sabs_core.ui.document import Slots
from sabs_core.ui.messages import ui_text
from sabs_core.ui.page import Page


def complete(page: Page, options: DurationOptions) -> DurationOptions:
    models = tuple(MODELS) if options.all_models else options.models
    numeric = tuple(name for name in options.numeric if name in (options.covariates or ()))
    return with_references(page, replace(options, models=models, all_models=False, numeric=numeric))


def _returns_in_each_interval(page: Page, check: IntervalsReport) -> None:
    names = list(map(in_words, check.settings.frame["setting"]))
    name = st.selectbox(ui_text("Show the returns in each interval for"), names, check.chosen, width=320)
    page.rows(Rows(check.events[names.index(name)]))


SLOTS: Slots = {"references": reference_controls, "events": _returns_in_each_interval}
VIEWS = DOCUMENT.sections
