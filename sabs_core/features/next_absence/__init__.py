"""Next absence: when it comes."""

from sabs_core.catalogue import WHO, PageEntry
from sabs_core.language import msg

PAGE = PageEntry(msg("Next absence"), "pages/4_Next_absence.py", WHO, commands={"hazards": "command:hazards"})
