"""The checks on the duration models, in sentences."""

from sabs_core.features.duration.options import MOST_EPISODES_CHECKED
from sabs_core.features.duration.tables_checks import IntervalsReport, ProportionalityReport
from sabs_core.features.duration.words import CLOSE_ENOUGH
from sabs_core.language import listed

_NOTABLE_CHANGE = 1.1


def intervals_sentences(report: IntervalsReport) -> list[str]:
    settings = report.settings.frame.set_index("setting")
    bias = settings["largest_bias"]
    if bias.isna().any() or not settings.loc[report.chosen, "converged"]:
        return ["The models could not be compared in this selection. Widen it, or use fewer covariates."]
    own = max(bias[report.chosen], 0.1)
    return [
        f"The intervals in use are fine: CFPM hazard ratios differ from the CFM's by up to {own:.1f}%."
        if own <= CLOSE_ENOUGH
        else f"The intervals in use matter: CFPM hazard ratios differ from the CFM's by up to {own:.1f}%.",
        f"Across all the choices below the difference reaches {bias.max():.1f}%. "
        f"The CFM needs no intervals; its θ is {report.yardstick_theta:.2f}.",
    ]


def proportionality_sentences(report: ProportionalityReport) -> list[str]:
    detail = f"The CFM was refitted with separate hazard ratios up to day {report.day:g} and after it."
    if report.is_sampled:
        detail += f" It used a random sample of workers, with about {MOST_EPISODES_CHECKED:,} absences."
    if notable := [noun for noun, factor in report.changes.items() if factor > _NOTABLE_CHANGE]:
        return [
            f"The effect of {listed(notable)} changes as an absence goes on.",
            "Read its usual hazard ratio as an average over the whole absence.",
            detail,
        ]
    if report.changes:
        return ["Hazard ratios change only slightly as an absence goes on: by under 10%.", detail]
    return ["There is no clear sign that hazard ratios change as an absence goes on.", detail]
