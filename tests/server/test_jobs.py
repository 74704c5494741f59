"""The bounded cache, and long analyses in processes of their own."""

import os
import pickle
import time

import psutil
import pytest

from sabs_core.errors import FitError, TooLargeError
from sabs_core.ui.cache import RESULTS, ResultCache
from sabs_core.ui.jobs import result_of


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
