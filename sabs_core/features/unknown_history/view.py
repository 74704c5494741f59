"""The choices and views of the Unknown history page."""

from dataclasses import replace

import streamlit as st

from sabs_core.features.regression.age_bands import PAPER_BANDS
from sabs_core.features.regression.figures import MOST_FOREST_ROWS
from sabs_core.features.regression.view import answer_in_stages, reference_widgets
from sabs_core.features.regression.words import small_groups_note
from sabs_core.features.unknown_history import figures, tables, words
from sabs_core.features.unknown_history.analysis import compare_histories, imputed_workers, sample_timelines
from sabs_core.features.unknown_history.analysis_cohort import usual_covariates
from sabs_core.features.unknown_history.options import MODELS, HistoryOptions
from sabs_core.features.unknown_history.query import workers_file_fields
from sabs_core.features.unknown_history.tables import HistoryReport
from sabs_core.ui import url
from sabs_core.ui.page import Page
from sabs_core.ui.shell import View

_MOST_IMPUTATIONS = 100
_WORTH_AN_EARLY_ANSWER = 30_000  # episodes


def history_options(page: Page) -> HistoryOptions:
    registry = page.registry
    fields = {field.name: field for field in workers_file_fields(registry)}
    names = url.multiselect(
        "Compare by",
        "compare",
        {name: field.label for name, field in fields.items()},
        usual_covariates(registry),
        placeholder="Choose characteristics",
        help="Anything in the workers file. Age is taken at the start of follow-up.",
    )
    with st.expander("Groups and model options"):
        first, second, third = st.columns(3, vertical_alignment="bottom")
        imputations = first.number_input(
            "Imputations",
            2,
            _MOST_IMPUTATIONS,
            help="How many times the unknown histories are filled in. More is steadier, and slower.",
            **url.number("imputations", HistoryOptions.imputations, 2, _MOST_IMPUTATIONS).bind(),
        )
        seed = second.number_input(
            "Random seed",
            0,
            help="The same seed gives the same imputations and the same sample of timelines.",
            **url.number("seed", HistoryOptions.seed, 0, 2**53 - 1).bind(),
        )
        frailty = third.toggle(
            "Allow for frailty",
            help="Lets the risk differ between workers for reasons that the two imputed models do not hold.",
            **url.flag("frailty", True).bind(),
        )
        first, second, _ = st.columns(3)
        max_previous = first.number_input(
            "Count previous absences up to",
            1,
            value=None,
            placeholder="No limit",
            help="Workers with this many or more are treated alike. Use it when many have no one to be "
            "compared with.",
            **url.number("max_previous", None, 1, 2**53 - 1).bind(),
        )
        typed = second.text_input(
            "Age bands", placeholder=", ".join(PAPER_BANDS), **url.text("age_bands").bind()
        )
        bands = tuple(band.strip() for band in typed.split(",") if band.strip())
        reference = reference_widgets(page, [fields[name] for name in names], bands or PAPER_BANDS)
    return HistoryOptions(
        MODELS, tuple(names), reference, bands, frailty, imputations, seed, max_previous, page.audience
    )


def answer(page: Page, options: HistoryOptions) -> HistoryReport:
    """In all but a small selection, the model that the sentences quote is shown before the others."""
    stages = [replace(options, models=MODELS[:1])] if page.size.episodes > _WORTH_AN_EARLY_ANSWER else []
    reports = (
        page.report(compare_histories, stage, tables.describe, heavy=True) for stage in [*stages, options]
    )
    report = answer_in_stages(page, reports, words.headline)
    if warning := words.convergence_warning(report):
        page.callout(warning, "warning")
    return report


def hazard_ratios(page: Page, options: HistoryOptions, report: HistoryReport) -> None:
    if report.ratios.frame["hr"].notna().any():
        page.chart(figures.ratios_figure(report.ratios), key="forest")
    if report.ratios.frame["term"].nunique() > MOST_FOREST_ROWS:
        page.notes(f"Only the {MOST_FOREST_ROWS} largest groups are drawn; the table lists every one.")
    page.notes(*words.scope_sentences(report), small_groups_note(page.audience.below), *report.notes)
    if len(report.comparison.frame):
        page.table(report.comparison)


def unknown_histories(page: Page, options: HistoryOptions, report: HistoryReport) -> None:
    if page.can_edit:
        timelines = page.report(sample_timelines, options, tables.timelines_table, heavy=True)
        workers = timelines.frame["line"].max()
        page.heading(f"What the data can and cannot see, for {workers} workers picked at random")
        page.chart(figures.timelines_figure(timelines), key="timelines")
    else:
        page.callout("Only editors can see individual workers' timelines.")
    imputed = report.imputed.value
    if report.imputation_model is None or imputed is None:
        page.notes(words.unknown_sentence(report))
        return
    page.heading("Filling in the unknown histories")
    page.notes(f"{words.unknown_sentence(report)} {words.imputed_sentence(imputed)}")
    page.chart(figures.imputed_counts_figure(report.imputed_counts), key="imputed")
    page.table(report.imputed_counts, heading=False)
    page.table(report.imputation_model)
    page.notes(words.dispersion_sentence(imputed, report.imputation_model))
    if page.can_edit and st.toggle("Show the imputed data for each worker"):
        page.table(page.report(imputed_workers, options, tables.imputed_workers_table, heavy=True))
        page.notes("These are random draws. They say nothing about what happened to any one person.")


def each_imputation(page: Page, options: HistoryOptions, report: HistoryReport) -> None:
    page.heading(words.steadiness_sentence(report))
    if len(report.missing_information.frame):
        page.table(report.missing_information)
    page.table(report.fits)
    page.notes(
        "A stratum is a set of workers with the same number of previous absences, who are compared only with "
        "each other. AIC (lower is better) compares sets of characteristics within one model and imputation; "
        "it cannot choose between the three models."
    )
    with st.expander("Estimates from each imputation"):
        page.table(report.estimates, heading=False)


VIEWS = (
    View("ratios", "Who is absent more often", hazard_ratios),
    View("histories", "The unknown histories", unknown_histories),
    View("imputations", "Check: each imputation", each_imputation),
)
