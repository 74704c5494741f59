"""Columns of a user's frame, checked and turned into arrays."""

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.language import msg
from sabs_core.surveillance.checks import column, share_of_rows


def numbers(frame: pd.DataFrame, name: str, role: str) -> np.ndarray:
    """Return a column of finite numbers, as floats."""
    series, said = column(frame, name, role).infer_objects(), {"name": repr(name), "role": role}
    if not pd.api.types.is_numeric_dtype(series):
        kind = str(series.dtype)
        raise InputError(
            "Column {name} ({role}) must hold numbers, but its type is {kind}.", kind=kind, **said
        )
    values = series.to_numpy(dtype=float, na_value=np.nan)
    if (bad := ~np.isfinite(values)).any():
        raise InputError(
            "Column {name} ({role}) is blank or infinite in {bad:,} of {rows:,} rows. "
            "Fill those rows in, or leave them out.",
            **said | share_of_rows(bad),
        )
    return values


def events(frame: pd.DataFrame, name: str) -> np.ndarray:
    """Return a column of 0/1 or False/True, as booleans."""
    values = numbers(frame, name, msg("the event"))
    happened = values == 1
    if not np.all(happened | (values == 0)):
        raise InputError(
            "Column {name} (the event) must be 1 where the event happened and 0 where the row is "
            "censored, but it also holds {value:g}.",
            name=repr(name),
            value=values[~happened & (values != 0)][0],
        )
    return happened


def worker_codes(frame: pd.DataFrame, name: str, sort: bool = False) -> tuple[np.ndarray, pd.Index]:
    """Return each row's worker as 0, 1, 2..., sorted or in order of first appearance, and the ids."""
    codes, ids = pd.factorize(column(frame, name, msg("the worker")), sort=sort)
    if (blank := codes < 0).any():
        raise InputError(
            "Column {name} (the worker) is blank in {bad:,} of {rows:,} rows. "
            "Give each such row an id of its own, or leave them out.",
            name=repr(name),
            **share_of_rows(blank),
        )
    return codes, ids
