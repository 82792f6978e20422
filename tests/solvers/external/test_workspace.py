"""A process's copy of a solver's files."""

import subprocess
import sys

import pytest

MAKE = """
from solvers.external.bundle import Bundle, File
from solvers.external.workspace import Workspace

workspace = Workspace(Bundle((File("tables/times.txt", b"1 2", False),)))
root = workspace.root
print((workspace.base / "tables/times.txt").read_text())
"""


@pytest.mark.parametrize(
    "ending", ["del workspace; assert not root.exists()", "pass"], ids=["dropped", "at exit"]
)
def test_the_copy_is_removed_without_a_warning(tmp_path, monkeypatch, ending):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    command = [sys.executable, "-W", "error::ResourceWarning", "-c", MAKE + ending]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "1 2\n", "")
    assert not list(tmp_path.iterdir())
