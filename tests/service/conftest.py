import shutil

import pytest

from benchmarks.service.running import Commute, serve


@pytest.fixture(scope="session")
def commute():
    return Commute(1500)


@pytest.fixture(scope="session")
def taught(commute, tmp_path_factory):
    state = tmp_path_factory.mktemp("taught") / "state"
    serve(state, map(commute.trip, range(3)))
    return state


@pytest.fixture
def state(taught, tmp_path):
    """One that has learned three trips."""
    return shutil.copytree(taught, tmp_path / "state")
