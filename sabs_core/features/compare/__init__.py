"""Compare: which groups have more absence than their size, age and sex explain."""

from sabs_core.catalogue import WHERE, PageEntry
from sabs_core.language import msg

PAGE = PageEntry(msg("Compare"), "pages/8_Compare.py", WHERE, commands={"compare": "command:compare"})
