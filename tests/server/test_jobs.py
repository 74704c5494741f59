"""The bounded cache, and long analyses in processes of their own."""

import os
import pickle
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace

import psutil
import pytest

from sabs_core.errors import FitError, TooLargeError
from sabs_core.memory import memory_budget, reserve
from sabs_core.ui import jobs
from sabs_core.ui.cache import RESULTS, ResultCache
from sabs_core.ui.jobs import result_of

GB = 2**30


@pytest.fixture
def no_spare():
    """No process is kept from an earlier test, or for a later one."""

    def stop():
        while jobs._spare:
            jobs._spare.pop().close()

    stop()
    yield stop
    stop()


def process_id(progress):
    return os.getpid()


def refuses(progress):
    raise FitError("No events.")


def dies(progress):
    os._exit(9)


def never_ends(progress):
    progress(0.5, str(os.getpid()))
    time.sleep(600)


def run(analysis, show=lambda share, step: None):
    return pickle.loads(result_of(analysis.__name__, (analysis,), show))


def test_the_cache_drops_the_least_recently_used_to_stay_within_its_bound():
    cache = ResultCache(10)
    cache.put("a", b"1234")
    cache.put("b", b"1234")
    cache.get("a")
    cache.put("c", b"1234")
    cache.put("huge", b"12345678901")
    assert [key for key in ("a", "b", "c", "huge") if cache.get(key)] == ["a", "c"]


def test_a_job_runs_elsewhere_and_its_result_is_kept():
    pid = run(process_id)
    assert pid != os.getpid() and pickle.loads(RESULTS.get("process_id")) == pid


def test_a_refusal_and_a_death_both_come_back_as_messages():
    with pytest.raises(FitError, match="No events"):
        run(refuses)
    with pytest.raises(TooLargeError, match="Narrow the selection"):
        run(dies)


def test_a_long_job_blocks_no_other_and_stops_when_its_page_has_gone():
    class PageLeft(Exception):
        pass

    def show(share, step):
        if share:
            assert run(process_id) != int(step)
            raise PageLeft(step)

    with pytest.raises(PageLeft) as left:
        run(never_ends, show)
    deadline = time.monotonic() + 60
    while psutil.pid_exists(int(str(left.value))) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not psutil.pid_exists(int(str(left.value)))


def waits_for(path, progress):
    while not path.exists():
        time.sleep(0.02)


def test_a_job_is_shared_and_outlives_a_page_that_leaves(tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "_ABANDONED_AFTER_SECONDS", 0)
    request, looks = (waits_for, tmp_path / "go"), []

    def leave(share, step):
        raise InterruptedError

    def show(share, step):
        looks.append(jobs._jobs["shared"].pages)
        if len(looks) == 1:
            with pytest.raises(InterruptedError):
                result_of("shared", (refuses,), leave)
        elif looks[-1] == 1:
            (tmp_path / "go").touch()

    assert result_of("shared", request, show) == RESULTS.get("shared")


def test_a_spare_that_has_died_is_passed_over(no_spare):
    first = psutil.Process(run(process_id))
    assert run(process_id) == first.pid and first.nice() != psutil.Process().nice()
    first.kill()
    while jobs._spare[0].memory_used():
        time.sleep(0.02)
    assert run(process_id) != first.pid


def counts_episodes(registry, progress):
    registry.in_a_cycle = registry
    return os.getpid(), registry.row("SELECT count(*) FROM episodes")


def test_an_idle_worker_holds_no_version_open(make_registry):
    request = (counts_episodes, make_registry([{"start": "2024-01-01"}]))
    pid, counted = pickle.loads(result_of("episodes", request, lambda *_: None))
    assert counted == (1,) and run(process_id) == pid
    assert [file for file in psutil.Process(pid).open_files() if file.path.endswith(".duckdb")] == []


def needs_most_of_the_budget(folder, name, progress):
    reserve(int(0.6 * memory_budget()))
    (folder / name).touch()
    while not (folder / "finish").exists():
        time.sleep(0.05)
    return name


def test_analyses_share_the_budget_and_wait_for_their_part(tmp_path, monkeypatch, no_spare):
    monkeypatch.setenv("SABS_ANALYSIS_GB", "0.01")
    started_meanwhile = []

    def show(share, step):
        if "memory" in step and not (tmp_path / "finish").exists() and list(tmp_path.iterdir()):
            started_meanwhile.extend(tmp_path.iterdir())
            (tmp_path / "finish").touch()
        assert (tmp_path / "finish").exists() or len(list(tmp_path.iterdir())) < 2, "both ran at once"

    def ask(name):
        return pickle.loads(result_of(name, (needs_most_of_the_budget, tmp_path, name), show))

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(ask, "ab")) == ["a", "b"]
    assert len(started_meanwhile) == 1


@pytest.mark.parametrize(
    ("machine", "container", "chosen", "budget"),
    [(24, "max", "", 12), (2, "max", "", 1.5), (24, 8 * GB, "", 4), (24, GB, "", 1), (24, "max", "3", 3)],
)
def test_the_budget_follows_the_machine(tmp_path, monkeypatch, machine, container, chosen, budget):
    (tmp_path / "limit").write_text(f"{container}\n")
    monkeypatch.setattr("sabs_core.memory._CONTAINER_LIMITS", [tmp_path / "limit"])
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=machine * GB, available=GB))
    monkeypatch.setenv("SABS_ANALYSIS_GB", chosen)
    assert memory_budget() == budget * GB
    reserve(GB)
    with pytest.raises(TooLargeError, match=r"1\.0 GB is free"):
        reserve(2 * GB)


def has_loaded_the_models(progress):
    return "sabs_core.survival.frailty" in sys.modules


def test_a_spare_process_has_loaded_the_analyses_before_it_is_asked(no_spare):
    assert not run(has_loaded_the_models)
    no_spare()
    jobs.keep_one_ready("sabs_core.survival.frailty")
    assert run(has_loaded_the_models)


def grows(progress):
    sys.ballast = b"x" * 400 * 2**20
    return os.getpid()


@pytest.mark.skipif(os.name == "nt", reason="there, every job has a launcher")
def test_behind_a_launcher_the_python_process_is_measured_and_stopped(tmp_path, monkeypatch, no_spare):
    launcher = tmp_path / "python"
    launcher.write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    launcher.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(launcher))
    grown = run(grows)
    assert run(process_id) != grown
    with suppress(psutil.NoSuchProcess):
        assert psutil.Process(grown).status() == psutil.STATUS_ZOMBIE
