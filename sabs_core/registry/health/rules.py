"""Every check of a registry's health, gravest first. To add one, write a function and list it in RULES."""

from collections.abc import Callable, Collection
from weakref import WeakKeyDictionary

from sabs_core.registry.health import about_absences, about_coverage
from sabs_core.registry.health.finding import AffectedMeasure, Finding
from sabs_core.registry.registry import Registry

Rule = Callable[[Registry], Finding | None]

RULES: dict[Rule, tuple[AffectedMeasure, ...]] = {
    about_absences.closed_only: (
        AffectedMeasure.COUNTS,
        AffectedMeasure.DAYS,
        AffectedMeasure.RATES,
        AffectedMeasure.LENGTHS,
        AffectedMeasure.REPEATS,
    ),
    about_coverage.empty_end: (
        AffectedMeasure.COUNTS,
        AffectedMeasure.DAYS,
        AffectedMeasure.RATES,
        AffectedMeasure.REPEATS,
    ),
    about_coverage.current_workers_only: (AffectedMeasure.RATES,),
    about_absences.never_closed: (AffectedMeasure.DAYS, AffectedMeasure.LENGTHS),
    about_coverage.missing_workers: (AffectedMeasure.RATES,),
    about_absences.recoded: (AffectedMeasure.COUNTS, AffectedMeasure.LENGTHS, AffectedMeasure.REPEATS),
    about_coverage.gaps: (
        AffectedMeasure.COUNTS,
        AffectedMeasure.DAYS,
        AffectedMeasure.RATES,
        AffectedMeasure.REPEATS,
    ),
    about_absences.assumed_as_of: (AffectedMeasure.LENGTHS,),
    about_absences.unknown_lengths: (AffectedMeasure.DAYS, AffectedMeasure.LENGTHS),
    about_absences.without_worker: (AffectedMeasure.REPEATS,),
    about_coverage.abnormal_period: (AffectedMeasure.BASELINES,),
    about_coverage.stale: (AffectedMeasure.COUNTS, AffectedMeasure.DAYS),
}

_found: WeakKeyDictionary[Registry, dict[Rule, Finding | None]] = WeakKeyDictionary()


def findings(
    registry: Registry, figures: Collection[AffectedMeasure] = tuple(AffectedMeasure)
) -> dict[Finding, tuple[AffectedMeasure, ...]]:
    """Those that affect any of `figures`, each with all that it affects. A rule runs once a version."""
    found = _found.setdefault(registry, {})
    wanted = [rule for rule, affected in RULES.items() if set(affected) & set(figures)]
    # Staleness alone changes from day to day.
    results = {
        rule: found[rule] if rule in found and rule is not about_coverage.stale else rule(registry)
        for rule in wanted
    }
    found.update(results)
    return {finding: RULES[rule] for rule, finding in results.items() if finding}
