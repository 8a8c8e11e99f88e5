"""Settings for the tests and for the examples in docstrings and docs."""

import gc
import os

os.environ.setdefault("MPLBACKEND", "agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    # A page of the docs cannot carry a mark itself.
    for item in items:
        if item.name in ("many_models.md", "identify.md", "own_test.md"):
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    # The libraries' objects would otherwise be searched for cycles again and again.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
