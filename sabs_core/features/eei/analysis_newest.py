"""What the EEI shares with the weekly review: late reports, and the alarm threshold."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from sabs_core.features.eei.analysis_index import Completeness, Reference
from sabs_core.registry.delays import Arrivals
from sabs_core.registry.expected import expected_counts
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.weekly import WeeklyCounts
from sabs_core.surveillance.thresholds import FEWEST_CASES, recent_cases

# While the delay is not known, a week is taken as complete this long after it ends.
_SETTLED_AFTER = timedelta(days=14)
_MOST_WEEKS_WITH_THRESHOLD = 156


def completeness_of(selection: ResolvedSelection, late: Arrivals, weeks: np.ndarray) -> Completeness:
    registry = selection.registry
    source = selection.used_source
    # The day of import says nothing: an old extract may be imported late.
    taken = (source == "episodes" and registry.settings.as_of) or registry.coverage(source).through
    is_filling = np.isin(weeks, late.filling)
    is_recent = weeks >= registry.calendar.week_of(taken - _SETTLED_AFTER + timedelta(days=1))
    return Completeness(
        is_incomplete=is_filling if late.status.is_known else is_recent,
        share=np.where(is_filling, late.share_of(weeks), 1),
        log_variance=np.where(is_filling, late.spread_of(weeks) ** 2, 0),
    )


def probable_columns(late: Arrivals, weeks: np.ndarray) -> dict[str, np.ndarray]:
    found = np.array([late.probable(week) or (np.nan,) * 4 for week in weeks.tolist()])
    return {"probable": found[:, 1], "probable_lower": found[:, 2], "probable_upper": found[:, 3]}


def alarm_columns(
    selection: ResolvedSelection,
    reference: Reference,
    total: WeeklyCounts,
    people: np.ndarray | None,
    weeks: np.ndarray,
) -> dict[str, np.ndarray | pd.api.extensions.ExtensionArray]:
    """The review picks its own baseline, but the seasons left out on this page are kept from it too."""
    counts, assessed = total.counts[0], weeks[-_MOST_WEEKS_WITH_THRESHOLD:] - total.weeks[0]
    if seasons := reference.options.left_out:
        is_left_out = np.isin([reference.calendar.season(week) for week in total.weeks], seasons)
        counts = np.where(is_left_out & (total.weeks < weeks[0]), np.nan, counts)
    whole = replace(selection, first=None, last=None)
    # As in the review, a workforce is used only if it is known whenever there were cases.
    employed = None if people is None or np.isnan(people[0, counts > 0]).any() else people[0]
    found = expected_counts(whole.resolve(selection.registry), total.weeks, counts, assessed, employed)
    is_alarm = found.alarm & (recent_cases(counts[None], assessed)[0] >= FEWEST_CASES)
    expected, threshold, alarm = (
        np.r_[np.full(len(weeks) - len(assessed), np.nan), values]
        for values in (found.expected, found.upper, is_alarm)
    )
    cannot_tell = np.isnan(threshold + reference.now(counts, weeks))
    return {
        "review_expected": expected,
        "threshold": threshold,
        "alarm": pd.arrays.BooleanArray(alarm == 1, cannot_tell),
    }
