"""The words inside the duration tables."""

import numpy as np
import pandas as pd

from sabs_core.language import labelled, msg, number, plural


def p_text(p: float) -> str:
    if p < 0.001:
        return msg("p < {p}", p=number(0.001, ".3f"))
    return msg("p = {p}", p=number(p, ".3f" if p < 0.1 else ".2f"))


def order_name(order: int, max_order: int) -> str:
    if max_order == 1:
        return msg("Every absence")
    irregular = {1: msg("{n}st", n=order), 2: msg("{n}nd", n=order), 3: msg("{n}rd", n=order)}
    nth = irregular.get(0 if 10 <= order % 100 <= 20 else order % 10, msg("{n}th", n=order))
    return msg("{nth} or later absence", nth=nth) if order == max_order else msg("{nth} absence", nth=nth)


def difference_text(row: pd.Series) -> str:
    if days := days_difference(row, "days"):
        return labelled(msg("Slower") if row["hr"] < 1 else msg("Faster"), days)
    return msg("Slower return") if row["hr"] < 1 else msg("Faster return")


def days_difference(row: pd.Series, column: str) -> str:
    """`3 more days off`, from the median or the mean; nothing where there is none."""
    difference = abs(row[column] - row[f"reference_{column}"])
    if np.isnan(difference):
        return ""
    if round(difference, 1) < 1:
        return msg("under a day longer") if row["hr"] < 1 else msg("under a day shorter")
    if row["hr"] < 1:
        return plural("{count} more day off", "{count} more days off", round(difference))
    return plural("{count} day less off", "{count} fewer days off", round(difference))
