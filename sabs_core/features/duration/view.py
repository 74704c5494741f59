"""The views of the Duration page."""

from dataclasses import replace

import streamlit as st

from sabs_core.features.duration import figures, words, words_checks
from sabs_core.features.duration.analysis import fit_durations
from sabs_core.features.duration.analysis_checks import check_hazards, check_intervals
from sabs_core.features.duration.options import YARDSTICK, Diagnoses, DurationOptions
from sabs_core.features.duration.tables import DurationReport, describe
from sabs_core.features.duration.tables_checks import describe_intervals, describe_proportionality
from sabs_core.features.regression.figures import MOST_FOREST_ROWS
from sabs_core.features.regression.view import answer_in_stages
from sabs_core.features.regression.words import small_groups_note
from sabs_core.survival.duration.fitting import MODELS
from sabs_core.ui.page import Page
from sabs_core.ui.shell import View

_WORTH_AN_EARLY_ANSWER = 1_000_000  # episodes


def answer(page: Page, options: DurationOptions) -> DurationReport:
    """In a large selection, the model that the sentences quote is fitted and shown before the others."""
    stages = [replace(options, models=(YARDSTICK,))] if page.size.episodes > _WORTH_AN_EARLY_ANSWER else []
    reports = (page.report(fit_durations, stage, describe, heavy=True) for stage in [*stages, options])
    report = answer_in_stages(page, reports, words.headline)
    if warning := words.convergence_warning(report):
        page.callout(warning, "warning")
    return report


def hazard_ratios(page: Page, options: DurationOptions, report: DurationReport) -> None:
    estimates = report.estimates
    if estimates.frame["hr"].notna().any():
        page.chart(figures.estimates_figure(estimates), key="forest")
    if estimates.frame["term"].nunique() > MOST_FOREST_ROWS:
        page.notes(f"The chart shows the {MOST_FOREST_ROWS} largest groups. The table has them all.")
    page.notes(
        "The CFM (conditional frailty model) allows for repeated absences; the CFPM approximates it. "
        + words.scope_sentence(report),
        small_groups_note(page.audience.below),
        words.approximation_sentence(report),
        *report.notes,
    )
    if len(report.hazard_ratios.frame):
        page.table(report.hazard_ratios)
    page.table(report.models)
    page.notes(words.heterogeneity_sentence(report))


def episode_order(page: Page, options: DurationOptions, report: DurationReport) -> None:
    if report.baseline.frame["rate"].isna().all():
        page.callout("Too few absences have ended to draw the rate of return. Widen the selection.")
        return
    page.heading(words.baseline_sentence(report))
    page.chart(figures.baseline_figure(report.baseline), key="baseline")
    page.notes(
        "A higher line means a quicker return. The lines are for a worker with average characteristics and "
        "no tendency of their own to long or short absences. Each stops where few returns remain.",
        "Absences are numbered from the start of the data, so what is called a first may be a later one.",
        "Every line has the same mix of diagnoses." if report.diagnoses == Diagnoses.LIKE_WITH_LIKE else "",
    )
    page.table(report.baseline)


def compare_models(page: Page, options: DurationOptions, report: DurationReport) -> None:
    everything = page.report(fit_durations, replace(options, models=tuple(MODELS)), describe, heavy=True)
    if verdict := words.dominance_sentences(everything):
        page.heading(verdict[0])
        page.notes(*verdict[1:], words.heterogeneity_sentence(everything))
        page.table(everything.agreement)
        page.notes(
            "%RB (relative bias): how far a model's hazard ratio is from the CFM's, in per cent. "
            "%RW (relative width): how much wider (+) or narrower (−) its 95% interval is."
        )
    page.table(everything.models)
    page.notes(*(note for note in everything.notes if note not in report.notes))


def interval_width(page: Page, options: DurationOptions, report: DurationReport) -> None:
    check = page.report(check_intervals, replace(options, models=()), describe_intervals, heavy=True)
    verdict, *detail = words_checks.intervals_sentences(check)
    page.heading(verdict)
    page.notes("The CFPM takes the rate of return to be constant within each interval of time.", *detail)
    page.chart(figures.intervals_figure(check), key="intervals")
    page.table(check.settings)
    settings = list(check.events)
    setting = st.selectbox(
        "Show the returns in each interval for", settings, settings.index(check.chosen), width=320
    )
    page.table(check.events[setting])


def early_and_late(page: Page, options: DurationOptions, report: DurationReport) -> None:
    check = page.report(check_hazards, replace(options, models=()), describe_proportionality, heavy=True)
    verdict, *detail = words_checks.proportionality_sentences(check)
    page.heading(verdict)
    page.notes(
        " ".join(
            ["The models assume proportional hazards: one hazard ratio from first day to last.", *detail]
        )
    )
    if check.ratios.frame["early_hr"].notna().any():
        page.chart(figures.proportionality_figure(check), key="proportionality")
    page.table(check.ratios)


VIEWS = (
    View("ratios", "Who returns more slowly", hazard_ratios),
    View("order", "By episode order", episode_order),
    View("models", "Compare the models", compare_models),
    View("intervals", "Check: interval width", interval_width),
    View("proportionality", "Check: early and late", early_and_late),
)
