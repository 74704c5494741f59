"""`sabs check` keeps the keys of its findings, which are the names of their rules."""

from sabs_core.registry.health.rules import RULES

RELEASED = """closed_only empty_end current_workers_only never_closed missing_workers recoded gaps
assumed_as_of unknown_lengths without_worker abnormal_period stale"""


def test_no_finding_has_lost_its_key():
    assert set(RELEASED.split()) - {rule.__name__ for rule in RULES} == set()
