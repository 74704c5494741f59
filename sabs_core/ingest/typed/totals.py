"""Totals mixed among the strata of a counts file: finding them, and counting every case once.

Frames here have `period`, `count` and an integer column for each dimension.
"""

import numpy as np
import pandas as pd

from sabs_core.errors import InputError

TOTAL = -1
"""Replaces a dimension's level in the rows that are totals over it."""

_EXACT_SHARE = 0.9
# A total may include a few cases that no part has, such as those of unknown region.
_MOST_UNASSIGNED = 1.05
_MOST_BEYOND_PARTS = 1.5
_ENOUGH_CELLS = 20
_MOST_OVERLAP = 1.2


def level_that_sums_the_rest(
    frame: pd.DataFrame, dimension: str, dimensions: list[str], nations: list[int]
) -> tuple[int, bool] | None:
    """The level whose counts are the sum of the other levels', and whether that is beyond coincidence.

    `nations` are the levels whose names suggest a whole country.
    """
    rows = frame[(frame[dimension] != TOTAL) & frame["count"].notna()]
    if rows[dimension].nunique() < 3:
        return None
    level = rows.groupby(dimension)["count"].sum().idxmax()
    is_own = rows[dimension] == level
    parts = pd.DataFrame({"own": rows["count"] * is_own, "rest": rows["count"] * ~is_own, "present": is_own})
    parts["others"] = parts["rest"] > 0
    cells = parts.groupby([rows[key] for key in ("period", *dimensions) if key != dimension]).sum()
    cells = cells[(cells["present"] > 0) & (cells["others"] > 0)]
    own, rest, telling = cells["own"], cells["rest"], cells[cells["others"] > 1]
    is_exact = (own == rest).mean() >= _EXACT_SHARE
    is_near = (own >= rest).all() and own.sum() <= _MOST_UNASSIGNED * rest.sum()
    if telling.empty or not (is_exact or (is_near and len(telling) > 2)):
        is_nation = level in nations and own.sum() >= _EXACT_SHARE * rest.sum() > 0
        return (int(level), False) if is_nation or _moves_with_the_rest(telling) else None
    return int(level), telling["own"].nunique() >= (2 if is_exact else _ENOUGH_CELLS)


def _moves_with_the_rest(cells: pd.DataFrame) -> bool:
    """A total shares its cases with its parts, so it follows them more closely than chance lets a group."""
    own, rest = cells["own"], cells["rest"]
    if len(cells) < 4 or (own < rest).any() or own.sum() > _MOST_BEYOND_PARTS * rest.sum():
        return False
    ratio = own.sum() / rest.sum()
    return ((own - ratio * rest) ** 2 / (own + ratio**2 * rest)).mean() < 0.5


def count_once(frame: pd.DataFrame, dimensions: list[str]) -> tuple[pd.DataFrame, pd.Index]:
    """The rows to store, and the totals that are less than their parts.

    A total is stored only for what its parts leave unexplained, so no case is lost or counted twice.
    """
    pattern = (frame[dimensions] == TOTAL).to_numpy() @ (1 << np.arange(len(dimensions)))
    kept, too_small = frame[pattern == 0], frame.index[:0]
    for bits in sorted(set(pattern.tolist()) - {0}, key=lambda bits: (bits.bit_count(), bits)):
        keys = ["period", *(name for place, name in enumerate(dimensions) if not bits >> place & 1)]
        # Cases kept without their level here would be kept again under it.
        unplaced = kept.loc[(kept[keys[1:]] == TOTAL).any(axis=1), "period"]
        totals = frame[(pattern == bits) & ~frame["period"].isin(unplaced)]
        parts = totals[keys].join(kept.groupby(keys)["count"].sum(), on=keys)["count"]
        alone = _largest_version(totals[parts.isna()], keys)
        beside = _largest_version(totals[parts.notna()], keys)
        beside_sum = beside.groupby(keys)["count"].transform("sum")
        first = beside[~beside.duplicated(keys)]
        total, parts = beside_sum[first.index], parts[first.index]
        if parts[first["is_overall"]].sum() > _MOST_OVERLAP * total[first["is_overall"]].sum() > 0:
            raise InputError(
                "Its groups add up to far more than its own totals, so some groups contain others. "
                "Choose groups that do not overlap with the row filter.",
                flag="--where",
            )
        too_small = too_small.append(first.index[(total < parts) & (total > 0) & first["is_overall"]])
        remainders = first.assign(count=total - parts, population=np.nan)[total > parts]
        kept = pd.concat([kept, alone, remainders])
    return kept.sort_index(), too_small


def _largest_version(totals: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """One total may be given under two names, such as `Total` and the country's."""
    size = totals.groupby([*keys, "version"])["count"].transform("sum")
    best = totals.assign(size=size).sort_values("size", ascending=False, kind="stable")
    return totals[totals["version"] == best.groupby(keys)["version"].transform("first")[totals.index]]
