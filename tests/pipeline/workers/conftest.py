import tempfile
from pathlib import Path

import pytest


@pytest.fixture
def short_folder():
    """Short enough for Ray's sockets."""
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as folder:
        yield Path(folder)
