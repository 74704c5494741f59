"""Who is absent more often, allowing for the absences that came before the data begin."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sabs_core.errors import EmptySelectionError, InputError, MissingDataError
from sabs_core.features.regression.age_bands import banded_ages
from sabs_core.features.regression.analysis import (
    attributed,
    check_among,
    group_sizes,
    in_large_groups,
    may_mention,
    references,
    rounded,
)
from sabs_core.features.regression.options import Terms
from sabs_core.features.unknown_history import query
from sabs_core.features.unknown_history.options import (
    IGNORES_HISTORY,
    MODELS,
    PRIOR_TERM,
    PRIOR_YEARS,
    YEAR,
    HistoryOptions,
    Imputed,
    LeftOut,
    usual_covariates,
)
from sabs_core.language import msg, term
from sabs_core.present.audience import Audience
from sabs_core.progress import Progress, part, silent
from sabs_core.registry.episodes import Rows, check_fits_in_memory, taken
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.survival.design import MAX_TERMS
from sabs_core.survival.duration.fitting import check_model
from sabs_core.survival.history.cohort import Cohort, first_rows, read_cohort
from sabs_core.survival.history.fitting import HistoryFit, HistoryMethod, check_imputations, fit_history
from sabs_core.survival.history.imputation import Imputations, impute
from sabs_core.survival.threads import MOST_THREADS

_TIMELINES = 30
# Late entry makes a fit on the counting clock larger, and past this two at once would near 4 GB.
_MOST_ROWS_FOR_TWO_FITS = 4_000_000
_COUNT_EDGES = (0, 1, 2, 3, 5, 10, 20, 50, 100)

PRIOR_TIME = term("time employed before the data")
"""The covariate's name, as the fits' notes give it."""

_BYTES_PER_ROW, _BYTES_PER_ROW_AND_TERM = 200, 4  # for each fit under way
_BYTES_PER_ROW_KEPT = 150


@dataclass(frozen=True)
class Followed:
    cohort: Cohort
    """Its ids are the workers' keyed hashes."""
    labels: dict[str, str]
    """Each covariate's name as users see it."""
    left_out: dict[LeftOut, int]
    """Episodes that are not counted."""
    is_rounded: bool
    fits_at_once: int
    """As many as the memory holds."""
    notes: tuple[str, ...]


@dataclass(frozen=True)
class HistoryResult:
    terms: Terms
    ratios: pd.DataFrame
    """A row a model and term: `HistoryFit.table`, prior time in decades, and each hr's min and max."""
    estimates: pd.DataFrame
    """The same for each imputation."""
    fits: pd.DataFrame
    """A row a model and imputation: `HistoryFit.fits`."""
    groups: pd.DataFrame
    """`group_sizes`, in workers, workers_absent and episodes."""
    imputation_model: pd.DataFrame | None
    imputed_counts: pd.DataFrame
    """By range of earlier episodes, low to high: workers on average, and the fewest and most in a draw."""
    imputed: Imputed
    workers: int
    unknown: int
    episodes: int
    left_out: dict[LeftOut, int]


