"""What a reader must know about the data, beside an answer."""

from collections.abc import Sequence
from datetime import date

from sabs_core.language import by_medium, joined, msg
from sabs_core.present.audience import Audience
from sabs_core.registry.health.checks import ExtractCheck
from sabs_core.registry.health.finding import AffectedMeasure
from sabs_core.registry.health.rules import findings
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.settings import Period


def cautions(
    selection: ResolvedSelection, rests_on: Sequence[AffectedMeasure], audience: Audience
) -> list[str]:
    """A sentence for each finding that affects these measures, gravest first. Sizes are the whole registry's.

    A finding about a few people is left out whole, since its very presence would tell of them.
    """
    dates = Period(selection.first or date.min, selection.last or date.max)
    return [
        finding.caution
        for finding, affected in findings(selection.registry, rests_on).items()
        if finding.caution
        and finding.source in (None, selection.used_source)
        and (
            AffectedMeasure.BASELINES in affected
            or not finding.periods
            or any(map(dates.overlaps, finding.periods))
        )
        and (finding.unit == "days" or finding.of_whole_extract or not audience.is_small(finding.size))
    ]


def after_import(registry: Registry) -> list[str]:
    """What was assumed, and what is wrong enough to show beside an answer."""
    faults = [found.caution for found in findings(registry) if found.caution and found.key != "assumed_as_of"]
    assumed = assumed_extract_day(registry.checks.extract) if registry.contents.durations else ""
    remedies = by_medium(
        on_page=msg("The Health tab has the remedies."), in_terminal=msg("'sabs check' has the remedies.")
    )
    return [sentence for sentence in (*faults, assumed, remedies if faults else "") if sentence]


def assumed_extract_day(extract: ExtractCheck) -> str:
    ask = msg("Give the extract's date if you know it.", flag="--as-of")
    return extract.assumption and joined([extract.assumption, "" if extract.basis == "clipped" else ask])
