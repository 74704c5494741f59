"""What each way of comparing hands on to be judged."""

from dataclasses import dataclass

import numpy as np

from sabs_core.features.compare.options import Basis, Outcome
from sabs_core.surveillance.funnel import Totals


@dataclass(frozen=True)
class Evidence:
    """Arrays have an entry for each of the field's codes."""

    basis: Basis
    totals: dict[Outcome, Totals]
    workers: np.ndarray
    """The mean number employed. NaN where that is not known."""
    people: np.ndarray
    """How many were absent."""
    allowed_for: tuple[str, ...]
    """Of age, sex and diagnosis."""
    left_out: int = 0
    """Absences that belong to nobody in the workforce."""
