import pytest

from mse.scoring.statistics import plugins


@pytest.fixture(autouse=True)
def own_metrics(monkeypatch):
    """A statistic that one test defines is not scored in the next."""
    monkeypatch.setattr(plugins, "_registered", {})
