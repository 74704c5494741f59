"""The groups whose absences have become more or fewer, longer or shorter, and the days that costs."""

import numpy as np
import pandas as pd

from sabs_core.features.review.options import ABSENCES, LENGTH
from sabs_core.features.review.query_strata import Strata, read_lengths
from sabs_core.registry.expected import CommonFactor
from sabs_core.registry.health.completeness import complete_through
from sabs_core.registry.measures import has_lengths
from sabs_core.surveillance.signals import trends
from sabs_core.surveillance.signals.expectation import WEEKS_A_YEAR, lags_of_years

# Weeks of starts, and the days for which each absence is followed. The short one tells sooner, and the long
# one sees long absences grow longer.
_LENGTH_SPANS = ((13, 28), (26, 91))
_COLUMNS = ["measure", "weeks", "first", "last", "episodes", "ratio", "lower", "upper", "days_a_year"]


def longer_trends(
    strata: Strata, common: CommonFactor, people: np.ndarray
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """A row a trend, the costliest first; and the measures for which one could have been told."""
    groups, places = strata.followed
    is_edge = (groups == 0) | (places == 0)
    week, tree = int(strata.weeks[-1]), strata.tree
    calendar, complete = strata.selection.registry.calendar, complete_through(strata.selection)
    # An extract of closed absences lacks the recent long ones, which looks like a fall.
    first_short = calendar.week_of(complete.starts) if complete else week
    length_ends = [min(week - cap // 7, first_short - 1) for _, cap in _LENGTH_SPANS]
    mean_days = np.full(len(groups), np.nan)
    changes = {}

    counts = strata.counts.copy()
    # An epidemic disease has mild winters and bad ones, not trends.
    counts[tree.is_epidemic[groups] & (groups > 0)] = np.nan
    exposure = people[places] * common.movement.known.value
    changes[ABSENCES] = trends.changes_in_number(counts, exposure, common.is_left_out)
    # Where epidemics are most of a group, a late season alone would make a quarter's trend.
    by_kind = tree.members * strata.past[:, 0]
    in_epidemics = by_kind[:, tree.members[tree.is_epidemic].any(axis=0)].sum(axis=1)
    changes[ABSENCES].log_ratio[(in_epidemics > by_kind.sum(axis=1) / 2)[groups], 0] = np.nan
    if has_lengths(strata.selection):
        lengths = _lengths(strata, strata.weeks[~common.is_left_out], length_ends)
        earlier = lengths[:, 1:, :, -1].sum(axis=1)
        mean_days = earlier[4] / np.where(earlier[0] > 0, earlier[0], np.nan)
        changes[LENGTH] = trends.changes_in_length(lengths[:4] * is_edge[:, None])

    rows, cells = [], []
    for measure, found in changes.items():
        for trend in trends.clear_trends(tree, groups, places, found):
            if week > first_short and measure == ABSENCES and trend.ratio < 1:
                continue
            span = trends.SPANS[trend.span] if measure == ABSENCES else _LENGTH_SPANS[trend.span][0]
            last = week if measure == ABSENCES else length_ends[trend.span]
            cases = found.cases[trend.row, trend.span]
            share = 1 - 1 / trend.ratio if measure == ABSENCES else trend.ratio - 1
            days = share * cases * WEEKS_A_YEAR / span * mean_days[trend.row]
            dates = calendar.start(last - span + 1), calendar.end(last)
            rows.append((measure, span, *dates, cases, trend.ratio, trend.lower, trend.upper, days))
            cells.append(trend.row)
    frame = strata.named(groups[cells], places[cells]).join(pd.DataFrame(rows, columns=_COLUMNS))
    frame = frame.sort_values(["days_a_year", "ratio"], ascending=False, kind="stable", ignore_index=True)
    return frame, tuple(measure for measure, found in changes.items() if np.isfinite(found.error[0]).any())


def _lengths(strata: Strata, usable: np.ndarray, ends: list[int]) -> np.ndarray:
    """(5, periods, followed cells, spans): each span to its end, then its `usable` weeks of earlier years."""
    sums = []
    for (span, cap), last in zip(_LENGTH_SPANS, ends, strict=True):
        latest = np.arange(last - span + 1, last + 1)
        lags = lags_of_years(trends.EARLIER_YEARS)
        periods = [latest, *(np.intersect1d(latest - lag, usable) for lag in lags)]
        sums.append(read_lengths(strata, periods, cap))
    return np.stack(sums, axis=3)
