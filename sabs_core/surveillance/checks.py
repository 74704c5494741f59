"""Checks of the arguments that the public functions share."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.language import joined, msg


def column(frame: pd.DataFrame, name: str, role: str) -> pd.Series:
    """Return the one column called `name`. `role` is a message that says what it is for."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError("The data must be a pandas DataFrame, not {kind}.", kind=type(frame).__name__)
    matches = list(frame.columns).count(name)
    if matches == 0:
        fault = msg("There is no column {name} to use as {role}.", name=repr(name), role=role)
        known = msg("The columns are: {names}.", names=", ".join(map(str, frame.columns)))
        raise InputError(joined([fault, known]))
    if matches > 1:
        raise InputError("{n} columns are called {name}. Rename all but one.", n=matches, name=repr(name))
    return frame[name]


def check_whole(value: int, what: str, least: int, most: int | None = None) -> None:
    """Refuse all but a whole number within the limits. `what` is a message, or an argument's name."""
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= value <= (most or value):
        return
    said: dict[str, Any] = {"what": what, "least": least, "most": most, "value": repr(value)}
    if most is None:
        raise InputError("{what} must be a whole number, {least} or more, not {value}.", **said)
    raise InputError("{what} must be a whole number from {least} to {most:,}, not {value}.", **said)


def share_of_rows(is_bad: np.ndarray) -> dict[str, Any]:
    """Return the values for a message that says `{bad:,} of {rows:,} rows`."""
    return {"bad": np.count_nonzero(is_bad), "rows": len(is_bad)}
