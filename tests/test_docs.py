"""Every `sh` and `python` example in the manual is run, and every link between its pages leads somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from docs.generate import PAGES, REFERENCE
from sabs_core.access import read_policy
from sabs_core.cli import COMMANDS
from sabs_core.registry.workspace import Workspace
from sabs_core.simulate.demo import build_demo
from tests.support.browser import CHECKOUT

DOCS = sorted((CHECKOUT / "docs").rglob("*.md"))


def blocks(path, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```$", path.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, code) for language, code in found if language in languages]


@pytest.fixture(scope="module")
def small_demo(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("docs"))
    build_demo(workspace.demo, episodes=20_000)
    return workspace


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are written for a POSIX shell")
@pytest.mark.parametrize(
    "path",
    [path for path in DOCS if blocks(path, "sh", "python")],
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_the_examples_run(path, small_demo, tmp_path):
    shutil.copytree(CHECKOUT / "data", tmp_path / "data")
    shutil.copytree(small_demo.folder, tmp_path / "workspace")
    env = os.environ | {
        "SABS_WORKSPACE": str(tmp_path / "workspace"),
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }
    python = "\n".join(code for _, code in blocks(path, "python"))
    shell = "\n".join(code for _, code in blocks(path, "sh"))
    for command in (["bash", "-euo", "pipefail", "-c", shell], [sys.executable, "-c", python]):
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "path", [*sorted(CHECKOUT.glob("*.md")), *DOCS], ids=lambda path: f"{path.parent.name}/{path.name}"
)
def test_links_lead_somewhere(path):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", path.read_text(encoding="utf-8"))
    assert [target for target in targets if not (path.parent / target).exists()] == []


def test_the_example_access_file_is_valid(tmp_path):
    ((_, text),) = blocks(CHECKOUT / "docs" / "deployment.md", "toml")
    (tmp_path / "access.toml").write_text(text)
    assert read_policy(tmp_path / "access.toml").role_of("someone@example.org") == "viewer"


@pytest.mark.parametrize("name", PAGES)
def test_the_generated_reference_is_current(name):
    assert (REFERENCE / name).read_text(encoding="utf-8") == PAGES[name](), "run: python -m docs.generate"


def test_the_reference_lists_every_command():
    reference = (REFERENCE / "commands.md").read_text(encoding="utf-8")
    assert [name for name in COMMANDS if f"`sabs {name}" not in reference] == []
