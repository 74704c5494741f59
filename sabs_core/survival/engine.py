"""Proportional hazards with or without a gamma frailty, on any baseline, and their table of ratios."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from scipy import special

from sabs_core.errors import FitError, InputError
from sabs_core.language import msg
from sabs_core.surveillance.lengths import Z_95
from sabs_core.survival.baseline import BaselineHazard
from sabs_core.survival.design import Design, Term, titles
from sabs_core.survival.frailty import (
    LARGEST_THETA,
    MOST_STEPS,
    SMALLEST_THETA,
    TOLERANCE,
    GammaFrailty,
    Solution,
)
from sabs_core.survival.likelihood import RIDGE_STARTS, Likelihood, Point
from sabs_core.survival.newton import PlainSystem, line_search
from sabs_core.survival.threads import one_blas_thread

_FIRST_THETA = 0.4
_ALIASED_BELOW = 1e-9  # share of a column's information that the columns before it leave over
_UNBOUNDED_ABOVE = 20.0  # standard error of a log hazard ratio, per natural unit
_NO_FRAILTY = np.empty(0)

_LARGEST_EXPONENT = 700.0
# Spelt "str", pandas 2 would turn a missing level into the word None.
_TEXT = pd.StringDtype(na_value=np.nan)


@dataclass(frozen=True)
class HazardFit:
    """Coefficients and covariances are nan wherever `estimable` is False."""

    coef: np.ndarray  # (terms,)
    covariance: np.ndarray  # counts the uncertainty in theta; worker-clustered when theta=0 was asked for
    model_covariance: np.ndarray  # the inverse information, theta held fixed
    estimable: np.ndarray  # (terms,)
    theta: float
    theta_se: float | None  # None when theta is held fixed or is on a boundary
    theta_interval: tuple[float, float] | None
    loglik: float
    loglik_no_frailty: float
    coef_no_frailty: np.ndarray  # (terms,) with 0 for a term that was left out
    converged: bool
    log_frailty: np.ndarray  # one-row workers, then the others, each in order of id; empty without frailty
    steps: pd.DataFrame  # see `Profile.steps`; at the mean covariates and a frailty of 1
    pattern_scores: np.ndarray  # each pattern's log hazard ratio against the mean covariates
    notes: tuple[str, ...]


def check_cox_settings(ties: str, theta: float | None) -> None:
    if ties not in ("efron", "breslow"):
        raise InputError("ties must be 'efron' or 'breslow', not {value}.", value=repr(ties))
    if theta is not None and not isinstance(theta, Real):
        raise InputError("theta must be a number, or None to estimate it, not {value}.", value=repr(theta))


def fit_hazard(
    baseline: BaselineHazard,
    design: Design,
    event: np.ndarray,
    worker: np.ndarray | None,
    theta: float | None,
    warm: HazardFit | None = None,
    theta_interval: bool = False,
) -> HazardFit:
    """Fit the rows of `baseline`, with a gamma frailty shared by those with the same `worker` label.

    `theta` is the frailty variance: None estimates it, with a `theta_interval` if asked, and 0 fits none.
    `warm` is an earlier fit to the same design and workers, to start from.
    """
    if theta is not None and not (theta == 0 or SMALLEST_THETA <= theta <= LARGEST_THETA):
        said = {"least": SMALLEST_THETA, "most": LARGEST_THETA, "value": repr(theta)}
        raise InputError("theta must be 0, or from {least:f} to {most:g}, not {value}.", **said)
    # Overflow, from a covariate that foretells the outcome, ends as a fit that says it did not converge.
    with one_blas_thread(), np.errstate(all="ignore"):
        try:
            return _fit(Likelihood(baseline, design, event, worker), design, theta, warm, theta_interval)
        except np.linalg.LinAlgError as error:
            raise FitError(
                "These episodes are too few to tell the covariates apart. Use fewer, or widen the selection."
            ) from error


def _fit(
    model: Likelihood, design: Design, theta: float | None, warm: HazardFit | None, want_interval: bool
) -> HazardFit:
    kept, plain, system, converged = _fit_plain(model, warm, is_a_start=theta != 0)
    best, interval = None, None
    if theta != 0:
        frailty = GammaFrailty(model, plain)
        best = frailty.maximise(*_starting_point(model, frailty, kept, theta, warm), estimate=theta is None)
        if theta is None and best and best.loglik <= plain.loglik:
            best = None
        converged = best.converged if best else converged
        if want_interval and theta is None and converged:
            interval = frailty.interval(best)

    model_covariance = np.linalg.inv(best.system.information() if best else system.information)
    covariance, theta_se = model_covariance, None
    if theta == 0:
        covariance = model_covariance @ system.score_scatter() @ model_covariance
    elif theta is None and best and best.converged and best.curvature < 0:
        theta_se = float((-best.curvature) ** -0.5)
        covariance = model_covariance + theta_se**2 * np.outer(best.drift[0], best.drift[0])

    variance = np.diag(model_covariance)
    bounded = (variance > 0) & (variance < _UNBOUNDED_ABOVE**2) & np.isfinite(np.diag(covariance))
    estimable = kept.copy()
    estimable[kept] = bounded
    point = best.point if best else plain
    coef = np.full(len(kept), np.nan)
    coef[estimable] = (point.coef / model.scale)[bounded]
    coef_no_frailty = np.zeros(len(kept))
    coef_no_frailty[kept] = plain.coef / model.scale
    failure = [] if converged else [_why_unconverged(design, kept, point, best)]
    return HazardFit(
        coef=coef,
        covariance=_in_original_units(covariance, model.scale, bounded, estimable),
        model_covariance=_in_original_units(model_covariance, model.scale, bounded, estimable),
        estimable=estimable,
        theta=float(best.theta) if best else 0.0,
        theta_se=theta_se,
        theta_interval=interval,
        loglik=float(best.loglik if best else plain.loglik),
        loglik_no_frailty=plain.loglik,
        coef_no_frailty=coef_no_frailty,
        converged=converged,
        log_frailty=point.log_frailty,
        steps=point.profile.steps(),
        pattern_scores=model.patterns @ point.coef,
        notes=(*_term_notes(design, kept, estimable), *failure),
    )


def _fit_plain(
    model: Likelihood, warm: HazardFit | None, is_a_start: bool
) -> tuple[np.ndarray, Point, PlainSystem, bool]:
    """Fit without frailty. Aliased columns are dropped from `model`; the mask says which stay.

    Where it only `is_a_start` for a fit with frailty, its system may be one short step behind.
    """
    guess = np.zeros(len(model.scale))
    if warm and warm.estimable.all():
        guess = warm.coef_no_frailty * model.scale
    point = model.at(guess, _NO_FRAILTY)
    system = PlainSystem(model, point)
    kept = _independent_columns(system.information, np.diag(system.known_baseline))
    if not kept.all():
        model.keep_columns(kept)
        point = model.at(np.zeros(kept.sum()), _NO_FRAILTY)
        system = PlainSystem(model, point)
    for _ in range(MOST_STEPS):
        step = np.linalg.solve(system.information, system.gradient)
        if abs(system.gradient @ step) < TOLERANCE:
            return kept, point, system, True
        higher = line_search(model, point, (step, _NO_FRAILTY), 0.0)
        if higher is None:
            break
        if is_a_start and model.is_last_step(float(system.gradient @ step), step):
            return kept, higher, system, True
        point, system = higher, PlainSystem(model, higher)
    return kept, point, system, False


def _independent_columns(information: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Return a mask of the columns to keep. Of two that say the same, the later one goes."""
    rest, kept = information.copy(), np.zeros(len(size), dtype=bool)
    for column in range(len(size)):
        if rest[column, column] > _ALIASED_BELOW * max(size[column], 1e-3):
            kept[column] = True
            rest -= np.outer(rest[column], rest[column]) / rest[column, column]
    return kept


