"""Who was off on the same weekday of each week."""

from datetime import date

from sabs_core.registry.days_lost import absences_sql
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.surveillance.forecasting.off_work import Stays


def stays(selection: ResolvedSelection, first_look: date, last_look: date) -> Stays:
    """The absences with a length, each from where its person's earlier ones end, as in days lost."""
    origin, end = ((look - selection.registry.coverage().first).days for look in (first_look, last_look))
    batches = f"""
        SELECT ceil((own - {origin}) / 7)::INTEGER AS first,
               floor((stop - 1 - {origin}) / 7)::INTEGER AS last, count(*) AS count
        FROM {absences_sql(selection, [])} WHERE opens <= {end} AND stop > greatest(opens, {origin})
        GROUP BY first, last"""
    return Stays(**selection.registry.arrays(batches))
