import gc
import os

import pytest
from hypothesis import settings

from tuner.execution.ray_runtime import local_ray

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"

# The longest start first, so that both workers end together.
LONG_GROUPS = (
    "solvers",
    "test_resuming",
    "test_cluster",
    "test_schedule",
    "test_studies",
    "test_mlflow",
    "test_experiments",
    "test_manual",
    "test_promises",
)


def group_of(item):
    """A group stays on one worker. The solvers are one, or both workers would compile them."""
    return "solvers" if item.path.parent.name == "solvers" else item.path.stem


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    places = {group: place for place, group in enumerate(LONG_GROUPS)}
    items.sort(key=lambda item: places.get(group_of(item), len(places)))
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group_of(item)))


@pytest.fixture(autouse=True)
def small_heap():
    """statsmodels forces full collections, which would scan all that Numba has compiled."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("TUNER_HOME", "MLFLOW_TRACKING_URI"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def shared_ray():
    """Studies run through the Python API use this Ray, which saves starting one for each."""
    with local_ray(3):
        yield
