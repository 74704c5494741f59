"""The filters a user has chosen, and the SQL that applies them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial
from typing import Any, Literal, Self

import numpy as np

from sabs_core.errors import InputError, MissingDataError
from sabs_core.language import joined, labelled, msg
from sabs_core.registry.ages import age_bounds
from sabs_core.registry.cache import cache_per_version
from sabs_core.registry.contents import Source
from sabs_core.registry.diagnoses import ALL_CAUSES, group_label, matching, titled_label
from sabs_core.registry.fields import BUILT_IN_FIELDS, Field
from sabs_core.registry.registry import Registry
from sabs_core.registry.schema import NOT_KNOWN
from sabs_core.registry.settings import Period

Values = str | Iterable[str]
Filters = tuple[tuple[str, tuple[str, ...]], ...]

_READING_ORDER = {name: place for place, name in enumerate(dict.fromkeys(["diagnosis", *BUILT_IN_FIELDS]))}


@dataclass(frozen=True, init=False, eq=False)
class Selection:
    """Values within a filter are alternatives; a field with no filter lets everything through."""

    filters: Filters
    """(field name, values), with the diagnosis first and kept columns last."""
    first: date | None
    last: date | None
    """Episodes that start from `first` to `last`, both included."""
    source: Source | None
    """Where weekly counts come from, when a registry holds both episodes and counts."""

    def __init__(
        self,
        filters: Mapping[str, Values] | Iterable[tuple[str, Values]] = (),
        first: date | None = None,
        last: date | None = None,
        source: Source | None = None,
        **named: Values,
    ) -> None:
        """`Selection(sex="Female")` is short for `Selection({"sex": ["Female"]})`."""
        if first and last and last < first:
            raise InputError("The last date comes before the first. Swap them, or clear one.")
        given = dict(filters) | named
        chosen = {name: (value,) if isinstance(value, str) else tuple(value) for name, value in given.items()}
        names = sorted(chosen, key=lambda name: (_READING_ORDER.get(name, len(_READING_ORDER)), name))
        in_order = tuple((name, chosen[name]) for name in names if chosen[name])
        vars(self).update(filters=in_order, first=first, last=last, source=source)

    def chosen(self, field: str) -> tuple[str, ...]:
        return dict(self.filters).get(field, ())

    def choosing(self, field: str, values: Values) -> Self:
        """With these values in place of the field's present ones. No values clear its filter."""
        return replace(self, filters=Selection({**dict(self.filters), field: values}).filters)

    def resolve(self, registry: Registry) -> "ResolvedSelection":
        return ResolvedSelection(self.filters, self.first, self.last, self.source, registry)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Selection) and self.__reduce__() == other.__reduce__()

    def __hash__(self) -> int:
        return hash(self.__reduce__())

    def __reduce__(self) -> tuple[Any, ...]:
        # Resolved ones too, so that a cached result never holds a version's file open.
        return Selection, (self.filters, self.first, self.last, self.source)

    @property
    def diagnosis(self) -> tuple[str, ...]:
        return self.chosen("diagnosis")

    @property
    def age(self) -> tuple[str, ...]:
        return self.chosen("age")

    @property
    def group_filters(self) -> Filters:
        """Every filter but the diagnosis."""
        return tuple((name, values) for name, values in self.filters if name != "diagnosis")

    def describe(self, registry: Registry | None = None) -> str:
        """The filters in words. With a `registry`, codes have their titles."""
        titled = partial(titled_label, registry.diagnoses) if registry else group_label
        parts = [
            labelled(_label(name), joined(map(titled, values) if name == "diagnosis" else values, ", "))
            for name, values in self.filters
        ]
        if self.first:
            parts.append(msg("From {day}", day=self.first))
        if self.last:
            parts.append(msg("To {day}", day=self.last))
        return joined(parts, " · ") or msg("No filters")


@dataclass(frozen=True, init=False, eq=False)
class ResolvedSelection(Selection):
    """A selection bound to the registry that it selects from. This is what queries and analyses are given.

    Its conditions hold no users' text. `choosing` and `dataclasses.replace` keep the registry; equality and
    pickling ignore it.
    """

    registry: Registry

    def __init__(
        self,
        filters: Filters,
        first: date | None,
        last: date | None,
        source: Source | None,
        registry: Registry,
    ) -> None:
        super().__init__(filters, first, last, source)
        vars(self).update(registry=registry)

    @property
    def unresolved(self) -> Selection:
        """For whatever outlives a page, and so must not keep the registry open."""
        return Selection(self.filters, self.first, self.last, self.source)

    @cached_property
    def used_source(self) -> Source:
        """The one asked for, or else the registry's first."""
        if not self.registry.sources:
            raise MissingDataError("There are no absences to analyse yet. Import episodes or counts.")
        if self.source and self.source not in self.registry.sources:
            raise MissingDataError(
                msg("No counts have been imported. Import them, or reset the filters.")
                if self.source == "counts"
                else msg("No episodes have been imported. Import them, or reset the filters.")
            )
        return self.source or self.registry.sources[0]

    def window(self, source: Source = "episodes") -> Period:
        """The days that are both covered and selected. It ends before it starts when there are none."""
        covered = self.registry.coverage(source)
        return Period(max(covered.first, self.first or date.min), min(covered.through, self.last or date.max))

    def where(self, source: Source = "episodes", dates: bool = True) -> str:
        """The whole selection as a condition on `episodes` or `weekly_counts`."""
        reasons = self.chosen("end_reason")
        conditions = [
            diagnosis_condition(self.registry, self.diagnosis),
            self.group_condition,
            _one_of(self.registry.known_field("end_reason", source), reasons) if reasons else "true",
            age_condition(self.registry, self.age, source),
            self._date_condition(source) if dates else "true",
        ]
        return " AND ".join(condition for condition in conditions if condition != "true") or "true"

    @cached_property
    def group_condition(self) -> str:
        """The filters on workers' traits, which apply to `staff` as well. Age has a condition of its own."""
        filters = [(self.registry.field(name), levels) for name, levels in self.filters if name != "age"]
        return " AND ".join(_one_of(field, levels) for field, levels in filters if field.of_workers) or "true"

    def _date_condition(self, source: Source) -> str:
        def compare(operator: str, day: date) -> str:
            if source == "counts":
                return f"week {operator} {self.registry.calendar.week_of(day)}"
            return f"start {operator} DATE '{day.isoformat()}'"

        limits = ((">=", self.first), ("<=", self.last))
        return " AND ".join(compare(operator, day) for operator, day in limits if day) or "true"


