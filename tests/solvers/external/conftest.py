from textwrap import dedent

import pytest


@pytest.fixture
def write(tmp_path):
    """Writes files under tmp_path. One that begins with #! can be executed."""

    def write(files):
        for name, text in files.items():
            (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(dedent(text))
            path.chmod(0o755 if text.startswith("#!") else 0o644)

    return write
