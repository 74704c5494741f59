"""The groups whose absences have become more or fewer, longer or shorter, and the days that costs."""

import numpy as np
import pandas as pd

from sabs_core.features.review.analysis_details import names_of
from sabs_core.features.review.options import ABSENCES, LENGTH
from sabs_core.features.review.query_lengths import read_lengths
from sabs_core.features.review.query_strata import Strata
from sabs_core.registry.expected.common_factor import CommonFactor
from sabs_core.registry.health.completeness import complete_through
from sabs_core.registry.registry import Registry
from sabs_core.surveillance.signals.seasons import WEEKS_A_YEAR, lags_of_years
from sabs_core.surveillance.signals.trends import (
    EARLIER_YEARS,
    SPANS,
    Changes,
    changes_in_length,
    changes_in_number,
    clear_trends,
)

# Weeks of starts, and the days for which each absence is followed. The short one tells sooner, and the long
# one sees long absences grow longer.
_LENGTH_SPANS = ((13, 28), (26, 91))
_COLUMNS = ["measure", "first_week", "last_week", "episodes", "ratio", "lower", "upper", "days_a_year"]


def longer_trends(
    registry: Registry, strata: Strata, rhythm: CommonFactor, people: np.ndarray
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """A row a trend, the costliest first; and the measures for which one could have been told."""
    groups, places = strata.followed
    is_edge = (groups == 0) | (places == 0)
    week, tree = int(strata.weeks[-1]), strata.tree
    lengths, length_ends = _lengths(registry, strata, rhythm)
    mean_days = np.full(len(groups), np.nan)
    changes = {}

    counts = strata.counts.copy()
    # An epidemic disease has mild winters and bad ones, not trends.
    counts[tree.is_epidemic[groups] & (groups > 0)] = np.nan
    exposure = people[places] * rhythm.movement.known.value
    changes[ABSENCES] = changes_in_number(counts, exposure, rhythm.is_left_out)
    # Where epidemics are most of a group, a late season alone would make a quarter's trend.
    by_kind = tree.members * strata.past[:, 0]
    in_epidemics = by_kind[:, tree.members[tree.is_epidemic].any(axis=0)].sum(axis=1)
    changes[ABSENCES].log_ratio[(in_epidemics > by_kind.sum(axis=1) / 2)[groups], 0] = np.nan
    if lengths is not None:
        earlier = lengths[:, 1:, :, -1].sum(axis=1)
        mean_days = earlier[4] / np.where(earlier[0] > 0, earlier[0], np.nan)
        changes[LENGTH] = changes_in_length(lengths[:4] * is_edge[:, None])

    # An extract of closed absences lacks the recent long ones, which looks like a fall.
    complete = complete_through(strata.selection.resolve(registry))
    is_short = complete is not None and week > registry.calendar.week_of(complete.starts)
    rows, cells = [], []
    for measure, found in changes.items():
        for trend in clear_trends(tree, groups, places, found):
            if is_short and measure == ABSENCES and trend.ratio < 1:
                continue
            span = SPANS[trend.span] if measure == ABSENCES else _LENGTH_SPANS[trend.span][0]
            last = week if measure == ABSENCES else length_ends[trend.span]
            cases = found.cases[trend.row, trend.span]
            share = 1 - 1 / trend.ratio if measure == ABSENCES else trend.ratio - 1
            days = share * cases * WEEKS_A_YEAR / span * mean_days[trend.row]
            rows.append((measure, last - span + 1, last, cases, trend.ratio, trend.lower, trend.upper, days))
            cells.append(trend.row)
    frame = names_of(strata, groups[cells], places[cells]).join(pd.DataFrame(rows, columns=_COLUMNS))
    frame = frame.sort_values(["days_a_year", "ratio"], ascending=False, kind="stable", ignore_index=True)
    return frame, tuple(measure for measure, found in changes.items() if _can_tell(found))


def _can_tell(changes: Changes) -> bool:
    return bool(np.isfinite(changes.error[0]).any())


def _lengths(registry: Registry, strata: Strata, rhythm: CommonFactor) -> tuple[np.ndarray | None, list[int]]:
    """(5, periods, followed cells, spans), and each span's last week. A diagnosis pools its places."""
    if strata.selection.resolve(registry).used_source != "episodes" or not registry.contents.durations:
        return None, []
    calendar, (groups, places) = registry.calendar, strata.followed
    usable = strata.weeks[~rhythm.is_left_out]
    complete = complete_through(strata.selection.resolve(registry))
    sums, ends = [], []
    for span, cap in _LENGTH_SPANS:
        last = int(strata.weeks[-1]) - cap // 7
        if complete:
            last = min(last, calendar.week_of(complete.starts) - 1)
        latest = np.arange(last - span + 1, last + 1)
        periods = [latest, *(np.intersect1d(latest - lag, usable) for lag in lags_of_years(EARLIER_YEARS))]
        found = read_lengths(registry, strata, periods, cap)
        sums.append(
            np.where((groups == 0) & (places > 0), found.by_place[..., places], found.by_group[..., groups])
        )
        ends.append(last)
    return np.stack(sums, axis=3), ends
