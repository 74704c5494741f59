import shutil
from pathlib import Path

import pytest

from sabs_core.registry.workspace import Workspace
from tests.storage.workspaces import decide, import_worker


@pytest.fixture(scope="session")
def history(tmp_path_factory):
    """By number, copies of one workspace after each of three imports: of workers A, B and C."""
    folder = tmp_path_factory.mktemp("history")
    workspace = Workspace(folder / "live")
    for number, worker in enumerate("ABC", 1):
        import_worker(workspace, worker)
        decide(workspace, f"after {worker}")
        shutil.copytree(workspace.folder, folder / str(number))
    return {number: folder / str(number) for number in (1, 2, 3)}


@pytest.fixture
def three(history, tmp_path):
    return Workspace(shutil.copytree(history[3], tmp_path / "three"))


@pytest.fixture
def format_1(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "released" / "format-1.zip", tmp_path / "released")
    return Workspace(tmp_path / "released" / "workspace")
