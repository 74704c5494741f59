"""Who was off work in given weeks, whenever their absence began."""

from collections.abc import Sequence

import pandas as pd

from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import Selection, where


def off_work(registry: Registry, selection: Selection, weeks: Sequence[int], long_after: int) -> pd.DataFrame:
    """Indexed by week: `people_off` on any of its days, their calendar `days_lost` within it, and those of
    them who are `long_term`, absent for more than `long_after` days by then.

    A day on two of one person's absences counts once. An episode with no worker id is one person.
    """
    calendar = registry.calendar
    opening = {week: (calendar.start(week) - calendar.start(0)).days for week in weeks}
    touches_any = " OR ".join(f"(week <= {week} AND final >= {day})" for week, day in opening.items())
    found = registry.frame(f"""
        WITH running AS MATERIALIZED (
            SELECT coalesce(person, -1 - rowid) AS who,
                   (start - DATE '{calendar.start(0)}')::INTEGER AS begun, begun + days - 1 AS final
            FROM episodes
            WHERE days > 0 AND ({touches_any}) AND {where(registry, selection, dates=False)}),
        people AS (
            SELECT week,
                   bit_or((2 << least(final - opens, 6)) - (1 << greatest(begun - opens, 0))) AS days_off,
                   bool_or(least(final, opens + 6) - begun >= {int(long_after)}) AS is_long
            FROM running, (VALUES {", ".join(map(str, opening.items()))}) weeks(week, opens)
            WHERE begun <= opens + 6 AND final >= opens GROUP BY week, who)
        SELECT week, count(*) AS people_off, sum(bit_count(days_off))::BIGINT AS days_lost,
               count(*) FILTER (is_long) AS long_term
        FROM people GROUP BY week""")
    return found.set_index("week").reindex(weeks, fill_value=0).astype(float)
