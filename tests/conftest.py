import itertools
from pathlib import Path

import pytest

from sabs_core.registry.workspace import Workspace
from tests.support.registries import write_registry

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(autouse=True)
def private_default_workspace(tmp_path, monkeypatch):
    """No test may touch the data of the person who runs it."""
    monkeypatch.setenv("SABS_WORKSPACE", str(tmp_path / "default-workspace"))


@pytest.fixture(scope="session")
def shared():
    """The optional folder of public files and large reference fits, beside the checkout."""
    if not (SHARED / "real").is_dir():
        pytest.skip("no shared folder beside the checkout")
    return SHARED


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspace")


@pytest.fixture
def make_registry(tmp_path):
    """make_registry(certificates, workers, counts, coverage=(first, through), **settings)."""
    numbers = itertools.count()
    return lambda *rows, **named: write_registry(
        Workspace(tmp_path / f"made-{next(numbers)}"), *rows, **named
    )


@pytest.fixture(scope="session")
def demo_workspace(tmp_path_factory):
    """A workspace that holds only the default demo. Read it with `.shown.open()`; never import into it."""
    from sabs_core.simulate.demo import build_demo

    workspace = Workspace(tmp_path_factory.mktemp("with-demo"))
    build_demo(workspace.demo)
    return workspace


@pytest.fixture
def run_cli():
    """run_cli("eei", "--workspace", folder) -> exit_code, stdout, stderr, and frame() for CSV output."""
    from tests.support.cli import run_cli

    return run_cli


@pytest.fixture(scope="session")
def browser():
    from tests.support.browser import NoChromium, chromium

    try:
        with chromium() as running:
            yield running
    except NoChromium as reason:
        pytest.skip(str(reason))
