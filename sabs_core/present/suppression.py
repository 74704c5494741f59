"""Hiding small counts, and whatever in the same table would give them back."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sabs_core.language import term
from sabs_core.present.table import Pooling, Table

HIDE_BELOW = 5
OTHER = term("Other")


def is_small(counts: ArrayLike, below: int, hides_zero: bool = False) -> np.ndarray:
    values = np.asarray(counts, dtype=float)
    return (values < below) & (values >= 0 if hides_zero else values > 0) & (below > 1)


def suppress(table: Table, below: int = HIDE_BELOW, hides_zero: bool = False) -> Table:
    """The table with its small counts blanked, in its frame too, so that charts cannot leak them."""
    if below <= 1 or table.personal or table.hidden_below >= below:
        return table
    if table.pooling:
        table = _with_small_groups_pooled(table, table.pooling, below)
    frame = table.frame
    counts = {c.name: frame[c.name].to_numpy(dtype=float, na_value=np.nan) for c in table.columns if c.count}
    hidden = {column.name: table.is_hidden(column.name).copy() for column in table.columns}
    for column in table.columns:
        if people := column.name if column.count else column.describes:
            hidden[column.name] |= is_small(counts[people], below, hides_zero)
    groups = [rows for keys in table.sums for rows in _row_groups(frame, keys)]
    total = 0
    while total != (total := sum(int(cells.sum()) for cells in hidden.values())):
        for column in table.columns:
            for revealed in column.reveals:
                hidden[column.name] |= hidden[revealed]
        for name, values in counts.items():
            for rows in groups if hidden[name].any() else ():
                _hide_a_companion(values, hidden[name], rows, (int(not hides_zero), below - 1))
    blanked = frame.assign(**{name: frame[name].mask(cells) for name, cells in hidden.items() if cells.any()})
    cells = pd.DataFrame(hidden, index=frame.index)
    return replace(table, frame=blanked, hidden=cells, hidden_below=below, hides_zero=hides_zero)


def _with_small_groups_pooled(table: Table, pooling: Pooling, below: int) -> Table:
    """The pool grows by the next smallest groups until it is not small itself, and so tells of none."""
    frame, names = table.frame, table.frame[pooling.groups].astype("str")
    sizes = frame[pooling.size].groupby(names).max().sort_values(kind="stable")
    if not (small := int((sizes < below).sum())):
        return table
    enough = int(np.searchsorted(sizes.cumsum(), below)) + 1
    is_pooled = names.isin([*sizes.index[: max(small, enough)], OTHER])
    rows = frame[is_pooled].assign(**{pooling.groups: OTHER})
    keys = [pooling.groups, *pooling.within]
    pool = rows.groupby(keys, sort=False, dropna=False)[list(pooling.adds)].sum(min_count=1).reset_index()
    merged = pd.concat([frame.assign(**{pooling.groups: names})[~is_pooled], pool], ignore_index=True)
    return replace(table, frame=merged, hidden=None, is_pooled=True)


def _row_groups(frame: pd.DataFrame, keys: tuple[str, ...]) -> list[np.ndarray]:
    if not keys:
        return [np.arange(len(frame))]
    return list(frame.groupby(list(keys), observed=True, dropna=False).indices.values())


def _hide_a_companion(
    values: np.ndarray, hidden: np.ndarray, rows: np.ndarray, limits: tuple[int, int]
) -> None:
    """Where subtracting from the total would pin the hidden cells down, hide the next smallest too."""
    secret = values[rows[hidden[rows]]]
    all_at_one_limit = any((secret == limit).all() for limit in limits)
    if len(secret) == 0 or (len(secret) > 1 and not all_at_one_limit):
        return
    shown = rows[~hidden[rows] & (values[rows] > 0)]
    if len(shown):
        hidden[shown[np.argmin(values[shown])]] = True
