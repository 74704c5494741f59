"""The Data page: importing files and looking after the workspace."""

from sabs_core.catalogue import MANAGE, PageEntry
from sabs_core.language import msg

PAGE = PageEntry(
    msg("Data"),
    "pages/6_Data.py",
    MANAGE,
    commands={
        "import": "command:import_files",
        "imports": "command_care:imports",
        "undo": "command_care:undo",
        "erase": "command_care:erase",
        "backup": "command_care:backup",
        "restore": "command_care:restore",
        "repair": "command_care:repair",
        "check": "command_care:check",
        "template": "command:template",
        "audit": "command_care:audit",
    },
    editors_only=True,
)
