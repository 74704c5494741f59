"""Weekly counts for many overlapping diagnosis groups at once, from episodes or imported counts."""

import numpy as np
from scipy import sparse

from sabs_core.registry.contents import SOURCE_TABLES, Source
from sabs_core.registry.fields import Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import ResolvedSelection, among
from sabs_core.registry.weekly import MISSING_SHARE_ALLOWED, is_whole_week

_MOST_REASONS = 40


def kinds_of(registry: Registry, members: np.ndarray) -> tuple[np.ndarray, str]:
    """Diagnoses in the same groups count together, as a kind: (groups, kinds), and SQL for a row's kind."""
    chapters = registry.diagnoses["chapter"].to_numpy()
    by_chapter = np.zeros((len(members), chapters.max() + 1), dtype=bool)
    by_chapter[:, chapters] = members
    # A stored column is much quicker than a look-up in a list.
    if len(members) > 1 and np.array_equal(by_chapter[:, chapters], members):
        return by_chapter, "chapter"
    packed = np.ascontiguousarray(np.packbits(members, axis=0).T)
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, kind_of = np.unique(keys, return_index=True, return_inverse=True)
    return members[:, first], f"{kind_of.tolist()}[diagnosis + 1]" if len(first) > 1 else "0"


def weekly_by_group(
    selection: ResolvedSelection,
    members: np.ndarray,
    weeks: np.ndarray,
    field: Field | None = None,
    codes: np.ndarray | None = None,
) -> np.ndarray:
    """(groups, levels, weeks), NaN for no data. `members` is (groups, diagnosis ids).

    The levels are the `codes` of `field`, in rising order, or with no field, everyone.
    """
    registry, source = selection.registry, selection.used_source
    kinds, kind = kinds_of(registry, members)
    codes = np.zeros(1, dtype=int) if codes is None else codes
    shape = (kinds.shape[1], int(codes[-1]) + 1, len(weeks))
    level, among_levels = (field.column, among(field.column, codes)) if field else ("0", "true")
    sums = "count(*) AS count"
    if source == "counts":
        sums = """coalesce(sum(count), 0)::DOUBLE AS count, count(count) AS known, count(*) AS cells,
                  sum(usual) AS usual, sum(if(count IS NULL, usual, 0)) AS missing"""
    # A single integer key groups several times faster than its parts would.
    found = registry.arrays(f"""
        SELECT ({kind}::BIGINT * {shape[1]} + {level}) * {shape[2]} + week - ({weeks[0]}) AS cell, {sums}
        FROM {SOURCE_TABLES[source]} WHERE week BETWEEN {weeks[0]} AND {weeks[-1]} AND {among_levels}
         AND {selection.where(source, dates=False)} GROUP BY 1""")
    kind_codes, level_codes, week = np.unravel_index(found["cell"], shape)
    size = len(codes) * len(weeks)
    cells = kind_codes * size + np.searchsorted(codes, level_codes) * len(weeks) + week
    grouping = sparse.csr_array(kinds.astype(float))

    def grid(name: str) -> np.ndarray:
        by_kind = np.bincount(cells, found[name], shape[0] * size).reshape(shape[0], size)
        return (grouping @ by_kind).reshape(len(members), len(codes), len(weeks))

    if source == "episodes":
        return np.where(is_whole_week(registry, weeks, registry.coverage()), grid("count"), np.nan)
    mentioned = np.isin(weeks, registry.arrays("SELECT DISTINCT week FROM weekly_counts")["week"])
    all_missing = (grid("cells") > 0) & (grid("known") == 0)
    is_unknown = all_missing | (grid("missing") > MISSING_SHARE_ALLOWED * grid("usual")) | ~mentioned
    return np.where(is_unknown, np.nan, grid("count"))


def common_reasons(registry: Registry, source: Source) -> np.ndarray:
    """The ids of the commonest free reasons. Having no chapters, they stand as groups of their own."""
    ids = np.flatnonzero(registry.diagnoses["coding"] == "text")
    if len(ids) <= _MOST_REASONS:
        return ids
    return registry.arrays(f"""
        SELECT diagnosis FROM {SOURCE_TABLES[source]} WHERE {among("diagnosis", ids)} GROUP BY 1
        ORDER BY {"sum(count)" if source == "counts" else "count(*)"} DESC, 1 LIMIT {_MOST_REASONS}
    """)["diagnosis"]
