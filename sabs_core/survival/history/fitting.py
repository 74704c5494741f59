"""Recurrence risk when the number of earlier episodes is unknown.

Moriña D, Hernández-Herrera G, Navarro A. miRecSurv package: Prentice-Williams-Peterson models with multiple
imputation of unknown number of previous episodes. The R Journal 2021;13(2). doi:10.32614/RJ-2021-082
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.language import joined, msg
from sabs_core.progress import Progress, part, silent
from sabs_core.surveillance.checks import check_whole
from sabs_core.survival.cox import RiskSets
from sabs_core.survival.design import Term, titles
from sabs_core.survival.engine import HazardFit, check_cox_settings, fit_hazard, hazard_ratio_table
from sabs_core.survival.history.cohort import Cohort, read_cohort, strata_by_history, thinness
from sabs_core.survival.history.com_poisson import CountModel
from sabs_core.survival.history.imputation import Imputations, given_imputations, impute, pool
from sabs_core.survival.threads import MOST_THREADS, thread_map

MAX_IMPUTATIONS = 1000
_MANY_LONE_EVENTS = 0.05
_EVENTS_PER_TERM = 10


@dataclass(frozen=True)
class HistoryMethod:
    """The choices that `fit_unknown_history` documents."""

    clock: str = "gap"
    frailty: bool = True
    theta: float | None = None
    max_previous: int | None = None
    ties: str = "efron"

    def __post_init__(self) -> None:
        check_cox_settings(self.ties, self.theta)
        if self.clock not in ("gap", "counting"):
            raise InputError("clock must be 'gap' or 'counting', not {value}.", value=repr(self.clock))
        if self.theta and not self.frailty:
            raise InputError("theta is the variance of the frailty. Leave it out, or set frailty=True.")
        if self.max_previous is not None:
            check_whole(self.max_previous, msg("The number of previous episodes to pool from"), 1)


@dataclass(frozen=True)
class HistoryFit:
    """A pooled fit. The event is a new episode, so a hazard ratio above 1 means more frequent absences."""

    clock: str
    table: pd.DataFrame  # as `fit`'s, prior time last, with df and fmi
    fits: pd.DataFrame  # imputation theta loglik aic converged strata thin_strata lone_events
    estimates: pd.DataFrame  # imputation term coef se se_fixed_theta
    imputed: pd.DataFrame = field(repr=False)  # a row a worker previously at risk, a column an imputation
    imputation_model: CountModel | None  # None when nothing was drawn
    notes: tuple[str, ...]
    strata_notes: tuple[str, ...] = field(default=(), repr=False)  # those of `notes` that count strata

    @property
    def theta(self) -> float:
        """The frailty variance. This, `loglik` and `aic` are means over the imputations."""
        return float(self.fits["theta"].mean())

    @property
    def loglik(self) -> float:
        return float(self.fits["loglik"].mean())

    @property
    def aic(self) -> float:
        return float(self.fits["aic"].mean())

    @property
    def converged(self) -> bool:
        model = self.imputation_model
        return bool(self.fits["converged"].all()) and (model is None or model.converged)


def fit_unknown_history(
    frame: pd.DataFrame,
    start: str = "start",
    stop: str = "stop",
    event: str = "event",
    worker: str = "worker",
    prior_time: str = "prior_days",
    covariates: Sequence[str] = (),
    clock: str = "gap",
    frailty: bool = True,
    imputations: int = 5,
    seed: int | None = 1,
    *,
    ignore_history: bool = False,
    imputed: pd.DataFrame | None = None,
    max_previous: int | None = None,
    theta: float | None = None,
    ties: str = "efron",
    reference: Mapping[str, object] | None = None,
    progress: Progress = silent,
) -> HistoryFit:
    """Impute earlier episodes, fit a Cox model stratified by them to each imputation, and pool the fits.

    start, stop, event, worker: column names. A row is a stretch at risk, (start, stop], on one clock.
    prior_time: the column of time at risk before follow-up, in the same unit; 0 if followed from hire.
    covariates, reference, theta, ties: as in `fit`.
    clock: "gap" (SHFMI.GT) restarts at each episode; "counting" (SHFMI.CP) is the clock given.
    ignore_history: impute nothing and fit one baseline; on the counting clock, the shared-frailty model.
    imputed: use these counts, shaped like the result's `imputed`, instead of drawing them.
    max_previous: workers with this many previous episodes or more share a stratum.
    """
    method = HistoryMethod(clock, frailty, theta, max_previous, ties)
    check_imputations(imputations, seed)
    cohort = read_cohort(frame, start, stop, event, worker, prior_time, covariates, reference)
    if ignore_history:
        return fit_history(cohort, None, method, progress)
    if imputed is not None:
        return fit_history(cohort, given_imputations(cohort, imputed), method, progress)
    drawn = impute(cohort, imputations, seed, part(progress, 0, 0.2))
    return fit_history(cohort, drawn, method, part(progress, 0.2, 1))


def check_imputations(imputations: int, seed: int | None) -> None:
    check_whole(imputations, msg("The number of imputations"), 2, MAX_IMPUTATIONS)
    if seed is not None:
        check_whole(seed, msg("The seed"), 0)


def fit_history(
    cohort: Cohort,
    imputations: Imputations | None,
    method: HistoryMethod,
    progress: Progress = silent,
    threads: int = MOST_THREADS,
) -> HistoryFit:
    """Fit and pool. With no `imputations`, the only strata are at risk before follow-up or not."""
    start, stop = cohort.times(method.clock)
    theta, notes = _theta_to_use(cohort, method)
    max_previous = method.max_previous if imputations else 0
    imputations = imputations or Imputations(pd.DataFrame(index=cohort.ids[cohort.unknown]))
    earlier = imputations.counts.to_numpy(np.int64).T
    if not earlier.size:
        earlier = np.zeros((1, len(imputations.counts)), dtype=np.int64)

    def fit_one(warm: HazardFit | None, counts: np.ndarray) -> tuple[HazardFit, dict[str, float]]:
        strata = strata_by_history(cohort, counts, max_previous)
        risk_sets = RiskSets(start, stop, cohort.event, strata, efron=method.ties == "efron")
        fit = fit_hazard(risk_sets, cohort.design, cohort.event, cohort.worker, theta, warm)
        aic = 2 * (int(fit.estimable.sum()) + (theta is None) - fit.loglik)
        summary = {"theta": fit.theta, "loglik": fit.loglik, "aic": aic, "converged": fit.converged}
        return fit, summary | thinness(start, stop, cohort.event, strata)

    progress(0.0, step := msg("Fitting the model"))
    done = [fit_one(None, earlier[0])]
    for one in thread_map(partial(fit_one, done[0][0]), earlier[1:], threads):
        done.append(one)
        progress(len(done) / len(earlier), step)
    fitted, summaries = [fit for fit, _ in done], [summary for _, summary in done]
    progress(1.0, msg("Combining the results"))

    fits = pd.DataFrame(summaries, pd.RangeIndex(1, len(fitted) + 1, name="imputation")).reset_index()
    events = int(cohort.event.sum())
    table, estimates = _pool(cohort.design.terms, fitted, events)
    notes += _estimation_notes(cohort.design.terms, fitted, events)
    thin = _thin_strata_notes(fits, events) if max_previous != 0 else ()
    every_note = (*cohort.design.notes, *imputations.notes, *notes, *thin)
    return HistoryFit(
        method.clock, table, fits, estimates, imputations.counts, imputations.model, every_note, thin
    )


def _theta_to_use(cohort: Cohort, method: HistoryMethod) -> tuple[float | None, list[str]]:
    if not method.frailty:
        return 0.0, []
    if method.theta is None and len(cohort.ids) == len(cohort.stop):
        return 0.0, [msg("Too few workers are followed beyond a first episode, so θ was held at 0.")]
    return method.theta, []


def _pool(terms: Sequence[Term], fitted: list[HazardFit], events: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the pooled table and the estimates behind it, for the terms that every fit could estimate."""
    shown = np.all([fit.estimable for fit in fitted], axis=0)
    terms = [term for term, is_shown in zip(terms, shown, strict=True) if is_shown]
    coef = np.array([fit.coef[shown] for fit in fitted])
    fixed = np.array([np.diag(fit.model_covariance)[shown] for fit in fitted])
    # Worker-clustered errors shrink towards 0 in a level of few workers, so never go below the model's own.
    variance = np.maximum([np.diag(fit.covariance)[shown] for fit in fitted], fixed)
    complete_df = max(events - len(terms), 1)
    pooled = pool(coef, variance, complete_df)
    se_fixed_theta = pool(coef, fixed, complete_df).se
    table = hazard_ratio_table(terms, pooled.coef, pooled.se, se_fixed_theta, pooled.margin / pooled.se)
    keys = pd.MultiIndex.from_product(
        [range(1, len(fitted) + 1), table["term"]], names=["imputation", "term"]
    )
    each = {"coef": coef.ravel(), "se": np.sqrt(variance).ravel(), "se_fixed_theta": np.sqrt(fixed).ravel()}
    estimates = pd.DataFrame(each, keys).reset_index()
    return table.assign(p_value=pooled.p, df=pooled.df, fmi=pooled.fmi), estimates


