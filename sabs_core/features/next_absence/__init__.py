"""Next absence: when it comes."""

from sabs_core.catalogue import WHO, PageEntry
from sabs_core.language import msg

PAGE = PageEntry(
    msg("Next absence"),
    "pages/4_Next_absence.py",
    WHO,
    commands={"hazards": "command:hazards"},
    parameters=(
        *("max_order", "resamples", "seed", "min_at_risk", "together", "unknown_history"),
        *("span", "observed", "log", "view"),
    ),
)
