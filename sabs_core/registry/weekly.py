"""New episodes by group and week, from either episodes or imported counts."""

from dataclasses import dataclass, replace

import numpy as np

from sabs_core.errors import TooLargeError
from sabs_core.language import term
from sabs_core.registry.contents import Source
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.settings import Period
from sabs_core.registry.working_days import touches

ALL = term("All")

# A sum with missing cells is used, and marked, while they usually make up no more than this share of it.
MISSING_SHARE_ALLOWED = 0.05

_MOST_CELLS = 20_000_000


@dataclass(frozen=True)
class WeeklyCounts:
    weeks: np.ndarray
    """(weeks,) consecutive, from the first to the last week that the coverage touches."""
    groups: tuple[str, ...]
    counts: np.ndarray
    """(groups, weeks). NaN is no data, which a week only partly covered is too."""
    partial: np.ndarray
    """(groups, weeks). What a partly covered week holds so far; NaN for the others."""
    incomplete: np.ndarray
    """(groups, weeks). True where a count is used though a few of its cells were missing."""


def is_whole_week(registry: Registry, weeks: np.ndarray, days: Period) -> np.ndarray:
    """Which weeks lie wholly within `days` and clear of any gap, so that their episodes can be counted."""
    inside = np.isin(weeks, registry.calendar.whole_weeks(days.first, days.through))
    return inside & ~touches(registry.calendar, weeks, registry.settings.gaps)


def weekly_counts(selection: ResolvedSelection, by: str | None = None, dates: bool = True) -> WeeklyCounts:
    """One group, "All", or one for each level of `by` that the selection holds."""
    registry, source = selection.registry, selection.used_source
    if not dates:
        selection = replace(selection, first=None, last=None)
    field = registry.known_field(by, source) if by else None
    days, calendar = selection.window(source), registry.calendar
    last_week = calendar.week_of(days.through) if days.first <= days.through else -(10**6)
    weeks = np.arange(calendar.week_of(days.first), last_week + 1)
    cells = _cells(selection, source, field.column if field else "0")
    codes = field.in_display_order(cells["code"]) if field else [0]
    if len(codes) * len(weeks) > _MOST_CELLS:
        raise TooLargeError(
            "{count:,.0f} groups are too many to follow weekly. Narrow the selection.", count=len(codes)
        )
    inside = np.isin(cells["week"], weeks)
    row_of = np.zeros(max(codes, default=0) + 1, dtype=int)
    row_of[codes] = np.arange(len(codes))
    places = row_of[cells["code"][inside]], np.searchsorted(weeks, cells["week"][inside])

    def grid(name: str) -> np.ndarray:
        values = np.zeros((len(codes), len(weeks)))
        if name in cells:
            values[places] = cells[name][inside]
        return values

    counts, has_gaps = grid("count"), grid("missing_cells") > 0
    if source == "counts":
        mentioned = registry.arrays("SELECT DISTINCT week FROM weekly_counts")["week"]
        too_much_missing = grid("missing_share") > MISSING_SHARE_ALLOWED
        counts[too_much_missing | ~np.isin(weeks, mentioned)] = np.nan
        whole = np.ones(len(weeks), dtype=bool)
    else:
        whole = is_whole_week(registry, weeks, days)
        counts[touches(calendar, weeks, registry.settings.gaps) & (counts == 0)] = np.nan
    return WeeklyCounts(
        weeks=weeks,
        groups=tuple(field.levels[code] for code in codes) if field else (ALL,),
        counts=np.where(whole, counts, np.nan),
        partial=np.where(whole, np.nan, counts),
        incomplete=has_gaps & ~np.isnan(counts),
    )


def _cells(selection: ResolvedSelection, source: Source, column: str) -> dict[str, np.ndarray]:
    condition = selection.where(source)
    keys = "week" if column == "0" else f"week, {column}"
    if source == "episodes":
        return selection.registry.arrays(f"""
            SELECT week, {column} AS code, count(*) AS count
            FROM episodes WHERE {condition} GROUP BY {keys}""")
    return selection.registry.arrays(f"""
        SELECT week, {column} AS code, coalesce(sum(count), 0)::DOUBLE AS count,
               count(*) - count(count) AS missing_cells,
               CASE WHEN count(count) = 0 THEN 1 WHEN sum(usual) = 0 THEN 0
                    ELSE sum(if(count IS NULL, usual, 0)) / sum(usual) END AS missing_share
        FROM weekly_counts WHERE {condition} GROUP BY {keys}""")