def compare_histories(
    selection: ResolvedSelection, options: HistoryOptions, progress: Progress = silent
) -> HistoryResult:
    """Impute the earlier episodes, and fit each of `options.models`. The first in MODELS leads."""
    methods = _methods(options)
    check_imputations(options.imputations, options.seed)
    progress(0.0, msg("Following each worker"))
    followed = follow_workers(selection, options)
    cohort = followed.cohort
    filling_in = _step(progress, 0.05, 0.1, msg("Filling in the unknown histories"))
    drawn = impute(cohort, options.imputations, options.seed, filling_in)
    fitted = {}
    for place, (name, method) in enumerate(methods.items()):
        share = 0.9 / len(methods)
        own = _step(progress, 0.1 + share * place, 0.1 + share * (place + 1), msg("Comparing the groups"))
        imputations = None if name == IGNORES_HISTORY else drawn
        is_heavy = method.clock == "counting" and len(cohort.stop) > _MOST_ROWS_FOR_TWO_FITS
        threads = 1 if is_heavy else followed.fits_at_once
        fitted[name] = fit_history(cohort, imputations, method, own, threads)
    unknown, episodes = int(cohort.unknown.sum()), int(cohort.event.sum())
    # The number of strata is nearly that of the most absent worker's episodes.
    withheld = [note for fit in fitted.values() for note in fit.strata_notes if followed.is_rounded]
    withheld += drawn.notes  # said once, for all the models
    remarks = {MODELS[name]: [n for n in fit.notes if n not in withheld] for name, fit in fitted.items()}
    terms = Terms(
        models={name: MODELS[name] for name in fitted},
        lead=next(iter(fitted)),
        unconverged=tuple(name for name, fit in fitted.items() if not fit.converged),
        is_rounded=followed.is_rounded,
        notes=followed.notes,
        model_notes=(*(drawn.notes if unknown else ()), *attributed(remarks)),
    )
    imputed = Imputed(
        prior_years=float(cohort.prior_time.sum()) / max(unknown, 1) / YEAR,
        episodes=float(drawn.counts.to_numpy().mean()) if unknown else 0.0,
        nu=drawn.model.nu if drawn.model else np.nan,
    )
    ratios, estimates = (_prior_in_decades(_stacked(fitted, name)) for name in ("table", "estimates"))
    each = estimates.groupby(["model", "term"], sort=False)["coef"]  # in the order of the ratios
    return HistoryResult(
        terms,
        ratios=ratios.assign(min=np.exp(each.min().to_numpy()), max=np.exp(each.max().to_numpy())),
        estimates=estimates,
        fits=_stacked(fitted, "fits"),
        groups=_groups(followed),
        imputation_model=drawn.model.table if drawn.model else None,
        imputed_counts=_count_ranges(drawn),
        imputed=imputed,
        workers=len(cohort.ids),
        unknown=unknown,
        episodes=rounded(episodes) if followed.is_rounded else episodes,
        left_out=followed.left_out,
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
    picked = np.random.default_rng(options.seed).choice(workers, min(_TIMELINES, workers), replace=False)
    line = np.zeros(workers, dtype=np.int64)
    line[picked[np.argsort(-cohort.prior_time[picked], kind="stable")]] = np.arange(len(picked)) + 1
    rows = pd.DataFrame({"start": cohort.start, "stop": cohort.stop, "event": cohort.event})
    rows = rows.assign(line=line[cohort.worker], prior_days=cohort.prior_time[cohort.worker])
    return rows.query("line > 0").sort_values(["line", "start"], ignore_index=True)


def _methods(options: HistoryOptions) -> dict[str, HistoryMethod]:
    asked = [check_model(name, MODELS) for name in options.models or [""]]
    methods = {
        "shfmi.gt": HistoryMethod("gap", options.frailty, max_previous=options.max_previous),
        "shfmi.cp": HistoryMethod("counting", options.frailty, max_previous=options.max_previous),
        IGNORES_HISTORY: HistoryMethod("counting"),
    }
    return {name: methods[name] for name in MODELS if name in asked}


def _step(progress: Progress, start: float, stop: float, step: str) -> Progress:
    """A part of the whole, told in our words rather than the model's."""
    return part(lambda share, _: progress(share, step), start, stop)


def _stacked(fitted: dict[str, HistoryFit], attribute: str) -> pd.DataFrame:
    frames = {name: getattr(fit, attribute) for name, fit in fitted.items()}
    return pd.concat(frames, names=["model"]).reset_index("model").reset_index(drop=True)


def _prior_in_decades(rows: pd.DataFrame) -> pd.DataFrame:
    """A hazard ratio for one more day would read 1.00."""
    days = np.where(rows["term"] == PRIOR_TIME, PRIOR_YEARS * YEAR, 1.0)
    rows[["coef", "se", "se_fixed_theta"]] *= days[:, None]
    for name in rows.columns.intersection(["hr", "lower", "upper"]):
        rows[name] = np.exp(np.minimum(np.log(np.maximum(rows[name], 1e-300)) * days, 700))
    return rows.replace({"term": {PRIOR_TIME: PRIOR_TERM}})


def _groups(followed: Followed) -> pd.DataFrame:
    """Prior time describes only those with an unknown history."""
    cohort = followed.cohort
    episodes = np.bincount(cohort.worker, cohort.event)
    counts = pd.DataFrame({"workers": 1, "workers_absent": episodes > 0, "episodes": episodes}).astype(int)
    labels = followed.labels | {PRIOR_TIME: msg("Time employed before the data")}
    on_entry = cohort.design.take(first_rows(cohort.worker))
    groups = group_sizes(on_entry, labels, msg("Each {years} years", years=PRIOR_YEARS), dict(counts))
    is_prior, sizes = groups["term"] == PRIOR_TIME, list(counts)
    groups.loc[is_prior, ["term", *sizes]] = [PRIOR_TERM, *counts[cohort.unknown].sum()]
    return groups.assign(**rounded(groups[sizes])) if followed.is_rounded else groups


def _count_ranges(drawn: Imputations) -> pd.DataFrame:
    """The last range has no `high`."""
    counts = drawn.counts.to_numpy()
    low = np.array([edge for edge in _COUNT_EDGES if edge <= counts.max(initial=0)])
    tallies = pd.DataFrame([np.histogram(column, np.append(low, np.inf))[0] for column in counts.T])
    sizes = {"workers": tallies.mean(), "fewest": tallies.min(), "most": tallies.max()}
    return pd.DataFrame({"low": low, "high": np.append(low[1:] - 1, np.nan), **sizes})


def require_workers_file(registry: Registry) -> None:
    registry.require("episodes", "worker_ids", "spells", purpose=msg("Allowing for unknown history"))


def follow_workers(selection: ResolvedSelection, options: HistoryOptions) -> Followed:
    require_workers_file(selection.registry)
    fields = _chosen_fields(selection, options)
    size, audience = max(query.count_rows(selection), 1), options.audience
    bands = options.bands(selection.registry)
    terms = min(sum(len(field.levels) for field in fields), MAX_TERMS)
    kept_bytes = _BYTES_PER_ROW_KEPT + 4 * options.imputations
    fit_bytes = _BYTES_PER_ROW + _BYTES_PER_ROW_AND_TERM * terms
    counted = msg("workers and absences")
    fits_at_once = check_fits_in_memory(size, kept_bytes, counted, fit_bytes, MOST_THREADS)

    workers, rows = query.stretches_at_risk(selection, fields)
    at_risk, chosen = rows["stop"] > rows["start"], rows["is_episode"] & rows["in_dates"]
    left_out = {
        LeftOut.NOT_LISTED: query.count_unlisted(selection),
        LeftOut.NOT_EMPLOYED: int((chosen & ~rows["is_employed"]).sum()),
        LeftOut.ALREADY_OFF: int((chosen & rows["is_employed"] & ~at_risk).sum()),
    }
    rows["event"] = rows.pop("is_episode") & rows.pop("is_employed")
    rows = taken(rows, at_risk & np.isin(rows["person"], rows["person"][at_risk & rows["in_dates"]]))
    rows["place"] = np.searchsorted(workers["person"], rows["person"])
    levels = {field.name: _categories(field, workers, bands) for field in fields}
    before = len(rows["place"])
    if audience.below > 1:
        rows = _without_small_groups(rows, workers, [level.codes for level in levels.values()], audience)
    place, counts = rows["place"], rows["event"] & rows["in_dates"]
    if not counts.any():
        raise EmptySelectionError(
            "Too few of the selected absences fall within the employment of a selected worker. Widen the "
            "filters, or check that the workers file has the same ids as the episodes, and the right dates."
        )

    categories = {name: level[place] for name, level in levels.items()}
    notes: list[str] = []
    against = references(selection.registry, categories, counts, options.reference, notes)
    # The leading space keeps these apart from kept columns, which may have any name.
    times = {f" {name}": rows[name] for name in ("start", "stop", "event")}
    people = {" worker": workers["worker"][place], PRIOR_TIME: workers["prior_days"][place]}
    frame = pd.DataFrame(times | people | categories, copy=False)
    labels, kept = {field.name: field.label for field in fields}, rows["in_dates"]
    cohort = read_cohort(
        frame, " start", " stop", " event", " worker", PRIOR_TIME, list(categories), against, kept, labels
    )
    told = {why: n for why, n in left_out.items() if may_mention(n, audience)}
    is_rounded = (audience.hides_zero and audience.below > 1) or len(place) < before
    return Followed(cohort, labels, told, is_rounded, fits_at_once, tuple(notes))


def _without_small_groups(rows: Rows, workers: Rows, levels: list[np.ndarray], audience: Audience) -> Rows:
    """Those with an unknown history are a group too, since they get a hazard ratio and a tab of their own."""
    everyone, is_unknown = np.arange(len(workers["person"])), workers["prior_days"] > 0
    is_absent = np.bincount(rows["place"], rows["event"] & rows["in_dates"], len(everyone)) > 0
    kept = in_large_groups(everyone, is_absent, levels, audience.below)
    if audience.is_small(np.count_nonzero(kept & is_absent & is_unknown)):
        kept = ~is_unknown & in_large_groups(everyone, is_absent & ~is_unknown, levels, audience.below)
    return taken(rows, kept[rows["place"]])


def _chosen_fields(selection: ResolvedSelection, options: HistoryOptions) -> list[Field]:
    registry = selection.registry
    names = usual_covariates(selection) if options.covariates is None else options.covariates
    fields = list(dict.fromkeys(map(registry.field, names)))
    filtered = [registry.field(name) for name, _ in selection.group_filters]
    of_workers = query.workers_file_fields(registry)
    for field in (*fields, *filtered):
        if not field.of_workers:
            raise InputError(
                "{field} describes an absence, not a worker, so it cannot be used here. "
                "Remove it; to study one diagnosis, filter by it.",
                field=field.label,
            )
        if field.name == PRIOR_TIME:
            raise InputError("Time employed before the data is always included. Remove it.")
        if field not in of_workers:
            raise MissingDataError(
                "The workers file has no {column}, which this analysis needs for workers who were never "
                "absent too. Import it with that column, or neither filter nor compare by it.",
                column=msg("birth dates") if field.name == "age" else field.noun,
            )
    check_among(registry, dict(options.reference), fields)
    return fields


def _categories(field: Field, workers: Rows, bands: tuple[str, ...]) -> pd.Categorical:
    if field.name != "age":
        return field.decode(workers[field.column])
    return banded_ages(workers["years_old"], workers[field.column], field.levels[:1], bands)
