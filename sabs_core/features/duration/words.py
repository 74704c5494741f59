"""Duration results in sentences that cannot be read backwards: direction and days first, then the ratio."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sabs_core.features.duration.options import MOST_EPISODES_CHECKED, YARDSTICK, Diagnoses
from sabs_core.features.duration.tables import (
    DurationReport,
    IntervalsReport,
    ProportionalityReport,
    days_difference,
    order_name,
)
from sabs_core.features.regression import words as shared
from sabs_core.language import in_lower_case, listed, msg, number
from sabs_core.present import nouns
from sabs_core.survival.duration.diagnostics import Verdict

_CLOSE_ENOUGH = 0.02
_NEGLIGIBLE_BIAS = 0.01
_DOMINANT_RATIO = 1.25
_NOTABLE_CHANGE = 1.1

HOW_TO_READ = (
    msg(
        "The **hazard ratio** compares how fast two groups **return to work**, other things being equal. "
        "**Below 1 means slower return, so longer absences.** At 0.66, someone still off is two-thirds as "
        "likely to return on any given day. It does not say who is absent more often, nor what causes the "
        "difference. If its **95% interval** includes 1, the difference could be chance."
    ),
    msg(
        "**Typical days off** is the length that half of absences would exceed if everyone were in that "
        "group. People who are still off count for as long as they have been off so far. **Mean days off** "
        "counts the long absences too, which is where most lost days are."
    ),
    msg(
        "**Like with like** compares only absences in the same chapter of diagnoses, so that a group with "
        "more depression and fewer colds is not called slow."
    ),
    msg(
        "**Heterogeneity** means that the same workers return slowly time after time. The **frailty "
        "variance** (θ) allows for it, but takes up other things too, so sabs checks separately before "
        "saying that workers differ. **Event dependence** is whether a second or third absence runs "
        "differently from a first."
    ),
    msg(
        "The **main model** (CFM, the conditional frailty model) allows for both, and the CFPM is its "
        "Poisson **approximation**. The CM and CPM allow only for event dependence, and the FM and FPM only "
        "for heterogeneity."
    ),
)
RELATIVE_DIFFERENCES = msg(
    "%RB (relative bias): how far a model's hazard ratio is from the CFM's, in per cent. "
    "%RW (relative width): how much wider (+) or narrower (−) its 95% interval is."
)
_DIAGNOSES = {
    Diagnoses.NOT_MIXED: "",
    Diagnoses.LIKE_WITH_LIKE: msg("This compares like with like: absences in the same chapter of diagnoses."),
    Diagnoses.MIXED: msg(
        "This ignores the diagnosis, so a difference may lie in which illnesses a group has, not in how fast "
        "it recovers. To tell which, compare like with like.",
        flag="--like-with-like",
    ),
}
_VERDICTS = {
    None: "",
    Verdict.WORKERS_DIFFER: msg(
        "Some workers return more slowly than others time after time, even allowing for any diagnoses and "
        "groups that these data record. The data do not say why: it may be their job, or the same illness or "
        "injury coming back."
    ),
    Verdict.NO_SIGN: msg(
        "There is no clear sign that the length of one absence foretells the same worker's next, once the "
        "diagnoses and groups that these data record are allowed for."
    ),
    Verdict.TOO_FEW: msg(
        "Too few workers have repeated absences to tell whether workers differ in how fast they return."
    ),
    Verdict.HISTORY_UNSEEN: msg(
        "These data cannot tell whether workers differ in how fast they return. Length changes from one "
        "absence to the next, and absences before the data begin are not seen, which would look the same. "
        "It takes many workers who were hired since, with their hire dates in a workers file."
    ),
}


def headline(report: DurationReport) -> list[str]:
    cut = msg(
        "Only absences that began by {day} are compared: these data hold no open absences, so the long ones "
        "are missing from later dates.",
        day=report.terms.last_start,
    )
    return [*_findings(report), *([cut] if report.terms.last_start else [])]


def _findings(report: DurationReport) -> list[str]:
    terms, estimates = report.terms, report.estimates.frame
    rows = estimates[estimates["model"] == terms.lead].dropna(subset="hr")
    if terms.lead in terms.unconverged:
        return [shared.DID_NOT_CONVERGE]
    if rows.empty and report.has_groups:
        return [msg("Too few absences to compare these groups. Widen the selection, or compare fewer.")]
    if rows.empty:
        return [msg("There are no groups to compare here. Choose a characteristic that varies.")]
    if not (clear := shared.surest(rows, 3)):
        return [
            msg("No group clearly returns to work faster or more slowly than the one it is compared with."),
            msg("Small differences may need more absences to show."),
            _DIAGNOSES[terms.diagnoses],
        ]
    first, *others = (_finding(row, terms.diagnoses == Diagnoses.MIXED) for row in clear)
    mean = days_difference(clear[0], "mean_days")
    average = msg(
        "Long absences included, the average is {difference} (counting up to {days} of each).",
        difference=mean,
        days=nouns.days(terms.horizon),
    )
    return [first, average if mean else "", *others, _DIAGNOSES[terms.diagnoses]]


def _finding(row: pd.Series, is_mixed: bool) -> str:
    """Where illnesses are mixed only lengths can be spoken of, and not how fast anyone recovers."""
    if pd.isna(row["reference"]):
        figures = msg("hazard ratio {ratio:.3f} for each extra 1", ratio=row["hr"])
        said = {"field": shared.field_noun(row["covariate"], row["label"]), "figures": figures}
        slower = msg("The higher the {field}, the more slowly workers return to work: {figures}.", **said)
        faster = msg("The higher the {field}, the faster workers return to work: {figures}.", **said)
        longer = msg("The higher the {field}, the longer the absences: {figures}.", **said)
        shorter = msg("The higher the {field}, the shorter the absences: {figures}.", **said)
    else:
        figures = msg("hazard ratio {ratio:.2f}", ratio=row["hr"])
        if days := days_difference(row, "days"):
            figures = msg("{ratio}, typically {difference}", ratio=figures, difference=days)
        said = {**shared.compared(row), "figures": figures}
        slower = msg("{group} return to work more slowly than {others}: {figures}.", **said)
        faster = msg("{group} return to work faster than {others}: {figures}.", **said)
        longer = msg("{group} have longer absences than {others}: {figures}.", **said)
        shorter = msg("{group} have shorter absences than {others}: {figures}.", **said)
    below_one, above_one = (longer, shorter) if is_mixed else (slower, faster)
    return below_one if row["hr"] < 1 else above_one


def scope_sentence(report: DurationReport) -> str:
    fitted, left_out = report.fitted.value, report.left_out.value
    if left_out is None and not report.terms.is_rounded:
        return msg("Fitted to nearly all the selected absences.")
    if left_out and fitted:
        some, selected = nouns.absences(fitted), number(fitted + left_out)
        return msg("Fitted to {absences} of the {selected} selected.", absences=some, selected=selected)
    return shared.fitted_sentence(report.fitted, report.terms)


def heterogeneity_sentence(report: DurationReport) -> str:
    return _VERDICTS[report.terms.verdict]


def theta_sentence(report: DurationReport) -> str:
    """A warning where θ is clearly above 0 although workers have not been shown to differ."""
    model = report.models.frame.set_index("model").loc[report.terms.lead]
    if report.terms.verdict in (None, Verdict.WORKERS_DIFFER) or not model["theta_p"] < 0.05:
        return ""
    return msg(
        "The model's θ of {theta:.2f} is no evidence that workers differ: it also takes up whatever else the "
        "model describes badly.",
        theta=model["theta"],
    )


def model_details(report: DurationReport) -> list[str]:
    estimates = report.estimates.frame
    gap = estimates.loc[estimates["model"] == "cfpm", "relative_bias"].abs().max() / 100
    # The CFPM strays when most absences last a few days.
    strays = msg("The CFPM differs from the CFM by up to {gap:.0%} here. Prefer the CFM.", gap=gap)
    return [
        shared.lead_sentence(report.terms),
        strays if gap > _CLOSE_ENOUGH else "",
        theta_sentence(report),
        *dominance_sentences(report),
        *report.terms.model_notes,
    ]


def dominance_sentences(report: DurationReport) -> list[str]:
    """The paper's reasoning: of the two half-models, the one nearer the CFM has kept what matters more."""
    terms, models = report.terms, report.models.frame.set_index("model")
    order_only, frailty_only = models["mean_bias"].reindex(["cm", "fm"]) / 100
    if np.isnan([order_only, frailty_only]).any():
        return []
    if {YARDSTICK, "cm", "fm"} & set(terms.unconverged):
        return [msg("A model did not converge, so heterogeneity and event dependence cannot be compared.")]
    if np.isnan(models.loc[YARDSTICK, "theta_p"]) and models.loc[YARDSTICK, "theta"] == 0:
        return [msg("With θ held at 0, heterogeneity and event dependence cannot be compared.")]
    if max(order_only, frailty_only) < _NEGLIGIBLE_BIAS:
        verdict = msg("Neither differences between workers nor episode order changes the hazard ratios much.")
    elif not terms.order_matters and order_only <= _DOMINANT_RATIO * frailty_only:
        verdict = msg(
            "Neither differences between workers nor episode order can be said to matter more, because these "
            "data do not show that later absences run differently from first ones."
        )
    elif frailty_only > _DOMINANT_RATIO * order_only:
        verdict = msg(
            "Event dependence dominates: episode order matters more than differences between workers."
        )
    elif terms.verdict != Verdict.WORKERS_DIFFER:
        verdict = msg(
            "Neither differences between workers nor episode order can be said to matter more, because these "
            "data do not show that workers differ."
        )
    elif order_only > _DOMINANT_RATIO * frailty_only:
        verdict = msg("Heterogeneity dominates: differences between workers matter more than episode order.")
    else:
        verdict = msg("Heterogeneity and event dependence matter about equally.")
    return [
        verdict,
        msg("Leaving out the frailty (CM) moves the hazard ratios by {gap:.1%} on average.", gap=order_only),
        msg("Leaving out episode order (FM) moves them by {gap:.1%}.", gap=frailty_only),
    ]