def _starting_point(
    model: Likelihood, frailty: GammaFrailty, kept: np.ndarray, theta: float | None, warm: HazardFit | None
) -> tuple[Point, float]:
    if warm and len(warm.log_frailty) == model.workers and np.array_equal(warm.estimable, kept):
        return model.at(warm.coef[kept] * model.scale, warm.log_frailty), theta or warm.theta
    return frailty.first_guess(theta or _FIRST_THETA), theta or _FIRST_THETA


def _in_original_units(
    covariance: np.ndarray, scale: np.ndarray, bounded: np.ndarray, estimable: np.ndarray
) -> np.ndarray:
    full = np.full((len(estimable), len(estimable)), np.nan)
    full[np.ix_(estimable, estimable)] = (covariance / np.outer(scale, scale))[np.ix_(bounded, bounded)]
    return full


def _term_notes(design: Design, kept: np.ndarray, estimable: np.ndarray) -> Iterator[str]:
    if not kept.all():
        yield msg(
            "No hazard ratio for {terms}: collinear with (it says the same as) earlier covariates or the "
            "episode order, which now carry its effect.",
            terms=titles(design.terms, ~kept),
        )
    if (unbounded := kept & ~estimable).any():
        yield msg(
            "No hazard ratio for {terms}: the data put no bound on it, as when every episode on one side of "
            "the comparison outlasts those on the other.",
            terms=titles(design.terms, unbounded),
        )


def _why_unconverged(design: Design, kept: np.ndarray, point: Point, best: Solution | None) -> str:
    if best and best.theta == LARGEST_THETA:
        return msg(
            "The fit did not converge: θ was still rising at {limit:g}. Do not rely on it; use a model "
            "without frailty, or widen the selection.",
            limit=LARGEST_THETA,
        )
    if np.abs(point.coef).max(initial=0) > RIDGE_STARTS:
        term = design.terms[np.flatnonzero(kept)[np.abs(point.coef).argmax()]]
        return msg(
            "The fit did not converge: {name} foretells the outcome almost exactly. Do not rely on it; "
            "leave {name} out, or widen the selection.",
            name=term.heading or term.covariate,
        )
    return msg("The fit did not converge. Do not rely on it; use fewer covariates, or widen the selection.")


def hazard_ratio_table(
    terms: Sequence[Term],
    coef: np.ndarray,
    se: np.ndarray,
    se_fixed_theta: np.ndarray,
    quantile: float | np.ndarray = Z_95,
) -> pd.DataFrame:
    """Return one row a term. The interval is `coef` ± `quantile` × `se`; the p-value is the normal one."""
    limits = np.exp(np.minimum([coef, coef - quantile * se, coef + quantile * se], _LARGEST_EXPONENT))

    def of_terms(part: str) -> pd.Series:
        return pd.Series([getattr(term, part) for term in terms], dtype=_TEXT)

    table = pd.DataFrame({"term": of_terms("name"), "coef": coef, "se": se, "se_fixed_theta": se_fixed_theta})
    table["hr"], table["lower"], table["upper"] = limits
    names = {part: of_terms(part) for part in ("covariate", "level", "reference")}
    return table.assign(**names, p_value=2 * special.ndtr(-np.abs(coef) / se))
