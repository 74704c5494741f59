"""Tables as CSV and JSON, in which users' text can never become a formula."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from sabs_core.present.table import Table
from sabs_core.present.text import HIDDEN

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_spreadsheet_text(value: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running a CSV cell."""
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value


def to_csv(table: Table, *, labels: bool = False, header: bool = True) -> str:
    """At full precision, headed by the columns' names for scripts or by their labels for people."""
    frame = _plain_frame(table)
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].astype(object).map(as_spreadsheet_text)
    names = [as_spreadsheet_text(column.label if labels else column.name) for column in table.columns]
    return frame.to_csv(index=False, header=names if header else False, lineterminator="\n")


def to_json(table: Table) -> str:
    """A list with an object a row; null where there is no value."""
    return _plain_frame(table).to_json(orient="records", double_precision=15, force_ascii=False)


def _plain_frame(table: Table) -> pd.DataFrame:
    columns = {}
    for column in table.columns:
        values = table.frame[column.name]
        if pd.api.types.is_datetime64_any_dtype(values):
            values = values.dt.strftime("%Y-%m-%d")
        elif pd.api.types.is_float_dtype(values):
            values = values.replace([np.inf, -np.inf], np.nan)
            if column.count and (values.dropna() % 1 == 0).all():
                values = values.astype("Int64")
        elif values.dtype == object:
            values = values.map(lambda value: value.isoformat() if isinstance(value, date) else value)
        hidden = table.is_hidden(column.name)
        columns[column.name] = values.astype(object).mask(hidden, HIDDEN) if hidden.any() else values
    return pd.DataFrame(columns)
