"""What Duration says."""

from collections.abc import Iterator
from functools import partial

from sabs_core.features.duration import figures, tables, words
from sabs_core.features.duration.analysis import fit_durations
from sabs_core.features.duration.analysis_checks import check_hazards, check_intervals
from sabs_core.features.duration.analysis_sample import mixes_chapters, require_lengths
from sabs_core.features.duration.options import YARDSTICK, DurationOptions
from sabs_core.features.regression.document import MODEL_DETAILS, answer, fitted, more_options
from sabs_core.features.regression.figures import forest
from sabs_core.features.regression.words import convergence_warning
from sabs_core.language import msg
from sabs_core.present import blocks as b
from sabs_core.present.document import Document, Request, Section
from sabs_core.present.style import GREEN, MODEL_COLOURS, PURPLE
from sabs_core.registry.health.finding import AffectedMeasure
from sabs_core.survival.duration.fitting import MODELS

_SIDES = msg("Slower return, longer absences"), msg("Faster return, shorter absences")
_FOLDED = ("age_bands", "max_order", "numeric", "cuts", "last_day", "ties", "as_published", "all_models")
_SLOW_FROM = 1_000_000  # episodes
_slow_check = partial(Section, is_printed=False)


def _lead(request: Request[DurationOptions]) -> Iterator[b.Block]:
    require_lengths(request.registry)
    is_mixed = mixes_chapters(request.selection, request.options.covariates or ())
    yield b.Controls("covariates", *(["like_with_like"] if is_mixed else []))
    yield more_options(request, *_FOLDED)
    fit = partial(fitted, request, fit_durations, tables.describe)
    yield from answer(request, fit, words.headline, YARDSTICK, _SLOW_FROM)


def _hazard_ratios(request: Request[DurationOptions]) -> Iterator[b.Block]:
    report = fitted(request, fit_durations, tables.describe)
    by_group = fitted(request, fit_durations, tables.hazard_ratios_table)
    yield from forest(by_group, MODEL_COLOURS, *_SIDES)
    yield b.Rows(by_group, is_shown=len(by_group.frame) > 0)
    yield b.Rows(report.estimates, "ratios", is_shown=False)
    yield b.Text(words.heterogeneity_sentence(report))
    yield b.Notes(words.scope_sentence(report), *report.terms.notes)
    yield b.Details(MODEL_DETAILS, [b.Notes(*words.model_details(report)), b.Rows(report.models, "models")])


def _episode_order(request: Request[DurationOptions]) -> Iterator[b.Block]:
    report = fitted(request, fit_durations, tables.describe)
    if has_rates := bool(report.rates.frame["rate"].notna().any()):
        yield b.Heading(words.baseline_sentence(report))
        yield b.Chart(figures.baseline_chart(report.rates), msg("The rate of return, by day and by absence"))
        yield b.Notes(*words.baseline_notes(report))
    else:
        few = msg("Too few absences have ended to draw the rate of return. Widen the selection.")
        yield b.Caution(few, tone="info")
    yield b.Rows(report.rates, "baseline", is_shown=has_rates and request.medium == "screen")


def _compare_models(request: Request[DurationOptions]) -> Iterator[b.Block]:
    models = request.options.models if request.medium == "terminal" else tuple(MODELS)
    report = fitted(request, fit_durations, tables.describe, models=models)
    verdict = words.dominance_sentences(report)
    yield b.Heading(*verdict[:1])
    yield b.Caution(convergence_warning(report.terms) if models != request.options.models else "")
    yield b.Notes(*verdict[1:], words.heterogeneity_sentence(report), words.theta_sentence(report))
    agreement = fitted(request, fit_durations, tables.agreement_table, models=models)
    yield b.Rows(agreement, "agreement", is_shown=bool(verdict))
    yield b.Notes(words.RELATIVE_DIFFERENCES if verdict else "")
    yield b.Rows(report.models)
    yield b.Notes(*report.terms.model_notes)


def _interval_width(request: Request[DurationOptions]) -> Iterator[b.Block]:
    check = fitted(request, check_intervals, tables.describe_intervals, models=())
    verdict, *detail = words.intervals_sentences(check)
    yield b.Heading(verdict)
    yield b.Notes(*detail)
    yield b.Chart(figures.intervals_chart(check), msg("The largest difference under each choice"))
    yield b.Rows(check.settings, "intervals")
    yield b.Rows(check.events[check.chosen], "events", is_shown=request.medium != "screen")
    yield b.Slot("events", (check,))


def _early_and_late(request: Request[DurationOptions]) -> Iterator[b.Block]:
    check = fitted(request, check_hazards, tables.describe_proportionality, models=())
    verdict, *detail = words.proportionality_sentences(check)
    yield b.Heading(verdict)
    yield b.Notes(msg("The models assume proportional hazards: one ratio from first day to last."), *detail)
    yield from forest(check.ratios, {"early": GREEN, "late": PURPLE}, *_SIDES)
    yield b.Rows(check.ratios, "proportionality")


DOCUMENT = Document(
    "duration",
    DurationOptions,
    _lead,
    words.HOW_TO_READ,
    rests_on=(AffectedMeasure.LENGTHS,),
    sections=(
        Section("ratios", msg("Who returns more slowly"), _hazard_ratios, ("ratios", "models")),
        Section("order", msg("By episode order"), _episode_order, ("baseline",)),
        _slow_check("models", msg("Compare the models"), _compare_models, ("agreement",)),
        _slow_check("intervals", msg("Check: interval width"), _interval_width, ("intervals", "events")),
        _slow_check("proportionality", msg("Check: early and late"), _early_and_late, ("proportionality",)),
    ),
    more_parameters=("against_*",),
)
