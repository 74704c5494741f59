"""The checks on the duration models, in sentences. Each function gives its verdict first."""

from sabs_core.features.duration.options import MOST_EPISODES_CHECKED
from sabs_core.features.duration.tables_checks import IntervalsReport, ProportionalityReport
from sabs_core.features.duration.words import CLOSE_ENOUGH
from sabs_core.language import listed, msg

_NOTABLE_CHANGE = 1.1


def intervals_sentences(report: IntervalsReport) -> list[str]:
    settings = report.settings.frame
    bias = settings["largest_bias"] / 100
    if bias.isna().any() or not settings["converged"][report.chosen]:
        return [msg("The models could not be compared in this selection. Widen it, or use fewer covariates.")]
    own = max(bias[report.chosen], 0.001)
    return [
        msg("The intervals in use are fine: the CFPM differs from the CFM by up to {gap:.1%}.", gap=own)
        if own <= CLOSE_ENOUGH
        else msg("The intervals in use matter: the CFPM differs from the CFM by up to {gap:.1%}.", gap=own),
        msg("Across all the choices below the difference reaches {gap:.1%}.", gap=bias.max()),
        msg("The CFM needs no intervals; its θ is {theta:.2f}.", theta=report.yardstick_theta),
    ]


def proportionality_sentences(report: ProportionalityReport) -> list[str]:
    how = [
        msg(
            "The CFM was refitted with separate hazard ratios up to day {day:g} and after it.", day=report.day
        )
    ]
    if report.is_sampled:
        how += [
            msg("It used a random sample of workers, with about {n:,} absences.", n=MOST_EPISODES_CHECKED)
        ]
    if notable := [noun for noun, factor in report.changes if factor > _NOTABLE_CHANGE]:
        return [
            msg("The effect of {fields} changes as an absence goes on.", fields=listed(notable)),
            msg("Read its usual hazard ratio as an average over the whole absence."),
            *how,
        ]
    if report.changes:
        return [msg("Hazard ratios change only slightly as an absence goes on: by under 10%."), *how]
    return [msg("There is no clear sign that hazard ratios change as an absence goes on."), *how]
