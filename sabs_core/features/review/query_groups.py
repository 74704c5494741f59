"""The diagnosis groups that the weekly review looks at within a selection: chapters, blocks and codes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sabs_core.language import joined, msg
from sabs_core.registry.diagnoses import ALL_CAUSES, CHAPTER_CODES, GROUP_LABELS, group_label, matching
from sabs_core.registry.expected.tally import common_reasons
from sabs_core.registry.selection import ResolvedSelection, diagnosis_ids
from sabs_core.surveillance.signals.work_related import is_work_related

_EPIDEMIC = "acute-respiratory"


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
class DiagnosisGroups:
    """Group 0 is the whole selection; the others are parts of it, each after any that holds it."""

    groups: tuple[Group, ...]
    members: np.ndarray
    """(groups, diagnosis ids), true where the group holds the diagnosis."""
    is_epidemic: np.ndarray

    @property
    def inside(self) -> np.ndarray:
        """(groups, groups), true where the first is part of the second. Of two alike, the later is."""
        members = self.members.astype(np.float32)
        sizes = members.sum(axis=1)
        is_later = np.tri(len(sizes), k=-1, dtype=bool)
        return (members @ members.T == sizes[:, None]) & ((sizes[:, None] < sizes) | is_later)


def diagnosis_groups(selection: ResolvedSelection) -> DiagnosisGroups:
    diagnoses = selection.registry.diagnoses
    whole = np.isin(diagnoses["id"], diagnosis_ids(selection.registry, selection.diagnosis))
    label = joined(map(group_label, selection.diagnosis), ", ") or msg("All absences")
    codes = list(_codes_and_blocks(diagnoses))
    same = next((group for group, _ in codes if group.choices == selection.diagnosis), Group((), ""))
    everything = Group(selection.diagnosis, label, same.title, True, same.is_work_related)
    found = {(whole.tobytes(), True): (everything, whole)}
    named = list(_named(selection))
    epidemic = {group.choices: members for group, members in named}.get((_EPIDEMIC,), np.zeros_like(whole))
    for group, members in [*named, *codes]:
        if members.any() and not (members & ~whole).any() and not np.array_equal(members, whole):
            # A chapter with one code in the data is listed under both names, but a block is not.
            found.setdefault((members.tobytes(), group.is_broad), (group, members))
    groups, rows = zip(*found.values(), strict=True)
    table = np.array(rows)
    return DiagnosisGroups(groups, table, ~(table & ~epidemic).any(axis=1))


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
