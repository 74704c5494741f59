"""What a version of the registry knows about itself."""

import json
from dataclasses import asdict, dataclass
from datetime import date

from sabs_core.surveillance.weeks import WeekSystem


@dataclass(frozen=True)
class Coverage:
    """The days for which every new episode is in the registry, both ends included."""

    first: date
    through: date


@dataclass(frozen=True)
class Settings:
    synthetic: bool = False
    merge_days: int | None = 3
    """The longest gap across which a certificate prolongs the one before; None never merges."""
    weeks: WeekSystem = "iso"
    coverage: Coverage | None = None
    kept: tuple[str, ...] = ()
    """The users' names for the columns kept_0, kept_1 and so on."""

    def to_json(self) -> str:
        return json.dumps(asdict(self), default=date.isoformat)

    @classmethod
    def from_json(cls, text: str) -> "Settings":
        stored = json.loads(text)
        if coverage := stored["coverage"]:
            stored["coverage"] = Coverage(**{end: date.fromisoformat(day) for end, day in coverage.items()})
        return cls(**{**stored, "kept": tuple(stored["kept"])})
