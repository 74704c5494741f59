"""Who was off work in given weeks, whenever their absence began."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sabs_core.registry.health.completeness import complete_through
from sabs_core.registry.selection import ResolvedSelection


def off_work(selection: ResolvedSelection, weeks: Sequence[int], long_after: int) -> pd.DataFrame:
    """Indexed by week: `people_off` on any of its days, their calendar `days_lost` within it, and those of
    them who are `long_term`, off without a break for more than `long_after` days by then.

    A day on two of one person's absences counts once. An episode with no worker id is one person. A week
    that an extract of closed absences leaves short is NaN.
    """
    registry = selection.registry
    selected = selection.where(dates=False)

    def absences(week: int, rows: str, still_running: str) -> str:
        """Plain comparisons of stored dates let DuckDB skip nearly all of the table."""
        opens = f"DATE '{registry.calendar.start(week)}'"
        return f"""
            SELECT {week} AS week, who, days, days_before,
                   (start - {opens})::INTEGER AS begun
            FROM {rows} WHERE start < {opens} + 7 AND {still_running.format(opens)}"""

    running = " UNION ALL ".join(
        absences(week, rows, condition)
        for week in weeks
        for rows, condition in (("chosen", "last_day >= {} AND NOT is_open"), ("still_open", "true"))
    )
    found = registry.frame(f"""
        WITH chosen AS NOT MATERIALIZED (
            SELECT coalesce(person, -1 - rowid) AS who, start, last_day, days, days_before, is_open
            FROM episodes WHERE {selected}),
        still_open AS MATERIALIZED (FROM chosen WHERE is_open)
        SELECT week, count(*) AS people_off, sum(bit_count(days_off))::BIGINT AS days_lost,
               count(*) FILTER (is_long) AS long_term
        FROM (SELECT week, bit_or((1 << least(begun + days, 7)) - (1 << greatest(begun, 0))) AS days_off,
                     bool_or(days_before + least(days, 7 - begun) > {int(long_after)}) AS is_long
              FROM ({running}) WHERE begun + days > 0 AND days > 0 GROUP BY week, who)
        GROUP BY week""")
    status = found.set_index("week").reindex(weeks, fill_value=0).astype(float)
    if complete := complete_through(selection):
        status.loc[[registry.calendar.end(week) > complete.days for week in weeks]] = np.nan
    return status
