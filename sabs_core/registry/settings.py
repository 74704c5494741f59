"""What a version of the registry knows about itself."""

import json
import re
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any, Literal

from sabs_core.errors import InputError
from sabs_core.language import by_medium, msg
from sabs_core.surveillance.weeks import WeekSystem

MergeRule = Literal["code", "category", "any"]


@dataclass(frozen=True, order=True)
class Period:
    """A run of days, both ends included."""

    first: date
    through: date

    def __str__(self) -> str:
        return f"{self.first}:{self.through}"

    @property
    def days(self) -> int:
        return (self.through - self.first).days + 1

    def overlaps(self, other: "Period") -> bool:
        return self.first <= other.through and other.first <= self.through

    def within(self, other: "Period") -> bool:
        return other.first <= self.first and self.through <= other.through

    @classmethod
    def parse(cls, text: str) -> "Period":
        """`2020-03-01:2022-06-30`, the same with a word such as ` to ` between the days, or one day alone."""
        first, _, through = re.sub(r" \D+ ", ":", text).partition(":")
        try:
            period = cls(date.fromisoformat(first.strip()), date.fromisoformat((through or first).strip()))
        except ValueError:
            typed = by_medium(on_page=msg("2020-03-01 to 2022-06-30"), in_terminal="2020-03-01:2022-06-30")
            raise InputError("'{text}' is not a period. Write it as {form}.", text=text, form=typed) from None
        if period.through < period.first:
            raise InputError("'{text}' ends before it starts. Put the earlier day first.", text=text)
        return period


@dataclass(frozen=True)
class Settings:
    synthetic: bool = False
    merge_days: int | None = 3
    """The longest gap across which a certificate prolongs the one before; None never merges."""
    merge_rule: MergeRule = "category"
    """What their diagnoses must share: the code, its first three characters, or nothing."""
    weeks: WeekSystem = "iso"
    coverage: Period | None = None
    """The days for which every new episode is in the registry, apart from `gaps`."""
    gaps: tuple[Period, ...] = ()
    """Stretches within the coverage that have no data, which are not zeros."""
    as_of: date | None = None
    """The day the newest extract of episodes was taken, if the user said. An end after it is a plan."""
    imported_on: date | None = None
    """The day that extract was imported, and so the latest on which it can have been taken."""
    holidays: str | None = None
    """A country, with or without a subdivision: `ES` or `ES-CT`."""
    closures: tuple[Period, ...] = ()
    """Days on which the organisation was shut, beyond public holidays."""
    left_out: tuple[Period, ...] = ()
    """Abnormal times, such as a pandemic, that no baseline uses."""
    kept: tuple[str, ...] = ()
    """The users' names for the columns kept_0, kept_1 and so on."""

    def to_json(self) -> str:
        return json.dumps(asdict(self), default=date.isoformat)

    @classmethod
    def from_json(cls, text: str) -> "Settings":
        """Settings that an earlier format lacked take their defaults."""
        return cls(**{name: _revived(name, value) for name, value in json.loads(text).items()})


def _revived(name: str, value: Any) -> Any:
    if isinstance(value, list):
        return tuple(_revived(name, item) for item in value)
    if isinstance(value, dict):
        return Period(date.fromisoformat(value["first"]), date.fromisoformat(value["through"]))
    return date.fromisoformat(value) if value and name in ("as_of", "imported_on") else value