def baseline_sentence(report: DurationReport) -> str:
    lengths = [
        msg(
            "{days} days ({absence})",
            days=number(days, ",.1f" if days < 20 else ",.0f"),
            absence=in_lower_case(order_name(order, report.terms.max_order)),
        )
        for order, days in (report.median_by_order.value or {}).items()
    ]
    if not lengths:
        return msg("The rate of return to work, by the day of the absence.")
    return msg("An average worker is typically off for {lengths}.", lengths=listed(lengths[:5]))


def baseline_notes(report: DurationReport) -> list[str]:
    is_alike = report.terms.diagnoses == Diagnoses.LIKE_WITH_LIKE
    return [
        msg(
            "A higher line means a quicker return. The lines are for a worker with average characteristics "
            "and no tendency of their own to long or short absences. Each stops where few returns remain."
        ),
        msg("Absences are numbered from the start of the data, so a first may really be a later one."),
        msg("Every line has the same mix of diagnoses.") if is_alike else "",
    ]


def intervals_sentences(report: IntervalsReport) -> list[str]:
    settings = report.settings.frame
    bias = settings["largest_bias"] / 100
    if bias.isna().any() or not settings["converged"][report.chosen]:
        return [msg("The models could not be compared in this selection. Widen it, or use fewer covariates.")]
    own = max(bias[report.chosen], 0.001)
    return [
        msg("The intervals in use are fine: the CFPM differs from the CFM by up to {gap:.1%}.", gap=own)
        if own <= _CLOSE_ENOUGH
        else msg("The intervals in use matter: the CFPM differs from the CFM by up to {gap:.1%}.", gap=own),
        msg("Across all the choices below the difference reaches {gap:.1%}.", gap=bias.max()),
        msg("The CFPM takes the rate of return to be constant within each interval of time."),
        msg("The CFM needs no intervals; its θ is {theta:.2f}.", theta=report.yardstick_theta),
    ]


def proportionality_sentences(report: ProportionalityReport) -> Iterator[str]:
    tests = report.ratios.frame.drop_duplicates("covariate")
    clear = tests[tests["p_value"] < 0.05 / len(tests)]  # Bonferroni's rule
    notable = clear[clear["factor"] > _NOTABLE_CHANGE]
    if len(notable):
        fields = listed(map(shared.field_noun, notable["covariate"], notable["label"]))
        yield msg("The effect of {fields} changes as an absence goes on.", fields=fields)
        yield msg("Read its usual hazard ratio as an average over the whole absence.")
    elif len(clear):
        yield msg("Hazard ratios change only slightly as an absence goes on: by under 10%.")
    else:
        yield msg("There is no clear sign that hazard ratios change as an absence goes on.")
    yield msg("The CFM was refitted with separate ratios up to day {day:g} and after it.", day=report.day)
    if report.is_sampled:
        yield msg("It used a random sample of workers, with about {n:,} absences.", n=MOST_EPISODES_CHECKED)
