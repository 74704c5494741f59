"""Where the days go: the selection's totals, and its tree of diagnoses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sabs_core.features.explore import query
from sabs_core.features.explore.analysis import has_lengths, lengths_by_code
from sabs_core.progress import Progress, silent
from sabs_core.registry.days_lost import selected_days
from sabs_core.registry.groups import DIAGNOSIS_LEVELS, diagnosis_levels, possible_codes
from sabs_core.registry.selection import ResolvedSelection, diagnosis_ids

_WHOLE_ABSENCES = ("whole_lengths", "running_over", "without_length")


@dataclass(frozen=True)
class Overview:
    has_lengths: bool
    nodes: pd.DataFrame
    """id, parent (blank for a chapter), depth, title, choice (its filter), is_whole (none of it is filtered
    out), absences, days_lost, and size: the fewest people behind any of those figures."""
    absences: int
    days_lost: int
    size: int
    with_length: int
    whole_lengths: int
    """The days of the absences that began in the selection, wherever those days fall."""
    running_over: int
    """How many of them have days outside the selection's."""
    without_length: int
    median: float


def overview(selection: ResolvedSelection, _: None = None, progress: Progress = silent) -> Overview:
    registry = selection.registry
    field, is_timed = registry.field("diagnosis"), has_lengths(selection)
    if selection.used_source == "counts":
        rows = query.counted_cases(selection, field)
        rows = rows.assign(days_lost=0.0, nameless=rows["absences"], slots=b"")
    else:
        wanted = ["absences", "days_lost", "with_days", "nameless", "slots", *_WHOLE_ABSENCES]
        rows = query.totals(selection, field, selected_days(selection), wanted)
    if not is_timed:
        rows["with_days"] = rows["absences"]
    rows = rows.join(diagnosis_levels(registry))
    rows["is_whole"] = rows.index.isin(diagnosis_ids(registry, selection.diagnosis))
    rows["is_possible"] = rows.index.isin(possible_codes(selection, field))
    slots = query.slots_taken(rows["slots"])
    whole = _summed(rows, slots, np.zeros(len(rows), dtype=int)).iloc[0]
    lengths = lengths_by_code(selection, None) if is_timed else None
    return Overview(
        is_timed,
        _nodes(rows, slots),
        int(whole["absences"]),
        int(whole["days_lost"]),
        int(whole["size"]),
        int(lengths.seen.sum()) if lengths else 0,
        median=lengths.quantile(0.5)[0] if lengths else np.nan,
        **{name: int(rows[name].sum()) if is_timed else 0 for name in _WHOLE_ABSENCES},
    )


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
