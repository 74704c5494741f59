"""Duration: who stays off longer."""

from sabs_core.catalogue import WHO, PageEntry
from sabs_core.language import msg

PAGE = PageEntry(msg("Duration"), "pages/3_Duration.py", WHO, commands={"fit": "command:fit"})
