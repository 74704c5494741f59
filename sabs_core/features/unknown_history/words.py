"""Unknown-history results in sentences. They say "often", never "long": this is not the duration page."""

import numpy as np
import pandas as pd

from sabs_core.features.regression import words as shared
from sabs_core.features.unknown_history.options import IGNORES_HISTORY, PRIOR_TERM, Imputed
from sabs_core.features.unknown_history.tables import HistoryReport
from sabs_core.language import labelled, msg
from sabs_core.present import nouns
from sabs_core.present.table import Table

HOW_TO_READ = (
    msg(
        "Here the **hazard ratio** is about **starting an absence**. **Above 1 means absent more often.** At "
        "1.20, someone at work is 20% more likely to go off sick on any given day. It says nothing about how "
        "long absences last: that is the Duration page, where a ratio above 1 means a quicker return."
    ),
    msg(
        "One absence makes another more likely, so a fair comparison is between workers who have had the "
        "same number. For anyone hired before the data begin, that number is unknown. sabs **imputes** it: "
        "it makes several plausible guesses from their time employed and how often similar workers are "
        "absent, fits the model to each, and widens the **95% interval** by how much the answers differ. An "
        "interval that includes 1 could be chance."
    ),
    msg(
        "**Gap time** compares workers at the same time since their last absence; **running time** compares "
        "them at the same time since follow-up began. Trust a difference most when both show it."
    ),
    msg(
        "**History ignored** compares workers whatever their number of absences. It is usually further from "
        "1, because it also counts the knock-on effect of a group's earlier absences."
    ),
    msg(
        "**Frailty** (θ) allows for differences that the characteristics do not explain, such as the job, or "
        "earlier absences that were guessed wrongly. It does not show that anyone is absent by inclination."
    ),
)
STRATA_AND_AIC = msg(
    "A stratum is a set of workers with the same number of previous absences, who are compared only with "
    "each other. AIC (lower is better) compares sets of characteristics within one model and imputation; "
    "it cannot choose between the three models."
)
_STEADY_BELOW = 0.01  # the fraction of missing information, divided by the number of imputations


def headline(report: HistoryReport) -> list[str]:
    """The surest large differences, then how much history is unknown."""
    return [*_findings(report), unknown_sentence(report)]


def _findings(report: HistoryReport) -> list[str]:
    lead, ratios = report.terms.lead, report.ratios.frame
    if lead in report.terms.unconverged:
        return [shared.DID_NOT_CONVERGE]
    groups = ratios[ratios["model"] == lead].dropna(subset=["hr", "reference"])
    if groups.empty:
        return [msg("No groups can be compared here. Choose other characteristics, or widen the selection.")]
    ignoring = ratios[(ratios["model"] == IGNORES_HISTORY) & (lead != IGNORES_HISTORY)].set_index("term")
    findings = [_finding(row, ignoring["hr"].get(row["term"])) for row in shared.surest(groups, 2)]
    return findings or [msg("No group is clearly absent more or less often than its reference group.")]


def _finding(row: pd.Series, ignoring_history: float | None) -> str:
    ratio = msg("hazard ratio {ratio:.2f}", ratio=row["hr"])
    if ignoring_history is not None:
        ratio = msg("{ratio} ({other:.2f} if history is ignored)", ratio=ratio, other=ignoring_history)
    said = {**shared.compared(row), "ratio": ratio}
    if row["hr"] > 1:
        return msg("{group} are absent more often than {others}: {ratio}.", **said)
    return msg("{group} are absent less often than {others}: {ratio}.", **said)


def unknown_sentence(report: HistoryReport) -> str:
    unknown, known, is_rounded = report.unknown.value, report.known.value, report.terms.is_rounded
    if unknown is None or (is_rounded and not unknown):
        return msg("Too few workers were hired before the data begin to allow for unknown histories.")
    if not unknown:
        return msg("Every selected worker was hired after the data begin, so nobody's history is unknown.")
    if known is None:
        some = msg("all or nearly all the workers")
    elif is_rounded:
        some = msg("{share:.0%} of the workers", share=unknown / (unknown + known))
    else:
        workers, share = nouns.workers(unknown + known), unknown / (unknown + known)
        some = msg("{n:,} of {workers} ({share:.0%})", n=unknown, workers=workers, share=share)
    return msg("The history is unknown for {workers}: they were hired before the data begin.", workers=some)


def scope_sentences(report: HistoryReport) -> list[str]:
    left_out = (labelled(why.value, count.of(nouns.absences)) for why, count in report.left_out.items())
    return [shared.fitted_sentence(report.episodes, report.terms), *left_out]


def imputed_sentence(imputed: Imputed) -> str:
    return msg(
        "On average, those with an unknown history had worked {years:.1f} years before the data begin, "
        "which suggests {absences:,.1f} earlier absences each.",
        years=imputed.prior_years,
        absences=imputed.episodes,
    )


def dispersion_sentences(imputed: Imputed, model: Table) -> list[str]:
    if model.frame["p"].iloc[-1] >= 0.05:
        spread = msg("Numbers of absences differ between workers about as much as chance alone would give.")
    elif imputed.nu < 1:
        spread = msg("Numbers of absences differ between workers more than chance alone would give.")
    else:
        spread = msg("Numbers of absences differ between workers less than chance alone would give.")
    dispersion = msg("The dispersion ν is {nu:.2g}, and chance is 1.", nu=imputed.nu)
    return [spread, dispersion, msg("A coefficient above 0 means more absences are imputed.")]


def steadiness_sentences(missing_information: Table, imputations: int) -> list[str]:
    """Another seed moves an estimate by about √(missing information / imputations) standard errors."""
    rows = missing_information.frame
    if pd.isna(share := rows.loc[rows["term"] != PRIOR_TERM, "fmi"].max()):
        return [msg("There is no group's hazard ratio here that depends on the imputations.")]
    found = msg("Unknown histories cause up to {most:.1%} of the uncertainty in a group's ratio.", most=share)
    if share / imputations < _STEADY_BELOW:
        return [found, msg("{n} imputations are enough.", n=imputations)]
    more = 5 * int(np.ceil(share / _STEADY_BELOW / 5))
    return [found, msg("For a report, {n} imputations would give steadier figures.", n=more)]
