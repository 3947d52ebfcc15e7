from importlib.util import find_spec

import pytest


@pytest.fixture(autouse=True)
def needs_plotly():
    if find_spec("plotly") is None:
        pytest.skip("plotly is not installed")


@pytest.fixture
def no_library(monkeypatch):
    """Where no browser opens the file, its five megabytes of library only cost time."""
    monkeypatch.setattr("conicarray.report.writing.plotting_library", lambda: "")