def _estimation_notes(terms: Sequence[Term], fitted: list[HazardFit], events: int) -> Iterator[str]:
    shown = np.all([fit.estimable for fit in fitted], axis=0)
    if not shown.all():
        yield msg(
            "No hazard ratio for {terms}: too few episodes to put a bound on it, or it says the same as "
            "other covariates.",
            terms=titles(terms, ~shown),
        )
    if events < _EVENTS_PER_TERM * shown.sum():
        yield msg("There are few episodes for so many hazard ratios, so treat them as rough.")
    if not all(fit.converged for fit in fitted):
        yield msg("A fit did not converge. Use fewer covariates or no frailty, or widen the selection.")


def _thin_strata_notes(fits: pd.DataFrame, events: int) -> tuple[str, ...]:
    strata, thin, lone = fits[["strata", "thin_strata", "lone_events"]].mean()
    note = msg(
        "About {thin:,.0f} of {strata:,.0f} strata (sets of workers with the same history) are too thin to "
        "compare anyone, and carry no weight.",
        thin=np.ceil(thin),
        strata=strata,
    )
    remedy = msg("Many episodes have nobody to compare with: pool the higher numbers of previous episodes.")
    return (joined([note, remedy if lone > _MANY_LONE_EVENTS * events else ""]),) if thin else ()
