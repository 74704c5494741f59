"""Where the days go: the selection's totals, and its tree of diagnoses."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sabs_core.features.explore import query
from sabs_core.features.explore.analysis import WITHOUT_LENGTH
from sabs_core.progress import Progress, silent
from sabs_core.registry.days_lost import selected_days
from sabs_core.registry.groups import DIAGNOSIS_LEVELS, diagnosis_levels, possible_codes
from sabs_core.registry.measures import MEASURES, Total, has_lengths, measured
from sabs_core.registry.selection import ResolvedSelection, diagnosis_ids

_WHOLE_LENGTHS = replace(MEASURES["absences"], key="whole_lengths", numerator=Total("began", "days"))


@dataclass(frozen=True)
class Overview:
    has_lengths: bool
    nodes: pd.DataFrame
    """id, parent (blank for a chapter), depth, title, choice (its filter), is_whole (none of it is filtered
    out), absences, days_lost, and size: the fewest people behind any of those figures."""
    totals: pd.Series
    """absences, days_lost and size. With lengths also median, with_length, without_length, whole_lengths (the
    days of the absences that began, wherever they fall) and running_over (how many have days outside)."""


def overview(selection: ResolvedSelection, _: None = None, progress: Progress = silent) -> Overview:
    registry = selection.registry
    field, is_timed = registry.field("diagnosis"), has_lengths(selection)
    if selection.used_source == "counts":
        rows = query.counted_cases(selection, field)
        rows = rows.assign(days_lost=0.0, nameless=rows["absences"], slots=b"")
    else:
        rows = query.sizes(selection, field, selected_days(selection), ["nameless", "slots", "running_over"])
        wanted = ("absences", "days", WITHOUT_LENGTH, _WHOLE_LENGTHS)
        found = measured(selection, wanted, field=field, as_recorded=True)
        rows = rows.assign(**{key: one.value[:, 0] for key, one in found.items()})
        rows = rows.rename(columns={"days": "days_lost"}).assign(with_days=found["days"].behind[:, 0])
    if not is_timed:
        rows["with_days"] = rows["absences"]
    rows = rows.join(diagnosis_levels(registry))
    rows["is_whole"] = rows.index.isin(diagnosis_ids(registry, selection.diagnosis))
    rows["is_possible"] = rows.index.isin(possible_codes(selection, field))
    slots = query.slots_taken(rows["slots"])
    totals = _summed(rows, slots, np.zeros(len(rows), dtype=int)).iloc[0]
    if is_timed:
        median = measured(selection, ["median-length"])["median-length"]
        totals = pd.concat([totals, rows[["whole_lengths", "running_over", "without_length"]].sum()])
        totals["median"], totals["with_length"] = median.value[0, 0], median.behind[0, 0]
    return Overview(is_timed, _nodes(rows, slots), totals)


def _nodes(rows: pd.DataFrame, slots: np.ndarray) -> pd.DataFrame:
    found, parent = [], pd.Series("", rows.index)
    for depth, level in enumerate(DIAGNOSIS_LEVELS):
        path = parent + "/" + rows[level]
        node = pd.factorize(path)[0]
        first = np.unique(node, return_index=True)[1]
        names = {"id": path, "parent": parent, "title": rows[f"{level}_title"], "choice": rows[level]}
        named = {name: values.to_numpy()[first] for name, values in names.items()}
        nodes = _summed(rows, slots, node).assign(depth=depth, **named)
        found.append(nodes[nodes.pop("is_possible")])
        parent = path
    return pd.concat(found, ignore_index=True)


def _summed(rows: pd.DataFrame, slots: np.ndarray, node: np.ndarray) -> pd.DataFrame:
    sums = {
        name: np.bincount(node, rows[name]) for name in ("absences", "days_lost", "with_days", "nameless")
    }
    taken = np.zeros((node.max() + 1, slots.shape[1]), dtype=np.uint8)
    np.bitwise_or.at(taken, node, slots)
    people = np.unpackbits(taken, axis=1).sum(axis=1) + sums.pop("nameless")
    return pd.DataFrame(
        {
            "size": np.min([people, sums["absences"], sums.pop("with_days")], axis=0),
            "is_whole": np.bincount(node, ~rows["is_whole"]) == 0,
            "is_possible": np.bincount(node, rows["is_possible"]) > 0,
            **sums,
        }
    )
