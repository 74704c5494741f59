"""The README's commands, run in the environment that they made. Installing it again would need a network."""

import re
import shutil
import subprocess

import pytest

from tests.support.browser import CHECKOUT, free_port, main_text, running, tab, visit
from tests.support.registries import write_registry

pytestmark = pytest.mark.slow

README = (CHECKOUT / "README.md").read_text(encoding="utf-8")
WITH_MAKE = re.findall(r"^(make \w+)", README, re.MULTILINE)
WITH_PYTHON = re.search(r"`py (run\.py)`", README).expand(r".venv/bin/python \1")
WITHOUT_MAKE = [
    line.replace("\\Scripts\\", "/bin/") for line in re.findall(r"^\.venv.*", README, re.MULTILINE)
]


@pytest.fixture(autouse=True)
def made_by_make():
    is_current = ["make", "--question", ".venv/installed-dev"]
    if not shutil.which("make") or subprocess.run(is_current, cwd=CHECKOUT).returncode:
        pytest.skip("needs the environment that 'make test' creates")


def with_arguments(command, *arguments):
    return [*command.split(), *(["ARGS=" + " ".join(arguments)] if command in WITH_MAKE else arguments)]


@pytest.mark.browser
@pytest.mark.parametrize("command", [WITH_MAKE[0], WITHOUT_MAKE[1], WITH_PYTHON])
def test_the_command_opens_the_dashboard(command, workspace, browser):
    write_registry(workspace.demo, [{"start": "2024-01-01"}], synthetic=True)
    port = free_port()
    words = with_arguments(command, "--port", str(port), "--no-browser")
    with running(words, port, env={"SABS_WORKSPACE": str(workspace.folder)}) as server, tab(browser) as page:
        visit(page, f"{server.url}/Explore")
        assert "Synthetic demo data" in main_text(page) and "1 absence" in main_text(page)


@pytest.mark.parametrize("command", [WITH_MAKE[1], WITHOUT_MAKE[2]])
def test_the_command_runs_tests(command):
    words = with_arguments(command, "tests/history/test_rubin.py", "-p", "no:cacheprovider")
    done = subprocess.run(words, cwd=CHECKOUT, capture_output=True, text=True)
    assert done.returncode == 0 and " passed" in done.stdout, done.stdout + done.stderr
