"""Hiding small counts, and whatever in the same table would give them back."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sabs_core.present.table import Table

HIDE_BELOW = 5


def is_small(count: float, below: int) -> bool:
    """Zero identifies nobody, so it is never small."""
    return bool(0 < count < below)


def suppress(table: Table, below: int = HIDE_BELOW) -> Table:
    """The table with counts from 1 to `below` - 1 blanked, in its frame too, so charts cannot leak them."""
    if below <= 1 or table.personal or table.hidden_below >= below:
        return table
    frame = table.frame
    counts = {c.name: frame[c.name].to_numpy(dtype=float, na_value=np.nan) for c in table.columns if c.count}
    hidden = {column.name: table.is_hidden(column.name).copy() for column in table.columns}
    for column in table.columns:
        if people := column.name if column.count else column.describes:
            hidden[column.name] |= (counts[people] > 0) & (counts[people] < below)
    groups = [rows for keys in table.sums for rows in _row_groups(frame, keys)]
    total = 0
    while total != (total := sum(int(cells.sum()) for cells in hidden.values())):
        for column in table.columns:
            for revealed in column.reveals:
                hidden[column.name] |= hidden[revealed]
        for name, values in counts.items():
            for rows in groups if hidden[name].any() else ():
                _hide_a_companion(values, hidden[name], rows, below)
    blanked = frame.assign(**{name: frame[name].mask(cells) for name, cells in hidden.items() if cells.any()})
    return replace(table, frame=blanked, hidden=pd.DataFrame(hidden, index=frame.index), hidden_below=below)


def _row_groups(frame: pd.DataFrame, keys: tuple[str, ...]) -> list[np.ndarray]:
    if not keys:
        return [np.arange(len(frame))]
    return list(frame.groupby(list(keys), observed=True, dropna=False).indices.values())


def _hide_a_companion(values: np.ndarray, hidden: np.ndarray, rows: np.ndarray, below: int) -> None:
    """Where subtracting from the total would pin the hidden cells down, hide the next smallest too."""
    secret = values[rows[hidden[rows]]]
    all_at_one_limit = (secret == 1).all() or (secret == below - 1).all()
    if len(secret) == 0 or (len(secret) > 1 and not all_at_one_limit):
        return
    shown = rows[~hidden[rows] & (values[rows] > 0)]
    if len(shown):
        hidden[shown[np.argmin(values[shown])]] = True
