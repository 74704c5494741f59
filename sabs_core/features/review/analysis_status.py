"""The week under review beside last week and the same week of earlier years."""

import numpy as np
import pandas as pd

from sabs_core.features.review.options import EARLIER_YEAR, EARLIER_YEARS, LAST_WEEK, RUN_IN_WEEKS, THIS_WEEK
from sabs_core.features.review.query_strata import Strata
from sabs_core.registry.off_work import off_work
from sabs_core.registry.registry import Registry
from sabs_core.surveillance.eei import baseline_weeks
from sabs_core.surveillance.weeks import Calendar


def same_week_before(calendar: Calendar, week: int, first_week: int) -> np.ndarray:
    """The same week of up to five earlier years, latest first: the EEI's default baseline."""
    candidates = np.arange(week - 26, max(week - 52 * EARLIER_YEARS - 26, first_week - 1), -1)
    positions = baseline_weeks(calendar, [week], candidates)[0][0]
    return candidates[positions[positions >= 0]]


def week_status(registry: Registry, strata: Strata, long_after: int, latest: pd.DataFrame) -> pd.DataFrame:
    """A row a week, for the last of `strata.weeks`. Measures that the data do not allow have no column."""
    calendar, week, first = registry.calendar, int(strata.weeks[-1]), int(strata.weeks[0])
    periods = {week: THIS_WEEK} | ({week - 1: LAST_WEEK} if week > first else {})
    periods |= dict.fromkeys(same_week_before(calendar, week, first).tolist(), EARLIER_YEAR)
    weeks = np.array(list(periods))
    status = pd.DataFrame(
        {
            "period": list(periods.values()),
            "week": [calendar.label(week) for week in weeks],
            "dates": [calendar.dates(week) for week in weeks],
            "new_episodes": strata.counts[0, weeks - first],
        },
        index=weeks,
    ).join(latest)
    if strata.selection.resolve(registry).used_source == "episodes" and registry.contents.durations:
        in_run_in = weeks < calendar.week_of(registry.coverage().first) + RUN_IN_WEEKS
        unusable = status["new_episodes"].isna() | (in_run_in & (status["period"] == EARLIER_YEAR))
        status = status.join(
            off_work(strata.selection.resolve(registry), weeks[~unusable].tolist(), long_after)
        )
        # Absences began, yet nobody was off: none of them has a length.
        has_no_lengths = (status["people_off"] == 0) & (status["new_episodes"] > 0)
        off = ["people_off", "days_lost", "long_term"]
        status[off] = status[off].mask(has_no_lengths, axis=0)
        status["long_term_share"] = status["long_term"] / status["people_off"].replace(0, np.nan)
    if strata.people is not None and np.isfinite(strata.people[0, -1]):
        status["workforce"] = strata.people[0, weeks - first]
        status["incidence"] = 1000 * status["new_episodes"] / status["workforce"]
        if "days_lost" in status:
            status["absence_rate"] = status["days_lost"] / (7 * status["workforce"])
    return status.reset_index(drop=True)
