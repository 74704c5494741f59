"""The unknown-history models as a report of tables."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sabs_core.features.regression.small_groups import rounded
from sabs_core.features.regression.words import ratio_texts
from sabs_core.features.unknown_history.analysis import HistoryResult
from sabs_core.features.unknown_history.options import PRIOR_YEARS, LeftOut
from sabs_core.present.audience import Count, Guarded
from sabs_core.present.table import Column, Table, count_column

MODEL_TITLES = {
    "shfmi.gt": "History imputed, gap time (SHFMI.GT)",
    "shfmi.cp": "History imputed, running time (SHFMI.CP)",
    "shfm": "History ignored (shared frailty)",
}

_TITLE = "Hazard ratios of a new absence"
_GROUP = (Column("label", "Characteristic"), Column("group", "Group"))
_ABSENT = Column("workers_absent", "Workers ever absent", ",.0f", count=True, on_screen=False)
_SIZES = (count_column("workers", "Workers"), count_column("episodes", "Absences", (_ABSENT.name,)), _ABSENT)
_RATIO = "#.4g"  # a limit can be vast


@dataclass(frozen=True)
class Imputed:
    """What was filled in for the workers with an unknown history."""

    prior_years: float
    episodes: float
    """This and the last are means."""
    nu: float


@dataclass(frozen=True)
class HistoryReport:
    lead: str
    """The model that sentences quote."""
    ratios: Table
    comparison: Table
    missing_information: Table
    estimates: Table
    fits: Table
    imputation_model: Table | None
    imputed_counts: Table
    imputed: Guarded[Imputed]
    unknown: Count
    known: Count
    episodes: Count
    left_out: dict[LeftOut, Count]
    is_rounded: bool
    unconverged: tuple[str, ...]
    notes: tuple[str, ...]


def describe(result: HistoryResult) -> HistoryReport:
    unknown, known, episodes = result.unknown, result.workers - result.unknown, result.episodes
    if result.is_rounded:
        sizes = {name: rounded(result.levels[name]) for name in ("workers", "workers_absent", "episodes")}
        result = replace(result, levels=result.levels.assign(**sizes))
        episodes = rounded(episodes)
    return HistoryReport(
        lead=result.names[0],
        ratios=ratios_table(result),
        comparison=comparison_table(result),
        missing_information=missing_information_table(result),
        estimates=estimates_table(result),
        fits=fits_table(result),
        imputation_model=imputation_model_table(result),
        imputed_counts=imputed_counts_table(result),
        imputed=Guarded(Imputed(result.mean_prior_years, result.mean_imputed, result.nu), unknown),
        unknown=Count(unknown),
        known=Count(known),
        episodes=Count(episodes),
        left_out={why: Count(count) for why, count in result.left_out.items()},
        is_rounded=result.is_rounded,
        unconverged=result.unconverged,
        notes=result.notes,
    )


def _in_plain_words(hr: float, lower: float, upper: float) -> str:
    if np.isnan(hr):
        return "Cannot be estimated"
    if lower <= 1 <= upper:
        return "No clear difference"
    return "Absent more often" if hr > 1 else "Absent less often"


def _of_group(name: str, label: str, spec: str | None = None, on_screen: bool = True) -> Column:
    """A figure that is hidden when few of its group were ever absent."""
    return Column(name, label, spec, describes=_ABSENT.name, on_screen=on_screen)


def _levels(result: HistoryResult) -> pd.DataFrame:
    levels = result.levels
    per_decade = f"Each {PRIOR_YEARS} years"
    return levels.assign(
        label=levels["covariate"].map(result.labels), group=levels["level"].fillna(per_decade)
    )


def _with_levels(rows: pd.DataFrame, result: HistoryResult) -> pd.DataFrame:
    levels = _levels(result).dropna(subset="term")
    return rows.merge(levels[["term", *levels.columns.difference(rows.columns)]], how="left", on="term")


def ratios_table(result: HistoryResult) -> Table:
    """One row a model and term: for scripts, and the source of the chart and the sentences."""
    frame = _with_levels(result.ratios, result)
    frame["converged"] = ~frame["model"].isin(result.unconverged)
    columns = (
        Column("model", "Model"),
        Column("term", "Term"),
        _of_group("hr", "Hazard ratio", _RATIO),
        _of_group("lower", "Lower 95%", _RATIO),
        _of_group("upper", "Upper 95%", _RATIO),
        Column("reference", "Against"),
        *_SIZES,
        _of_group("fmi", "Missing information", ".1%"),
        _of_group("df", "Degrees of freedom", ",.0f", on_screen=False),
        _of_group("coef", "Log hazard ratio", ".4f", on_screen=False),
        _of_group("se", "Standard error", ".4f", on_screen=False),
        _of_group("se_fixed_theta", "Standard error with θ fixed", ".4f", on_screen=False),
        _of_group("p_value", "p", ".4f", on_screen=False),
        Column("converged", "Converged", on_screen=False),
    )
    return Table(_TITLE, frame, columns, sums=(("model", "covariate"),))


def comparison_table(result: HistoryResult) -> Table:
    """A row for each group, references included, and a column for each model."""
    frame = _levels(result)
    is_reference = frame["term"].isna().to_numpy()
    shown, for_download = [], []
    for name in result.names:
        own = result.ratios[result.ratios["model"] == name].set_index("term").reindex(frame["term"])
        frame[name] = np.where(is_reference, "1 (reference)", np.array(ratio_texts(own), dtype=object))
        shown.append(_of_group(name, MODEL_TITLES[name]))
        for part, label in (("hr", "hazard ratio"), ("lower", "lower 95%"), ("upper", "upper 95%")):
            frame[f"{name}_{part}"] = own[part].to_numpy()
            for_download.append(
                _of_group(f"{name}_{part}", f"{name.upper()} {label}", ".3f", on_screen=False)
            )
    lead = (frame[f"{result.names[0]}_{part}"] for part in ("hr", "lower", "upper"))
    frame["meaning"] = np.where(is_reference, "Reference", list(map(_in_plain_words, *lead)))
    columns = (*_GROUP, *_SIZES, *shown, _of_group("meaning", "In plain words"), *for_download)
    return Table(_TITLE, frame, columns, sums=(("covariate",),))


def missing_information_table(result: HistoryResult) -> Table:
    frame = _with_levels(result.ratios, result).assign(model=result.ratios["model"].str.upper())
    frame = frame[frame["fmi"] > 0]
    columns = (
        Column("model", "Model"),
        *_GROUP,
        _of_group("hr", "Pooled hazard ratio", _RATIO),
        _of_group("min", "Lowest in one imputation", _RATIO),
        _of_group("max", "Highest in one imputation", _RATIO),
        _of_group("fmi", "Missing information", ".1%"),
        _of_group("df", "Degrees of freedom", ",.0f"),
        _ABSENT,
    )
    return Table("How much the imputations disagree", frame, columns, sums=(("model", "covariate"),))


def estimates_table(result: HistoryResult) -> Table:
    frame = _with_levels(result.estimates, result)
    columns = (
        Column("model", "Model"),
        Column("imputation", "Imputation", "d"),
        Column("term", "Term"),
        _of_group("coef", "Log hazard ratio", ".4f"),
        _of_group("se", "Standard error", ".4f"),
        _of_group("se_fixed_theta", "Standard error with θ fixed", ".4f"),
        _ABSENT,
    )
    return Table(
        "Estimates from each imputation", frame, columns, sums=(("model", "imputation", "covariate"),)
    )


def fits_table(result: HistoryResult) -> Table:
    columns = (
        Column("model", "Code", on_screen=False),
        Column("title", "Model"),
        Column("imputation", "Imputation", "d"),
        Column("theta", "Frailty variance (θ)", ".3f"),
        Column("loglik", "Log-likelihood", ",.1f", on_screen=False),
        Column("aic", "AIC", ",.1f"),
        Column("strata", "Strata", ",d"),
        Column("thin_strata", "Too thin to count", ",d"),
        count_column("lone_events", "Absences with no comparison"),
        Column("converged", "Converged"),
    )
    frame = result.fits.assign(title=result.fits["model"].map(MODEL_TITLES))
    if result.is_rounded:
        frame[["strata", "thin_strata"]] = np.nan  # they tell of the worker with most absences
    return Table("Each fit", frame, columns)


def imputation_model_table(result: HistoryResult) -> Table | None:
    if result.imputation_model is None:
        return None
    frame = _with_levels(result.imputation_model, result)
    frame["label"] = frame["label"].fillna(
        frame["term"].map({"intercept": "Baseline", "log_nu": "Dispersion"})
    )
    frame["group"] = frame["group"].fillna(frame["term"].map({"intercept": "Intercept", "log_nu": "log ν"}))
    columns = (
        Column("term", "Term", on_screen=False),
        *_GROUP,
        _of_group("coef", "Coefficient", "z.3f"),
        _of_group("se", "Standard error", ".3f"),
        _of_group("z", "z", "z.1f"),
        _of_group("p", "p", ".4f", on_screen=False),
        _ABSENT,
    )
    return Table("The imputation model (COM-Poisson regression)", frame, columns, sums=(("covariate",),))


def imputed_counts_table(result: HistoryResult) -> Table:
    ranges = result.imputed_counts.groupby(["low", "high"], dropna=False)["workers"]
    frame = ranges.agg(workers="mean", fewest="min", most="max").reset_index()
    frame["earlier_episodes"] = [
        f"{low} or more" if np.isnan(high) else f"{low}" if low == high else f"{low}–{high:.0f}"
        for low, high in zip(frame["low"], frame["high"], strict=True)
    ]
    columns = (
        Column("earlier_episodes", "Earlier absences"),
        count_column("workers", "Workers, on average"),
        count_column("fewest", "Fewest in one imputation", reveals=("workers",)),
        count_column("most", "Most in one imputation", reveals=("workers",)),
    )
    return Table("Imputed numbers of earlier absences", frame, columns, sums=((),))


def imputed_workers_table(workers: pd.DataFrame) -> Table:
    imputed = [name for name in workers.columns if name.startswith("imputed_")]
    columns = (
        Column("worker", "Worker (pseudonym)"),
        Column("prior_days", "Days employed before the data", ",d"),
        Column("days_followed", "Days at risk since", ",d"),
        Column("episodes", "Absences seen", ",d"),
        *(Column(name, f"Imputation {number}", ",d") for number, name in enumerate(imputed, start=1)),
    )
    return Table("Earlier absences imputed to each worker", workers, columns, personal=True)


def timelines_table(stretches: pd.DataFrame) -> Table:
    return Table(
        "Timelines", stretches, tuple(Column(name, name) for name in stretches.columns), personal=True
    )
