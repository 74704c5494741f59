"""The figures of each sample and fitted curve. Times are in months."""

import numpy as np
import pandas as pd

from sabs_core.features.next_absence.options import LONGEST_MONTHS, MILESTONES, MONTH
from sabs_core.survival.hazards.observed import binned_hazard, cox_snell, poisson_rate
from sabs_core.survival.hazards.selection import HazardChoice
from sabs_core.survival.hazards.waits import Waits

# Closer together early on, where the curves bend.
_CURVE_MONTHS = np.r_[0.25:2:0.25, 2:6:0.5, 6:24, 24 : LONGEST_MONTHS + 1 : 3]
_BIN_EDGES = np.round(MONTH * np.r_[1, 2, 3, 6, 9, 12, 18, 24:600:12])


def sample_figures(waits: Waits) -> dict[str, float]:
    """Over the whole follow-up. The rate is per 100 worker-months."""
    months = float(waits.time @ waits.count) / MONTH
    figures = {"workers": waits.size, "events": waits.events, "censored": waits.size - waits.events}
    rate = median = np.full(3, np.nan)
    if waits.size:
        curve = waits.curve()
        rate = 100 * poisson_rate(np.array(waits.events), np.array(months))
        median = np.array([curve.quantile(0.5), *curve.quantile_interval(0.5)]) / MONTH
    return {
        **figures,
        "worker_months": months,
        **_with_limits("rate", rate),
        **_with_limits("median", median),
    }


def chances(choice: HazardChoice) -> dict[str, float]:
    """Of the absence by each milestone: within_ from the curve, and observed_ without it."""
    days = MONTH * np.array(MILESTONES)
    figures: dict[str, float] = {}
    fitted = choice.chance(days)[["estimate", "lower", "upper"]].to_numpy()
    for months, values, still_at_work in zip(
        MILESTONES, fitted, map(choice.sample.curve().at, days), strict=True
    ):
        figures |= _with_limits(f"within_{months}", values) | {f"observed_{months}": 1 - still_at_work}
    return figures


def fitted_hazard(choice: HazardChoice) -> pd.DataFrame:
    """months, hazard, lower, upper, extrapolated."""
    cut = choice.cut / MONTH
    months = np.union1d(_CURVE_MONTHS, [min(cut, LONGEST_MONTHS)])
    return _monthly(choice.hazard(months * MONTH)).assign(months=months, extrapolated=months > cut)


def observed_hazard(choice: HazardChoice) -> pd.DataFrame:
    """from_month, to_month, events, hazard, lower, upper."""
    bins = binned_hazard(choice.sample, _BIN_EDGES)
    months = {"from_month": bins["start"] / MONTH, "to_month": bins["stop"] / MONTH}
    return _monthly(bins).assign(events=bins["events"], **months)


def residuals(choice: HazardChoice) -> pd.DataFrame:
    return cox_snell(choice.sample, choice.distribution)


def _monthly(daily: pd.DataFrame) -> pd.DataFrame:
    return (MONTH * daily[["estimate", "lower", "upper"]]).rename(columns={"estimate": "hazard"})


def _with_limits(name: str, values: np.ndarray) -> dict[str, float]:
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), values.tolist(), strict=True))
