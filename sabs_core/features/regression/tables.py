"""Hazard ratios as tables.

`ratios` has a row for each model and term, and `groups` is as `group_sizes` makes it. `describes` names the
count that decides whether a group's figures are hidden.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sabs_core.language import by_medium, joined, labelled, msg, number
from sabs_core.present.table import Column, Table, messages_column

CHARACTERISTIC, GROUP = msg("Characteristic"), msg("Group")
MODEL, TERM = Column("model", msg("Model")), Column("term", msg("Term"))
CONVERGED = Column("converged", msg("Converged"))
RATIO_FORMAT = "#.4g"  # a limit can be vast

_RATIO = {"hr": msg("Hazard ratio"), "lower": msg("Lower 95%"), "upper": msg("Upper 95%")}
_COEFFICIENT = {
    "coef": msg("Log hazard ratio"),
    "se": msg("Standard error"),
    "se_fixed_theta": msg("Standard error with θ fixed"),
}


def ratios_table(title: str, frame: pd.DataFrame, describes: str, *more: Column) -> Table:
    """`with_groups` rows, for scripts and as the source of the sentences. `more` follow the reference."""
    ratio = [Column(name, label, RATIO_FORMAT, describes=describes) for name, label in _RATIO.items()]
    columns = (MODEL, TERM, *ratio, Column("reference", msg("Against")), *more)
    return Table(title, frame, columns, sums=(("model", "covariate"),))


def coefficient_columns(describes: str, on_screen: bool = False) -> Iterator[Column]:
    for name, label in _COEFFICIENT.items():
        yield Column(name, label, ".4f", describes=describes, on_screen=on_screen)


def coded(codes: Iterable[str], names: Iterable[str]) -> pd.Series:
    """A column that reads as `names`, but is `codes` to scripts, in the terminal and in comparisons."""
    pairs = zip(codes, names, strict=True)
    return messages_column(by_medium(on_page=name, in_terminal=code) for code, name in pairs)


def with_groups(ratios: pd.DataFrame, groups: pd.DataFrame, models: Mapping[str, str]) -> pd.DataFrame:
    """`ratios`, with each group's names and sizes."""
    rows = _own_columns(ratios, groups).merge(groups, how="left", on="term")
    return rows.assign(
        model=coded(rows["model"], (models[key] for key in rows["model"])),
        term=coded(rows["term"], map(labelled, rows["label"], rows["group"])),
        covariate=coded(rows["covariate"], rows["label"]),
    )


def by_group(ratios: pd.DataFrame, groups: pd.DataFrame, model: str) -> pd.DataFrame:
    """`groups`, with one model's estimates; blank for a reference, and where it has none."""
    return groups.merge(_own_columns(ratios[ratios["model"] == model], groups), how="left", on="term")


def _own_columns(ratios: pd.DataFrame, groups: pd.DataFrame) -> pd.DataFrame:
    return ratios[["term", *ratios.columns.difference(groups.columns)]]


def side_by_side(
    ratios: pd.DataFrame, groups: pd.DataFrame, models: Mapping[str, str], describes: str
) -> tuple[pd.DataFrame, list[Column]]:
    """`groups` with each model's ratio as text, and as the numbers KEY_hr, KEY_lower and KEY_upper."""
    frame, columns = groups.copy(), []
    for key, name in models.items():
        own = by_group(ratios, groups, key)
        frame[key] = messages_column(map(_ratio_text, own.itertuples()))
        columns.append(Column(key, name, describes=describes))
        for part, label in _RATIO.items():
            frame[column := f"{key}_{part}"] = own[part]
            columns.append(Column(column, labelled(name, label), ".3f", describes=describes, on_screen=False))
    return frame, columns


def _ratio_text(row: Any) -> str | None:
    """`0.66 (0.64–0.68)`, or None."""
    if pd.isna(row.term):
        return msg("1 (reference)")
    if np.isnan(row.hr):
        return None
    ratio, lower, upper = map(_within_limits, (row.hr, row.lower, row.upper))
    return msg("{ratio} ({lower}–{upper})", ratio=ratio, lower=lower, upper=upper)


def _within_limits(ratio: float) -> str:
    if ratio < 0.005:
        return joined(["<", number(0.01, ".2f")], "")
    return ">999" if ratio > 999 else number(ratio, ".2f")


def in_plain_words(rows: pd.DataFrame, difference: Callable[[pd.Series], str]) -> pd.Series:
    """What each row of `by_group` means. `difference` words one whose interval excludes 1."""

    def meaning(row: pd.Series) -> str:
        if pd.isna(row["term"]):
            return msg("Reference")
        if np.isnan(row["hr"]):
            return msg("Cannot be estimated")
        return msg("No clear difference") if row["lower"] <= 1 <= row["upper"] else difference(row)

    return messages_column(meaning(row) for _, row in rows.iterrows())
