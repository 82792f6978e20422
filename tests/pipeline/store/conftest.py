import pytest

from pipeline.store import compaction
from pipeline.store.store import Store


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "störe [1]=*", create=True)


@pytest.fixture
def no_compaction(monkeypatch):
    monkeypatch.setattr(compaction, "FULL", 1)
