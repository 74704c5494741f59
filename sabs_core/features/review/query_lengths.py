"""The lengths of recent absences and of those a year and two before, by diagnosis and by place."""

from dataclasses import dataclass

import numpy as np

from sabs_core.features.review.query_strata import Strata
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import among

_LONGEST_COUNTED = 365


@dataclass(frozen=True)
class LengthSums:
    """The sums that `changes_in_length` takes, and then the days: (5, periods, groups or places)."""

    by_group: np.ndarray
    by_place: np.ndarray


def read_lengths(registry: Registry, strata: Strata, periods: list[np.ndarray], cap: int) -> LengthSums:
    """`periods` are sets of weeks. Every absence in them must have had `cap` days in which to end."""
    period = " ".join(f"WHEN {among('week', weeks)} THEN {number}" for number, weeks in enumerate(periods))
    columns = ["diagnosis", *(field.column for field in strata.fields)]
    # One that stops unseen before the cap, as when the worker leaves, says nothing of its length.
    rows = registry.arrays(f"""
        SELECT CASE {period} END::TINYINT AS period, least(days, {_LONGEST_COUNTED})::SMALLINT AS days,
               {", ".join(columns)}
        FROM episodes
        WHERE {among("week", np.concatenate(periods))} AND days > 0 AND (returned OR days >= {cap})
          AND {strata.selection.resolve(registry).where()}""")
    days, diagnoses = rows["days"], strata.members.shape[1]
    logs = np.log(np.clip(np.arange(_LONGEST_COUNTED + 1), 1, cap))[days]
    means = np.bincount(rows["diagnosis"], logs, diagnoses) / np.maximum(
        np.bincount(rows["diagnosis"], minlength=diagnoses), 1
    )
    residuals = logs - means[rows["diagnosis"]]
    values = (None, residuals, residuals**2, (days < cap).astype(float), days.astype(float))

    def sums(column: str, levels: int) -> np.ndarray:
        cells = rows["period"].astype(np.intp) * levels + rows[column]
        return np.array([np.bincount(cells, v, len(periods) * levels) for v in values]).reshape(
            len(values), -1, levels
        )

    by_field = {field.name: sums(field.column, len(field.levels)) for field in strata.fields}
    by_place = np.zeros((len(values), len(periods), len(strata.places)))
    for number, place in enumerate(strata.places[1:], start=1):
        by_place[..., number] = by_field[place.field][..., place.code]
    return LengthSums(sums("diagnosis", diagnoses) @ strata.members.T.astype(float), by_place)
