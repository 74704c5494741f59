"""The six models of absence duration.

Torá-Rocamora I, Gimeno D, Delclos G, Benavides FG, Manzanera R, Jardí J, Alberti C, Yasui Y, Martínez JM.
Heterogeneity and event dependence in the analysis of sickness absence. BMC Medical Research Methodology
2013;13:114. doi:10.1186/1471-2288-13-114
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from time import perf_counter

import numpy as np
import pandas as pd
from scipy import special

from sabs_core.errors import InputError
from sabs_core.language import msg
from sabs_core.survival.cox import RiskSets
from sabs_core.survival.design import titles
from sabs_core.survival.duration.piecewise import Cuts, Intervals, cut_points
from sabs_core.survival.duration.sample import Sample, check_rows, read_sample
from sabs_core.survival.engine import HazardFit, check_cox_settings, fit_hazard, hazard_ratio_table

_FEWEST_CLUSTERS = 5
_COLLAPSED_BELOW = 0.2  # a clustered error, as a share of the model's own


@dataclass(frozen=True)
class Model:
    title: str
    piecewise: bool
    by_order: bool
    frailty: bool


MODELS = {
    "cfpm": Model(msg("Conditional frailty Poisson model"), piecewise=True, by_order=True, frailty=True),
    "cfm": Model(msg("Conditional frailty model"), piecewise=False, by_order=True, frailty=True),
    "cpm": Model(msg("Conditional Poisson model"), piecewise=True, by_order=True, frailty=False),
    "cm": Model(msg("Conditional model"), piecewise=False, by_order=True, frailty=False),
    "fpm": Model(msg("Frailty Poisson model"), piecewise=True, by_order=False, frailty=True),
    "fm": Model(msg("Frailty model"), piecewise=False, by_order=False, frailty=True),
}


@dataclass(frozen=True)
class Method:
    """The choices that `fit` documents. Each model reads those that apply to it."""

    ties: str = "efron"
    theta: float | None = None
    cuts: Cuts = "auto"
    last_day: float | None = None

    def __post_init__(self) -> None:
        check_cox_settings(self.ties, self.theta)
        if self.last_day is not None and not (isinstance(self.last_day, Real) and 0 < self.last_day <= 1):
            share = repr(self.last_day)
            raise InputError("The last day's share must be above 0 and at most 1, not {share}.", share=share)


@dataclass(frozen=True)
class DurationFit:
    """A fitted model. The event is the return to work, so a hazard ratio below 1 means longer absences."""

    model: str
    table: pd.DataFrame  # term coef se se_fixed_theta hr lower upper covariate level reference p_value
    theta: float  # the frailty variance; 0 in a model without frailty
    theta_se: float | None
    theta_interval: tuple[float, float] | None  # this and the next are None unless theta was estimated
    theta_p: float | None  # of the likelihood-ratio test of theta = 0
    loglik: float
    converged: bool
    notes: tuple[str, ...]
    episodes: int
    events: int
    workers: int
    cuts: tuple[float, ...] | None  # None in a Cox model
    seconds: float
    estimates: HazardFit = field(repr=False)

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the coefficients in `table`."""
        kept = np.ix_(self.estimates.estimable, self.estimates.estimable)
        return pd.DataFrame(self.estimates.covariance[kept], self.table["term"], self.table["term"])

    @property
    def baseline(self) -> pd.DataFrame:
        """By episode order, at the mean covariates and a frailty of 1: one row an interval or event time."""
        steps = self.estimates.steps.rename(columns={"stratum": "order"})
        return steps.assign(cumulative_hazard=steps.groupby("order")["increment"].cumsum())


def fit(
    frame: pd.DataFrame,
    model: str = "cfm",
    time: str = "days",
    event: str | None = "returned",
    worker: str | None = "worker",
    order: str | None = "order",
    covariates: Sequence[str] = (),
    *,
    start: str | None = None,
    ties: str = "efron",
    theta: float | None = None,
    max_order: int = 5,
    cuts: Cuts = "auto",
    last_day: float | None = None,
    reference: Mapping[str, object] | None = None,
) -> DurationFit:
    """Fit one duration model to a frame with one row an episode.

    model: "cfm", "cm" or "fm" (Cox); "cfpm", "cpm" or "fpm" (piecewise Poisson).
    time, event, worker, order, start: column names. A row is at risk over (start, time].
    covariates: numeric columns enter as they are; others are compared with their first level,
        or with the one named in `reference`, such as {"sex": "Male"}.
    ties: "efron" or "breslow", for the Cox models.
    theta: hold the frailty variance at this value instead of estimating it.
    max_order: later episodes share the baseline hazard of this one.
    cuts: "auto", a width or a list of boundaries, for the piecewise models.
    last_day: their share of the day of return at risk; by default 0.5, or 1 if times are not whole days.
    """
    key = check_model(model)
    method = Method(ties, theta, cuts, last_day)
    sample = read_sample(
        frame,
        time=time,
        event=event,
        worker=worker,
        order=order if MODELS[key].by_order else None,
        covariates=covariates,
        start=start,
        max_order=max_order,
        reference=reference,
    )
    return fit_sample(sample, key, method)


def check_model(name: str, keys: Collection[str] = tuple(MODELS)) -> str:
    """Return the one of `keys` that a name, as typed, stands for."""
    key = str(name).strip().lower()
    if key not in keys:
        raise InputError("There is no model {name}. Choose from {all}.", name=repr(name), all=", ".join(keys))
    return key


