"""What a reader must know about the data, beside an answer."""

from collections.abc import Sequence
from datetime import date

from sabs_core.errors import Message
from sabs_core.present.audience import Audience
from sabs_core.registry.health.about_absences import as_of_sentence
from sabs_core.registry.health.finding import AffectedMeasure, Finding
from sabs_core.registry.health.rules import findings
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, Selection


def cautions(
    selection: ResolvedSelection, rests_on: Sequence[AffectedMeasure], audience: Audience
) -> list[str]:
    """A sentence for each finding that affects these measures, gravest first. Sizes are the whole registry's.

    A finding about a few people is left out whole, since its very presence would tell of them.
    """
    return [
        _line(finding)
        for finding, affected in findings(selection.registry, tuple(rests_on)).items()
        if finding.line
        and finding.source in (None, selection.used_source)
        and (AffectedMeasure.BASELINES in affected or _is_selected(finding, selection))
        and not ("{size}" in finding.line and finding.counts_people and audience.is_small(finding.size))
    ]


def after_import(registry: Registry) -> list[str]:
    """What was assumed, and what is wrong enough to show beside an answer."""
    lines = [
        _line(finding) for finding in findings(registry) if finding.line and finding.key != "assumed_as_of"
    ]
    if assumed := as_of_sentence(registry):
        is_guess = registry.checks.extract.basis != "clipped"
        lines.append(
            Message(f"{assumed} Give the extract's date if you know it.", "--as-of") if is_guess else assumed
        )
    if len(lines) > bool(assumed):
        lines.append(
            Message("The Health tab has the remedies.", in_terminal="'sabs check' has the remedies.")
        )
    return lines


def _line(finding: Finding) -> str:
    return finding.line.replace("{size}", f"{finding.size:,}")


def _is_selected(finding: Finding, selection: Selection) -> bool:
    first, last = selection.first or date.min, selection.last or date.max
    return not finding.periods or any(p.first <= last and p.through >= first for p in finding.periods)
