"""Users' searches with processes and files of their own, on a real worker."""

import json
from importlib.metadata import version

import pytest

from pipeline.workers.limits import Limits
from pipeline.workers.pool import Pool
from solvers.external.finding import find_solver
from tests.pipeline.workers.bench import IN_ORDER, Bench

FILES = {
    "my.search.py": """
import multiprocessing, os, pathlib, sys
sys.path.insert(0, os.path.join(os.path.dirname(__file__), "steps"))
import work

def order(jobs):
    return work.order(jobs)

def search(shop, run, params):
    assert not pathlib.Path("seen").exists()
    pathlib.Path("seen").touch()
    if params.way == "joblib":
        import joblib
        orders = joblib.Parallel(n_jobs=2)(joblib.delayed(work.order)(shop.jobs) for _ in "a")
    elif params.way == "alone":
        orders = [order(shop.jobs)]
    else:
        with multiprocessing.get_context(params.way).Pool(1) as pool:
            orders = pool.map(work.order, [shop.jobs]) + pool.map(order, [shop.jobs])
    run.evaluate(orders[-1])
""",
    "steps/work.py": """
import time
def order(jobs):
    end = time.process_time() + 0.2
    while time.process_time() < end:
        pass
    return list(range(jobs))
""",
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    (folder / "steps").mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text)
    with Pool(None, 1, print, Limits(retries=0)) as pool:
        bench = Bench(pool)
        code = bench.add(find_solver("my.search.py:search", base=folder, files=["steps"]))
        yield lambda way: bench.run(
            [bench.task(code, {"way": way}, {"iterations": 1}) for _ in "12"]
        )


@pytest.mark.slow
@pytest.mark.parametrize("way", ["alone", "fork", "spawn", "forkserver", "joblib"])
def test_child_processes_work_in_run_after_run_and_their_time_counts(run, way):
    for outcome in run(way):
        assert (outcome.error, outcome.makespan) == (None, IN_ORDER)
        assert outcome.cpu_seconds >= 0.18
        assert json.loads(outcome.versions)["joblib"] == version("joblib")
