"""How much a selection holds, and why it holds nothing."""

from dataclasses import dataclass, replace

import numpy as np

from sabs_core.errors import EmptySelectionError
from sabs_core.language import either, joined, msg
from sabs_core.progress import Progress, silent
from sabs_core.registry.contents import SOURCE_TABLES
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection


@dataclass(frozen=True)
class SelectionSize:
    episodes: int
    workers: int | None
    """None where no worker ids are known."""
    is_empty: bool
    """No row matches. Imported counts that are all zero are not empty."""

    @property
    def people(self) -> int:
        """What says whether a selection is small: its workers where they are known, or else its episodes."""
        return min(self.episodes, self.workers or self.episodes)


def distinct_workers_sql(registry: Registry) -> str:
    """An aggregate that counts workers exactly; a bitmap is several times faster than DISTINCT."""
    return f"coalesce(bit_count(bitstring_agg(person, 1, {max(registry.contents.people, 1)})), 0)"


def selection_size(
    selection: ResolvedSelection, options: None = None, progress: Progress = silent
) -> SelectionSize:
    """In the form of an analysis, so that a page can cache it."""
    registry, source = selection.registry, selection.used_source
    condition = selection.where(source)
    if source == "counts":
        total, rows = registry.row(
            f"SELECT coalesce(sum(count), 0), count(*) FROM weekly_counts WHERE {condition}"
        )
        return SelectionSize(total, None, rows == 0)
    episodes, workers = registry.row(
        f"SELECT count(*), {distinct_workers_sql(registry)} FROM episodes WHERE {condition}"
    )
    return SelectionSize(episodes, workers or None, episodes == 0)


def common_diagnoses(selection: ResolvedSelection, fewest: int) -> np.ndarray:
    """The ids of the diagnoses that at least `fewest` people have had, whatever the filters."""
    registry, source = selection.registry, selection.used_source
    people = "sum(count)" if source == "counts" else "count(*)"
    if source == "episodes" and registry.contents.worker_ids:
        people = "count(DISTINCT person)"
    return registry.arrays(
        f"SELECT diagnosis FROM {SOURCE_TABLES[source]} GROUP BY 1 HAVING {people} >= {int(fewest)}"
    )["diagnosis"]


def empty_selection_error(selection: ResolvedSelection) -> EmptySelectionError:
    """Names the filters whose removal alone would leave something."""
    loosened = {
        selection.registry.field(name).noun: selection.choosing(name, ()) for name, _ in selection.filters
    }
    if selection.first or selection.last:
        loosened[msg("date")] = replace(selection, first=None, last=None)
    culprits = [name for name, looser in loosened.items() if not selection_size(looser).is_empty]
    fault = msg("No episodes match these filters ({filters}).", filters=selection.describe())
    remedy = msg("Widen or clear the {fields} filter.", fields=either(culprits)) if culprits else ""
    return EmptySelectionError(joined([fault, remedy or msg("Reset the filters.")]))


def require_rows(selection: ResolvedSelection) -> SelectionSize:
    size = selection_size(selection)
    if size.is_empty:
        raise empty_selection_error(selection)
    return size
