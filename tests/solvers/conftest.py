import pytest

from solvers.sets.resolve import load_instances


@pytest.fixture
def notes():
    return []


@pytest.fixture
def read(tmp_path, notes):
    """Reads text or bytes as a file."""

    def read(content, name="plant.txt", pick="", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_instances(name + pick, base=tmp_path, note=notes.append, **options)

    return read
