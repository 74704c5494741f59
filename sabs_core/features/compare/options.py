"""What can be asked of a comparison, and the ways in which it can be made."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal

from sabs_core.language import msg
from sabs_core.present.options import Choice, option
from sabs_core.registry.fields import Field
from sabs_core.registry.groups import likeliest_unit
from sabs_core.registry.measures import has_lengths
from sabs_core.registry.selection import ResolvedSelection
from sabs_core.registry.settings import Period
from sabs_core.registry.workforce import has_workforce

Outcome = Literal["absences", "days", "length"]

OUTCOMES = {"absences": msg("Absences"), "days": msg("Days lost"), "length": msg("Length of absence")}

# In a comparison of lengths, so that one absence that nobody closed cannot decide it.
LONGEST_COUNTED = 365


def _groupings(selection: ResolvedSelection) -> dict[str, str]:
    return {field.name: field.heading for field in selection.registry.worker_fields(selection.used_source)}


@dataclass(frozen=True)
class CompareOptions:
    by: str | None = option(
        None,
        Choice(_groupings, "FIELD"),
        msg("Compare by"),
        msg("Sector, region, sex, age or a kept column."),
        on_page=lambda selection: likeliest_unit(selection, _groupings(selection)),
        is_required=True,
    )
    measure: Outcome | None = option(
        None,
        Choice(OUTCOMES, applies=lambda selection: has_lengths(selection) and has_workforce(selection)),
        msg("Compare on"),
        msg("Absences, unless there is no workforce: then their length."),
        placeholder=OUTCOMES["absences"],
    )


class Basis(Enum):
    """What the limits are measured from."""

    WORKERS = auto()
    ABSENT_WORKERS = auto()
    """The workforce is known only as totals."""
    GROUPS = auto()
    """There are no worker ids."""
    CHANCE_ALONE = auto()
    """There are no worker ids, and too few groups."""
    LENGTHS = auto()


@dataclass(frozen=True)
class Terms:
    """What was compared, and how. It holds no figure about people."""

    field: Field
    outcome: Outcome
    basis: Basis
    allowed_for: tuple[str, ...]
    """The names of the fields that the expected figures allow for."""
    period: Period
    is_cut_short: bool
    """The workforce is not known on all of the selected days."""
    obstacle: str
    """Why lengths are compared in place of what was asked. Blank if they are not."""
