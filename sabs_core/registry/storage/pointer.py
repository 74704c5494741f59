"""The list of a workspace's versions, as workspace.json holds it."""

import json
import re
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from typing import Any

from sabs_core.errors import WorkspaceError
from sabs_core.language import joined, msg
from sabs_core.registry.schema import FORMAT_VERSION

VERSION_FILE = re.compile(r"(\d{6,12})-[0-9a-f]+\.duckdb")


class DamagedWorkspaceError(WorkspaceError):
    """A fault for which there is a repair. It is raised with the problem, and adds the remedy."""

    def __init__(self, template: str, /, **values: Any) -> None:
        self.problem = msg(template, **values)
        remedy = msg("Nothing was changed. Run 'sabs repair', or restore a backup.")
        super().__init__(joined([self.problem, remedy]))


@dataclass(frozen=True)
class Version:
    number: int
    file: str
    created: str
    change: dict[str, Any]
    is_first: bool = True
    """Nothing came before it, so undoing it rightly leaves the workspace empty."""

    @property
    def day(self) -> date:
        return datetime.fromisoformat(self.created).date()


@dataclass(frozen=True)
class Pointer:
    format: int = FORMAT_VERSION
    last_number: int = 0
    versions: tuple[Version, ...] = ()
    revision: int = 0
    """Rises with every change, so that the later of two pointers is known. Format 1 has none."""
    erasures: int = 0
    """How many of the audit log's erasures these versions take account of."""
    dropped: tuple[str, ...] = ()
    """Files to delete. A kill, or a reader on Windows, can delay that, and nothing else is ever deleted."""
    set_aside: dict[str, str] = field(default_factory=dict)
    """Files to move out of the way, each with the name of its folder under set-aside/."""

    @property
    def files(self) -> set[str]:
        return {version.file for version in self.versions}

    @property
    def accounts_for(self) -> set[str]:
        return {*self.files, *self.dropped, *self.set_aside}

    @property
    def key_fingerprint(self) -> str | None:
        """Of the key with which the stored ids were hashed."""
        return next((v.change["key"] for v in reversed(self.versions) if "key" in v.change), None)

    def to_json(self) -> str:
        return json.dumps(asdict(self), indent=1)

    @classmethod
    def from_json(cls, text: str | bytes) -> "Pointer":
        """Raises ValueError for anything but a pointer. Its names become paths, so they are checked."""
        with suppress(KeyError, TypeError, AttributeError, RecursionError):
            saved = json.loads(text)
            if saved["format"] > FORMAT_VERSION:
                raise WorkspaceError(
                    "These data have format {found}, from a newer sabs; this one reads format {known}. "
                    "They have not been touched. Upgrade sabs to open them.",
                    found=saved["format"],
                    known=FORMAT_VERSION,
                )
            versions = tuple(Version(**version) for version in saved["versions"])
            pointer = cls(**saved | {"versions": versions, "dropped": tuple(saved.get("dropped", ()))})
            if pointer._is_well_formed():
                return pointer
        raise ValueError("not a list of versions")

    def _is_well_formed(self) -> bool:
        numbers = [version.number for version in self.versions]
        return (
            all(type(n) is int for n in (self.format, self.last_number, self.revision, self.erasures))
            and self.format >= 1
            and numbers == sorted(set(numbers))
            and max(numbers, default=0) <= self.last_number < 10**11
            and all(VERSION_FILE.fullmatch(name) for name in self.accounts_for)
            and all(re.fullmatch(r"[\w-]+", folder) for folder in self.set_aside.values())
            and all(
                type(version.number) is int
                and version.number == number_of(version.file)
                and isinstance(version.change, dict)
                and version.day
                for version in self.versions
            )
        )


def number_of(file: str) -> int:
    return int(file.partition("-")[0])