def fit_sample(sample: Sample, key: str, method: Method, theta_interval: bool = True) -> DurationFit:
    """Fit the model `key` to a sample that has been read, with the standard errors that suit it."""
    began = perf_counter()
    model = MODELS[key]
    theta, notes = theta_to_use(sample, model, method.theta)
    estimates, points = estimate_sample(sample, key, replace(method, theta=theta), theta_interval)
    notes += estimates.notes

    se_fixed = np.sqrt(np.diag(estimates.model_covariance))
    se = np.sqrt(np.maximum(np.diag(estimates.covariance), 0))
    theta_p = None
    if theta is None:
        gain = max(estimates.loglik - estimates.loglik_no_frailty, 0.0)
        # theta = 0 is on the boundary, so the statistic is 0 half the time and chi-square otherwise.
        theta_p = float(special.chdtrc(1, 2 * gain)) / 2 if gain else 1.0
        if estimates.theta == 0:
            notes.append(msg("θ is estimated at 0, so the fit is the same as one without frailty."))
    elif model.frailty:
        se = se_fixed
    else:
        se, said = _usable_robust_errors(sample, se, se_fixed)
        notes += said

    shown = estimates.estimable
    terms = [sample.design.terms[column] for column in np.flatnonzero(shown)]
    return DurationFit(
        model=key,
        table=hazard_ratio_table(terms, estimates.coef[shown], se[shown], se_fixed[shown]),
        theta=estimates.theta,
        theta_se=estimates.theta_se,
        theta_interval=estimates.theta_interval,
        theta_p=theta_p,
        loglik=estimates.loglik,
        converged=estimates.converged,
        notes=(*sample.notes, *notes),
        episodes=len(sample.stop),
        events=int(sample.event.sum()),
        workers=sample.workers,
        cuts=None if points is None else tuple(points.tolist()),
        seconds=perf_counter() - began,
        estimates=estimates,
    )


def theta_to_use(sample: Sample, model: Model, asked: float | None) -> tuple[float | None, list[str]]:
    """Return the frailty variance to hold, or None to estimate it, and a note if that is not as asked."""
    if not model.frailty:
        return 0.0, [msg("theta was ignored: this model has no frailty.")] if asked else []
    if asked is None and sample.workers == len(sample.stop):
        note = msg(
            "Too few workers have repeated absences here to tell differences between workers (frailty) from "
            "the baseline hazard. θ was held at 0."
        )
        return 0.0, [note]
    return asked, []


def estimate_sample(
    sample: Sample, key: str, method: Method, theta_interval: bool = False
) -> tuple[HazardFit, np.ndarray | None]:
    """Return the bare estimates, and the cut points of a piecewise model."""
    model, start, stop, event = MODELS[key], sample.start, sample.stop, sample.event
    check_rows(start, stop, event)
    strata, points = sample.strata(model.by_order), None
    baseline: RiskSets | Intervals
    if model.piecewise:
        at_risk_until = stop - (1 - (method.last_day or (0.5 if sample.whole_days else 1.0))) * event
        if brief := np.count_nonzero(event & (at_risk_until <= (0 if start is None else start))):
            raise InputError(
                "{brief:,} episodes have no time at risk before their event, which a piecewise model cannot "
                "fit. Count a one-day absence as 1, not 0; use last_day=1 if times are not whole days; "
                "or fit a Cox model.",
                brief=brief,
            )
        points = cut_points(method.cuts, stop[event], stop.max())
        baseline = Intervals(start, at_risk_until, event, strata, points)
    else:
        baseline = RiskSets(start, stop, event, strata, efron=method.ties == "efron")
    theta = method.theta if model.frailty else 0.0
    return fit_hazard(baseline, sample.design, event, sample.worker, theta, None, theta_interval), points


def _usable_robust_errors(
    sample: Sample, robust: np.ndarray, plain: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Return worker-clustered errors, but the model's own where those have shrunk towards 0."""
    thin = _rests_on_few_workers(sample) & (robust < plain)
    collapsed = ~thin & (robust < _COLLAPSED_BELOW * plain)
    of_thin = msg(
        "Too few workers for a robust interval, so the wider model-based one is given: {terms}.",
        terms=titles(sample.design.terms, thin),
    )
    of_collapsed = msg(
        "Workers' lengths are too alike for a robust interval, which would have almost no width, so the "
        "model-based one is given: {terms}.",
        terms=titles(sample.design.terms, collapsed),
    )
    notes: list[str] = [note for note, terms in ((of_thin, thin), (of_collapsed, collapsed)) if terms.any()]
    return np.where(thin | collapsed, plain, robust), notes


def _rests_on_few_workers(sample: Sample) -> np.ndarray:
    """Mark the terms with hardly any workers on one side. Clustered errors shrink towards 0 there."""
    design = sample.design
    thin = np.zeros(len(design.terms), dtype=bool)
    for name in {term.covariate for term in design.terms}:
        own = np.array([term.covariate == name for term in design.terms])
        values, value_of = np.unique(design.patterns[:, own], axis=0, return_inverse=True)
        if len(values) > own.sum() + 1:
            continue  # a number with many values
        pairs = pd.unique(sample.worker * len(values) + value_of[design.pattern_of])
        few = np.bincount(pairs % len(values), minlength=len(values)) < _FEWEST_CLUSTERS
        # The reference sorts first, and is one side of every comparison.
        thin[own] = few[0] | (values[few] != values[0]).any(axis=0)
    return thin | (sample.workers < _FEWEST_CLUSTERS)
