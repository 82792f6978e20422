"""The Python functions in a real Jupyter kernel, which has no ipywidgets."""

import shutil
import sys

import pandas as pd
import pytest

from tests.conftest import ROOT

RELEASE = ROOT / "tests/releases/0.1.0"


@pytest.fixture
def cell(tmp_path, monkeypatch):
    """Runs code in a kernel, and gives what it printed."""
    pytest.importorskip("ipykernel")
    from jupyter_client import KernelManager

    for name in "JUPYTER_DATA_DIR", "IPYTHONDIR":  # the user's own kernels and profile stay out
        monkeypatch.setenv(name, str(tmp_path / name))
    manager = KernelManager()
    manager.kernel_spec.argv[0] = sys.executable
    manager.start_kernel(cwd=tmp_path)
    client = manager.client()

    def run(code):
        messages = []
        reply = client.execute_interactive(code, timeout=300, output_hook=messages.append)
        assert reply["content"]["status"] == "ok", "\n".join(reply["content"]["traceback"])
        printed = (each["content"] for each in messages if each["msg_type"] == "stream")
        return "".join(each["text"] for each in printed).strip()

    try:
        client.start_channels()
        client.wait_for_ready(120)
        run("import sys; sys.modules['ipywidgets'] = None; import shoplab")
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_a_store_can_be_read(cell, tmp_path):
    shutil.copytree(RELEASE / "store", tmp_path / "shoplab-store")
    runs = str(len(pd.read_csv(RELEASE / "problems.csv")))
    assert cell("print(len(shoplab.load_runs('problems')))") == runs
    assert cell("print(shoplab.status('problems')[0].ok)") == runs
    assert cell("print(shoplab.export('problems', 'runs.csv'))") == runs


@pytest.mark.slow
def test_a_study_can_be_run_and_reported(cell, tmp_path):
    study = {"name": "s", "instances": "ta001", "seeds": 1, "variants": {"neh": "neh"}}
    assert "Warning" not in cell(f"shoplab.run({study}, workers=1)")
    assert cell("print(*shoplab.load_runs('s').makespan)") == "1286"
    cell("shoplab.report('s', 'paper')")
    assert "ARPD" in (tmp_path / "paper/index.html").read_text(encoding="utf-8")
