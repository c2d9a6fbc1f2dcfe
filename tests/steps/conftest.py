import pytest

from labkit.steps import _workbench


@pytest.fixture
def saving_clicks(monkeypatch):
    """As in a kernel that someone is watching."""
    monkeypatch.setattr(_workbench, "watched", lambda: True)
    monkeypatch.setattr(_workbench, "_kept_over_runs", {})
