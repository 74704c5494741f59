"""Unknown-history results in sentences. They say "often", never "long": this is not the duration page."""

import numpy as np
import pandas as pd

from sabs_core.features.regression.age_bands import OTHER_AGES
from sabs_core.features.regression.words import capitalised, who
from sabs_core.features.unknown_history.options import IGNORES_HISTORY, PRIOR_TERM, LeftOut
from sabs_core.features.unknown_history.tables import MODEL_TITLES, HistoryReport, Imputed
from sabs_core.language import listed, number
from sabs_core.present.table import Table
from sabs_core.present.text import counted
from sabs_core.registry.schema import NOT_KNOWN

_FINDINGS = 2
_STEADY_BELOW = 0.01  # the fraction of missing information, divided by the number of imputations
_LEFT_OUT = {
    LeftOut.NOT_LISTED: "Left out: {} of someone who is not in the workers file.",
    LeftOut.NOT_EMPLOYED: "Left out: {} that began outside the worker's employment.",
    LeftOut.ALREADY_OFF: "Left out: {} that began during another absence.",
}


def headline(report: HistoryReport) -> list[str]:
    """The surest large differences, then how much history is unknown."""
    return [*_findings(report), unknown_sentence(report)]


def unknown_sentence(report: HistoryReport) -> str:
    unknown, known = report.unknown.value, report.known.value
    if unknown is None or (report.is_rounded and not unknown):
        return "Too few of these workers were hired before the data begin to allow for unknown histories."
    if not unknown:
        return "Every selected worker was hired after the data begin, so nobody's history is unknown."
    if known is None:
        return "All or nearly all the workers have an unknown history: they were hired before the data begin."
    share = f"{unknown / (unknown + known):.0%}"
    if not report.is_rounded:
        share = f"{number(unknown)} of {counted(unknown + known, 'worker')} ({share})"
        return f"The history is unknown for {share}: they were hired before the data begin."
    return f"The history is unknown for {share} of the workers: they were hired before the data begin."


def imputed_sentence(imputed: Imputed) -> str:
    return (
        f"On average they had worked {imputed.prior_years:.1f} years before the data begin, "
        f"which suggests {imputed.episodes:,.1f} earlier absences each."
    )


def dispersion_sentence(imputed: Imputed, model: Table) -> str:
    if model.frame["p"].iloc[-1] >= 0.05:
        spread = "Numbers of absences differ between workers about as much as chance alone would give."
    elif imputed.nu < 1:
        spread = "Numbers of absences differ between workers more than chance alone would give."
    else:
        spread = "Numbers of absences differ between workers less than chance alone would give."
    return (
        f"{spread} The dispersion ν is {imputed.nu:.2g}, and chance is 1. "
        "A coefficient above 0 means more absences are imputed."
    )


def steadiness_sentence(report: HistoryReport) -> str:
    """Another seed moves an estimate by about √(missing information / imputations) standard errors."""
    imputations, ratios = int(report.fits.frame["imputation"].max()), report.ratios.frame
    missing = ratios.loc[ratios["term"] != PRIOR_TERM, "fmi"].max()
    if imputations == 1 or pd.isna(missing):
        return "There is no group's hazard ratio here that depends on the imputations."
    found = (
        f"Not knowing the histories causes up to {missing:.1%} of the uncertainty in a group's hazard ratio."
    )
    if missing / imputations < _STEADY_BELOW:
        return f"{found} {imputations} imputations are enough."
    enough = 5 * int(np.ceil(missing / _STEADY_BELOW / 5))
    return f"{found} For a report, {enough} imputations would give steadier figures than {imputations}."


def scope_sentences(report: HistoryReport) -> list[str]:
    episodes = report.episodes.of("absence")
    fitted = f"Fitted to about {episodes}." if report.is_rounded else f"Fitted to {episodes}."
    return [
        f"{fitted} The wording follows the first model: {MODEL_TITLES[report.lead]}.",
        *(_LEFT_OUT[why].format(count.of("absence")) for why, count in report.left_out.items()),
    ]


def convergence_warning(report: HistoryReport) -> str:
    if not report.unconverged:
        return ""
    return f"Do not rely on {listed([name.upper() for name in report.unconverged])}: a fit did not converge."


def _findings(report: HistoryReport) -> list[str]:
    lead, ratios = report.lead, report.ratios.frame
    if lead in report.unconverged:
        return ["The model did not converge, so the figures below cannot be relied on."]
    groups = ratios[(ratios["model"] == lead) & ratios["level"].notna()].dropna(subset="hr")
    if groups.empty:
        return ["No groups can be compared here. Choose other characteristics, or widen the selection."]
    named = groups[~groups["level"].isin([NOT_KNOWN, OTHER_AGES])]
    # Allowing for the number of comparisons keeps a chance difference out of the headline.
    clear = named[named["p_value"] * len(groups) < 0.05]
    if clear.empty:
        return ["No group is clearly absent more or less often than the one it is compared with."]
    surest = clear.assign(at_least=clear["coef"].abs() - 2 * clear["se"]).sort_values("at_least")
    ignoring = ratios[(ratios["model"] == IGNORES_HISTORY) & (lead != IGNORES_HISTORY)].set_index("term")
    rows = surest.iloc[::-1].drop_duplicates("covariate").head(_FINDINGS)
    return [_finding(row, ignoring["hr"].get(row["term"])) for _, row in rows.iterrows()]


def _finding(row: pd.Series, ignoring_history: float | None) -> str:
    group, others = who(row, row["level"], "workers"), who(row, row["reference"], "those")
    ratio = f"hazard ratio {row['hr']:.2f}"
    if ignoring_history is not None:
        ratio = f"{ratio} ({ignoring_history:.2f} if history is ignored)"
    if row["hr"] > 1:
        return capitalised(f"{group} are absent more often than {others}: {ratio}.")
    return capitalised(f"{group} are absent less often than {others}: {ratio}.")
