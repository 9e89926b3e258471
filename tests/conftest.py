import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

# Methods that tests call directly get one thread, as in a trial of one core.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def dimacs():
    """The folder of published DIMACS files. A test that needs it is skipped without it."""
    for folder in os.environ.get("RAYSTAB_DATA", "").split(os.pathsep):
        if folder and (Path(folder) / "brock200_1.clq.b").exists():
            return Path(folder)
    pytest.skip("RAYSTAB_DATA does not hold the DIMACS graphs")


@pytest.fixture(scope="session")
def ray_cluster():
    """A two-core Ray on loopback, which `solve` and `run` then use as they would a user's own."""
    from raystab.runtime._cluster.session import ray_session

    with ray_session(None, 2):
        yield


@pytest.fixture
def ctrl_c():
    """SIGINT raises `KeyboardInterrupt`, even where the tests run in the background and so ignore it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
