"""`sabs history`."""

from typing import Annotated, Literal

import typer

from sabs_core.cli.common import Invocation, analysis_command, comma_separated, say
from sabs_core.errors import EmptySelectionError, InputError
from sabs_core.features.regression.command import field_and_level
from sabs_core.features.regression.words import small_groups_note
from sabs_core.features.unknown_history import tables, words
from sabs_core.features.unknown_history.analysis import compare_histories, imputed_workers
from sabs_core.features.unknown_history.analysis_cohort import require_workers_file
from sabs_core.features.unknown_history.options import MODELS, HistoryOptions
from sabs_core.registry.journal import record

Show = Literal["ratios", "fits", "estimates", "imputation-model", "imputed-counts", "imputed"]


@analysis_command
def history(
    run: Invocation,
    models: Annotated[str, typer.Option(help="shfm is the one that ignores history.")] = ",".join(MODELS),
    covariates: Annotated[
        str | None, typer.Option(help="Fields of the workers file, as sex,age. Default: sex, age, sector.")
    ] = None,
    reference: Annotated[
        list[str] | None, typer.Option(metavar="FIELD=LEVEL", help="The level to compare with. Repeatable.")
    ] = None,
    age_bands: Annotated[
        str | None, typer.Option(help="At the start of follow-up, as 16-29,30-49,50+.")
    ] = None,
    frailty: Annotated[bool, typer.Option(help="Give the two imputed models a gamma frailty.")] = True,
    imputations: Annotated[int, typer.Option(help="How many times to impute the unknown histories.")] = 5,
    seed: Annotated[int, typer.Option(help="The same seed gives the same imputations.")] = 1,
    max_previous: Annotated[
        int | None, typer.Option(help="Workers with this many previous episodes or more share a stratum.")
    ] = None,
    show: Annotated[Show, typer.Option(help="Which table to print; imputed has a row a worker.")] = "ratios",
) -> None:
    """Who is absent more often, allowing for unknown earlier absences. Above 1 means more often."""
    require_workers_file(run.registry)
    options = HistoryOptions(
        models=MODELS if models.strip().lower() == "all" else comma_separated(models),
        covariates=None if covariates is None else comma_separated(covariates),
        reference=tuple(map(field_and_level, reference or ())),
        age_bands=comma_separated(age_bands),
        frailty=frailty,
        imputations=imputations,
        seed=seed,
        max_previous=max_previous,
        audience=run.audience,
    )
    if show == "imputed":
        if run.hide_below:
            raise InputError("--hide-below cannot protect a row for each worker. Use --show imputed-counts.")
        workers = run.report(imputed_workers, options, tables.imputed_workers_table)
        record(run.home, "export", f"sabs history; {run.selection.describe()}; version {run.registry.number}")
        run.print(workers)
        return
    report = run.report(compare_histories, options, tables.describe)
    if (table := getattr(report, show.replace("-", "_"))) is None:
        raise EmptySelectionError(f"{words.unknown_sentence(report)} Nothing was imputed.")
    say(*words.headline(report), words.convergence_warning(report), *words.scope_sentences(report))
    say(small_groups_note(run.audience.below), *report.notes)
    run.print(table)
