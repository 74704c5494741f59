"""The rules of docs/architecture.md: imports go one way, and a file's name says what it may do."""

import ast
import re
import subprocess
import sys
from fnmatch import fnmatchcase
from pathlib import Path

import pytest

from sabs_core.catalogue import FEATURES, pages

CHECKOUT = Path(__file__).parents[1]
PACKAGE = CHECKOUT / "sabs_core"

# A package may import only those in earlier layers.
LAYERS = [
    {"language"},
    {"errors", "progress", "files", "catalogue"},
    {"access", "allocator", "memory", "surveillance"},
    {"ingest", "survival"},
    {"registry"},
    {"simulate", "present"},
    {"ui"},
    {"cli"},
    {"features"},
    {"__init__", "__main__"},
]
LAYER_OF = {name: depth for depth, names in enumerate(LAYERS) for name in names}

# What one feature may take from another.
SHARED_FEATURES = {
    "duration": {"regression"},
    "unknown_history": {"regression"},
    "review": {"eei", "outlook"},
}

ONLY_IN = {
    "streamlit": ["ui/*", "features/*/view*"],
    "duckdb": ["ingest/*", "registry/*", "features/*/query*"],
    "plotly": ["present/charts/on_screen.py"],
    "matplotlib": ["present/charts/in_print.py"],
    "typer": ["cli/*", "features/*/command*"],
    "sabs_core.ui": ["ui/*", "cli/serve.py", "features/*/view*"],
    "sabs_core.cli": ["cli/*", "__main__.py", "features/*/command*"],
}
MOST_FILES_IN_A_FOLDER = 22

SOURCES = {
    path.relative_to(PACKAGE).as_posix(): path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")
}


def imports(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


EDGES = {(file, module) for file, source in SOURCES.items() for module in imports(source)}


def matches(file, *patterns):
    return any(fnmatchcase(file, pattern) for pattern in patterns)


def test_imports_go_one_way():
    inner = {
        (re.split(r"[/.]", file)[0], module.split(".")[1], file)
        for file, module in EDGES
        if module.startswith("sabs_core.")
    }
    assert len(inner) > 100
    assert [edge for edge in inner if edge[0] != edge[1] and LAYER_OF[edge[1]] >= LAYER_OF[edge[0]]] == []


def test_features_keep_out_of_one_another():
    between = {
        (file.split("/")[1], module.split(".")[2])
        for file, module in EDGES
        if matches(file, "features/*/*") and module.startswith("sabs_core.features.")
    }
    assert ("duration", "regression") in between
    assert [(a, b) for a, b in between if a != b and b not in SHARED_FEATURES.get(a, ())] == []


@pytest.mark.parametrize("library", ONLY_IN)
def test_a_library_stays_in_its_files(library):
    users = {file for file, module in EDGES if f"{module}.".startswith(f"{library}.")}
    assert users and [file for file in users if not matches(file, *ONLY_IN[library])] == []


def test_sql_stays_in_the_registry_and_in_queries():
    writers = {file for file, source in SOURCES.items() if re.search(r"\bSELECT\b", source)}
    assert writers and [f for f in writers if not matches(f, "registry/*", "features/*/query*")] == []


def test_every_feature_with_a_page_is_listed_with_its_script():
    described = {file.split("/")[1] for file, source in SOURCES.items() if "PAGE = PageEntry(" in source}
    assert described == set(FEATURES)
    scripts = {"app.py", *(f"pages/{path.name}" for path in (CHECKOUT / "pages").glob("*.py"))}
    assert {page.script for page in pages().values()} == scripts
    for folder, page in pages().items():
        assert f'with open_page("{folder}"' in (CHECKOUT / page.script).read_text(encoding="utf-8")


def test_only_the_url_module_binds_a_widget_to_the_url():
    assert [file for file, source in SOURCES.items() if "query-params" in source] == []
    writers = {
        f for f, source in SOURCES.items() if re.search(r"query_params(\[.*\] =|\.(pop|update))", source)
    }
    assert writers == {"ui/url.py", "ui/links.py"}


def test_no_folder_is_a_long_flat_list():
    folders = [file.rpartition("/")[0] for file in SOURCES]
    assert {folder for folder in folders if folders.count(folder) > MOST_FILES_IN_A_FOLDER} == set()


def test_the_public_names_load_without_streamlit():
    script = "import sys; from sabs_core import *; print('streamlit' in sys.modules)"
    printed = subprocess.run([sys.executable, "-c", script], cwd=CHECKOUT, capture_output=True, text=True)
    assert printed.stdout == "False\n", printed.stderr


def test_each_public_name_is_also_imported_for_type_checkers():
    import sabs_core

    typed = dict(module.rsplit(".", 1)[::-1] for module in imports(SOURCES["__init__.py"]))
    assert {name: f"sabs_core.{home}" for name, home in sabs_core._HOMES.items()}.items() <= typed.items()


def test_the_simulator_is_where_the_released_manual_says():
    import sabs_core
    from sabs_core.simulate.cohort import simulate_cohort

    assert simulate_cohort is sabs_core.simulate_cohort
