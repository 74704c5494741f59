"""Programs written against a release keep working, and its workspaces open whole."""

import shutil

import pandas as pd
import pytest

from sabs_core.registry.decisions import read_decisions
from sabs_core.registry.layouts import remembered
from sabs_core.registry.schema import FORMAT_VERSION
from sabs_core.registry.workspace import Workspace
from tests.released.freeze import HERE, INTERFACE, STORED_ANSWERS, interface, printed, write_workspace


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def released(request, tmp_path):
    shutil.unpack_archive(HERE / f"format-{request.param}.zip", tmp_path)
    return Workspace(tmp_path / "workspace")


def test_nothing_has_left_the_interface(tmp_path):
    assert set(INTERFACE.read_text().splitlines()) - interface(write_workspace(tmp_path)) == set()


@pytest.mark.parametrize("answer", STORED_ANSWERS)
def test_a_released_workspace_prints_what_it_did(released, answer):
    then = pd.read_csv(released.folder.parent / f"{answer}.csv")
    assert len(then) > 1
    pd.testing.assert_frame_equal(printed(released, *STORED_ANSWERS[answer]).frame()[then.columns], then)


def test_it_keeps_its_workers_decisions_and_layouts(released):
    assert released.open().row("SELECT count(*) FROM staff") == (400,)
    assert [(d.status, d.note) for d in read_decisions(released)] == [("watching", "Synthetic note")]
    assert sorted(recipe.kind for recipe in remembered(released).values()) == [
        "counts",
        "episodes",
        "workers",
    ]


def test_it_takes_next_weeks_file_and_undoes_to_the_start(released, run_cli):
    (report,) = printed(released, "import", released.folder.parent / "next-week.csv").frame().itertuples()
    # Rows match stored ones only if ids are still hashed the same way.
    assert report.unchanged > 0 and report.corrected > 0 and report.new > 0
    for version in (3, 2, 1):
        assert run_cli("undo", "--workspace", released.folder).exit_code == 0
        assert released.open().number == version
    assert released.open().row("SELECT count(*) FROM certificates") == (1278,)
