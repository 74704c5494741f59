"""From a selection and the user's choices to the cohort that the unknown-history models fit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sabs_core.errors import EmptySelectionError, InputError, MissingDataError
from sabs_core.features.regression.age_bands import PAPER_BANDS, banded_ages, check_bands
from sabs_core.features.regression.references import references
from sabs_core.features.regression.small_groups import in_large_groups
from sabs_core.features.unknown_history.options import HistoryOptions, LeftOut
from sabs_core.features.unknown_history.query import (
    count_rows,
    count_unlisted,
    stretches_at_risk,
    workers_file_fields,
)
from sabs_core.present.audience import Audience
from sabs_core.registry.episodes import Rows, check_fits_in_memory, taken
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.survival.design import MAX_TERMS
from sabs_core.survival.history.cohort import Cohort, read_cohort
from sabs_core.survival.threads import MOST_THREADS

PRIOR_TIME = "prior_days"

_USUAL_COVARIATES = ("sex", "age", "sector")
_MOST_USUAL_LEVELS = 25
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
    """Small groups may have been left out, and exact counts would give their size."""
    fits_at_once: int
    """As many as the memory holds."""
    notes: tuple[str, ...]


def require_workers_file(registry: Registry) -> None:
    registry.require("episodes", "worker_ids", "spells", purpose="Allowing for unknown history")


def usual_covariates(registry: Registry) -> tuple[str, ...]:
    readable = [
        field.name for field in workers_file_fields(registry) if len(field.levels) <= _MOST_USUAL_LEVELS
    ]
    return tuple(name for name in _USUAL_COVARIATES if name in readable)


def follow_workers(selection: ResolvedSelection, options: HistoryOptions) -> Followed:
    require_workers_file(selection.registry)
    fields = _chosen_fields(selection, options)
    size, audience = max(count_rows(selection), 1), options.audience
    terms = min(sum(len(field.levels) for field in fields), MAX_TERMS)
    kept_bytes = _BYTES_PER_ROW_KEPT + 4 * options.imputations
    fit_bytes = _BYTES_PER_ROW + _BYTES_PER_ROW_AND_TERM * terms
    fits_at_once = check_fits_in_memory(size, kept_bytes, "workers and absences", fit_bytes, MOST_THREADS)

    workers, rows = stretches_at_risk(selection, fields)
    at_risk, chosen = rows["stop"] > rows["start"], rows["is_episode"] & rows["in_dates"]
    left_out = {
        LeftOut.NOT_LISTED: count_unlisted(selection),
        LeftOut.NOT_EMPLOYED: int((chosen & ~rows["is_employed"]).sum()),
        LeftOut.ALREADY_OFF: int((chosen & rows["is_employed"] & ~at_risk).sum()),
    }
    rows["event"] = rows.pop("is_episode") & rows.pop("is_employed")
    rows = taken(rows, at_risk & np.isin(rows["person"], rows["person"][at_risk & rows["in_dates"]]))
    rows["place"] = np.searchsorted(workers["person"], rows["person"])
    levels = {field.name: _categories(field, workers, options) for field in fields}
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
    cohort = read_cohort(
        frame, " start", " stop", " event", " worker", PRIOR_TIME, list(categories), against, rows["in_dates"]
    )
    return Followed(
        cohort,
        labels={field.name: field.label for field in fields},
        left_out={
            why: n for why, n in left_out.items() if n and not (audience.hides_zero and audience.is_small(n))
        },
        is_rounded=(audience.hides_zero and audience.below > 1) or len(place) < before,
        fits_at_once=fits_at_once,
        notes=tuple(notes),
    )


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
    names = usual_covariates(registry) if options.covariates is None else options.covariates
    fields = list(dict.fromkeys(map(registry.field, names)))
    filtered = [registry.field(name) for name, _ in selection.group_filters]
    of_workers = workers_file_fields(registry)
    for field in (*fields, *filtered):
        if not field.of_workers:
            raise InputError(
                f"{field.label} describes an absence, not a worker, so it cannot be used here. "
                "Remove it; to study one diagnosis, filter by it."
            )
        if field.name == PRIOR_TIME:
            raise InputError(f"{PRIOR_TIME} is worked out from hire dates and always included. Remove it.")
        if field not in of_workers:
            column = "birth dates" if field.name == "age" else field.noun
            raise MissingDataError(
                f"The workers file has no {column}, which this analysis needs for workers who were never "
                f"absent too. Import it with that column, or neither filter nor compare by it."
            )
    for name, _ in options.reference:
        if registry.field(name) not in fields:
            raise InputError(f"'{name}' has a reference level but is not a covariate. Add it to them.")
    return fields


def _categories(field: Field, workers: Rows, options: HistoryOptions) -> pd.Categorical:
    if field.name != "age":
        return field.decode(workers[field.column])
    bands = check_bands(options.age_bands) if options.age_bands else PAPER_BANDS
    return banded_ages(workers["years_old"], workers[field.column], field.levels[:1], bands)
