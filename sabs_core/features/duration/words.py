"""Duration results in sentences that cannot be read backwards: direction and days first, then the ratio."""

import numpy as np
import pandas as pd

from sabs_core.features.duration.options import YARDSTICK, Diagnoses
from sabs_core.features.duration.tables import DurationReport
from sabs_core.features.duration.words_cells import days_difference
from sabs_core.features.regression.age_bands import OTHER_AGES
from sabs_core.features.regression.words import capitalised, in_a_sentence, who
from sabs_core.language import day, listed, number
from sabs_core.registry.schema import NOT_KNOWN
from sabs_core.survival.duration.heterogeneity import Verdict

CLOSE_ENOUGH = 2.0  # per cent

_FINDINGS = 3
_NEGLIGIBLE_BIAS = 1.0  # per cent
_DOMINANT_RATIO = 1.25

# By whether illnesses are mixed, when only lengths can be spoken of, and whether the ratio is below 1.
_GROUP_FINDINGS = {
    (False, True): "{group} return to work more slowly than {others}: {figures}.",
    (False, False): "{group} return to work faster than {others}: {figures}.",
    (True, True): "{group} have longer absences than {others}: {figures}.",
    (True, False): "{group} have shorter absences than {others}: {figures}.",
}
_NUMBER_FINDINGS = {
    (False, True): "The higher the {label}, the more slowly workers return to work: {figures}.",
    (False, False): "The higher the {label}, the faster workers return to work: {figures}.",
    (True, True): "The higher the {label}, the longer the absences: {figures}.",
    (True, False): "The higher the {label}, the shorter the absences: {figures}.",
}
_DIAGNOSES = {
    Diagnoses.NOT_MIXED: "",
    Diagnoses.LIKE_WITH_LIKE: "This compares like with like: absences in the same chapter of diagnoses.",
    Diagnoses.MIXED: "This ignores the diagnosis, so a difference may lie in which illnesses a group has, "
    "not in how fast it recovers.",
}
_VERDICTS = {
    Verdict.WORKERS_DIFFER: "Some workers return more slowly than others time after time, even allowing for "
    "any diagnoses and groups that these data record. The data do not say why: it may be their job, or "
    "the same illness or injury coming back.",
    Verdict.NO_SIGN: "There is no clear sign that the length of one absence foretells the same worker's "
    "next, once the diagnoses and groups that these data record are allowed for.",
    Verdict.TOO_FEW: "Too few workers have repeated absences to tell whether workers differ in how fast they "
    "return.",
    Verdict.HISTORY_UNSEEN: "These data cannot tell whether workers differ in how fast they return. Length "
    "changes from one absence to the next, and absences before the data begin are not seen, which would look "
    "the same. It takes many workers who were hired since, with their hire dates in a workers file.",
}


def headline(report: DurationReport) -> list[str]:
    if not report.last_start:
        return _findings(report)
    cut = (
        f"Only absences that began by {day(report.last_start)} are compared: these data hold no open "
        "absences, so the long ones are missing from later dates."
    )
    return [*_findings(report), cut]


def _findings(report: DurationReport) -> list[str]:
    """The surest large difference for each of a few covariates."""
    estimates = report.estimates.frame
    rows = estimates[estimates["model"] == report.lead].dropna(subset="hr")
    if not report.models.frame["converged"].any():
        return ["The models did not converge, so the figures below cannot be relied on."]
    if rows.empty and len(report.hazard_ratios.frame):
        return [
            "There are too few absences to compare these groups.",
            "Widen the selection, or compare fewer groups.",
        ]
    if rows.empty:
        return [
            "There are no groups to compare here.",
            "Choose a characteristic that varies in this selection.",
        ]
    # Bonferroni's rule, so that the best of many chance differences does not make a headline.
    clear = rows[(rows["p_value"] < 0.05 / len(rows)) & ~rows["level"].isin([NOT_KNOWN, OTHER_AGES])]
    if clear.empty:
        return [
            "No group clearly returns to work faster or more slowly than the one it is compared with.",
            "Small differences may need more absences to show.",
            _DIAGNOSES[report.diagnoses],
        ]
    least_effect = clear["coef"].abs() - 2 * clear["se"]
    ranked = clear.loc[least_effect.sort_values(ascending=False).index].drop_duplicates("covariate")
    is_mixed = report.diagnoses == Diagnoses.MIXED
    first, *others = (_finding(row, is_mixed) for _, row in ranked.head(_FINDINGS).iterrows())
    mean = days_difference(ranked.iloc[0], "mean_days")
    average = f"Long absences included, the average is {mean} (counting up to {report.horizon} days of each)."
    return [first, average if mean else "", *others, _DIAGNOSES[report.diagnoses]]


