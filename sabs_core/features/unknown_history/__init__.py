"""Unknown history: who is absent more often."""

from sabs_core.catalogue import WHO, PageEntry
from sabs_core.language import msg

PAGE = PageEntry(
    msg("Unknown history"), "pages/5_Unknown_history.py", WHO, commands={"history": "command:history"}
)
