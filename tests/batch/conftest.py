import pytest

from conicarray.batch import batch_run


@pytest.fixture(autouse=True)
def no_plot(request, monkeypatch):
    """Drawing costs more than a small batch does, so only the plot's own tests do it."""
    if request.path.name != "test_tradeoff.py":
        monkeypatch.setattr(batch_run, "write_tradeoff", lambda *_: None)
