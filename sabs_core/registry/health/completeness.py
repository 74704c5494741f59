"""How much of the recent past an extract of closed absences lacks."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from sabs_core.registry.health.lengths import read_running
from sabs_core.registry.selection import ResolvedSelection, Selection

# The shares that may be missing: of a day's new absences, all of them long ones, and of its people off.
_STARTS_MISSING = 0.02
_DAYS_MISSING = 0.05
_FEWEST_ABSENCES = 50


@dataclass(frozen=True)
class Complete:
    starts: date
    """Of the absences that began up to this day, nearly all are in the data, so their lengths are true."""
    days: date
    """Up to this day, nearly everyone who was off is in the data."""


def complete_through(selection: ResolvedSelection) -> Complete | None:
    """None unless the extract holds closed absences only. Long diagnoses are short for longer."""
    registry = selection.registry
    extract = registry.checks.extract
    if not (extract.is_closed_only and extract.known_through) or selection.used_source != "episodes":
        return None
    # By diagnosis alone: the dates are shown, and must not tell of a small group's lengths.
    condition = Selection(diagnosis=selection.diagnosis).resolve(registry).where()
    with registry.cursor() as cursor:
        running = read_running(cursor, extract.known_through, condition)
        if running.began.sum() < _FEWEST_ABSENCES:
            running = read_running(cursor, extract.known_through)
    # At a steady rate of starts, those off on a day are the sum of the survival curve.
    off = np.cumsum(running.outlasting[::-1])[::-1]
    days_back = ((running.outlasting > _STARTS_MISSING).sum(), (off > _DAYS_MISSING * (1 + off[0])).sum())
    return Complete(*(extract.known_through - timedelta(days=int(days)) for days in days_back))
