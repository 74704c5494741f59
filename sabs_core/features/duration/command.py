"""`sabs fit`."""

from typing import Annotated, Literal

import typer

from sabs_core.cli.common import Invocation, analysis_command, comma_separated, say
from sabs_core.errors import InputError
from sabs_core.features.duration import words, words_checks
from sabs_core.features.duration.analysis import fit_durations
from sabs_core.features.duration.analysis_checks import check_hazards, check_intervals
from sabs_core.features.duration.options import (
    AS_PUBLISHED,
    YARDSTICK,
    Diagnoses,
    DurationOptions,
    parse_cuts,
)
from sabs_core.features.duration.tables import describe
from sabs_core.features.duration.tables_checks import describe_intervals, describe_proportionality
from sabs_core.features.regression.command import field_and_level
from sabs_core.features.regression.words import small_groups_note
from sabs_core.survival.duration.fitting import MODELS, Method

Show = Literal["ratios", "models", "agreement", "baseline", "intervals", "events", "proportionality"]

_TABLES = {"ratios": "estimates", "models": "models", "agreement": "agreement", "baseline": "baseline"}


@analysis_command
def fit(
    run: Invocation,
    models: Annotated[str, typer.Option(help=f"Any of {','.join(MODELS)}; or all.")] = "cfpm,cfm",
    covariates: Annotated[
        str | None,
        typer.Option(help="Fields or kept columns, as sex,age. Default: sex, age, sector, region."),
    ] = None,
    numeric: Annotated[str | None, typer.Option(help="Covariates to use as numbers, not levels.")] = None,
    reference: Annotated[
        list[str] | None, typer.Option(metavar="FIELD=LEVEL", help="The level to compare with. Repeatable.")
    ] = None,
    age_bands: Annotated[
        str | None, typer.Option(help="As 16-29,30-49,50+ or 30,50. Default: the paper's.")
    ] = None,
    max_order: Annotated[int, typer.Option(help="Later episodes share this one's baseline hazard.")] = 5,
    ties: Annotated[Literal["efron", "breslow"], typer.Option(help="For the Cox models.")] = "efron",
    theta: Annotated[float | None, typer.Option(help="Hold the frailty variance at this value.")] = None,
    cuts: Annotated[
        str | None, typer.Option(help="The Poisson models' intervals: auto, a width (30) or days (7,30,90).")
    ] = None,
    last_day: Annotated[
        float | None, typer.Option(help="Their share of the day of return at risk. Default: 0.5.")
    ] = None,
    as_published: Annotated[bool, typer.Option("--as-published", help="--cuts 90 --last-day 1.")] = False,
    like_with_like: Annotated[
        bool, typer.Option("--like-with-like", help="Compare within chapters of diagnoses, as the page does.")
    ] = False,
    show: Annotated[Show, typer.Option(help="Which table to print.")] = "ratios",
) -> None:
    """Who returns to work more slowly. A hazard ratio below 1 means longer absences."""
    if as_published and (cuts is not None or last_day is not None):
        raise InputError("--as-published sets --cuts and --last-day. Give it or them, not both.")
    intervals = AS_PUBLISHED if as_published else Method(cuts=parse_cuts(cuts or "auto"), last_day=last_day)
    names = tuple(MODELS) if models.strip().lower() == "all" else comma_separated(models)
    options = DurationOptions(
        models=(*names, YARDSTICK) if show == "agreement" else names,
        covariates=None if covariates is None else comma_separated(covariates),
        numeric=comma_separated(numeric),
        reference=tuple(map(field_and_level, reference or ())),
        age_bands=comma_separated(age_bands),
        max_order=max_order,
        method=Method(ties, theta, intervals.cuts, intervals.last_day),
        like_with_like=like_with_like,
        audience=run.audience,
    )
    say(small_groups_note(run.audience.below))
    if show == "proportionality":
        hazards = run.report(check_hazards, options, describe_proportionality)
        say(*words_checks.proportionality_sentences(hazards))
        run.print(hazards.ratios)
    elif show in ("intervals", "events"):
        check = run.report(check_intervals, options, describe_intervals)
        say(*words_checks.intervals_sentences(check))
        run.print(check.events[check.chosen] if show == "events" else check.settings)
    else:
        report = run.report(fit_durations, options, describe)
        say(*words.headline(report))
        if report.diagnoses == Diagnoses.MIXED:
            say("Add --like-with-like to compare absences within chapters of diagnoses.")
        say(words.heterogeneity_sentence(report), *words.dominance_sentences(report))
        say(words.scope_sentence(report), words.approximation_sentence(report), *report.notes)
        run.print(getattr(report, _TABLES[show]))
