"""Who is absent more often, allowing for the absences that came before the data begin."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.features.unknown_history.analysis_cohort import PRIOR_TIME, follow_workers
from sabs_core.features.unknown_history.options import (
    IGNORES_HISTORY,
    MODELS,
    PRIOR_TERM,
    PRIOR_YEARS,
    YEAR,
    HistoryOptions,
    LeftOut,
)
from sabs_core.progress import Progress, part, silent
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.survival.history.cohort import Cohort, first_rows
from sabs_core.survival.history.fitting import HistoryFit, HistoryMethod, check_imputations, fit_history
from sabs_core.survival.history.imputation import Imputations, impute

TIMELINES = 30

# Late entry makes a fit on the counting clock larger, and past this two at once would near 4 GB.
_MOST_ROWS_FOR_TWO_FITS = 4_000_000
_COUNT_EDGES = (0, 1, 2, 3, 5, 10, 20, 50, 100)


@dataclass(frozen=True)
class HistoryResult:
    ratios: pd.DataFrame
    """A row a model and term: `HistoryFit.table`, prior time in decades, and each hr's min and max."""
    estimates: pd.DataFrame
    """The same for each imputation."""
    fits: pd.DataFrame
    """A row a model and imputation: `HistoryFit.fits`."""
    levels: pd.DataFrame
    """covariate, level, term, workers, workers_absent, episodes. References come first, with no term."""
    labels: dict[str, str]
    imputation_model: pd.DataFrame | None
    nu: float
    """Its dispersion."""
    imputed_counts: pd.DataFrame
    """low, high, imputation, workers: how many workers were given each range of earlier episodes."""
    mean_imputed: float
    mean_prior_years: float
    """This and the last are among those with an unknown history; 0 when there are none."""
    workers: int
    unknown: int
    episodes: int
    left_out: dict[LeftOut, int]
    is_rounded: bool
    unconverged: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        """The models, the one that sentences quote first."""
        return list(self.fits["model"].unique())


def compare_histories(
    selection: ResolvedSelection, options: HistoryOptions, progress: Progress = silent
) -> HistoryResult:
    methods = _methods(options)
    check_imputations(options.imputations, options.seed)
    progress(0.0, "Following each worker")
    followed = follow_workers(selection, options)
    cohort = followed.cohort
    drawn = impute(cohort, options.imputations, options.seed, part(progress, 0.05, 0.1))
    fitted = {}
    for place, (name, method) in enumerate(methods.items()):
        own = part(progress, 0.1 + 0.9 * place / len(methods), 0.1 + 0.9 * (place + 1) / len(methods))
        imputations = None if name == IGNORES_HISTORY else drawn
        is_heavy = method.clock == "counting" and len(cohort.stop) > _MOST_ROWS_FOR_TWO_FITS
        threads = 1 if is_heavy else followed.fits_at_once
        fitted[name] = fit_history(cohort, imputations, method, _named(own, name.upper()), threads)
    unknown = int(cohort.unknown.sum())
    # The number of strata is nearly that of the most absent worker's episodes.
    withheld = {
        *drawn.notes,
        *(note for fit in fitted.values() for note in fit.strata_notes if followed.is_rounded),
    }
    notes = [*followed.notes, *(drawn.notes if unknown else ()), *_attributed_notes(fitted, withheld)]
    ratios, estimates = (_prior_in_decades(_stacked(fitted, name)) for name in ("table", "estimates"))
    each = estimates.groupby(["model", "term"], sort=False)["coef"]  # in the order of the ratios
    return HistoryResult(
        ratios=ratios.assign(min=np.exp(each.min().to_numpy()), max=np.exp(each.max().to_numpy())),
        estimates=estimates,
        fits=_stacked(fitted, "fits"),
        levels=_level_sizes(cohort),
        labels=followed.labels | {PRIOR_TERM: "Time employed before the data"},
        imputation_model=drawn.model.table if drawn.model else None,
        nu=drawn.model.nu if drawn.model else np.nan,
        imputed_counts=_count_ranges(drawn),
        mean_imputed=float(drawn.counts.to_numpy().mean()) if unknown else 0.0,
        mean_prior_years=float(cohort.prior_time.sum()) / max(unknown, 1) / YEAR,
        workers=len(cohort.ids),
        unknown=unknown,
        episodes=int(cohort.event.sum()),
        left_out=followed.left_out,
        is_rounded=followed.is_rounded,
        unconverged=tuple(name for name, fit in fitted.items() if not fit.converged),
        notes=tuple(
            dict.fromkeys(note.replace(PRIOR_TIME, "time employed before the data") for note in notes)
        ),
    )


def imputed_workers(
    selection: ResolvedSelection, options: HistoryOptions, progress: Progress = silent
) -> pd.DataFrame:
    """Personal data: each worker with an unknown history, and the counts that `compare_histories` draws."""
    check_imputations(options.imputations, options.seed)
    cohort = follow_workers(selection, options).cohort
    counts = impute(cohort, options.imputations, options.seed, progress).counts
    known = {"prior_days": cohort.prior_time, "days_followed": cohort.followed, "episodes": cohort.episodes}
    seen = pd.DataFrame(known, cohort.ids)[cohort.unknown].astype(np.int64)
    as_in_episode_lists = "w{:016x}".format
    return seen.join(counts).rename(index=as_in_episode_lists).rename_axis("worker").reset_index()


