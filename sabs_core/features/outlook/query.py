"""Who was off on the same weekday of each week."""

from datetime import date

from sabs_core.registry.selection import ResolvedSelection
from sabs_core.surveillance.forecasting.off_work import Stays


def stays(selection: ResolvedSelection, first_look: date, last_look: date) -> Stays:
    """A person is off once, however many absences they have: each begins where their earlier ones end."""
    origin = f"DATE '{first_look}'"
    absences = f"""
        SELECT person, start - {origin} AS begins, start - {origin} + days - 1 AS ends FROM episodes
        WHERE start <= DATE '{last_look}' AND days > 0 AND start + days > {origin}
          AND {selection.where(dates=False)}"""
    earlier = "PARTITION BY person ORDER BY begins, ends ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING"
    is_shared = "shares_days AND person IS NOT NULL"
    return Stays(
        **selection.registry.arrays(f"""
            SELECT ceil(begins / 7)::INTEGER AS first, floor(ends / 7)::INTEGER AS last, count(*) AS count
            FROM ({absences} AND NOT ({is_shared})
                  UNION ALL
                  SELECT person, greatest(begins, max(ends) OVER ({earlier}) + 1), ends
                  FROM ({absences} AND {is_shared}))
            GROUP BY first, last""")
    )
