"""The one list of pages. Navigation, commands, and the tests that visit every page all come from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache, cached_property, lru_cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import PurePath
from typing import Any

from sabs_core.language import msg

# Folders of features/, in the order of the navigation. Each one's __init__ describes it as PAGE.
FEATURES = (
    "review",
    "eei",
    "outlook",
    "explore",
    "compare",
    "duration",
    "next_absence",
    "unknown_history",
    "data",
)

THIS_WEEK, WHERE = msg("This week"), msg("Where the days go")
WHO, MANAGE = msg("Who, and for how long"), msg("Manage")


@dataclass(frozen=True)
class PageEntry:
    title: str
    script: str
    section: str
    """The heading that it stands under in the navigation."""
    commands: Mapping[str, str] = field(default_factory=dict)
    """By command name, `module:function` within the feature's folder."""
    editors_only: bool = False

    @property
    def path(self) -> str:
        """In the URL. Streamlit takes it from the script's name."""
        return PurePath(self.script).stem.partition("_")[2]

    @cached_property
    def document(self) -> Any:
        """`DOCUMENT` in the feature's document.py, which loads only now. None if there is no such file."""
        folder = next(folder for folder, page in pages().items() if page is self)
        module = f"sabs_core.features.{folder}.document"
        return import_module(module).DOCUMENT if find_spec(module) else None

    @property
    def parameters(self) -> tuple[str, ...]:
        """Its options in the URL, beside the filters. A final * stands for any ending."""
        return self.document.parameters if self.document else ()


@cache
def pages() -> dict[str, PageEntry]:
    """By folder."""
    return {name: import_module(f"sabs_core.features.{name}").PAGE for name in FEATURES}


@lru_cache(maxsize=256)
def is_page_option(name: str) -> bool:
    return any(fnmatchcase(name, known) for page in pages().values() for known in page.parameters)
