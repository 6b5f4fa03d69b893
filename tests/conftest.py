import contextlib
import gc
import os

import pytest
from hypothesis import settings

from tests.inline_pool import InlinePool
from tuner.execution.ray.runtime import local_ray

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or every process compiles the project again
gc.set_threshold(200_000)  # Numba's compiler spends a fifth of its time on collections otherwise

# The longest start first, so that the workers end together.
LONG_GROUPS = (
    "compiles",
    "test_slurm",
    "test_cluster",
    "test_mlflow",
    "test_driver",
    "test_troubles",
    "test_scheduler",
    "shared_ray",
)


def group_of(item):
    """A group stays on one worker, so the solvers are compiled once and one Ray is shared."""
    if item.path.parent.name == "tuner_solvers" or item.get_closest_marker("compiles"):
        return "compiles"
    return "shared_ray" if "shared_ray" in item.fixturenames else item.path.stem


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    places = {group: place for place, group in enumerate(LONG_GROUPS)}
    items.sort(key=lambda item: places.get(group_of(item), len(places)))
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group := group_of(item)))
        if group not in ("compiles", "shared_ray") and not item.get_closest_marker("slow"):
            item.add_marker(pytest.mark.quick)


@pytest.fixture(autouse=True)
def small_heap():
    """statsmodels forces full collections, which would scan all that Numba has compiled."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("TUNER_HOME", "MLFLOW_TRACKING_URI", "SLURM_JOB_ID"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def shared_ray():
    """Studies run in this process use this Ray, which saves starting one for each."""
    with local_ray(3):
        yield


@pytest.fixture
def without_ray(monkeypatch):
    """For tests of what a study plans and concludes. Its solver still has a process of its own."""
    monkeypatch.setattr("tuner.execution.site.Pool", InlinePool)
    monkeypatch.setattr("tuner.execution.site.local_ray", lambda *size: contextlib.nullcontext())


@pytest.fixture
def blank_pictures(monkeypatch):
    """Drawing takes longer than a small study. For tests that never open the report."""
    monkeypatch.setattr("tuner.report.output.render.picture_bytes", lambda picture, kind: b"")
