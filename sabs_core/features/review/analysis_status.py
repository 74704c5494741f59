"""The week under review beside last week and the same week of earlier years."""

import numpy as np
import pandas as pd

from sabs_core.features.review.options import (
    EARLIER_YEAR,
    LAST_WEEK,
    RUN_IN_WEEKS,
    STATUS_MEASURES,
    THIS_WEEK,
)
from sabs_core.registry.measures import MEASURES, measured
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.settings import Period
from sabs_core.surveillance.eei import baseline_weeks

_EARLIER_YEARS = 5


def week_status(selection: ResolvedSelection, week: int, long_after: int) -> pd.DataFrame:
    """Indexed by week, `week` first. A measure that the data do not allow has no column."""
    calendar = selection.registry.calendar
    first = calendar.week_of(selection.registry.coverage(selection.used_source).first)
    earlier = np.arange(week - 26, max(week - 52 * _EARLIER_YEARS - 26, first - 1), -1)
    alike = baseline_weeks(calendar, [week], earlier)[0][0]
    periods = {week: THIS_WEEK} | ({week - 1: LAST_WEEK} if week > first else {})
    periods |= dict.fromkeys(earlier[alike[alike >= 0]].tolist(), EARLIER_YEAR)
    possible = {name: key for name, key in STATUS_MEASURES.items() if MEASURES[key].is_possible(selection)}
    spans = [Period(calendar.start(each), calendar.end(each)) for each in periods]
    found = measured(selection, possible.values(), spans, long_after=long_after)
    status = pd.DataFrame({name: found[key].whole[0] for name, key in possible.items()}, list(periods))
    status["period"] = pd.Series(periods)
    if "days" in found:
        last_days = [Period(span.through, span.through) for span in spans]
        status["off_on_last_day"] = measured(selection, ["people"], last_days)["people"].whole[0]
        status["long_term_behind"] = found["long-term-people"].behind[0]
        in_run_in = (status.index < first + RUN_IN_WEEKS) & (status["period"] == EARLIER_YEAR)
        # Absences began, yet took no days: none of them has a length.
        has_no_lengths = (status["days_lost"] == 0) & (status["new_episodes"] > 0)
        of_days = status.columns.difference(["period", "new_episodes", "incidence"])
        status.loc[in_run_in | has_no_lengths | status["people_off"].isna(), of_days] = np.nan
    if "incidence" in found:
        status["workforce"] = np.where(status["incidence"].notna(), found["incidence"].denominator[0], np.nan)
        if status["workforce"].isna().all():
            return status.drop(columns=["workforce", "incidence", "absence_rate"], errors="ignore")
    return status
