"""Which groups have more than their usual share of a week's count, by more than chance among so many."""

import numpy as np
from scipy import special

FALSE_WEEKS = 0.05
"""The share of ordinary weeks in which some group may stand out."""
_FEWEST_CASES = 5


def stands_out(observed: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """Mark those of `observed`, (groups, weeks), that do. `baseline` has a further axis of earlier years.

    Given a group's cases in the week and in its baseline, the number in the week is binomial, with the
    other groups setting the odds. What moves all groups alike, as a holiday or late reports do, cancels.
    """
    years = np.sum(~np.isnan(baseline), axis=-1)
    is_tested = ~np.isnan(observed) & (years > 0)
    now = np.where(is_tested, observed, 0)
    before = np.where(is_tested, np.nansum(baseline, axis=-1), 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean_before = np.nan_to_num(before / years)
        # Half a case keeps the odds defined where the others have none.
        rest_now, rest_before = (part.sum(axis=0) - part + 0.5 for part in (now, mean_before))
        odds = rest_now / rest_before / years
        # The odds are an estimate too, which matters when the rest are few.
        dispersion = _dispersion(baseline)[:, None] * (1 + (now + before) / (rest_now + rest_before * years))
        chance = special.betainc(now / dispersion, before / dispersion + 1, odds / (1 + odds))
    groups = is_tested.sum(axis=0)
    return (now >= _FEWEST_CASES) & (groups > 1) & (chance * groups < FALSE_WEEKS)


def _dispersion(baseline: np.ndarray) -> np.ndarray:
    """Return how much more than by chance each group's share varied between years. At least 1."""
    is_known, counts = ~np.isnan(baseline), np.nan_to_num(baseline)
    totals = counts.sum(axis=0) * is_known
    share = counts.sum(axis=-1, keepdims=True) / totals.sum(axis=-1, keepdims=True)
    squares = np.nansum((counts - share * totals) ** 2 / (share * (1 - share) * totals), axis=(1, 2))
    freedom = np.sum(np.maximum((totals > 0).sum(axis=-1) - 1, 0) * (share[..., 0] > 0), axis=1)
    return np.fmax(squares / freedom, 1)