def convergence_warning(report: DurationReport) -> str:
    models = report.models.frame
    failed = [name.upper() for name in models.loc[~models["converged"], "model"]]
    return f"Do not rely on {', '.join(failed)}: the fit did not converge." if failed else ""


def scope_sentence(report: DurationReport) -> str:
    fitted, left_out = report.fitted, report.left_out.value
    if report.is_rounded and fitted.value:
        scope = f"Fitted to about {fitted.of('absence')}."
    elif left_out is None:
        scope = "Fitted to nearly all the selected absences."
    elif left_out and fitted.value:
        scope = f"Fitted to {fitted.of('absence')} of the {number(fitted.value + left_out)} selected."
    else:
        scope = f"Fitted to {fitted.of('absence')}."
    return f"{scope} Days and wording are from the {report.lead.upper()}, other things being equal."


def heterogeneity_sentence(report: DurationReport) -> str:
    if report.verdict is None:
        return ""
    model = report.models.frame.set_index("model").loc[report.lead]
    if report.verdict == Verdict.WORKERS_DIFFER or not model["theta_p"] < 0.05:
        return _VERDICTS[report.verdict]
    return (
        f"{_VERDICTS[report.verdict]} The model's θ of {model['theta']:.2f} is no evidence that they differ: "
        "it also takes up whatever else the model describes badly."
    )


def approximation_sentence(report: DurationReport) -> str:
    """A warning where the CFPM strays from the CFM, as it does when most absences last a few days."""
    estimates = report.estimates.frame
    gap = estimates.loc[estimates["model"] == "cfpm", "relative_bias"].abs().max()
    if not gap > CLOSE_ENOUGH:
        return ""
    return f"The CFPM differs from the CFM by up to {gap:.0f}% here. Prefer the CFM: it needs no intervals."


def dominance_sentences(report: DurationReport) -> list[str]:
    """The paper's reasoning: of the two half-models, the one nearer the CFM has kept what matters more."""
    models = report.models.frame.set_index("model")
    order_only, frailty_only = models["mean_bias"].reindex(["cm", "fm"])
    if np.isnan([order_only, frailty_only]).any():
        return []
    if not models.loc[[YARDSTICK, "cm", "fm"], "converged"].all():
        return ["A model did not converge, so heterogeneity and event dependence cannot be compared."]
    if np.isnan(models.loc[YARDSTICK, "theta_p"]) and models.loc[YARDSTICK, "theta"] == 0:
        return ["With θ held at 0, heterogeneity and event dependence cannot be compared."]
    if max(order_only, frailty_only) < _NEGLIGIBLE_BIAS:
        verdict = "Neither differences between workers nor episode order changes the hazard ratios much."
    elif not report.order_matters and order_only <= _DOMINANT_RATIO * frailty_only:
        verdict = (
            "Neither differences between workers nor episode order can be said to matter more, because these "
            "data do not show that later absences run differently from first ones."
        )
    elif frailty_only > _DOMINANT_RATIO * order_only:
        verdict = "Event dependence dominates: episode order matters more than differences between workers."
    elif report.verdict != Verdict.WORKERS_DIFFER:
        verdict = (
            "Neither differences between workers nor episode order can be said to matter more, because these "
            "data do not show that workers differ."
        )
    elif order_only > _DOMINANT_RATIO * frailty_only:
        verdict = "Heterogeneity dominates: differences between workers matter more than episode order."
    else:
        verdict = "Heterogeneity and event dependence matter about equally."
    return [
        verdict,
        f"Leaving out the frailty (CM) moves the hazard ratios by {order_only:.1f}% on average; "
        f"leaving out episode order (FM) moves them by {frailty_only:.1f}%.",
    ]


def baseline_sentence(report: DurationReport) -> str:
    medians = list((report.median_by_order.value or {}).items())[:5]
    if not medians:
        return "The rate of return to work, by the day of the absence."
    lengths = [f"{days:,.{int(days < 20)}f} days ({name.lower()})" for name, days in medians]
    return f"An average worker is typically off for {listed(lengths)}."


def _finding(row: pd.Series, is_mixed: bool) -> str:
    kind = (is_mixed, bool(row["hr"] < 1))
    if pd.isna(row["reference"]):
        label = in_a_sentence(row["covariate"], row["label"])
        return _NUMBER_FINDINGS[kind].format(
            label=label, figures=f"hazard ratio {row['hr']:.3f} for each extra 1"
        )
    days = days_difference(row, "days")
    figures = f"hazard ratio {row['hr']:.2f}, typically {days}" if days else f"hazard ratio {row['hr']:.2f}"
    group, others = who(row, row["level"], "workers"), who(row, row["reference"], "those")
    return capitalised(_GROUP_FINDINGS[kind].format(group=group, others=others, figures=figures))
