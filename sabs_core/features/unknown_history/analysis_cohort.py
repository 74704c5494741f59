"""From a selection and the user's choices to the cohort that the unknown-history models fit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sabs_core.errors import EmptySelectionError, InputError, MissingDataError
from sabs_core.features.regression.age_bands import banded_ages
from sabs_core.features.regression.analysis import check_among, in_large_groups, references
from sabs_core.features.unknown_history import query
from sabs_core.features.unknown_history.options import HistoryOptions, LeftOut, usual_covariates
from sabs_core.language import msg, term
from sabs_core.present.audience import Audience
from sabs_core.registry.episodes import Rows, check_fits_in_memory, taken
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.survival.design import MAX_TERMS
from sabs_core.survival.history.cohort import Cohort, read_cohort
from sabs_core.survival.threads import MOST_THREADS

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
    return Followed(
        cohort,
        labels=labels,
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