def sample_timelines(
    selection: ResolvedSelection, options: HistoryOptions, progress: Progress = silent
) -> pd.DataFrame:
    """Personal data: the stretches at risk of a random few workers, numbered by time employed before."""
    cohort = follow_workers(selection, options).cohort
    workers = len(cohort.ids)
    picked = np.random.default_rng(options.seed).choice(workers, min(TIMELINES, workers), replace=False)
    line = np.zeros(workers, dtype=np.int64)
    line[picked[np.argsort(-cohort.prior_time[picked], kind="stable")]] = np.arange(len(picked)) + 1
    columns = {
        "line": line[cohort.worker],
        "prior_days": cohort.prior_time[cohort.worker],
        "start": cohort.start,
        "stop": cohort.stop,
        "event": cohort.event,
    }
    return pd.DataFrame(columns).query("line > 0").sort_values(["line", "start"], ignore_index=True)


def _methods(options: HistoryOptions) -> dict[str, HistoryMethod]:
    asked = [name.strip().lower() for name in options.models]
    for name in asked or [""]:
        if name not in MODELS:
            raise InputError(f"There is no model '{name}'. Choose from {', '.join(MODELS)}.")
    methods = {
        "shfmi.gt": HistoryMethod("gap", options.frailty, max_previous=options.max_previous),
        "shfmi.cp": HistoryMethod("counting", options.frailty, max_previous=options.max_previous),
        IGNORES_HISTORY: HistoryMethod("counting"),
    }
    return {name: methods[name] for name in MODELS if name in asked}


def _named(progress: Progress, model: str) -> Progress:
    return lambda share, step: progress(share, f"{model}: {step.lower()}")


def _attributed_notes(fitted: dict[str, HistoryFit], withheld: set[str]) -> list[str]:
    """A note that only one of several models makes is given that model's name."""
    made = [(name, note) for name, fit in fitted.items() for note in fit.notes if note not in withheld]
    times = Counter(note for _, note in made)
    return [f"{name.upper()}: {note}" if times[note] == 1 < len(fitted) else note for name, note in made]


def _stacked(fitted: dict[str, HistoryFit], attribute: str) -> pd.DataFrame:
    frames = {name: getattr(fit, attribute) for name, fit in fitted.items()}
    return pd.concat(frames, names=["model"]).reset_index("model").reset_index(drop=True)


def _prior_in_decades(rows: pd.DataFrame) -> pd.DataFrame:
    """A hazard ratio for one more day would read 1.00."""
    days = np.where(rows["term"] == PRIOR_TIME, PRIOR_YEARS * YEAR, 1.0)
    rows[["coef", "se", "se_fixed_theta"]] *= days[:, None]
    for name in rows.columns.intersection(["hr", "lower", "upper"]):
        rows[name] = np.exp(np.minimum(np.log(np.maximum(rows[name], 1e-300)) * days, 700))
    return rows.replace({name: {PRIOR_TIME: PRIOR_TERM} for name in ("term", "covariate")})


def _level_sizes(cohort: Cohort) -> pd.DataFrame:
    design = cohort.design
    episodes = np.bincount(cohort.worker, cohort.event)
    by_worker = np.column_stack([np.ones(len(episodes)), episodes > 0, episodes])
    on_entry = design.pattern_of[first_rows(cohort.worker)]
    by_pattern = np.column_stack([np.bincount(on_entry, size, len(design.patterns)) for size in by_worker.T])
    sizes = (design.patterns > 0).T @ by_pattern
    rows: list[tuple] = []
    for name in dict.fromkeys(term.covariate for term in design.terms):
        own = [column for column, term in enumerate(design.terms) if term.covariate == name]
        if name == PRIOR_TIME:
            rows.append((PRIOR_TERM, None, PRIOR_TERM, *sizes[own[0]]))
            continue
        rows.append((name, design.terms[own[0]].reference, None, *(by_worker.sum(0) - sizes[own].sum(0))))
        rows += [(name, design.terms[n].level, design.terms[n].name, *sizes[n]) for n in own]
    kinds = dict.fromkeys(("covariate", "level", "term"), "str")
    kinds |= dict.fromkeys(("workers", "workers_absent", "episodes"), "int64")
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)


def _count_ranges(drawn: Imputations) -> pd.DataFrame:
    """The last range has no `high`."""
    counts = drawn.counts.to_numpy()
    low = np.array([edge for edge in _COUNT_EDGES if edge <= counts.max(initial=0)])
    high = np.append(low[1:] - 1, np.nan)
    tallies = [np.histogram(column, np.append(low, np.inf))[0] for column in counts.T]
    return pd.concat(
        pd.DataFrame({"low": low, "high": high, "imputation": number, "workers": workers})
        for number, workers in enumerate(tallies, start=1)
    ).reset_index(drop=True)
