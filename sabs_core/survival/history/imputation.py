"""Draws of the number of episodes a worker had before follow-up, and Rubin's rules for pooling their fits.

The regression has log(time) as an offset on log λ, which scales the mean by about time^(1/ν). Putting the
prior time in its place would therefore be far out. So the fit is turned into episodes a day over the
follow-up actually seen, and each count is drawn with mean rate × prior time.

Barnard J, Rubin DB. Small-sample degrees of freedom with multiple imputation. Biometrika 1999;86(4):948-955.
doi:10.1093/biomet/86.4.948
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtr, stdtrit

from sabs_core.errors import FitError, InputError
from sabs_core.language import joined, msg
from sabs_core.progress import Progress, silent
from sabs_core.survival.history.cohort import Cohort, first_rows
from sabs_core.survival.history.com_poisson import (
    MAX_MODE,
    MAX_NU,
    MIN_NU,
    CountModel,
    Floats,
    fit_counts,
    moments,
    sample,
)
from sabs_core.survival.threads import one_blas_thread, thread_map

_FOLLOW_UP_POINTS = 16


@dataclass(frozen=True)
class Imputations:
    """`counts` has a row for each worker previously at risk and a column for each imputation."""

    counts: pd.DataFrame
    model: CountModel | None = None
    notes: tuple[str, ...] = ()


def impute(cohort: Cohort, imputations: int, seed: int | None, progress: Progress = silent) -> Imputations:
    """Draw earlier episodes. Each imputation has its own random stream, so more leave the first as it was."""
    names = [f"imputed_{number + 1}" for number in range(imputations)]
    index = cohort.ids[cohort.unknown]
    if index.empty:
        note = msg("No worker was at risk before follow-up, so nothing was imputed.")
        return Imputations(pd.DataFrame(0, index, names), notes=(note,))
    progress(0.0, msg("Modelling how often workers are absent"))
    x, terms, left_out = _usable_covariates(cohort)
    with one_blas_thread():
        model = fit_counts(cohort.episodes, x, cohort.followed, terms)
        imputer = Imputer(model, x, cohort.followed, cohort.prior_time)
    drawn: dict[str, np.ndarray] = {}
    streams = np.random.default_rng(seed).spawn(imputations)
    for name, counts in zip(names, thread_map(imputer.draw, streams), strict=True):
        drawn[name] = counts
        step = msg("Drawing earlier episodes, {done} of {draws}", done=len(drawn), draws=imputations)
        progress(len(drawn) / imputations, step)
    return Imputations(pd.DataFrame(drawn, index), model, tuple(_notes(model, left_out)))


def given_imputations(cohort: Cohort, counts: pd.DataFrame) -> Imputations:
    """Check imputations that were made elsewhere, and put them in the cohort's order."""
    if not isinstance(counts, pd.DataFrame) or counts.columns.empty or not counts.index.is_unique:
        raise InputError("imputed must be a frame indexed by each worker once, with a column an imputation.")
    needed = cohort.ids[cohort.unknown]
    if len(absent := needed.difference(counts.index, sort=False)):
        said = {"n": len(absent), "worker": str(absent[0])}
        raise InputError("imputed lacks {n:,} of the workers previously at risk, such as {worker}.", **said)
    values = counts.loc[needed].apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    if not ((values >= 0) & (values <= MAX_MODE) & (values == np.round(values))).all():
        raise InputError("imputed must hold whole numbers of episodes from 0 to 100,000, with no blanks.")
    return Imputations(pd.DataFrame(values.astype(np.int64), needed, counts.columns))


def _usable_covariates(cohort: Cohort) -> tuple[Floats, list[str], str]:
    """Return each worker's covariates on entry, their names, and a list of those with no finite estimate.

    Columns that are independent among the workers with an episode are neither collinear nor separated.
    """
    design = cohort.design
    wanted = [n for n, term in enumerate(design.terms) if term.covariate != cohort.prior_name]
    on_entry = design.pattern_of[first_rows(cohort.worker)]
    rest = design.patterns[np.unique(on_entry[cohort.episodes > 0])][:, wanted]
    rest = rest - rest[0]
    size, kept = np.linalg.norm(rest, axis=0), []
    for position, column in enumerate(wanted):
        length = np.linalg.norm(rest[:, position])
        if length > 1e-7 * size[position]:
            kept.append(column)
            direction = rest[:, position] / length
            rest -= np.outer(direction, direction @ rest)
    left_out = joined((design.terms[column].title for column in wanted if column not in kept), ", ")
    return design.patterns[:, kept][on_entry], [design.terms[column].name for column in kept], left_out


