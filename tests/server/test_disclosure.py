"""Moving one person to another diagnosis must not change what a viewer sees of a small group."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sabs_core.catalogue import pages
from sabs_core.present.files import FILE_KINDS
from sabs_core.registry.workspace import Workspace
from tests.support.browser import every_tab
from tests.support.registries import write_registry
from tests.support.screen import screen
from tests.support.viewer import viewers_page

COMMON = ["J06.9", "M54.5", "F32.1", "F41.1", "A09"]
# Nobody else has these. They share a chapter, so that no total has to move when a person does.
RARE = ["F20.0", "F10.2", "F60.3", "F50.0"]
COVERED = ("2022-01-03", "2024-12-29")
CLOSED = {page.path for page in pages().values() if page.editors_only}
TABS = [path for path in every_tab() if path not in CLOSED]


def two_worlds(folder, seed, codes):
    """Synthetic registries that differ only in the diagnosis of worker 1, one of a few in the sector Tiny."""
    random = np.random.default_rng(seed)
    few, size = int(random.integers(1, 5)), 300
    people = pd.DataFrame(
        {
            "worker": np.arange(1, size + 1),
            "sex": random.choice(["Female", "Male"], size),
            "sector": ["Tiny"] * few + list(random.choice(["Health", "Retail"], size - few)),
        }
    )
    # Worker 1 is absent so often that counting absences, rather than people, would not protect them.
    own = int(random.integers(6, 10))
    who = np.r_[np.zeros(own, int), np.arange(1, few), random.integers(few, size, 1200)]
    day = np.r_[1085 - 40 * np.arange(own), random.integers(0, 1092, len(who) - own)]
    rows = people.iloc[who].assign(start=pd.Timestamp(COVERED[0]) + pd.to_timedelta(day, "D"))
    rows["last_day"] = rows["start"] + pd.to_timedelta(random.geometric(0.2, len(rows)) - 1, "D")
    rows["diagnosis"] = random.choice(COMMON, len(rows))
    workers = people.assign(hired=pd.Timestamp("2021-06-01"))
    worlds = [Workspace(folder / f"{seed}-{code}") for code in codes]
    for world, code in zip(worlds, codes, strict=True):
        moved = rows.assign(diagnosis=rows["diagnosis"].mask(rows["worker"] == 1, code))
        write_registry(world, moved, workers, coverage=COVERED)
    return worlds


def differences(worlds, path):
    """Around the first place where each element differs."""
    first, second = (viewers_page(world, path) for world in worlds)
    assert len(first) > 10
    found = [] if len(first) == len(second) else [f"{len(first)} elements, or {len(second)}"]
    for one, other in zip(first, second, strict=False):
        if one != other:
            at = next((n for n, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), 0)
            found.append([text[max(at - 120, 0) : at + 120] for text in (one, other)])
    return found


def with_filters(path, query):
    return f"{path}{'&' if '?' in path else '?'}{query}"


@pytest.fixture(scope="module", params=[1, 2])
def rare_worlds(request, tmp_path_factory):
    codes = np.random.default_rng(request.param).choice(RARE, 2, replace=False)
    return two_worlds(tmp_path_factory.mktemp("rare"), request.param, codes)


@pytest.mark.slow
@pytest.mark.parametrize("path", TABS)
def test_no_page_shows_which_rare_diagnosis_someone_has(rare_worlds, path):
    assert differences(rare_worlds, with_filters(path, "by=diagnosis&covariates=diagnosis")) == []


def test_a_page_and_its_files_do_not_show_which_rare_diagnosis_someone_has(tmp_path):
    worlds, path = two_worlds(tmp_path, 1, RARE[:2]), "Explore?view=breakdown&by=diagnosis"
    assert differences(worlds, path) == []
    assert {Path(name).suffix for name in screen(worlds[0], path, as_viewer=True).files} == set(FILE_KINDS)


@pytest.mark.parametrize("seed", range(3))
def test_a_small_group_looks_the_same_whatever_its_diagnoses(tmp_path, seed):
    random = np.random.default_rng(seed)
    codes = random.choice([*COMMON, RARE[0]], 2, replace=False)
    worlds = two_worlds(tmp_path, seed, codes)
    for path in random.choice(TABS, 4, replace=False):
        query = with_filters(path, f"sector=Tiny&diagnosis={random.choice(codes)}")
        assert differences(worlds, query) == []
        assert any("could be recognised" in text for text in viewers_page(worlds[0], query))


@pytest.mark.parametrize("codes", [RARE[:2], ["Burnout", "Migraine"]], ids=["codes", "reasons"])
def test_none_and_a_few_are_refused_alike(tmp_path, codes):
    assert differences(two_worlds(tmp_path, 1, codes), f"Explore?diagnosis={codes[0]}") == []


def test_the_comparison_does_notice_a_change_that_is_shown(tmp_path):
    assert differences(two_worlds(tmp_path, 1, COMMON[:2]), f"Explore?diagnosis={COMMON[0]}")
