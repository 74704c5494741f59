"""Expected counts, the same on every page, and what moves a whole registry from week to week."""

from dataclasses import dataclass, replace

import numpy as np

from sabs_core.registry.cache import cache_per_version
from sabs_core.registry.contents import Source
from sabs_core.registry.delays import arrivals
from sabs_core.registry.expected.tally import common_reasons, weekly_by_group
from sabs_core.registry.health.completeness import complete_through
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, Selection, diagnosis_ids
from sabs_core.registry.settings import Period
from sabs_core.registry.workforce import workforce
from sabs_core.registry.working_days import days_off, touches
from sabs_core.surveillance.signals.expectation import expect
from sabs_core.surveillance.signals.together import Factor, Movement, calendar_factor, learn_movement

# Beyond the years that give the season: those whose errors give the spread.
_MORE_YEARS = 2
_LEAST_SHARE = 0.02
_USUAL_YEARS, _WEEKS_AT_A_TIME = 5, 104


@dataclass(frozen=True)
class CommonFactor:
    weeks: np.ndarray
    is_left_out: np.ndarray
    parts: np.ndarray
    """(parts, diagnosis ids): the chapters, and the commonest free reasons."""
    movement: Movement

    def factors(self, members: np.ndarray) -> tuple[Factor, np.ndarray]:
        """From (groups, diagnosis ids): a factor for each group and week, and the first group's dips."""
        touched = members.astype(np.float32) @ self.parts.T.astype(np.float32) > 0
        distinct, which = np.unique(touched, axis=0, return_inverse=True)
        found = [self.movement.for_diagnoses(parts) for parts in distinct]
        values, variances = np.array([[factor.value, factor.variance] for factor in found]).swapaxes(0, 1)
        return Factor(values[which.ravel()], variances[which.ravel()]), self.movement.dips(touched[0])


def weeks_behind(selection: ResolvedSelection, last_week: int, years: int) -> np.ndarray:
    """The weeks from which an expected count for `last_week` is learnt, and that week itself."""
    first = selection.registry.calendar.week_of(selection.registry.coverage(selection.used_source).first)
    return np.arange(max(first, last_week - 53 * (max(years, 4) + _MORE_YEARS)), last_week + 1)


def common_factor(selection: ResolvedSelection, last_week: int, years: int, per_worker: bool) -> CommonFactor:
    """That of the selection's whole registry and source, over `weeks_behind`."""
    return _learn(selection.registry, selection.used_source, last_week, years, per_worker)


@cache_per_version(8)
def _learn(registry: Registry, source: Source, last_week: int, years: int, per_worker: bool) -> CommonFactor:
    everyone, calendar = Selection(source=source).resolve(registry), registry.calendar
    weeks = weeks_behind(everyone, last_week, years)
    employed = workforce(everyone) if per_worker else None
    people = employed.aligned(employed.groups, weeks)[0] if employed else 1.0
    part_of = registry.diagnoses["chapter"].to_numpy().astype(int)
    reasons = common_reasons(registry, source)
    part_of[reasons] = -1 - reasons
    parts = part_of == np.unique(part_of)[:, None]
    counts = weekly_by_group(everyone, parts, weeks)[:, 0]
    has_cases = np.nansum(counts, axis=1) > 0
    has_cases[0] |= not has_cases.any()
    parts, counts = parts[has_cases], counts[has_cases]

    is_left_out = touches(calendar, weeks, registry.settings.left_out)
    late = arrivals(everyone)
    arrived = Factor(np.maximum(late.share_of(weeks), _LEAST_SHARE), late.spread_of(weeks) ** 2)
    total = counts.sum(axis=0) / arrived.value
    known = arrived * calendar_factor(total, _working_days_off(registry, weeks), is_left_out)
    movement = learn_movement(counts, people, known, is_left_out, years)
    if complete := complete_through(everyone):
        # Closed absences alone lack the long diagnoses first. Against those, the short ones would look high.
        movement = replace(movement, weights=movement.weights * (weeks <= calendar.week_of(complete.starts)))
    return CommonFactor(weeks, is_left_out, parts, movement)


def _working_days_off(registry: Registry, weeks: np.ndarray) -> np.ndarray:
    calendar = registry.calendar
    days = days_off(registry.settings, Period(calendar.start(weeks[0]), calendar.end(weeks[-1])))
    at = [calendar.week_of(day) - weeks[0] for day in days if day.weekday() < 5]
    return np.bincount(np.array(at, dtype=int), minlength=len(weeks))


def expected_counts(
    selection: ResolvedSelection,
    weeks: np.ndarray,
    counts: np.ndarray,
    assess: np.ndarray,
    people: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The review's expected count and threshold at the positions `assess` of one series of `weeks`.

    Both are for what has been reported so far, and NaN where the weeks before cannot tell.
    """
    last, years = int(weeks[np.max(assess)]), _USUAL_YEARS
    behind = weeks_behind(selection, last, years)
    # A long stretch is taken a few years at a time, so that each week has its own past.
    is_early = weeks[assess] < last - _WEEKS_AT_A_TIME

    def over_those_weeks(values: np.ndarray) -> np.ndarray:
        return np.where(behind >= weeks[0], values[np.maximum(behind - weeks[0], 0)], np.nan)

    employed = None if people is None else over_those_weeks(people)
    registry, common = selection.registry, common_factor(selection, last, years, people is not None)
    is_chosen = np.isin(registry.diagnoses["id"], diagnosis_ids(registry, selection.diagnosis))
    factor, dips = common.factors(is_chosen[None])
    exposure = factor.value * (1 if employed is None else employed)
    fitted = expect(over_those_weeks(counts)[None], exposure, common.is_left_out, factor.variance, years)
    at = np.maximum(weeks[assess] - behind[0], 0)
    found = fitted.forecast(at).times(1 / dips[at])[0]
    expected, upper = found.expected, found.threshold()
    if is_early.any():
        earlier = expected_counts(selection, weeks, counts, assess[is_early], people)
        expected[is_early], upper[is_early] = earlier
    return expected, upper
