"""Each signal's endemic-epidemic index, as the Weekly EEI page gives it for its filters and its last week."""

import numpy as np
import pandas as pd

from sabs_core.features.eei.analysis import baseline_period
from sabs_core.features.eei.analysis_index import Completeness, completeness_of, reference_for
from sabs_core.features.eei.options import PERIOD_WEEKS, EeiOptions
from sabs_core.features.review.query_strata import Strata, weekly_series
from sabs_core.registry.delays import arrivals


def signal_indices(strata: Strata, signals: pd.DataFrame) -> pd.DataFrame:
    """eei, lower, upper, and the counts of the `earlier` years, in rising order, with their `usual` one."""
    return pd.concat(
        _indices(strata, rows, int(strata.weeks[-1]) - back) for back, rows in signals.groupby("back")
    )


def _indices(strata: Strata, signals: pd.DataFrame, week: int) -> pd.DataFrame:
    selection, weeks, registry = strata.selection, strata.weeks, strata.selection.registry
    cells = signals[["group_number", "place_number"]].to_numpy().T
    counts = weekly_series(selection, strata.members, strata.places, weeks, cells)
    delays = [arrivals(selection)]
    if week in delays[0].weeks:
        # A recent week may still be filling, and each group fills at its own pace.
        delays = [arrivals(stratum.resolve(registry), shares_only=True) for stratum in signals["stratum"]]
    each = [vars(completeness_of(selection, late, weeks)).values() for late in delays]
    completeness = Completeness(*map(np.array, zip(*each, strict=True)))
    period = max(week - PERIOD_WEEKS + 1, int(weeks[0])), week
    baseline = baseline_period(registry.calendar, weeks, period, None)
    reference = reference_for(registry.settings, weeks, counts, completeness, period, baseline, EeiOptions())
    index, earlier = reference.index(counts, None, np.r_[week]), reference.earlier(counts, np.r_[week])[:, 0]
    figures = np.hstack([index.eei, index.lower, index.upper, index.expected])
    frame = pd.DataFrame(figures, signals.index, ["eei", "lower", "upper", "usual"])
    return frame.assign(earlier=[np.sort(years[np.isfinite(years)]) for years in earlier])
