"""What Unknown history says."""

from collections.abc import Iterator
from functools import partial

from sabs_core.errors import InputError
from sabs_core.features.regression.document import MODEL_DETAILS, answer, fitted, more_options
from sabs_core.features.regression.figures import forest
from sabs_core.features.regression.words import lead_sentence
from sabs_core.features.unknown_history import figures, tables, words
from sabs_core.features.unknown_history.analysis import (
    compare_histories,
    imputed_workers,
    require_workers_file,
    sample_timelines,
)
from sabs_core.features.unknown_history.options import MODELS, HistoryOptions
from sabs_core.language import msg
from sabs_core.present import blocks as b
from sabs_core.present.document import Document, Request, Section
from sabs_core.present.style import BLUE, GREY, ORANGE
from sabs_core.registry.health.finding import AffectedMeasure

_COLOURS = dict(zip(MODELS, (BLUE, ORANGE, GREY), strict=True))
_SLOW_FROM = 30_000  # episodes

# Asking for the rows changes no fit.
_fitted = partial(fitted, each_worker=False)


def _lead(request: Request[HistoryOptions]) -> Iterator[b.Block]:
    require_workers_file(request.registry)
    if request.options.each_worker and request.medium == "terminal":
        if request.audience.below:
            raise InputError("--hide-below cannot protect a row for each worker. Use --show imputed-counts.")
        yield from _each_worker(request)
        return
    yield b.Controls("covariates")
    yield more_options(request, "imputations", "seed", "max_previous", "age_bands", "frailty")
    fit = partial(_fitted, request, compare_histories, tables.describe)
    yield from answer(request, fit, words.headline, next(iter(MODELS)), _SLOW_FROM)


def _hazard_ratios(request: Request[HistoryOptions]) -> Iterator[b.Block]:
    report = _fitted(request, compare_histories, tables.describe)
    by_group = _fitted(request, compare_histories, tables.comparison_table)
    yield from forest(by_group, _COLOURS, msg("Absent less often"), msg("Absent more often"))
    yield b.Rows(by_group, is_shown=len(by_group.frame) > 0)
    yield b.Rows(report.ratios, "ratios", is_shown=False)
    yield b.Notes(*words.scope_sentences(report), *report.terms.notes)
    yield b.Details(MODEL_DETAILS, [b.Notes(lead_sentence(report.terms), *report.terms.model_notes)])


def _histories(request: Request[HistoryOptions]) -> Iterator[b.Block]:
    # Individuals never go into a file, which is handed round.
    shows_individuals = request.medium == "screen" and request.is_editor
    if shows_individuals:
        timelines = _fitted(request, sample_timelines, tables.timelines_table)
        workers = timelines.frame["line"].max()
        yield b.Heading(msg("What the data can and cannot see, for {n} workers picked at random", n=workers))
        yield b.Chart(figures.timelines_chart(timelines), msg("Each worker's time employed, and absences"))
    elif request.medium == "screen":
        yield b.Caution(msg("Only editors can see individual workers' timelines."), tone="info")
    report = _fitted(request, compare_histories, tables.describe_imputation)
    if report.model is None or (imputed := report.imputed.value) is None:
        yield b.Notes(msg("Nothing was imputed."))
        yield b.Rows(report.counts, "imputed-counts", is_shown=False)
        return
    yield b.Heading(msg("Filling in the unknown histories"))
    yield b.Text(words.imputed_sentence(imputed))
    yield b.Chart(figures.imputed_counts_chart(report.counts), msg("Bar chart of the table below"))
    yield b.Rows(report.counts, "imputed-counts", has_heading=False)
    dispersion = b.Notes(*words.dispersion_sentences(imputed, report.model))
    yield b.Details(MODEL_DETAILS, [b.Rows(report.model, "imputation-model"), dispersion])
    if shows_individuals:
        yield b.Controls("each_worker")
        if request.options.each_worker:
            yield from _each_worker(request)


def _each_worker(request: Request[HistoryOptions]) -> Iterator[b.Block]:
    yield b.Rows(fitted(request, imputed_workers, tables.imputed_workers_table), "imputed")
    yield b.Notes(msg("These are random draws. They say nothing about what happened to any one person."))


def _fits(request: Request[HistoryOptions]) -> Iterator[b.Block]:
    table = partial(_fitted, request, compare_histories)
    missing = table(tables.missing_information_table)
    yield b.Heading(*words.steadiness_sentences(missing, request.options.imputations))
    yield b.Rows(missing, is_shown=len(missing.frame) > 0)
    yield b.Rows(table(tables.fits_table), "fits")
    yield b.Notes(words.STRATA_AND_AIC)
    estimates = table(tables.estimates_table)
    yield b.Details(estimates.title, [b.Rows(estimates, "estimates", has_heading=False)])


DOCUMENT = Document(
    "unknown_history",
    HistoryOptions,
    _lead,
    words.HOW_TO_READ,
    rests_on=(AffectedMeasure.REPEATS,),
    tables=("imputed",),
    sections=(
        Section("ratios", msg("Who is absent more often"), _hazard_ratios, ("ratios",)),
        Section(
            "histories", msg("The unknown histories"), _histories, ("imputed-counts", "imputation-model")
        ),
        Section("imputations", msg("Check: each imputation"), _fits, ("fits", "estimates"), is_printed=False),
    ),
    more_parameters=("against_*",),
)
