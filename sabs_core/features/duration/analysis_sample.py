"""From a selection and the user's choices to the sample that the duration models fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from sabs_core.errors import EmptySelectionError, InputError
from sabs_core.features.duration.options import Diagnoses, DurationOptions, level_numbers, usual_covariates
from sabs_core.features.duration.query import count_durations, duration_rows
from sabs_core.features.regression.age_bands import banded_ages
from sabs_core.features.regression.analysis import (
    check_among,
    group_sizes,
    in_large_groups,
    may_mention,
    references,
    rounded,
)
from sabs_core.language import msg
from sabs_core.present.audience import Audience
from sabs_core.progress import Progress
from sabs_core.registry.ages import NO_AGE
from sabs_core.registry.diagnoses import CHAPTER_LEVELS, FREE_REASONS
from sabs_core.registry.episodes import Rows, check_fits_in_memory
from sabs_core.registry.fields import Field
from sabs_core.registry.health.completeness import complete_through
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, diagnosis_ids
from sabs_core.survival.design import MAX_TERMS
from sabs_core.survival.duration.sample import Sample, read_sample
from sabs_core.survival.threads import MOST_THREADS

_UNCODED, _MOST_REASONS = CHAPTER_LEVELS.index(FREE_REASONS), 50
_TOO_FEW = msg(
    "Too few workers here have an absence of known length that ended in a return. "
    "Widen the filters, or compare by fewer characteristics."
)
_BYTES_KEPT, _BYTES_PER_FIT = 150, 250  # for each episode
_BYTES_PER_PATTERN_TERM = 40


@dataclass(frozen=True)
class Loaded:
    sample: Sample
    selection: ResolvedSelection
    """As fitted."""
    last_start: date | None
    fields: list[Field]
    groups: pd.DataFrame
    """`group_sizes`, in episodes: every level with a finished one."""
    diagnoses: Diagnoses
    max_order: int
    is_rounded: bool
    fits_at_once: int
    """As many as the memory holds."""
    notes: list[str]


def require_lengths(registry: Registry) -> None:
    registry.require("episodes", "durations", purpose=msg("A model of duration"))


def mixes_chapters(selection: ResolvedSelection, covariates: Sequence[str]) -> bool:
    """Whether the chosen diagnoses span chapters and no covariate tells them apart.

    It reads the choice and not the selected episodes, so it tells a viewer nothing about anyone's illness.
    """
    ids = diagnosis_ids(selection.registry, selection.diagnosis)
    chapters = set(selection.registry.diagnoses["chapter"].to_numpy()[ids[ids > 0]])
    is_mixed = len(chapters) > 1 or (chapters == {_UNCODED} and len(ids[ids > 0]) > 1)
    return is_mixed and not {"chapter", "diagnosis"} & set(covariates)


def load_sample(selection: ResolvedSelection, options: DurationOptions, progress: Progress) -> Loaded:
    progress(0.0, msg("Reading the absences"))
    require_lengths(registry := selection.registry)
    fields, audience = _chosen_fields(selection, options), options.audience
    labels = {field.name: field.label for field in fields}
    if last_start := _last_complete_start(selection):
        selection = replace(selection, last=last_start)
    usable, notes = _count_usable(selection, audience)
    fit_bytes, most_fits = _bytes_per_fit(registry, fields, usable), min(len(options.models), MOST_THREADS)
    fits_at_once = check_fits_in_memory(usable, _BYTES_KEPT, msg("absences"), fit_bytes, most_fits)
    diagnoses = Diagnoses.NOT_MIXED
    if mixes_chapters(selection, list(labels)):
        diagnoses = Diagnoses.LIKE_WITH_LIKE if options.like_with_like else Diagnoses.MIXED
    by_kind = diagnoses == Diagnoses.LIKE_WITH_LIKE
    rows = duration_rows(selection, [*fields, *([registry.field("diagnosis")] if by_kind else [])])
    frame = _frame(registry, rows, fields, options)
    if by_kind:
        frame[" kind"] = _kinds(registry)[rows["diagnosis"]]
    for field in fields:
        if blanks := int(frame[field.name].isna().sum()):
            frame = frame.dropna(subset=field.name)
            if may_mention(blanks, audience):
                notes.append(msg("Absences with no number for {field} were left out.", field=field.noun))
    if may_mention(late := int((frame[" entry"] > 0).sum()), audience):
        notes.append(msg("Absences already running when the data begin count from that day on."))

    levelled = [field.name for field in fields if frame[field.name].dtype == "category"]
    before, max_order = len(frame), options.max_order
    if audience.below > 1:
        frame, max_order = _without_small_groups(frame, levelled, options)
    categories = {name: frame[name].array for name in levelled}
    sample = read_sample(
        frame,
        time=" days",
        event=" returned",
        worker=" person",
        order=" episode_order",
        start=" entry" if late else None,
        covariates=list(labels),
        max_order=max_order,
        reference=references(registry, categories, frame[" returned"].to_numpy(), options.reference, notes),
        kind=frame[" kind"].to_numpy() if by_kind else None,
        labels=labels,
    )
    groups = group_sizes(sample.design, labels, msg("Each extra 1"), {"episodes": np.ones(len(sample.stop))})
    if is_rounded := (audience.hides_zero and audience.below > 1) or len(frame) < before:
        groups["episodes"] = rounded(groups["episodes"])
    return Loaded(
        sample, selection, last_start, fields, groups, diagnoses, max_order, is_rounded, fits_at_once, notes
    )


def _last_complete_start(selection: ResolvedSelection) -> date | None:
    """An extract of closed absences has only the short ones among the recent, so those cannot be fitted."""
    complete, days = complete_through(selection), selection.window()
    if not complete or complete.starts >= days.through:
        return None
    if complete.starts < days.first:
        raise EmptySelectionError(
            "These data hold only absences that have ended, so the long ones are missing from those that "
            "began after {day}. Choose earlier dates, or import the open absences too.",
            day=complete.starts,
        )
    return complete.starts


def _kinds(registry: Registry) -> np.ndarray:
    """For each diagnosis, a code for its chapter. A reason without a code is a kind of its own."""
    chapters = registry.diagnoses["chapter"].to_numpy().astype(np.int64)
    uncoded = np.flatnonzero(chapters == _UNCODED)
    if len(uncoded) <= _MOST_REASONS:
        chapters[uncoded] += np.arange(len(uncoded))
    return chapters


def _without_small_groups(
    frame: pd.DataFrame, levelled: list[str], options: DurationOptions
) -> tuple[pd.DataFrame, int]:
    """The episodes to fit when small groups are hidden, and the highest order that enough workers reach."""
    smallest, returned = options.audience.below, frame[" returned"].to_numpy()
    codes = [frame[name].array.codes for name in levelled]
    frame = frame[in_large_groups(frame[" person"].to_numpy(), returned, codes, smallest)]
    if frame.empty:
        raise EmptySelectionError(_TOO_FEW)
    if not options.audience.hides_zero:
        return frame, options.max_order
    person, order = frame[" person"].to_numpy(), frame[" episode_order"].to_numpy()
    if " kind" in frame:  # which of the rare kinds someone has must not move the estimates
        kind = frame[" kind"].to_numpy()
        is_common = in_large_groups(person, np.ones(len(kind), dtype=bool), [kind], smallest)
        frame = frame.assign(**{" kind": np.where(is_common, kind + 1, 0)})
    if len(pd.unique(person[1:][person[1:] == person[:-1]])) < smallest:
        frame = frame.assign(**{" person": np.arange(len(frame))})
    reached = (k for k in range(options.max_order, 1, -1) if len(pd.unique(person[order >= k])) >= smallest)
    return frame, next(reached, 1)


def _chosen_fields(selection: ResolvedSelection, options: DurationOptions) -> list[Field]:
    registry = selection.registry
    names = usual_covariates(selection) if options.covariates is None else options.covariates
    fields = list(dict.fromkeys(registry.known_field(name) for name in names))
    if any(field.name == "end_reason" for field in fields):
        raise InputError("How an absence ended is an outcome, so it cannot be a covariate. Remove it.")
    check_among(registry, [*options.numeric, *dict(options.reference)], fields)
    return fields


def _count_usable(selection: ResolvedSelection, audience: Audience) -> tuple[int, list[str]]:
    usable, no_length, too_early = count_durations(selection)
    if audience.is_small(usable):
        raise EmptySelectionError(_TOO_FEW)
    if not usable:
        raise EmptySelectionError(
            "None of the selected absences has a known length within the dates the data cover. "
            "Widen the filters, or import episodes with an end date or days absent."
        )
    notes: list[str] = []
    if may_mention(no_length, audience):
        notes.append(msg("Absences of unknown length were left out."))
    if may_mention(too_early, audience):
        notes.append(msg("Absences that ended before the data begin were left out."))
    if not selection.registry.contents.worker_ids:
        no_ids = msg(
            "These data have no worker ids, so every absence counts as a different worker's first. "
            "Import a worker id to allow for episode order and for differences between workers."
        )
        notes.append(no_ids)
    return usable, notes


def _bytes_per_fit(registry: Registry, fields: list[Field], episodes: int) -> int:
    """Fields with many levels also need a large matrix of their combinations."""
    sizes = [len(registry.used_codes(field)) for field in fields]
    patterns = min(float(np.prod(sizes, dtype=float)), episodes)
    terms = min(sum(sizes), MAX_TERMS)
    return _BYTES_PER_FIT + int(_BYTES_PER_PATTERN_TERM * terms * patterns / episodes)


def _frame(registry: Registry, rows: Rows, fields: list[Field], options: DurationOptions) -> pd.DataFrame:
    # The leading space keeps these apart from kept columns, which may have any name.
    columns = {f" {name}": rows[name] for name in ("person", "episode_order", "entry", "days", "returned")}
    numeric = {registry.field(name) for name in options.numeric}
    for field in fields:
        if field in numeric:
            columns[field.name] = _as_numbers(field, rows)
        elif field.name == "age":
            bands = options.bands(registry)
            columns["age"] = banded_ages(rows["age"], rows[field.column], field.levels, bands)
        else:
            columns[field.name] = field.decode(rows[field.column])
    return pd.DataFrame(columns, copy=False)


def _as_numbers(field: Field, rows: Rows) -> np.ndarray:
    if field.name == "age" and (rows["age"] != NO_AGE).any():
        return np.where(rows["age"] == NO_AGE, np.nan, rows["age"])
    values = level_numbers(field)
    if values is None:
        raise InputError("{field} does not hold exact numbers here. Compare its groups.", field=field.label)
    return values[rows[field.column]]
