"""Outlook: how many will be off in the coming weeks, and where the influenza season stands."""

from sabs_core.catalogue import THIS_WEEK, PageEntry
from sabs_core.language import msg

PAGE = PageEntry(msg("Outlook"), "pages/7_Outlook.py", THIS_WEEK, commands={"outlook": "command:outlook"})
