"""Counts and lengths for every diagnosis group, among everyone and in each level of each field."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sabs_core.features.review.options import SPARKLINE_WEEKS
from sabs_core.language import joined, msg
from sabs_core.registry.ages import OLDEST, age_bounds
from sabs_core.registry.contents import SOURCE_TABLES
from sabs_core.registry.diagnoses import ALL_CAUSES, CHAPTER_CODES, GROUP_LABELS, group_label, matching
from sabs_core.registry.expected.tally import common_reasons, kinds_of, weekly_by_group
from sabs_core.registry.fields import Field
from sabs_core.registry.schema import NOT_KNOWN
from sabs_core.registry.selection import ResolvedSelection, Selection, among, diagnosis_ids
from sabs_core.registry.weekly import ALL
from sabs_core.registry.workforce import Workforce, workforces
from sabs_core.registry.working_days import touches
from sabs_core.surveillance.signals.cells import Cases, Tree
from sabs_core.surveillance.signals.work_related import is_work_related

_MOST_LEVELS = 1000
# A diagnosis in a place is followed by itself from this many cases a week, the largest first.
_FOLLOWED_FROM = {"episodes": 5.0, "counts": 1.0}
_MOST_FOLLOWED = {"episodes": 300, "counts": 3000}
# A sparse cell's usual share comes from two years, less the weeks that are being scanned.
_SHARE_WEEKS, _SCANNED_WEEKS = 104, 13
_EPIDEMIC = ("acute-respiratory",)
_LONGEST_COUNTED = 365


@dataclass(frozen=True)
class Group:
    choices: tuple[str, ...]
    """The diagnosis filter that selects it."""
    label: str
    title: str = ""
    """Of a code or a block, whose label is the code alone."""
    is_broad: bool = True
    is_work_related: bool = False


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
    recent_weeks: int
    """How many weeks `cases` go back: half a year, if the data do."""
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
        cells = zip((self.groups[at] for at in groups), (self.places[at] for at in places), strict=True)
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
        groups, members, is_epidemic = _diagnosis_groups(selection)
        kinds, kind = kinds_of(registry, members)
        recent = _recent_rows(selection, fields, kind, weeks[-SPARKLINE_WEEKS:])
        scanned = min(_SCANNED_WEEKS, len(weeks) // 2)
        earlier = weeks[: len(weeks) - scanned]
        earlier = earlier[~touches(registry.calendar, earlier, registry.settings.left_out)][-_SHARE_WEEKS:]
        by_level = _by_level(selection, fields, kind, kinds.shape[1], earlier)

        places, field_of, past = [Place()], [-1], [by_level[-1]]
        place_of_rows = np.zeros((max(len(fields), 1), len(recent["back"])), dtype=np.int32)
        has_levels_left_out = False
        for number, (field, before) in enumerate(zip(fields, by_level, strict=False)):
            lately = np.bincount(recent[field.column], recent["count"], len(field.levels))
            totals = before.sum(axis=0) + lately
            # A field's only level would just repeat the whole selection.
            codes = np.flatnonzero(totals[1:] * (np.count_nonzero(totals) > 1)) + 1
            has_levels_left_out |= len(codes) > _MOST_LEVELS
            codes = np.sort(codes[np.argsort(-totals[codes], kind="stable")[:_MOST_LEVELS]])
            place_of = np.zeros(len(field.levels), dtype=int)
            place_of[codes] = len(places) + np.arange(len(codes))
            place_of_rows[number] = place_of[recent[field.column]]
            places += [Place(field.name, field.levels[code], code) for code in codes.tolist()]
            field_of += [number] * len(codes)
            past.append(before[:, codes])
        is_broad = np.array([group.is_broad for group in groups])
        tree = Tree(kinds, _nesting(members), is_broad, is_epidemic, np.array(field_of))
        usual = kinds.astype(np.float32) @ np.hstack(past).astype(np.float32) / max(len(earlier), 1)
        # Among workers, one epidemic reaches every place, and its season is best learnt from them all.
        is_followed = _worth_following(usual, (is_broad & ~is_epidemic) | (source == "counts"), source)
        followed = np.array(np.nonzero(is_followed))
        # The groups among everyone come first, and then each field's cells.
        followed = followed[:, np.argsort(tree.field_of[followed[1]], kind="stable")]
        counts = weekly_series(selection, members, places, weeks, followed)
    return Strata(
        selection=selection,
        weeks=weeks,
        groups=groups,
        members=members,
        fields=fields,
        places=places,
        tree=tree,
        followed=followed,
        counts=counts,
        past=np.hstack(past),
        cases=Cases(recent["back"], recent["kind"], place_of_rows, recent["count"], recent["person"]),
        recent_weeks=min(SPARKLINE_WEEKS, len(weeks)),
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
    first_left_out = np.sort(inner, axis=None)[::-1][_MOST_FOLLOWED[source] :].max(initial=0)
    least = max(_FOLLOWED_FROM[source], first_left_out)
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
    overlapping = [(low, high) for low, high in chosen if low <= oldest and high >= youngest]
    parts = [(max(low, youngest), min(high, oldest)) for low, high in overlapping]
    if not parts or (youngest, oldest) in parts:
        return (band,)
    return tuple(f"{low}+" if high == OLDEST else f"{low}-{high}" for low, high in parts)


def _nesting(members: np.ndarray) -> np.ndarray:
    """(groups, groups), true where the first is part of the second. Of two alike, the later is."""
    members = members.astype(np.float32)
    sizes = members.sum(axis=1)
    is_later = np.tri(len(sizes), k=-1, dtype=bool)
    return (members @ members.T == sizes[:, None]) & ((sizes[:, None] < sizes) | is_later)


def _diagnosis_groups(selection: ResolvedSelection) -> tuple[tuple[Group, ...], np.ndarray, np.ndarray]:
    """The whole selection, then its chapters, blocks and codes; their members; and which are epidemic."""
    diagnoses = selection.registry.diagnoses
    whole = np.isin(diagnoses["id"], diagnosis_ids(selection.registry, selection.diagnosis))
    label = joined(map(group_label, selection.diagnosis), ", ") or msg("All absences")
    codes = list(_codes_and_blocks(diagnoses))
    same = next((group for group, _ in codes if group.choices == selection.diagnosis), Group((), ""))
    everything = Group(selection.diagnosis, label, same.title, True, same.is_work_related)
    found = {(whole.tobytes(), True): (everything, whole)}
    named = list(_named(selection))
    epidemic = {group.choices: members for group, members in named}.get(_EPIDEMIC, np.zeros_like(whole))
    for group, members in [*named, *codes]:
        if members.any() and not (members & ~whole).any() and not np.array_equal(members, whole):
            # A chapter with one code in the data is listed under both names, but a block is not.
            found.setdefault((members.tobytes(), group.is_broad), (group, members))
    groups, rows = zip(*found.values(), strict=True)
    table = np.array(rows)
    return groups, table, ~(table & ~epidemic).any(axis=1)


def _named(selection: ResolvedSelection) -> Iterator[tuple[Group, np.ndarray]]:
    registry = selection.registry
    diagnoses = registry.diagnoses
    chapters, is_reason = diagnoses["chapter"].to_numpy(), (diagnoses["coding"] == "text").to_numpy()
    if is_reason.sum() < registry.contents.diagnoses:
        for key, label in GROUP_LABELS.items():
            if key in CHAPTER_CODES and not is_reason.any():
                yield Group((key,), label), chapters == CHAPTER_CODES[key]
            elif key != ALL_CAUSES:
                yield Group((key,), label), matching(diagnoses, key)
    reasons = diagnoses["label"].iloc[common_reasons(registry, selection.used_source)]
    for choice in [*selection.diagnosis, *reasons]:
        yield Group((choice,), group_label(choice)), matching(diagnoses, choice)


def _codes_and_blocks(diagnoses: pd.DataFrame) -> Iterator[tuple[Group, np.ndarray]]:
    coded = diagnoses[~diagnoses["coding"].isin(["", "text"])]
    for column, titles in (("category", "category_title"), ("block", "block_title")):
        ids, all_titles = coded["id"].to_numpy(), coded[titles].to_numpy()
        for (coding, code), rows in coded.groupby(["coding", column]).indices.items():
            if code:
                members = np.zeros(len(diagnoses), dtype=bool)
                members[ids[rows]] = True
                marked = coding == "icd10" and all(map(is_work_related, code.split("-")))
                yield Group((code,), code, all_titles[rows[0]], False, marked), members


def read_lengths(strata: Strata, periods: list[np.ndarray], cap: int) -> np.ndarray:
    """The sums that `changes_in_length` takes, and then the days: (5, periods, followed cells).

    `periods` are sets of weeks whose absences have had `cap` days to end. A diagnosis pools its places.
    """
    period = " ".join(f"WHEN {among('week', weeks)} THEN {number}" for number, weeks in enumerate(periods))
    columns = ["diagnosis", *(field.column for field in strata.fields)]
    # One that stops unseen before the cap, as when the worker leaves, says nothing of its length.
    rows = strata.selection.registry.arrays(f"""
        SELECT CASE {period} END::TINYINT AS period, least(days, {_LONGEST_COUNTED})::SMALLINT AS days,
               {", ".join(columns)}
        FROM episodes
        WHERE {among("week", np.concatenate(periods))} AND days > 0 AND (returned OR days >= {cap})
          AND {strata.selection.where()}""")
    days, diagnoses = rows["days"], strata.members.shape[1]
    logs = np.log(np.clip(np.arange(_LONGEST_COUNTED + 1), 1, cap))[days]
    absences = np.maximum(np.bincount(rows["diagnosis"], minlength=diagnoses), 1)
    means = np.bincount(rows["diagnosis"], logs, diagnoses) / absences
    residuals = logs - means[rows["diagnosis"]]
    values = (None, residuals, residuals**2, (days < cap).astype(float), days.astype(float))

    def sums(column: str, levels: int) -> np.ndarray:
        cells = rows["period"].astype(np.intp) * levels + rows[column]
        found = [np.bincount(cells, weights, len(periods) * levels) for weights in values]
        return np.reshape(found, (len(values), -1, levels))

    by_field = {field.name: sums(field.column, len(field.levels)) for field in strata.fields}
    by_place = np.zeros((len(values), len(periods), len(strata.places)))
    for number, place in enumerate(strata.places[1:], start=1):
        by_place[..., number] = by_field[place.field][..., place.code]
    groups, places = strata.followed
    by_group = sums("diagnosis", diagnoses) @ strata.members.T.astype(float)
    return np.where((groups == 0) & (places > 0), by_place[..., places], by_group[..., groups])
