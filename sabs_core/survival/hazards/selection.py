"""Choosing the family of a waiting time by bootstrap.

Navarro A, Moriña D, Reis R, Nedel FB, Martín M, Alvarado S. Hazard functions to describe patterns of new and
recurrent sick leave episodes for different diagnoses. Scandinavian Journal of Work, Environment & Health
2012;38(5):447-455. doi:10.5271/sjweh.3276
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sabs_core.errors import FitError, InputError
from sabs_core.language import msg
from sabs_core.surveillance.checks import check_whole
from sabs_core.survival.hazards import families
from sabs_core.survival.hazards.families import FAMILIES, Distribution, Family, scale_of
from sabs_core.survival.hazards.fitting import Points, Resampler, fit_weighted, has_maximum
from sabs_core.survival.hazards.waits import Waits, count_waits

NEAR_TIE = 0.10
"""A winner whose share leads by less than this has not clearly won."""
MOST_RESAMPLES = 100_000

_BLOCK = 125
_PARAMETERS = 2


@dataclass(frozen=True)
class HazardChoice:
    family: Family
    table: pd.DataFrame
    """One row a family: its share of the resamples, bootstrap medians and percentiles, and the plain fit."""
    runner_up: Family
    near_tie: bool
    resamples: int
    failed: int
    """Resamples that some family could not fit. Shares and percentiles are of the others."""
    sample: Waits = field(repr=False)
    """What was fitted, after the cut."""
    draws: np.ndarray = field(repr=False)
    """(2, resamples - failed): the winning family's beta0 and ancillary."""

    @property
    def cut(self) -> float:
        """Where follow-up ends. Beyond it the curve is an extrapolation."""
        return float(self.sample.time[-1])

    @property
    def distribution(self) -> Distribution:
        """The winning family with its median parameters."""
        return Distribution(self.family, *np.median(self.draws, axis=1).tolist())

    def hazard(self, times: ArrayLike) -> pd.DataFrame:
        """Return time, estimate, lower, upper: the hazard per unit of time, with its 95% bootstrap band."""
        return self._with_band(families.hazard, times)

    def chance(self, times: ArrayLike) -> pd.DataFrame:
        """As `hazard`, for the chance of the event by each time."""
        return self._with_band(lambda *arguments: -np.expm1(-families.cumulative_hazard(*arguments)), times)

    def _with_band(self, curve: Callable[..., np.ndarray], times: ArrayLike) -> pd.DataFrame:
        at = np.atleast_1d(np.asarray(times, dtype=float))
        if not np.all((at > 0) & np.isfinite(at)):
            raise InputError("The times must be finite and above zero.")
        lower, upper = np.percentile(curve(self.family, *self.draws, at[:, None]), [2.5, 97.5], axis=1)
        estimate = curve(self.family, *np.median(self.draws, axis=1), at)
        return pd.DataFrame({"time": at, "estimate": estimate, "lower": lower, "upper": upper})


def select_hazard(
    time: ArrayLike,
    event: ArrayLike,
    resamples: int = 1000,
    seed: int = 1,
    min_at_risk: int = 30,
    *,
    count: ArrayLike | None = None,
) -> HazardChoice:
    """Choose the family, of Weibull, log-normal and log-logistic, with the lowest AIC in the most resamples.

    `event` is 1 where the wait ended in the event and 0 where it is censored. `count` says how many workers
    each row stands for. Follow-up is cut where fewer than `min_at_risk` remain; 0 leaves it whole.
    """
    check_settings(resamples, seed, min_at_risk)
    whole = count_waits(time, event, count)
    if whole.size < (fewest := max(min_at_risk, 2)):
        said = {"rows": whole.size, "n": fewest}
        raise FitError("The sample has {rows} rows, and needs at least {n}, or a lower min_at_risk.", **said)
    sample = whole.cut(min_at_risk)
    plain = fit_waits(sample)
    starts = {family: (beta0, scale) for family, (beta0, scale, _) in zip(FAMILIES, plain, strict=True)}
    resampler, random = Resampler(sample, starts), np.random.default_rng(seed)
    blocks = np.diff([*range(0, resamples, _BLOCK), resamples])
    fits = np.concatenate([resampler.fit(resampler.draw(random, size)) for size in blocks], axis=2)
    fits = fits[:, :, np.isfinite(fits).all(axis=(0, 1))]
    if not fits.shape[2]:
        raise FitError("No resample could be fitted. Use a sample with more events, or more resamples.")

    # Every family has two parameters, so the lowest AIC is the highest likelihood.
    wins = np.bincount(fits[:, 2].argmax(axis=0), minlength=len(FAMILIES))
    best, second, _ = np.lexsort((-plain[:, 2], -wins))
    draws = [np.array([fit[0], scale_of(family, fit[1])]) for family, fit in zip(FAMILIES, fits, strict=True)]
    return HazardChoice(
        family=FAMILIES[best],
        table=pd.DataFrame(map(_table_row, FAMILIES, wins / wins.sum(), draws, plain)),
        runner_up=FAMILIES[second],
        near_tie=bool((wins[best] - wins[second]) / wins.sum() < NEAR_TIE),
        resamples=resamples,
        failed=resamples - fits.shape[2],
        sample=sample,
        draws=draws[best],
    )


def check_settings(resamples: int, seed: int, min_at_risk: int) -> None:
    check_whole(resamples, msg("The number of resamples"), 1, MOST_RESAMPLES)
    check_whole(seed, msg("The seed"), 0)
    check_whole(min_at_risk, msg("The fewest at risk"), 0)


def fit_waits(sample: Waits) -> np.ndarray:
    """Return each family's beta0, scale and log-likelihood, as (families, 3)."""
    points, weights = Points(np.log(sample.time), sample.event), sample.count[None].astype(float)
    if not has_maximum(points, weights)[0]:
        raise FitError(
            "There is no event before the end of follow-up. Use a larger sample, or lower min_at_risk."
        )
    fits = np.array([np.ravel(fit_weighted(family, points, weights)) for family in FAMILIES])
    if not np.isfinite(fits).all():
        raise FitError("The fit did not converge. Check for extreme times, or use a larger sample.")
    return fits


def _table_row(family: Family, share: float, draws: np.ndarray, plain: np.ndarray) -> dict[str, object]:
    row: dict[str, object] = {"family": family, "share": share}
    for name, values in zip(("beta0", "ancillary"), draws, strict=True):
        row[name], row[f"{name}_lower"], row[f"{name}_upper"] = np.percentile(values, [50, 2.5, 97.5])
    beta0, scale, loglik = plain
    ancillary = float(scale_of(family, scale))
    return row | {"beta0_mle": beta0, "ancillary_mle": ancillary, "aic": 2 * _PARAMETERS - 2 * loglik}
