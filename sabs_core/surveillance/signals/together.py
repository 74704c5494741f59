"""What moves every diagnosis at once: holidays, the return from them, and reports yet to arrive."""

from dataclasses import dataclass

import numpy as np

from sabs_core.surveillance.signals.expectation import expect, robust_spread
from sabs_core.surveillance.signals.tails import deviance

# Before the data say otherwise: the log effect of a working day off this week, and of one last week.
_USUAL_EFFECTS, _EFFECT_VARIANCE = np.array([-0.1, 0.02]), 0.06**2
# Of the absences that a quiet spell held back, up to this share may start when it ends.
_CATCH_UP, _CATCH_UP_WEEKS = 0.7, 3
# Diagnoses follow a common movement only roughly: this is the standard deviation, as a share of it.
_LOOSENESS = 0.12
_FEWEST_PARTS = 3


@dataclass(frozen=True)
class Factor:
    """A multiplier for each week's expected counts, and the variance of its log."""

    value: np.ndarray
    variance: np.ndarray

    def __mul__(self, other: "Factor") -> "Factor":
        return Factor(self.value * other.value, self.variance + other.variance)


def calendar_factor(total: np.ndarray, days_off: np.ndarray, is_left_out: np.ndarray) -> Factor:
    """The effect of `days_off` on a week and the next, by ridge regression against the weeks around."""
    design = np.c_[days_off, np.r_[0, days_off[:-1]]].astype(float)
    is_known = np.isfinite(total) & ~is_left_out
    ordinary = is_known & ~design.any(axis=1)

    def around(values: np.ndarray) -> np.ndarray:
        return np.convolve(values, np.ones(9))[4:-4]

    usual = around(np.where(ordinary, total, 0)) / np.maximum(around(ordinary), 1)
    used = is_known & ~ordinary & (usual > 0)
    # The week under review must not explain itself away.
    used[-1] = False
    rows, change = design[used], np.log((total[used] + 0.5) / (usual[used] + 0.5))
    weights = 1 / (1.3 / usual[used] + 0.08**2)
    covariance = np.linalg.inv(rows.T * weights @ rows + np.eye(2) / _EFFECT_VARIANCE)
    effects = covariance @ (rows.T @ (weights * change) + _USUAL_EFFECTS / _EFFECT_VARIANCE)
    # Which day of the week is off matters too, and is not modelled.
    variance = ((design @ covariance) * design).sum(axis=1) + (0.25 * np.abs(design) @ np.abs(effects)) ** 2
    return Factor(np.exp(design @ effects), variance)


@dataclass(frozen=True)
class Movement:
    """How the parts of a registry, such as its chapters, stood against their expected counts."""

    known: Factor
    """From the calendar and the share of reports that should have arrived."""
    ratios: np.ndarray
    """(parts, weeks): observed over expected."""
    weights: np.ndarray
    """(parts, weeks): the precision of each ratio, or 0 where that part went its own way."""

    def common(self, without: np.ndarray | None = None) -> Factor:
        """What the parts share beyond `known`, leaving out those marked. Chance is shrunk away."""
        weights = self.weights if without is None else self.weights * ~without[:, None]
        precision = weights.sum(axis=0) + 1e-9
        ratio = np.maximum(((weights * self.ratios).sum(axis=0) + 1e-9) / precision, 0.02)
        evidence = (np.log(ratio) ** 2 * precision) ** 1.5
        belief = evidence / (evidence + 4 / (1 + self.known.variance * precision) ** 1.5)
        change = belief * np.log(ratio)
        variance = belief / precision + (_LOOSENESS * change) ** 2 - belief * self.known.variance
        return Factor(np.exp(change), variance)

    def for_diagnoses(self, parts: np.ndarray) -> Factor:
        """For a series within the parts marked."""
        return self.known * self.common(parts) if self._has_others(parts) else self._for_totals()

    def dips(self, parts: np.ndarray) -> np.ndarray:
        """What a total's factor owes to the total itself. It is learnt from, but never called expected."""
        if self._has_others(parts):
            return np.ones(len(self.known.value))
        return np.minimum(self._for_totals().value / self.known.value, 1)

    def _has_others(self, parts: np.ndarray) -> bool:
        """Most of a registry cannot be judged against the rest of it."""
        sizes = self.weights.sum(axis=1)
        return self.has_parts and bool(sizes[~parts].sum() >= 0.4 * sizes.sum())

    def _for_totals(self) -> Factor:
        """A common dip is allowed for, but a common rise only as far as a dip just before explains it."""
        common = self.common().value
        shortfall = np.convolve(1 - common, np.r_[0, np.ones(_CATCH_UP_WEEKS)])[: len(common)]
        allowed = np.minimum(common, 1 + _CATCH_UP * np.maximum(shortfall, 0))
        if not self.has_parts:
            allowed = np.maximum(allowed, 1)
        return self.known * Factor(allowed, (_LOOSENESS * np.log(allowed)) ** 2)

    @property
    def has_parts(self) -> bool:
        return bool(self.weights.any(axis=1).sum() >= _FEWEST_PARTS)


def learn_movement(
    parts: np.ndarray, people: np.ndarray | float, known: Factor, is_left_out: np.ndarray, years: int
) -> Movement:
    """`parts` is (parts, weeks), with NaN for no data."""
    fitted = expect(parts, people * known.value, is_left_out, known.variance, years)
    expected = fitted.weekly()
    is_known = np.isfinite(parts + expected)
    means, seen = np.where(is_known, expected, 1) + 1e-9, np.where(is_known, parts, 1)
    ratios = seen / means
    # A movement is common only if most parts have it: of the middle ratios, the one nearest to no change.
    sizes = np.where(is_known.any(axis=0), is_known * np.sqrt(means / (1 + 0.01 * means)), 1)
    low, high = np.quantile(ratios, (0.3, 0.7), axis=0, weights=sizes, method="inverted_cdf")
    centre = np.maximum(np.clip(1, low, high), 0.05)
    spread = robust_spread(deviance(seen, means * centre), means, is_known & ~is_left_out)
    spread = spread[:, None] + 0.05**2 + np.maximum(fitted.doubt - known.variance, 0)
    for _ in range(2):
        variance = 1 + spread * means * centre
        weights = is_known * (deviance(seen, means * centre) < 9 * variance) * means * centre / variance
        centre = np.maximum(((weights * ratios).sum(axis=0) + 1) / (weights.sum(axis=0) + 1), 0.05)
    return Movement(known, ratios, weights)
