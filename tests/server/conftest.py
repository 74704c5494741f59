import pytest

from tests.support.browser import dashboard


@pytest.fixture(scope="session")
def server(demo_workspace):
    """One dashboard on the demo, for the tests that change nothing in it."""
    with dashboard(demo_workspace.folder) as running:
        yield running
