"""The lengths of recent absences and of those a year and two before, by diagnosis and by place."""

import numpy as np

from sabs_core.features.review.query_strata import Strata
from sabs_core.registry.selection import among

_LONGEST_COUNTED = 365


def read_lengths(strata: Strata, periods: list[np.ndarray], cap: int) -> np.ndarray:
    """The sums that `changes_in_length` takes, and then the days: (5, periods, followed cells).

    `periods` are sets of weeks whose absences have had `cap` days to end. A diagnosis pools its places.
    """
    period = " ".join(f"WHEN {among('week', weeks)} THEN {number}" for number, weeks in enumerate(periods))
    columns = ["diagnosis", *(field.column for field in strata.fields)]
    # One that stops unseen before the cap, as when the worker leaves, says nothing of its length.
    rows = strata.selection.registry.arrays(f"""
        SELECT CASE {period} END::TINYINT AS period, least(days, {_LONGEST_COUNTED})::SMALLINT AS days,
               {", ".join(columns)}
        FROM episodes
        WHERE {among("week", np.concatenate(periods))} AND days > 0 AND (returned OR days >= {cap})
          AND {strata.selection.where()}""")
    days, diagnoses = rows["days"], strata.members.shape[1]
    logs = np.log(np.clip(np.arange(_LONGEST_COUNTED + 1), 1, cap))[days]
    absences = np.maximum(np.bincount(rows["diagnosis"], minlength=diagnoses), 1)
    means = np.bincount(rows["diagnosis"], logs, diagnoses) / absences
    residuals = logs - means[rows["diagnosis"]]
    values = (None, residuals, residuals**2, (days < cap).astype(float), days.astype(float))

    def sums(column: str, levels: int) -> np.ndarray:
        cells = rows["period"].astype(np.intp) * levels + rows[column]
        found = [np.bincount(cells, weights, len(periods) * levels) for weights in values]
        return np.reshape(found, (len(values), -1, levels))

    by_field = {field.name: sums(field.column, len(field.levels)) for field in strata.fields}
    by_place = np.zeros((len(values), len(periods), len(strata.places)))
    for number, place in enumerate(strata.places[1:], start=1):
        by_place[..., number] = by_field[place.field][..., place.code]
    groups, places = strata.followed
    by_group = sums("diagnosis", diagnoses) @ strata.members.T.astype(float)
    return np.where((groups == 0) & (places > 0), by_place[..., places], by_group[..., groups])
