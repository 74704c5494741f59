"""Explore: where the days go."""

from sabs_core.catalogue import WHERE, PageEntry
from sabs_core.language import msg

PAGE = PageEntry(
    msg("Explore"),
    "pages/1_Explore.py",
    WHERE,
    commands={
        "episodes": "command:episodes",
        "counts": "command:counts",
        "explore": "command_explore:explore",
    },
)
