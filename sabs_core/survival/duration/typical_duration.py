"""A fitted model in days: the median and mean absence at each level, and the rate of return by order."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sabs_core.survival.duration.fitting import MODELS, DurationFit
from sabs_core.survival.duration.sample import Sample

_SCORE_BINS, _BINS_IN_ALL = 200, 4000
_MEAN_GRID = 40
_HALVINGS = 30


def typical_durations(sample: Sample, fitted: DurationFit, horizon: int = 365) -> pd.DataFrame:
    """Return one row a level in `fitted.table`: term, days, reference_days, mean_days, reference_mean_days.

    `days` is the median were every episode at that level, its other covariates, order and kind left as they
    are, averaged over the frailty; nan where most never return. It therefore differs from the reference's
    only by the effect of the level. The mean is likewise, with each absence counted up to `horizon` days.
    """
    population = _Population(sample, fitted)
    design, estimates = sample.design, fitted.estimates
    effects = np.nan_to_num(estimates.coef)
    rows = []
    for covariate, table in fitted.table[fitted.table["level"].notna()].groupby("covariate", sort=False):
        own = np.array([term.covariate == covariate for term in design.terms])
        at_reference = estimates.pattern_scores - design.patterns[:, own] @ effects[own]
        mixes = population.mixes(at_reference, np.r_[0, table["coef"]])
        medians, means = population.medians(mixes), population.means(mixes, horizon)
        rows += [
            (term, medians[n], medians[0], means[n], means[0]) for n, term in enumerate(table["term"], 1)
        ]
    columns = dict.fromkeys(["days", "reference_days", "mean_days", "reference_mean_days"], "float")
    return pd.DataFrame(rows, columns=["term", *columns]).astype({"term": "str", **columns})


def baseline_by_order(sample: Sample, fitted: DurationFit) -> pd.DataFrame:
    """Return order, stop, events and increment, with kinds mixed in the same shares for every order."""
    if sample.kind is None:
        return fitted.baseline[["order", "stop", "events", "increment"]]
    shares, steps, parts = np.bincount(sample.kind), fitted.estimates.steps, []
    kind, order = np.divmod(steps["stratum"] - 1, sample.orders)
    curves = _curves(sample, fitted)
    for place, own in steps.assign(kind=kind).groupby(order + 1):
        events = own.groupby("stop")["events"].sum()
        days, kinds = events.index.to_numpy(), own.groupby("stratum")["kind"].first()
        hazards = [curves[stratum].hazard(days) for stratum in kinds.index]
        still_off = np.average(np.exp(-np.array(hazards)), axis=0, weights=shares[kinds])
        increment = np.diff(-np.log(np.maximum(still_off, 1e-300)), prepend=0)
        part = {"order": place, "stop": days, "events": events.to_numpy(), "increment": increment}
        parts.append(pd.DataFrame(part)[still_off > 0])
    return pd.concat(parts, ignore_index=True)


@dataclass(frozen=True)
class _Curve:
    """A stratum's cumulative hazard as a broken line."""

    times: np.ndarray
    cumulative: np.ndarray
    all_back: float
    """The day of its longest absence, if that ended in a return. A thin stratum's curve stops short of 0."""

    def hazard(self, days: np.ndarray, to_the_end: bool = True) -> np.ndarray:
        hazard = np.interp(days, self.times, self.cumulative)
        return np.where(days >= self.all_back, np.inf, hazard) if to_the_end else hazard


def _curves(sample: Sample, fitted: DurationFit) -> dict[int, _Curve]:
    strata = sample.strata(MODELS[fitted.model].by_order)
    longest = np.zeros(2 * (strata.max() + 1))
    np.maximum.at(longest, 2 * strata + sample.event, sample.stop)
    all_back = np.where(longest[1::2] > longest[::2], longest[1::2], np.inf)
    curves = {}
    for stratum, steps in fitted.estimates.steps.groupby("stratum"):
        start, stop, after = steps["start"].to_numpy(), steps["stop"].to_numpy(), steps["increment"].cumsum()
        # A Cox jump is spread over its day, so medians are not whole.
        start = np.where(start == stop, stop - sample.whole_days, start)
        knots = np.column_stack([start, stop]).ravel(), np.repeat(np.r_[0, after], 2)[1:-1]
        curves[int(str(stratum))] = _Curve(*knots, all_back[int(str(stratum))])
    return curves


Mix = tuple[np.ndarray, np.ndarray]  # episodes in each bin of risk, and (levels, bins) log hazard ratios


class _Population:
    """The sample's mix of strata and covariates, with each stratum's cumulative hazard."""

    def __init__(self, sample: Sample, fitted: DurationFit) -> None:
        self._theta, self._longest = fitted.theta, float(sample.stop.max())
        self._has_thin_strata = sample.kind is not None
        curves, patterns = _curves(sample, fitted), len(sample.design.patterns)
        strata = sample.strata(MODELS[fitted.model].by_order)
        cells = np.bincount(
            strata * patterns + sample.design.pattern_of, minlength=(strata.max() + 1) * patterns
        )
        self._curves, self._counts = list(curves.values()), cells.reshape(-1, patterns)[list(curves)]

    def mixes(self, scores: np.ndarray, shifts: np.ndarray) -> list[Mix]:
        """Return each stratum's mix when patterns have log hazard ratios `scores` plus each of `shifts`."""
        edges = np.linspace(
            scores.min(), scores.max(), np.clip(_BINS_IN_ALL // len(self._curves), 20, _SCORE_BINS)
        )
        bins, mixes = np.searchsorted(edges, scores), []
        for counts in self._counts:
            weight = np.bincount(bins, counts)
            mean_score = np.bincount(bins, counts * scores)[weight > 0] / weight[weight > 0]
            mixes.append((weight[weight > 0], shifts[:, None] + mean_score))
        return mixes

    def medians(self, mixes: list[Mix]) -> np.ndarray:
        levels = len(mixes[0][1])
        weight, risk = np.concatenate([w for w, _ in mixes]), np.exp(np.hstack([s for _, s in mixes]))
        stratum = np.repeat(np.arange(len(mixes)), [len(w) for w, _ in mixes])

        def most_are_off(days: np.ndarray) -> np.ndarray:
            hazards = np.column_stack([curve.hazard(days, self._has_thin_strata) for curve in self._curves])
            return self._still_off(hazards[:, stratum] * risk) @ weight > weight.sum() / 2

        low, high = np.zeros(levels), np.full(levels, self._longest)
        never = most_are_off(high)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            later = most_are_off(middle)
            low, high = np.where(later, middle, low), np.where(later, high, middle)
        return np.where(never, np.nan, high)

    def means(self, mixes: list[Mix], horizon: int) -> np.ndarray:
        """Return each level's mean days up to `horizon`. Its log is smooth in the score."""
        total, everyone = np.zeros(len(mixes[0][1])), 0.0
        for curve, (weight, scores) in zip(self._curves, mixes, strict=True):
            grid = np.linspace(scores.min(), scores.max(), _MEAN_GRID)
            days = self._still_off(np.outer(np.exp(grid), curve.hazard(np.arange(horizon)))).sum(axis=1)
            total += np.exp(np.interp(scores, grid, np.log(days))) @ weight
            everyone += weight.sum()
        return total / everyone

    def _still_off(self, hazard: np.ndarray) -> np.ndarray:
        return np.exp(-np.log1p(self._theta * hazard) / self._theta if self._theta else -hazard)
