"""Weekly EEI: more new absences than expected, and where."""

from sabs_core.catalogue import THIS_WEEK, PageEntry
from sabs_core.language import msg

PAGE = PageEntry(msg("Weekly EEI"), "pages/2_Weekly_EEI.py", THIS_WEEK, commands={"eei": "command:eei"})
