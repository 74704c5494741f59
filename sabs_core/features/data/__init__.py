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
        "backup": "command_backup:backup",
        "restore": "command_backup:restore",
        "repair": "command_backup:repair",
        "check": "command_health:check",
        "template": "command:template",
        "audit": "command_care:audit",
    },
    editors_only=True,
)
