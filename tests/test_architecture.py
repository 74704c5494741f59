"""Imports go one way, and the edges of the system stay where they belong."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "sabs_core"

# A package may import only those in earlier layers.
LAYERS = [
    {"errors", "progress"},
    {"access", "surveillance", "survival"},
    {"ingest"},
    {"registry"},
    {"simulate", "analyses"},
    {"present"},
    {"ui"},
    {"cli"},
    {"__init__", "__main__"},
]
LAYER_OF = {name: depth for depth, names in enumerate(LAYERS) for name in names}

ONLY_IN = {
    "streamlit": {"ui"},
    "duckdb": {"ingest", "registry"},
    "plotly": {"present", "ui"},
    "typer": {"cli"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


EDGES = {
    (path.relative_to(PACKAGE).parts[0].removesuffix(".py"), module, path.name)
    for path in PACKAGE.rglob("*.py")
    for module in imports(path)
}


def test_imports_go_one_way():
    inner = {
        (home, module.split(".")[1], file) for home, module, file in EDGES if module.startswith("sabs_core.")
    }
    assert len(inner) > 100
    assert [edge for edge in inner if edge[0] != edge[1] and LAYER_OF[edge[1]] >= LAYER_OF[edge[0]]] == []


@pytest.mark.parametrize("library", ONLY_IN)
def test_a_library_stays_in_its_packages(library):
    users = {home for home, module, _ in EDGES if module.split(".")[0] == library}
    assert users and users <= ONLY_IN[library]


def test_the_public_names_load_without_streamlit():
    script = "import sys; from sabs_core import *; print('streamlit' in sys.modules)"
    printed = subprocess.run(
        [sys.executable, "-c", script], cwd=PACKAGE.parent, capture_output=True, text=True
    )
    assert printed.stdout == "False\n", printed.stderr
