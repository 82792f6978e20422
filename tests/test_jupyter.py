"""The Python functions in a real Jupyter kernel, which has no ipywidgets."""

import json
import re
import shutil

import pandas as pd
import psutil
import pytest

import shoplab
from tests.conftest import ROOT
from tests.kernel import started_kernel

RELEASE = ROOT / "tests/releases/0.1.0"


@pytest.fixture
def kernel(tmp_path):
    with started_kernel(tmp_path) as started:
        started.run("import sys; sys.modules['ipywidgets'] = None; import shoplab")
        yield started


def test_a_store_can_be_read(kernel, tmp_path):
    shutil.copytree(RELEASE / "store", tmp_path / "shoplab-store")
    runs = str(len(pd.read_csv(RELEASE / "problems.csv")))
    assert kernel.run("print(len(shoplab.load_runs('problems')))").printed == runs
    assert kernel.run("print(shoplab.status('problems')[0].ok)").printed == runs
    assert kernel.run("print(shoplab.export('problems', 'runs.csv'))").printed == runs
    assert ["problems", "finished", runs, runs, "0"] in kernel.run("shoplab.status()").page.rows


@pytest.mark.slow
def test_a_study_has_one_bar_and_goes_on_after_an_interrupt(kernel, tmp_path):
    variants = {"sa": {"solver": "sa", "budget": {"seconds": 0.2}}}
    study = {"name": "s", "instances": "ta021", "seeds": 30, "variants": variants}
    code = f"shoplab.run({study}, workers=1)"
    cell = kernel.run(code, interrupt_at=r"Comparing: [1-9]")
    (stopped,) = shoplab.status(store=tmp_path / "shoplab-store")
    assert stopped.state == "interrupted" and 0 < stopped.ok < 30
    assert cell.bars == [f"Interrupted: {stopped.ok} of 30 runs"]
    assert cell.error == ["Interrupted. The finished runs are stored: run it again to go on."]
    assert not psutil.Process(kernel.pid).children()

    cell = kernel.run(code)
    assert cell.bars == ["Finished: 30 of 30 runs"] and cell.updates > 5
    assert f"30 runs, {stopped.ok} of them already stored" in cell.printed
    assert len(cell.printed.splitlines()) == 4 and "\x1b" not in cell.printed
    assert cell.page.rows[1][-2:] == ["30", "0"]
    assert not kernel.run(code).bars
    kernel.run("shoplab.report('s', 'paper')")
    assert "ARPD" in (tmp_path / "paper/index.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("moment", ["before the search", "during the search"])
def test_an_interrupted_solve_leaves_nothing_running(kernel, moment):
    kernel.run(
        "import threading, time\n"
        "def prepare():\n"
        "    if threading.current_thread() not in others:\n"
        "        print('before the search', flush=True)\n"
        "        time.sleep(2)\n"
        "@shoplab.solver(prepare=prepare, budget=shoplab.Budget(seconds=3600))\n"
        "def search(shop, run):\n"
        "    run.evaluate(range(shop.jobs))\n"
        "    print('during the search', flush=True)\n"
        "    while run.next_iteration(): pass\n"
        "others = set(threading.enumerate())"
    )
    assert kernel.run("shoplab.solve('ta001', search)", moment).error == ["Interrupted."]
    kernel.run(
        "for thread in set(threading.enumerate()) - others:\n"
        "    thread.join(120)\n"
        "    assert not thread.is_alive()"
    )


@pytest.mark.slow
def test_showing_a_result_leaves_the_users_plots_alone(kernel):
    assert len(kernel.run("result = shoplab.solve('ta001', 'neh'); result").page.images) == 1
    kernel.run("assert 'matplotlib.pyplot' not in sys.modules; import matplotlib.pyplot as plt")
    cell = kernel.run("plt.plot([1, 2]); before = plt.rcParams.copy(); display(result); plt.gca()")
    assert len(cell.figures) == 1
    assert len(kernel.run("assert plt.rcParams == before; plt.plot([2, 1]);").figures) == 1


@pytest.mark.slow
def test_the_example_notebook(kernel, tmp_path):
    cells = json.loads((ROOT / "examples/notebook.ipynb").read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") for cell in cells)
    codes = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    _, _, solved, own, study, curves, best, tuning, tuned = map(kernel.run, codes)

    assert 1278 <= int(re.match(r"ta001: makespan (\d+)", solved.page.text)[1]) < 1340
    assert own.page.text.startswith("ta001: overtime ") and len(own.page.images) == 1
    assert study.bars == ["Finished: 90 of 90 runs"]
    runs = shoplab.load_runs("notebook", store=tmp_path / "shoplab-store", schedules=True)
    means = runs.groupby("variant").rpd.mean().sort_values()
    assert [row[:2] for row in study.page.rows[1:]] == [[v, f"{x:.3f}"] for v, x in means.items()]
    for run in runs.itertuples():
        ends = [each["end"] for each in run.schedule["operations"] if each["step"] == 4]
        assert run.value == sum(max(end - 800, 0) for end in ends)
    alone = runs.query("variant == 'annealing' and instance == 'ta001' and seed == 1").value.item()
    assert own.page.text.startswith(f"ta001: overtime {alone};")

    assert len(curves.figures) == 1
    assert re.fullmatch(r"\w+ (\d+) \[.*\]\nverified: \1", best.printed)
    assert [row[0] for row in tuning.page.rows[1:3]] == ["tuned", "default"]
    assert tuning.page.rows[-1][1].startswith("temperature = ") and len(tuned.page.images) == 1
