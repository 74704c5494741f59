"""A measure as the columns of a table."""

from sabs_core.present.table import Column
from sabs_core.registry.measures import Measure


def measure_column(
    measure: Measure, name: str = "", *, behind: str | None = None, reveals: tuple[str, ...] = ()
) -> Column:
    """The column `name`, or else the measure's own.

    Unless it is a count itself, it is hidden where the count column `behind` is small. That is the one of
    `behind_column` unless another is named, and holds `Measured.behind`.
    """
    describes = behind or (measure.behind.column if measure.behind else None)
    return Column(
        name or measure.column, measure.name, measure.format, not measure.behind, reveals, True, describes
    )


def behind_column(measure: Measure, reveals: tuple[str, ...] = ()) -> Column:
    """For a measure that is not a count itself: the count that decides whether it is hidden."""
    assert measure.behind
    return Column(measure.behind.column, measure.behind.name, ",.0f", True, reveals, on_screen=False)
