"""Tests never download: a test that needs an absent data file is skipped."""

import gc
import os
from pathlib import Path

# Tests run in parallel, so threads in each would only fight for the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")
DATA = Path(
    os.environ.get("PANEL_EFFECTS_DATA") or Path(__file__).parent / "no-data"
).resolve()
os.environ["PANEL_EFFECTS_DATA"] = str(DATA)

import pytest  # noqa: E402

from panel_effects.errors import DataUnavailableError  # noqa: E402


def pytest_collection_finish():
    gc.freeze()  # what was imported stays, so the collector need not walk it


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        return (yield)
    except DataUnavailableError as error:
        pytest.skip(str(error))


@pytest.fixture
def tidy():
    """The path of a file in the `tidy` folder in or beside the data folder."""

    def find(name):
        for folder in (DATA / "tidy", DATA.parent / "tidy"):
            if (folder / name).exists():
                return folder / name
        pytest.skip(f"tidy/{name} is not under PANEL_EFFECTS_DATA")

    return find


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
