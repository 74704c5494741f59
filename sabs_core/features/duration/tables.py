"""The duration models as a report of tables."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from sabs_core.features.duration.analysis import DurationResult
from sabs_core.features.duration.options import YARDSTICK, Diagnoses
from sabs_core.features.duration.words_cells import in_plain_words, order_name, p_text
from sabs_core.features.regression.small_groups import rounded
from sabs_core.features.regression.words import ratio_texts
from sabs_core.present.audience import Count, Guarded
from sabs_core.present.table import Column, Table, count_column
from sabs_core.survival.duration.fitting import MODELS
from sabs_core.survival.duration.heterogeneity import Verdict

PER_UNIT = "Each extra 1"

DAY_COLUMNS = (Column("first_day", "From day", ",.0f"), Column("last_day", "To day", ",.0f"))
LEVEL_COLUMNS = (
    Column("label", "Characteristic"),
    Column("level", "Group"),
    count_column("episodes", "Absences"),
)


@dataclass(frozen=True)
class DurationReport:
    lead: str
    estimates: Table
    hazard_ratios: Table
    agreement: Table
    models: Table
    baseline: Table
    median_by_order: Guarded[dict[str, float]]
    fitted: Count
    left_out: Count
    is_rounded: bool
    horizon: int
    last_start: date | None
    diagnoses: Diagnoses
    verdict: Verdict | None
    order_matters: bool
    notes: tuple[str, ...]


def describe(result: DurationResult) -> DurationReport:
    if result.is_rounded:
        levels, ratios = (
            rows.assign(episodes=rounded(rows["episodes"])) for rows in (result.levels, result.ratios)
        )
        episodes = int(rounded(result.episodes))
        result = replace(result, levels=levels, ratios=ratios, episodes=episodes, selected=episodes)
    max_order = result.max_order if MODELS[result.lead].by_order else 1
    medians = {order_name(order, max_order): days for order, days in result.median_by_order.items()}
    return DurationReport(
        lead=result.lead,
        estimates=estimates_table(result),
        hazard_ratios=hazard_ratios_table(result),
        agreement=agreement_table(result),
        models=models_table(result),
        baseline=baseline_table(result, max_order),
        median_by_order=Guarded(medians, result.episodes),
        fitted=Count(result.episodes),
        left_out=Count(result.selected - result.episodes),
        is_rounded=result.is_rounded,
        horizon=result.horizon,
        last_start=result.last_start,
        diagnoses=result.diagnoses,
        verdict=result.verdict,
        order_matters=result.order_matters,
        notes=result.notes,
    )


def about_level(name: str, label: str, spec: str | None = None, on_screen: bool = True) -> Column:
    """A figure about one level, which is hidden when the level has few episodes."""
    return Column(name, label, spec, describes="episodes", on_screen=on_screen)


def labelled(rows: pd.DataFrame, labels: dict[str, str]) -> pd.DataFrame:
    return rows.assign(label=rows["covariate"].map(labels), level=rows["level"].fillna(PER_UNIT))


def estimates_table(result: DurationResult) -> Table:
    """One row a model and term: for scripts, and the source of the chart and the sentences."""
    frame = labelled(result.ratios, result.labels).merge(result.models[["model", "theta", "converged"]])
    frame["horizon"] = result.horizon
    details = {
        "coef": "Log hazard ratio",
        "se": "Standard error",
        "se_fixed_theta": "Standard error with θ fixed",
        "p_value": "p",
        "relative_bias": "%RB",
        "relative_width": "%RW",
    }
    columns = (
        Column("model", "Model"),
        Column("term", "Term"),
        about_level("hr", "Hazard ratio", ".3f"),
        about_level("lower", "Lower 95%", ".3f"),
        about_level("upper", "Upper 95%", ".3f"),
        Column("reference", "Against"),
        count_column("episodes", "Absences"),
        about_level("days", "Typical days", ",.1f"),
        about_level("reference_days", "Typical days at reference", ",.1f"),
        *(about_level(name, label, ".4f", on_screen=False) for name, label in details.items()),
        Column("covariate", "Covariate", on_screen=False),
        Column("level", "Level", on_screen=False),
        Column("theta", "θ", ".3f", on_screen=False),
        Column("converged", "Converged", on_screen=False),
        about_level("mean_days", f"Mean days, of the first {result.horizon}", ",.1f"),
        about_level("reference_mean_days", "Mean days at reference", ",.1f"),
        Column("horizon", "Days that the mean counts", "d", on_screen=False),
    )
    return Table("Hazard ratios of return to work", frame, columns, sums=(("model", "covariate"),))


def hazard_ratios_table(result: DurationResult) -> Table:
    """Tables 1 and 2 of the paper: a row for each level, references included, and a column for each model."""
    frame = labelled(result.levels, result.labels)
    is_reference = (result.levels["level"].notna() & ~frame["covariate"].duplicated()).to_numpy()
    columns = list(LEVEL_COLUMNS)
    for name in result.names:
        rows = _by_level(result, name)
        frame[name] = np.where(is_reference, "1 (reference)", np.array(ratio_texts(rows), dtype=object))
        columns.append(about_level(name, f"{name.upper()} (95% interval)"))
    lead = _by_level(result, result.lead)
    for days in ("days", "mean_days"):
        at_reference = lead.groupby("covariate")[f"reference_{days}"].transform("first")
        frame[days] = np.where(is_reference, at_reference, lead[days])
    frame["meaning"] = np.where(
        is_reference, "Reference", [in_plain_words(row) for _, row in lead.iterrows()]
    )
    mean = about_level("mean_days", f"Mean days off, of the first {result.horizon}", ",.1f")
    columns += [
        about_level("days", "Typical days off", ",.1f"),
        mean,
        about_level("meaning", "In plain words"),
    ]
    for name in result.names:
        for part, label in {"hr": "hazard ratio", "lower": "lower 95%", "upper": "upper 95%"}.items():
            frame[f"{name}_{part}"] = _by_level(result, name)[part]
            columns.append(about_level(f"{name}_{part}", f"{name.upper()} {label}", ".3f", on_screen=False))
    return Table("Hazard ratios of return to work", frame, tuple(columns), sums=(("covariate",),))


def agreement_table(result: DurationResult) -> Table:
    """Tables 3 and 4 of the paper."""
    frame = labelled(result.levels, result.labels)
    columns = list(LEVEL_COLUMNS[:2])
    for name in (name for name in result.names if name != YARDSTICK):
        for part, label in {"relative_bias": "%RB", "relative_width": "%RW"}.items():
            frame[f"{name}_{part}"] = _by_level(result, name)[part]
            columns.append(about_level(f"{name}_{part}", f"{name.upper()} {label}", "+z.1f"))
    columns.append(Column("episodes", "Absences", ",.0f", count=True, on_screen=False))
    frame = frame[_by_level(result, YARDSTICK)["hr"].notna()]
    return Table("Each model against the CFM", frame, tuple(columns), sums=(("covariate",),))


def models_table(result: DurationResult) -> Table:
    models = result.models
    limits = zip(models["theta_lower"], models["theta_upper"], strict=True)
    frame = models.assign(
        title=[f"{name.upper()}: {MODELS[name].title}" for name in result.names],
        theta_interval=[None if np.isnan(low) else f"{low:.2f}–{high:.2f}" for low, high in limits],
        theta_test=[None if np.isnan(p) else p_text(p) for p in models["theta_p"]],
    )
    columns = (
        Column("model", "Code", on_screen=False),
        Column("title", "Model"),
        Column("theta", "Frailty variance (θ)", ".2f"),
        Column("theta_interval", "95% interval"),
        Column("theta_test", "Test of θ = 0"),
        Column("theta_lower", "θ lower 95%", ".3f", on_screen=False),
        Column("theta_upper", "θ upper 95%", ".3f", on_screen=False),
        Column("theta_p", "p for θ = 0", ".4f", on_screen=False),
        Column("loglik", "Log-likelihood", ",.2f", on_screen=False),
        Column("intervals", "Time intervals", ",.0f"),
        Column("converged", "Converged"),
        Column("seconds", "Seconds to fit", ".2f"),
    )
    if result.is_rounded:
        frame["intervals"] = np.nan  # with a fixed width, their number gives the longest absence
    return Table("The fitted models", frame, columns)


def baseline_table(result: DurationResult, max_order: int) -> Table:
    rows = result.baselines[result.baselines["model"] == result.lead]
    frame = rows.assign(episode=[order_name(order, max_order) for order in rows["order"]])
    columns = (
        Column("order", "Episode order", ".0f", on_screen=False),
        Column("episode", "Absence"),
        *DAY_COLUMNS,
        count_column("events", "Returns to work"),
        Column("rate", "Daily rate of return", ".2%", describes="events"),
    )
    return Table(f"Baseline rate of return by episode order ({result.lead.upper()})", frame, columns)


def _by_level(result: DurationResult, name: str) -> pd.DataFrame:
    """One model's estimates in the order of `result.levels`; blank where it has none."""
    own = result.ratios[result.ratios["model"] == name].drop(columns="episodes")
    return result.levels.merge(own, how="left", on=["covariate", "level"])
