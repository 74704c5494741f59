"""What is derived from a version is kept while the version is open, and never keeps its file open."""

import gc
import weakref
from datetime import date

import psutil
import pytest

from sabs_core.features.compare.analysis import compare_groups
from sabs_core.features.compare.options import CompareOptions
from sabs_core.registry.delays.as_known import known_on
from sabs_core.registry.registry import Registry
from sabs_core.registry.selection import Selection
from tests.support.registries import write_registry

WORKERS = [{"worker": n, "team": "AB"[n % 2], "hired": "2020-01-01"} for n in range(1, 9)]
ABSENCES = [{"worker": n, "start": f"2023-0{n}-01", "last_day": f"2023-0{n}-05"} for n in range(1, 9)]
PAST = date(2023, 6, 4)


@pytest.fixture
def registry(workspace):
    return write_registry(workspace, ABSENCES, WORKERS, coverage=("2023-01-01", "2023-12-31"))


def is_open(path):
    path.touch()  # psutil lists a deleted file only if something has its name.
    return any(file.path.startswith(str(path.resolve())) for file in psutil.Process().open_files())


def test_erasing_closes_the_file_after_a_comparison_and_a_past_week(workspace, registry):
    compare_groups(Selection().resolve(registry), CompareOptions(by="team"))
    held_by_a_page = known_on(registry, PAST)
    assert held_by_a_page.row("SELECT count(*) FROM episodes") == (6,)
    assert is_open(registry.path)
    with workspace.locked():
        workspace.rewrite_without(1, workspace.store.pointer().versions)
    assert not is_open(registry.path)


def test_a_registry_that_is_dropped_takes_its_results_with_it(registry):
    own = Registry(registry.path)
    compare_groups(Selection().resolve(own), CompareOptions(by="team"))
    assert known_on(own, PAST) is known_on(own, PAST)
    references = [weakref.ref(own), weakref.ref(known_on(own, PAST))]
    del own
    gc.collect()
    assert [reference() for reference in references] == [None, None]
