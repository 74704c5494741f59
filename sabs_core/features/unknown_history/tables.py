"""The unknown-history models as reports and tables."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from sabs_core.features.regression import tables as shared
from sabs_core.features.regression.options import Terms
from sabs_core.features.unknown_history.analysis import HistoryResult
from sabs_core.features.unknown_history.options import IGNORES_HISTORY, MODELS, Imputed, LeftOut
from sabs_core.language import labelled, msg
from sabs_core.present.audience import Count, Guarded
from sabs_core.present.table import Column, Table, count_column, messages_column

_GROUP = (Column("label", shared.CHARACTERISTIC), Column("group", shared.GROUP))
_ABSENT = Column("workers_absent", msg("Workers ever absent"), ",.0f", count=True, on_screen=False)
_SIZES = (
    count_column("workers", msg("Workers")),
    count_column("episodes", msg("Absences"), (_ABSENT.name,)),
    _ABSENT,
)
_IMPUTATION = Column("imputation", msg("Imputation"), "d")
_of_group = partial(Column, describes=_ABSENT.name)
_FMI = _of_group("fmi", msg("Missing information"), ".1%")
_DF = partial(_of_group, "df", msg("Degrees of freedom"), ",.0f")


@dataclass(frozen=True)
class HistoryReport:
    terms: Terms
    ratios: Table
    unknown: Count
    known: Count
    episodes: Count
    left_out: dict[LeftOut, Count]


@dataclass(frozen=True)
class ImputationReport:
    imputed: Guarded[Imputed]
    counts: Table
    model: Table | None


def describe(result: HistoryResult) -> HistoryReport:
    frame = shared.with_groups(result.ratios, result.groups, MODELS)
    frame["converged"] = ~frame["model"].isin(result.terms.unconverged)
    columns = (
        *_SIZES,
        _FMI,
        _DF(on_screen=False),
        *shared.coefficient_columns(_ABSENT.name),
        _of_group("p_value", "p", ".4f", on_screen=False),
        Column("converged", shared.CONVERGED.label, on_screen=False),
    )
    title = msg("Each model's hazard ratios of a new absence")
    ratios = shared.ratios_table(title, frame, _ABSENT.name, *columns)
    sizes = Count(result.unknown), Count(result.workers - result.unknown), Count(result.episodes)
    return HistoryReport(result.terms, ratios, *sizes, {why: Count(n) for why, n in result.left_out.items()})


def comparison_table(result: HistoryResult) -> Table:
    """A row for each group, references included, and a column for each model."""
    frame, ratios = shared.side_by_side(result.ratios, result.groups, result.terms.models, _ABSENT.name)
    frame["meaning"] = shared.in_plain_words(
        shared.by_group(result.ratios, result.groups, result.terms.lead),
        lambda row: msg("Absent more often") if row["hr"] > 1 else msg("Absent less often"),
    )
    columns = (*_GROUP, *_SIZES, *ratios, _of_group("meaning", msg("In plain words")))
    return Table(msg("Hazard ratios of a new absence (95% interval)"), frame, columns, sums=(("covariate",),))


def missing_information_table(result: HistoryResult) -> Table:
    frame = shared.with_groups(result.ratios[result.ratios["fmi"] > 0], result.groups, MODELS)
    columns = (
        shared.MODEL,
        *_GROUP,
        _of_group("hr", msg("Pooled hazard ratio"), shared.RATIO_FORMAT),
        _of_group("min", msg("Lowest in one imputation"), shared.RATIO_FORMAT),
        _of_group("max", msg("Highest in one imputation"), shared.RATIO_FORMAT),
        _FMI,
        _DF(),
        _ABSENT,
    )
    return Table(msg("How much the imputations disagree"), frame, columns, sums=(("model", "covariate"),))


def estimates_table(result: HistoryResult) -> Table:
    frame = shared.with_groups(result.estimates, result.groups, MODELS)
    coefficients = shared.coefficient_columns(_ABSENT.name, on_screen=True)
    columns = (shared.MODEL, _IMPUTATION, shared.TERM, *coefficients, _ABSENT)
    sums = (("model", "imputation", "covariate"),)
    return Table(msg("Estimates from each imputation"), frame, columns, sums)


def fits_table(result: HistoryResult) -> Table:
    keys = result.fits["model"]
    codes = [msg("shared frailty") if key == IGNORES_HISTORY else key.upper() for key in keys]
    titles = (msg("{model} ({code})", model=MODELS[k], code=c) for k, c in zip(keys, codes, strict=True))
    frame = result.fits.assign(model=shared.coded(keys, codes), title=messages_column(titles))
    if result.terms.is_rounded:
        frame[["strata", "thin_strata"]] = np.nan  # they tell of the worker with most absences
    columns = (
        Column("model", msg("Code"), on_screen=False),
        Column("title", shared.MODEL.label),
        _IMPUTATION,
        Column("theta", msg("Frailty variance (θ)"), ".3f"),
        Column("loglik", msg("Log-likelihood"), ",.1f", on_screen=False),
        Column("aic", msg("AIC"), ",.1f"),
        Column("strata", msg("Strata"), ",d"),
        Column("thin_strata", msg("Too thin to count"), ",d"),
        count_column("lone_events", msg("Absences with no comparison")),
        shared.CONVERGED,
    )
    return Table(msg("Each fit"), frame, columns)


def describe_imputation(result: HistoryResult) -> ImputationReport:
    frame = result.imputed_counts.copy()
    frame["earlier_episodes"] = messages_column(
        msg("{n} or more", n=low) if np.isnan(high) else f"{low}" if low == high else f"{low}–{high:.0f}"
        for low, high in zip(frame["low"], frame["high"], strict=True)
    )
    columns = (
        Column("earlier_episodes", msg("Earlier absences")),
        count_column("workers", msg("Workers, on average")),
        count_column("fewest", msg("Fewest in one imputation"), reveals=("workers",)),
        count_column("most", msg("Most in one imputation"), reveals=("workers",)),
    )
    counts = Table(msg("Imputed numbers of earlier absences"), frame, columns, sums=((),))
    model = None if result.imputation_model is None else _model_table(result.imputation_model, result.groups)
    return ImputationReport(Guarded(result.imputed, result.unknown), counts, model)


def _model_table(coefficients: pd.DataFrame, groups: pd.DataFrame) -> Table:
    own = [("intercept", msg("Baseline"), msg("Intercept")), ("log_nu", msg("Dispersion"), msg("log ν"))]
    named = pd.concat([groups, pd.DataFrame(own, columns=["term", "label", "group"], dtype=object)])
    frame = coefficients.merge(named, how="left", on="term")
    frame["term"] = shared.coded(frame["term"], map(labelled, frame["label"], frame["group"]))
    columns = (
        Column("term", shared.TERM.label, on_screen=False),
        *_GROUP,
        _of_group("coef", msg("Coefficient"), "z.3f"),
        _of_group("se", msg("Standard error"), ".3f"),
        _of_group("z", "z", "z.1f"),
        _of_group("p", "p", ".4f", on_screen=False),
        _ABSENT,
    )
    return Table(msg("The imputation model (COM-Poisson regression)"), frame, columns, sums=(("covariate",),))


def imputed_workers_table(workers: pd.DataFrame) -> Table:
    imputed = [name for name in workers.columns if name.startswith("imputed_")]
    columns = (
        Column("worker", msg("Worker (pseudonym)")),
        Column("prior_days", msg("Days employed before the data"), ",d"),
        Column("days_followed", msg("Days at risk since"), ",d"),
        Column("episodes", msg("Absences seen"), ",d"),
        *(Column(name, msg("Imputation {n}", n=n), ",d") for n, name in enumerate(imputed, start=1)),
    )
    return Table(msg("Earlier absences imputed to each worker"), workers, columns, personal=True)


def timelines_table(stretches: pd.DataFrame) -> Table:
    """For its chart alone."""
    return Table("", stretches, (), personal=True)
