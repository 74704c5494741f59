"""The weekly review and its brief: what needs attention, and what was decided."""

from sabs_core.catalogue import THIS_WEEK, PageEntry
from sabs_core.language import msg

PAGE = PageEntry(
    msg("Weekly review"),
    "app.py",
    THIS_WEEK,
    commands={"signals": "command:signals", "trends": "command:trends", "brief": "command:brief"},
)
