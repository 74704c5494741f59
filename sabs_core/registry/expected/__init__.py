"""A selection's expected counts, the same for every page that shows them."""

from dataclasses import dataclass

import numpy as np

from sabs_core.language import term
from sabs_core.registry.expected.common_factor import common_factor, weeks_behind
from sabs_core.registry.selection import ResolvedSelection, diagnosis_ids
from sabs_core.surveillance.signals.expectation import expect

METHOD = term("Season and recent level")

_WEEKS_AT_A_TIME = 104


@dataclass(frozen=True)
class Limits:
    """For what has been reported so far. NaN where the weeks before cannot tell."""

    expected: np.ndarray
    upper: np.ndarray
    """An ordinary week passes it about once in a hundred."""
    alarm: np.ndarray


def expected_counts(
    selection: ResolvedSelection,
    weeks: np.ndarray,
    counts: np.ndarray,
    assess: np.ndarray,
    people: np.ndarray | None = None,
    years: int = 5,
) -> Limits:
    """For the positions `assess` of one series, `counts` over consecutive `weeks`, as the review has them."""
    last = int(weeks[np.max(assess)])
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
        earlier = expected_counts(selection, weeks, counts, assess[is_early], people, years)
        expected[is_early], upper[is_early] = earlier.expected, earlier.upper
    return Limits(expected, upper, counts[assess] > upper)
