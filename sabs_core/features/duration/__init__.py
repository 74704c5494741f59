"""Duration: who stays off longer."""

from sabs_core.catalogue import WHO, PageEntry
from sabs_core.language import msg

PAGE = PageEntry(
    msg("Duration"),
    "pages/3_Duration.py",
    WHO,
    commands={"fit": "command:fit"},
    parameters=(
        "view",
        "covariates",
        "like_with_like",
        "all_models",
        "as_published",
        "age_bands",
        "max_order",
        "numeric",
        "cuts",
        "last_day",
        "ties",
        "against_*",
    ),
)