def _label(name: str) -> str:
    return BUILT_IN_FIELDS[name].label if name in BUILT_IN_FIELDS else name[:1].upper() + name[1:]


def typed_filters(registry: Registry, typed: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """(field, value) pairs as users write them, by the fields' own names. An unknown field is refused."""
    filters: dict[str, list[str]] = {}
    for name, value in dict.fromkeys(typed):
        filters.setdefault(registry.field(name).name, []).append(value)
    if "chapter" in filters:
        if "diagnosis" in filters:
            raise InputError("A chapter is a group of diagnoses. Filter by one or the other, not both.")
        filters["diagnosis"] = filters.pop("chapter")
    return filters


def diagnosis_ids(registry: Registry, choices: tuple[str, ...]) -> np.ndarray:
    """The ids of the diagnoses that these groups, codes or reasons pick; all of them with no choice."""
    if not choices:
        return np.arange(len(registry.diagnoses))
    if set(choices) - {ALL_CAUSES, NOT_KNOWN}:
        registry.require("diagnoses", purpose=msg("A filter by diagnosis"))
    return np.flatnonzero(np.any([matching(registry.diagnoses, choice) for choice in choices], axis=0))


@cache_per_version(128)
def diagnosis_condition(registry: Registry, choices: tuple[str, ...]) -> str:
    ids = diagnosis_ids(registry, choices)
    if len(ids) == len(registry.diagnoses):
        return "true"
    chapters = registry.diagnoses["chapter"].to_numpy()
    left_out = np.unique(np.delete(chapters, ids))
    # All causes leaves out one chapter, and a single comparison is three times quicker than two ranges.
    if len(left_out) == 1 and left_out[0] not in chapters[ids]:
        return f"chapter <> {left_out[0]}"
    return among("diagnosis", ids)


def _one_of(field: Field, levels: tuple[str, ...]) -> str:
    return among(field.column, np.array([field.code(level) for level in levels]))


def age_ranges(ages: tuple[str, ...]) -> list[tuple[int, int]]:
    """The youngest and oldest age in each value of an age filter, but for "Not known"."""
    return [age_bounds(age) for age in ages if age.casefold() != NOT_KNOWN.casefold()]


def age_condition(
    registry: Registry, ages: tuple[str, ...], source: Source | Literal["headcounts"] = "episodes"
) -> str:
    """Exact ages are compared as they are. Ages that cut through an imported band are refused."""
    if not ages:
        return "true"
    if (ranges := age_ranges(ages)) and source != "headcounts":
        registry.known_field("age", source)
    chosen = {year for youngest, oldest in ranges for year in range(youngest, oldest + 1)}
    bands = [0] if len(ranges) < len(ages) else []
    for code in registry.contents.imported_bands[source]:
        youngest, oldest = age_bounds(band := registry.field("age").levels[code])
        if chosen.issuperset(years := range(youngest, oldest + 1)):
            bands.append(code)
        elif not chosen.isdisjoint(years):
            raise InputError(
                "The ages {ages} cut through the band {band}, and the file gave no exact ages. "
                "Choose whole bands.",
                ages=", ".join(ages),
                band=band,
            )
    exact = among("age", np.array(sorted(chosen)))
    return f"({exact} OR (age IS NULL AND {among('age_band', np.array(bands))}))" if bands else exact


def among(column: str, codes: np.ndarray) -> str:
    """A condition that an integer column is one of `codes`, in the form that is quickest to test."""
    if not len(codes):
        return "false"
    ordered = np.unique(codes).astype(np.int64)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    if len(runs) > 1 and ordered[0] >= 0 and ordered[-1] < 63:
        # One shift takes a third of the time of several comparisons.
        return f"(({int((1 << ordered).sum())} >> {column}) & 1 = 1)"
    if len(runs) > 12:
        return f"{column} IN ({', '.join(map(str, ordered))})"
    return "(" + " OR ".join(f"{column} BETWEEN {run[0]} AND {run[-1]}" for run in runs) + ")"
