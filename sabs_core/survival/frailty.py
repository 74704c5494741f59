"""The gamma frailty's variance, theta: its estimate, curvature and interval."""

from dataclasses import dataclass, replace

import numpy as np

from sabs_core.surveillance.lengths import Z_95
from sabs_core.survival.likelihood import Likelihood, Point
from sabs_core.survival.newton import FrailtySystem, Step, line_search

SMALLEST_THETA = 1e-6
LARGEST_THETA = 50.0
TOLERANCE = 1e-10  # twice the log-likelihood still to gain: estimates are within 1e-5 standard errors
MOST_STEPS = 100
_MOST_LIMIT_STEPS = 40
_LIMIT_TOLERANCE = 1e-4
_BOLD_STEPS = 10
_ROUGH_SOLVE, _FINE_SOLVE = 5e-3, 1e-4
_WALD_BELOW = 0.05  # standard error of log theta under which the profile is as good as quadratic


@dataclass(frozen=True)
class Solution:
    """A maximum, with the first two derivatives of the profile log-likelihood in theta."""

    point: Point
    system: FrailtySystem
    theta: float
    loglik: float
    slope: float
    curvature: float
    drift: Step  # how the parameters move with theta
    converged: bool


class GammaFrailty:
    """The likelihood with the frailties integrated out: the penalised maximum plus a function of theta."""

    def __init__(self, model: Likelihood, plain: Point) -> None:
        self._model, self._plain = model, plain
        self._near = 500 * model.slight_gain  # a decrement at which the slope in theta is already good
        self._workers_with = np.bincount(model.worker_events.astype(np.intp))
        self._count = np.arange(len(self._workers_with))
        self._workers_above = model.workers - np.cumsum(self._workers_with)
        self._plain_expected = model.by_worker(model.expected(plain))
        residual = model.worker_events - self._plain_expected
        self.slope_at_zero = float(residual @ residual - model.worker_events.sum()) / 2

    def first_guess(self, theta: float) -> Point:
        """Put each frailty at its posterior mean, given the fit without frailty."""
        events = self._model.worker_events
        log_frailty = np.log1p(theta * events) - np.log1p(theta * self._plain_expected)
        return self._model.at(self._plain.coef, log_frailty)

    def maximise(
        self, point: Point, theta: float, estimate: bool, tolerance: float = TOLERANCE
    ) -> Solution | None:
        """Run Newton's method on all parameters at once. Return None when the estimate of theta runs to 0."""
        low, high = 0.0, np.inf
        for count in range(MOST_STEPS):
            here, step, decrement = self._examine(point, theta, with_drift=estimate)
            theta_gain = here.slope**2 / -here.curvature if here.curvature < 0 else np.inf
            at_limit = theta == LARGEST_THETA and here.slope > 0
            if decrement < tolerance and (not estimate or theta_gain < tolerance):
                return replace(here, converged=True)
            if estimate and (last := self._after_last_step(here, step, decrement + theta_gain)):
                return last
            if decrement < tolerance and at_limit:
                break
            # Short of the maximum, the slope in log theta is out by about the decrement at most. So theta
            # moves early at first; if that has not worked, only once the slope's sign is beyond doubt.
            is_sure = decrement < max(abs(theta * here.slope) / 1000, tolerance)
            is_worth_trying = count < _BOLD_STEPS and decrement < max(abs(theta * here.slope), self._near)
            if estimate and (is_sure or is_worth_trying):
                if is_sure:
                    low, high = (theta, high) if here.slope > 0 else (low, theta)
                target = self._next_theta(here, low, high)
                if target < SMALLEST_THETA:
                    return None
                move = target - theta
                step, theta = (step[0] + move * here.drift[0], step[1] + move * here.drift[1]), target
            higher = line_search(self._model, point, step, theta)
            if higher is None and theta == here.theta:
                break
            point = higher or point
            del here  # frees its matrices before the next are built
        return self._examine(point, theta, with_drift=estimate)[0]

    def _after_last_step(self, here: Solution, step: Step, decrement: float) -> Solution | None:
        """Return the maximum, if it is so near that the curvature here will do for it."""
        if not decrement < self._model.slight_gain:
            return None
        move = -here.slope / here.curvature
        coef, frailty = (own + move * drift for own, drift in zip(step, here.drift, strict=True))
        if not self._model.is_last_step(decrement, np.r_[coef, move / here.theta / 3]):
            return None
        point, theta = (
            self._model.at(here.point.coef + coef, here.point.log_frailty + frailty),
            here.theta + move,
        )
        loglik = point.loglik + point.frailty_penalty / theta + self._integration_terms(theta)[0]
        return replace(here, point=point, theta=theta, loglik=loglik, slope=0.0, converged=True)

    def interval(self, best: Solution | None) -> tuple[float, float] | None:
        """Return the 95% profile-likelihood interval, if found. `best` is None at an estimate of 0."""
        limits = self._limits(best)
        return None if np.isnan(limits).any() else limits

    def _limits(self, best: Solution | None) -> tuple[float, float]:
        if best is None:
            guess = min(Z_95**2 / 2 / max(-self.slope_at_zero, 1e-9), 4 / np.sqrt(self._model.workers))
            return 0.0, self._limit(self.first_guess(guess), guess, 0.0, self._plain.loglik)
        spread = Z_95 / np.sqrt(-best.curvature) / best.theta
        if spread < Z_95 * _WALD_BELOW:
            return best.theta * float(np.exp(-spread)), best.theta * float(np.exp(spread))
        upper = self._limit_near(
            best, min(best.theta * (1 + spread + min(spread, 1) ** 2 / 4), LARGEST_THETA)
        )
        if 2 * (best.loglik - self._plain.loglik) <= Z_95**2:
            return 0.0, upper
        return self._limit_near(best, best.theta * float(np.exp(-min(spread, 3)))), upper

    def _limit_near(self, best: Solution, guess: float) -> float:
        move = guess - best.theta
        point = line_search(self._model, best.point, (move * best.drift[0], move * best.drift[1]), guess)
        return self._limit(point or best.point, guess, best.theta, best.loglik)

    def _limit(self, point: Point, theta: float, estimate: float, top: float) -> float:
        """Return where the profile has fallen by 1.92, on the side of `estimate` that `theta` is on."""
        inside, outside = estimate, (0.0 if theta < estimate else LARGEST_THETA)
        for _ in range(_MOST_LIMIT_STEPS):
            here = self.maximise(point, theta, estimate=False, tolerance=_LIMIT_TOLERANCE)
            if not (here and here.converged):
                break
            # The root of the deviance is nearly linear in theta, so Newton's method needs few steps.
            root = np.sqrt(max(2 * (top - here.loglik), 1e-12))
            inside, outside = (theta, outside) if root < Z_95 else (inside, theta)
            target = theta + (root - Z_95) * root / here.slope if here.slope else np.inf
            if abs(root - Z_95) < 0.02 or abs(inside - outside) < 1e-6 * theta:
                return float(np.clip(target, min(inside, outside), max(inside, outside)))
            between = min(inside, outside) < target < max(inside, outside)
            point, theta = here.point, target if between else (inside + outside) / 2
        return np.nan

    def _examine(self, point: Point, theta: float, with_drift: bool) -> tuple[Solution, Step, float]:
        """Return the profile's derivatives as seen from `point`, the Newton step, and its decrement."""
        system = FrailtySystem(self._model, point, theta)
        step = system.solve(*system.gradient, _ROUGH_SOLVE)
        decrement = float(sum(g @ s for g, s in zip(system.gradient, step, strict=True)))
        value, first, second = self._integration_terms(theta)
        # Derivatives in nu = 1/theta, as they will be once the step is taken: at small theta
        # the curvature is a difference of large terms, which must be taken at the same frailties.
        nu = 1 / theta
        ahead = point.log_frailty + np.clip(step[1], -1, 1)
        excess = np.expm1(ahead)
        first += float((ahead - excess).sum())
        drift = (np.zeros_like(point.coef), np.empty(0))
        # Far from the maximum theta stays where it is, so neither the drift nor the curvature is needed.
        if with_drift and decrement < max(abs(first * nu), TOLERANCE, self._near) * 2:
            # The last drift enters the standard errors.
            drift = system.solve(
                drift[0], excess * nu**2, _FINE_SOLVE if decrement < TOLERANCE else _ROUGH_SOLVE
            )
            second += excess @ drift[1] / nu**2
        loglik = point.loglik + point.frailty_penalty * nu + value
        slope, curvature = -first * nu**2, second * nu**4 + 2 * first * nu**3
        return Solution(point, system, theta, loglik, slope, curvature, drift, False), step, decrement

    def _integration_terms(self, theta: float) -> tuple[float, float, float]:
        """Return what integrating adds to the penalised maximum, and two derivatives in nu = 1/theta.

        The gamma functions are written out as sums over event counts, which stay exact near theta = 0.
        """
        nu, count = 1 / theta, self._count
        exactly, above = self._workers_with, self._workers_above
        growth = np.log1p(count * theta)
        return (
            float(exactly @ (count - (nu + count) * growth) + above @ growth),
            float(above @ (1 / (nu + count)) - exactly @ growth),
            float(exactly @ (count * theta / (nu + count)) - above @ (nu + count) ** -2.0),
        )

    def _next_theta(self, here: Solution, low: float, high: float) -> float:
        theta = here.theta
        target = theta - here.slope / here.curvature if here.curvature < 0 else np.sign(here.slope) * np.inf
        if target <= 0 and low == 0 and theta < 0.05 and self.slope_at_zero <= 0:
            return 0.0
        target = min(max(target, theta / 5), theta * 3, LARGEST_THETA)
        if low < target < high or target == theta:
            return float(target)
        return (max(low, theta / 5) + min(high, theta * 3, LARGEST_THETA)) / 2
