"""The levels that a viewer may be offered."""

from sabs_core.progress import Progress, silent
from sabs_core.registry.selection import ResolvedSelection


def common_codes(
    selection: ResolvedSelection, options: tuple[str, int], progress: Progress = silent
) -> list[int]:
    """Given a field's name and a number, its codes that at least so many of the selected workers have."""
    field, smallest = selection.registry.field(options[0]), int(options[1])
    codes = selection.registry.arrays(f"""
        SELECT {field.column} AS code FROM episodes WHERE {selection.where()} GROUP BY code
        HAVING count(DISTINCT person) + count(*) - count(person) >= {smallest}""")["code"]
    return field.in_display_order(codes)
