import pytest

from simulators.models import cache


@pytest.fixture
def cache_home(tmp_path, monkeypatch):
    """An empty cache, on disk and in memory."""
    monkeypatch.setenv("FEEDBENCH_HOME", str(tmp_path))
    monkeypatch.setattr(cache, "_remembered", {})
    return tmp_path
