"""Duration: who stays off longer."""

from sabs_core.catalogue import WHO, PageEntry
from sabs_core.language import msg

PAGE = PageEntry(
    msg("Duration"),
    "pages/3_Duration.py",
    WHO,
    commands={"fit": "command:fit"},
    parameters=(
        "covariates",
        "age_bands",
        "all_models",
        "numeric",
        "like_with_like",
        "max_order",
        "ties",
        "cuts",
        "last_day",
        "as_published",
        "against_*",
        "view",
    ),
)
