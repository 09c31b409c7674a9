import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.study_fixtures", "tests.table_fixtures"]

# Not the user's cache: the tests load hundreds of problems at sizes that nobody else wants.
os.environ.setdefault("BOUNDBENCH_CACHE", str(Path(__file__).parents[1] / ".pytest_cache/compiled"))

# Each of the hundreds of processes that the tests start would first spin up BLAS's threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# The problems' constructors make millions of objects, and few cycles.
gc.set_threshold(200_000)

# Seeded and quick. No deadline: a first call may compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def quick_workers(request, monkeypatch):
    """Workers are sent no module of the tests, and are forks unless the test says `new_workers`."""
    from boundbench.bench.workers import worker
    from boundbench.usercode import session
    from tests.forks import fork_worker

    def without_tests(found=session.users_modules):
        return {name: file for name, file in found().items() if not name.startswith("tests.")}

    monkeypatch.setattr(session, "users_modules", without_tests)
    if not request.node.get_closest_marker("new_workers"):
        monkeypatch.setattr(worker, "launch", fork_worker)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """Skip a test that names a rival whose library has no wheel for this Python or machine."""
    try:
        return (yield)
    except ValueError as error:
        if "which has no wheel for" in str(error):
            pytest.skip(str(error))
        raise
