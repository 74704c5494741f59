"""Counts for every diagnosis group, among everyone and in each level of each field."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sabs_core.features.review.options import SPARKLINE_WEEKS
from sabs_core.features.review.query_groups import Group, diagnosis_groups
from sabs_core.registry.ages import OLDEST, age_bounds
from sabs_core.registry.contents import SOURCE_TABLES
from sabs_core.registry.expected.tally import kinds_of, weekly_by_group
from sabs_core.registry.fields import Field
from sabs_core.registry.schema import NOT_KNOWN
from sabs_core.registry.selection import ResolvedSelection, Selection, among
from sabs_core.registry.weekly import ALL
from sabs_core.registry.workforce import Workforce, workforces
from sabs_core.registry.working_days import touches
from sabs_core.surveillance.signals.cells import Cases, Tree

MOST_LEVELS = 1000

# A diagnosis in a place is followed by itself from this many cases a week, the largest first.
_FOLLOWED_FROM = {"episodes": 5.0, "counts": 1.0}
_MOST_FOLLOWED = {"episodes": 300, "counts": 3000}
# A sparse cell's usual share comes from two years, less the weeks that are being scanned.
_SHARE_WEEKS, _SCANNED_WEEKS = 104, 13


@dataclass(frozen=True)
class Place:
    """One level of a field, or with no field, everyone selected."""

    field: str = ""
    level: str = ALL
    code: int = 0


@dataclass(frozen=True)
class Strata:
    selection: ResolvedSelection
    weeks: np.ndarray
    groups: tuple[Group, ...]
    members: np.ndarray
    """(groups, diagnosis ids)."""
    fields: list[Field]
    places: list[Place]
    """Everyone first."""
    tree: Tree
    followed: np.ndarray
    """(2, cells): the groups and places that have a series of their own, the whole selection first."""
    counts: np.ndarray
    """(those cells, weeks), NaN for no data."""
    past: np.ndarray
    """(kinds, places): the cases before the weeks being scanned."""
    cases: Cases
    """Of the last half year."""
    people: np.ndarray | None
    """(places, weeks), NaN where unknown. None without a workforce."""
    has_levels_left_out: bool

    def filters_of(self, group: int, place: int) -> dict[str, tuple[str, ...]]:
        field, level = self.places[place].field, self.places[place].level
        levels = _within_ages(level, self.selection.age) if field == "age" else (level,)
        filters = dict(self.selection.filters) | {"diagnosis": self.groups[group].choices, field: levels}
        return {name: values for name, values in filters.items() if name and values}

    def selection_of(self, group: int, place: int) -> Selection:
        return Selection(self.filters_of(group, place), source=self.selection.source)

    def named(self, groups: np.ndarray, places: np.ndarray) -> pd.DataFrame:
        """A row for each of these cells, with its names and its filters."""
        cells = [
            (self.groups[group], self.places[place]) for group, place in zip(groups, places, strict=True)
        ]
        rows = [(g.label, g.title, g.is_work_related, p.field, p.level) for g, p in cells]
        columns = ["diagnosis", "title", "work_related", "field", "group"]
        frame = pd.DataFrame(rows, columns=columns, dtype=object).astype({"work_related": bool})
        strata = list(map(self.selection_of, groups, places))
        return frame.assign(stratum=strata, group_number=groups, place_number=places)


def read_strata(selection: ResolvedSelection, weeks: np.ndarray) -> Strata:
    """Over consecutive `weeks`, of a selection without dates. "Not known" counts in totals only."""
    registry = selection.registry
    source = selection.used_source
    # Where people work says more than who they are, so the worst of a rise is told by that first.
    fields = sorted(registry.worker_fields(source), key=lambda field: field.name in ("age", "sex"))
    with ThreadPoolExecutor(1) as beside:
        counting_workforce = beside.submit(workforces, selection, [None, *(f.name for f in fields)])
        found = diagnosis_groups(selection)
        kinds, kind = kinds_of(registry, found.members)
        recent = _recent_rows(selection, fields, kind, weeks[-SPARKLINE_WEEKS:])
        scanned = min(_SCANNED_WEEKS, len(weeks) // 2)
        earlier = weeks[: len(weeks) - scanned]
        earlier = earlier[~touches(registry.calendar, earlier, registry.settings.left_out)][-_SHARE_WEEKS:]
        by_level = _by_level(selection, fields, kind, kinds.shape[1], earlier)

        places, field_of, past = [Place()], [-1], [by_level[-1]]
        place_of_rows = np.zeros((max(len(fields), 1), len(recent["back"])), dtype=np.int32)
        has_levels_left_out = False
        for number, (field, before) in enumerate(zip(fields, by_level, strict=False)):
            totals = before.sum(axis=0) + np.bincount(
                recent[field.column], recent["count"], len(field.levels)
            )
            # A field's only level would just repeat the whole selection.
            codes = np.flatnonzero(totals[1:] * (np.count_nonzero(totals) > 1)) + 1
            has_levels_left_out |= len(codes) > MOST_LEVELS
            codes = np.sort(codes[np.argsort(-totals[codes], kind="stable")[:MOST_LEVELS]])
            place_of = np.zeros(len(field.levels), dtype=int)
            place_of[codes] = len(places) + np.arange(len(codes))
            place_of_rows[number] = place_of[recent[field.column]]
            places += [Place(field.name, field.levels[code], code) for code in codes.tolist()]
            field_of += [number] * len(codes)
            past.append(before[:, codes])
        is_broad = np.array([group.is_broad for group in found.groups])
        tree = Tree(kinds, found.inside, is_broad, found.is_epidemic, np.array(field_of))
        usual = kinds.astype(np.float32) @ np.hstack(past).astype(np.float32) / max(len(earlier), 1)
        # Among workers, one epidemic reaches every place, and its season is best learnt from them all.
        is_followed = _worth_following(usual, (is_broad & ~found.is_epidemic) | (source == "counts"), source)
        followed = np.array(np.nonzero(is_followed))
        # The groups among everyone come first, and then each field's cells.
        followed = followed[:, np.argsort(tree.field_of[followed[1]], kind="stable")]
        counts = weekly_series(selection, found.members, places, weeks, followed)
    return Strata(
        selection=selection,
        weeks=weeks,
        groups=found.groups,
        members=found.members,
        fields=fields,
        places=places,
        tree=tree,
        followed=followed,
        counts=counts,
        past=np.hstack(past),
        cases=Cases(recent["back"], recent["kind"], place_of_rows, recent["count"], recent["person"]),
        people=_people(counting_workforce.result(), places, weeks),
        has_levels_left_out=has_levels_left_out,
    )


def _recent_rows(
    selection: ResolvedSelection, fields: list[Field], kind: str, weeks: np.ndarray
) -> dict[str, np.ndarray]:
    source = selection.used_source
    own = "1.0::DOUBLE AS count, coalesce(person, 0) AS person"
    if source == "counts":
        own = "coalesce(count, 0)::DOUBLE AS count, 0 AS person"
    return selection.registry.arrays(f"""
        SELECT {weeks[-1]} - week AS back, {kind} AS kind, {own},
               {"".join(f"{field.column}, " for field in fields)}
        FROM {SOURCE_TABLES[source]}
        WHERE {among("week", weeks)} AND {selection.where(source)}""")


def _by_level(
    selection: ResolvedSelection, fields: list[Field], kind: str, kinds: int, weeks: np.ndarray
) -> list[np.ndarray]:
    """(kinds, levels) over `weeks` for each field, and last for everyone."""
    source = selection.used_source
    grids, key = [], "chapter" if kind == "chapter" else "diagnosis"
    for column, levels in [(field.column, len(field.levels)) for field in fields] or [("0", 1)]:
        # Looking up each diagnosis's kind is quicker after the tally than for every row.
        found = selection.registry.arrays(f"""
            SELECT {kind}::BIGINT * {levels} + level AS cell, count FROM (
                SELECT {key}, {column} AS level,
                       {"coalesce(sum(count), 0)::DOUBLE" if source == "counts" else "count(*)"} AS count
                FROM {SOURCE_TABLES[source]}
                WHERE {among("week", weeks)} AND {selection.where(source)} GROUP BY 1, 2)""")
        grids.append(np.bincount(found["cell"], found["count"], kinds * levels).reshape(kinds, levels))
    return [*grids, grids[0].sum(axis=1, keepdims=True)]


def _worth_following(usual: np.ndarray, is_eligible: np.ndarray, source: str) -> np.ndarray:
    """(groups, places). Every group among everyone is followed, and every place in all diagnoses."""
    inner = usual[1:, 1:] * is_eligible[1:, None]
    least = max(
        _FOLLOWED_FROM[source], np.sort(inner, axis=None)[::-1][_MOST_FOLLOWED[source] :].max(initial=0)
    )
    return np.pad(inner >= least, ((1, 0), (1, 0)), constant_values=True)


def weekly_series(
    selection: ResolvedSelection,
    members: np.ndarray,
    places: list[Place],
    weeks: np.ndarray,
    cells: np.ndarray,
) -> np.ndarray:
    """(cells, weeks), NaN for no data. `cells` is (2, cells): rows of `members` and of `places`."""
    counts = np.empty((cells.shape[1], len(weeks)))
    names = np.array([places[place].field for place in cells[1]])
    for name in set(names.tolist()):
        groups, group = np.unique(cells[0, names == name], return_inverse=True)
        codes, level = np.unique([places[at].code for at in cells[1, names == name]], return_inverse=True)
        field = selection.registry.field(name) if name else None
        counts[names == name] = weekly_by_group(selection, members[groups], weeks, field, codes)[group, level]
    return counts


def _people(
    by_field: dict[str | None, Workforce], places: list[Place], weeks: np.ndarray
) -> np.ndarray | None:
    rows = {
        (name or "", level): people
        for name, found in by_field.items()
        for level, people in zip(found.groups, found.aligned(found.groups, weeks), strict=True)
    }
    return np.array([rows[place.field, place.level] for place in places]) if rows else None


def _within_ages(band: str, ages: tuple[str, ...]) -> tuple[str, ...]:
    """The part of an age band that an age filter lets through."""
    youngest, oldest = age_bounds(band)
    chosen = [age_bounds(age) for age in ages if age.casefold() != NOT_KNOWN.casefold()]
    parts = [
        (max(low, youngest), min(high, oldest)) for low, high in chosen if low <= oldest and high >= youngest
    ]
    if not parts or (youngest, oldest) in parts:
        return (band,)
    return tuple(f"{low}+" if high == OLDEST else f"{low}-{high}" for low, high in parts)