def _notes(model: CountModel, left_out: str) -> Iterator[str]:
    if left_out:
        yield msg(
            "Not used to impute (no episodes, or the same as other covariates): {terms}.", terms=left_out
        )
    if model.nu_at_limit:
        yield msg(
            "Workers' numbers of episodes are too unequal, or too equal, for the imputation model, so its "
            "dispersion ν was held at the limit of {nu:g}.",
            nu=model.nu,
        )
    if not model.converged:
        yield msg("The imputation model did not converge. Do not rely on it; use fewer covariates.")


class Imputer:
    """The workers previously at risk: their expected earlier episodes, and how the parameters move them."""

    def __init__(self, model: CountModel, x: Floats, followed: Floats, prior_time: Floats) -> None:
        """Prepare draws where `prior_time` is positive. `model` was fitted to `x` and the time `followed`."""
        unknown = prior_time > 0
        with_intercept = np.column_stack([np.ones(len(x)), x])
        predictor = with_intercept @ model.parameters[:-1]
        largest_fitted = (predictor + np.log(followed)).max()
        distinct, position = np.unique(predictor[unknown], return_inverse=True)

        # Lengths of follow-up that each stand for an equal share of the total time followed.
        shares = (np.arange(_FOLLOW_UP_POINTS) + 0.5) / _FOLLOW_UP_POINTS
        times = np.quantile(followed[unknown], shares, weights=followed[unknown], method="inverted_cdf")
        log_lambda = np.minimum(distinct[:, None] + np.log(times), largest_fitted)  # never extrapolate
        found = moments(log_lambda.ravel(), model.nu)
        rate, by_predictor, by_nu = (
            (moment.reshape(log_lambda.shape) / times).mean(axis=1)[position]
            for moment in (found.mean, found.variance, -found.covariance)
        )
        slopes = np.column_stack([with_intercept[unknown] * by_predictor[:, None], by_nu])
        self.model, self.expected = model, rate * prior_time[unknown]
        self.sensitivity = slopes / rate[:, None]  # workers × parameters: the derivatives of log(expected)

    def draw(self, rng: np.random.Generator) -> NDArray[np.int64]:
        """Draw one imputation: fresh parameters from their sampling distribution, then a count a worker."""
        spread, axes = np.linalg.eigh(self.model.covariance)
        shift = axes @ (np.sqrt(np.maximum(spread, 0)) * rng.standard_normal(len(spread)))
        # Linear on the log scale: with a small ν, a mean recomputed from the drawn λ can be astronomical.
        log_mean = np.log(self.expected) + self.sensitivity @ shift
        if log_mean.max() > np.log(MAX_MODE):
            raise FitError(
                "Some workers would have more than 100,000 earlier episodes. Check that prior time is in "
                "the same unit as follow-up, and drop covariates that few workers have."
            )
        nu = float(np.clip(self.model.nu + shift[-1], MIN_NU, MAX_NU))
        return sample(np.exp(np.maximum(log_mean, -100)), nu, rng)


@dataclass(frozen=True)
class Pooled:
    """One value a coefficient. `fmi` is the fraction of missing information."""

    coef: Floats
    se: Floats
    df: Floats
    fmi: Floats

    @property
    def margin(self) -> Floats:
        """Half the width of the 95% interval, from Student's t."""
        return stdtrit(self.df, 0.975) * self.se

    @property
    def p(self) -> Floats:
        """Two-sided, against a coefficient of zero."""
        return 2 * stdtr(self.df, -np.abs(self.coef / self.se))


def pool(estimates: Floats, variances: Floats, complete_df: float) -> Pooled:
    """Pool imputations × coefficients arrays; `complete_df` is what one fit has with nothing missing.

    The degrees of freedom are Barnard and Rubin's, which never exceed `complete_df` and so stay finite when
    the imputations agree. A single fit passes through, with no information missing.
    """
    imputations = len(estimates)
    coef, within = estimates.mean(axis=0), variances.mean(axis=0)
    if imputations == 1:
        return Pooled(coef, np.sqrt(within), np.full_like(coef, complete_df), np.zeros_like(coef))
    between = (1 + 1 / imputations) * estimates.var(axis=0, ddof=1)
    total = within + between
    share = between / total
    observed_df = (complete_df + 1) / (complete_df + 3) * complete_df * (1 - share)
    df = 1 / (share**2 / (imputations - 1) + 1 / observed_df)
    return Pooled(coef, np.sqrt(total), df, share + (1 - share) * 2 / (df + 3))
