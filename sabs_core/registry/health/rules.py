"""Every check of a registry's health, gravest first. To add one, write a function and list it in RULES."""

from collections.abc import Callable, Collection
from weakref import WeakKeyDictionary

from sabs_core.registry.health import about_absences, about_coverage
from sabs_core.registry.health.finding import AffectedMeasure, Finding
from sabs_core.registry.registry import Registry

Rule = Callable[[Registry], Finding | None]
COUNTS, DAYS, RATES, LENGTHS, REPEATS, BASELINES = AffectedMeasure

RULES: dict[Rule, tuple[AffectedMeasure, ...]] = {
    about_absences.closed_only: (COUNTS, DAYS, RATES, LENGTHS, REPEATS),
    about_coverage.empty_end: (COUNTS, DAYS, RATES, REPEATS),
    about_coverage.current_workers_only: (RATES,),
    about_absences.never_closed: (DAYS, LENGTHS),
    about_coverage.missing_workers: (RATES,),
    about_absences.recoded: (COUNTS, LENGTHS, REPEATS),
    about_coverage.gaps: (COUNTS, DAYS, RATES, REPEATS),
    about_absences.assumed_as_of: (LENGTHS,),
    about_absences.unknown_lengths: (DAYS, LENGTHS),
    about_absences.without_worker: (REPEATS,),
    about_coverage.abnormal_period: (BASELINES,),
    about_coverage.stale: (COUNTS, DAYS),
}

_found: WeakKeyDictionary[Registry, dict[Rule, Finding | None]] = WeakKeyDictionary()


def findings(
    registry: Registry, measures: Collection[AffectedMeasure] = tuple(AffectedMeasure)
) -> dict[Finding, tuple[AffectedMeasure, ...]]:
    """Those that affect any of `measures`, each with all that it affects. A rule runs once a version."""
    found = _found.setdefault(registry, {})
    wanted = [rule for rule, affected in RULES.items() if set(affected) & set(measures)]
    # Staleness alone changes from day to day.
    found |= {rule: rule(registry) for rule in wanted if rule not in found or rule is about_coverage.stale}
    return {finding: RULES[rule] for rule in wanted if (finding := found[rule])}
