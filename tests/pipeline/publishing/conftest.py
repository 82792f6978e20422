import json
import time
from contextlib import chdir, nullcontext

import pytest

from pipeline.workers.outcomes import failure, success
from solvers.engine.budget import Budget
from solvers.external.source import Source
from solvers.solve import run_solver


class PoolInThisProcess(nullcontext):
    """Makes real runs for the real driver, without Ray."""

    size = available = 1
    activity = crowded = ""

    def __init__(self, *settings):
        super().__init__(self)
        self.sources, self.instances, self.tasks = {}, {}, []

    def add_source(self, code, source):
        self.sources[code] = (copy := Source.from_bytes(source.to_bytes())), copy.load()

    def add_instance(self, instance):
        self.instances[instance.digest] = instance

    def expect(self, runs):
        pass

    def room(self):
        return 50

    def withdraw(self, ids):
        return []

    def submit(self, tasks):
        self.tasks += tasks

    def collect(self, timeout):
        tasks, self.tasks = self.tasks, []
        return [(task.id, self.outcome(task)) for task in tasks]

    def outcome(self, task):
        (source, solver), limits = self.sources[task.code], json.loads(task.budget)
        run = json.loads(task.params), Budget(**limits) if limits else None, task.seed
        try:
            with chdir(source.folder() or "."):
                result = run_solver(self.instances[task.instance], solver, *run)
        except Exception as error:
            return failure(repr(error), time.time())
        return success(result, time.time(), solver.in_process)


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The user's folder, with the study's folder `paper` in it as the working directory."""
    (paper := tmp_path / "private-home" / "paper").mkdir(parents=True)
    monkeypatch.chdir(paper)
    return paper.parent


@pytest.fixture
def without_ray(monkeypatch):
    monkeypatch.setattr("pipeline.study.driver.Pool", PoolInThisProcess)
    monkeypatch.setattr("pipeline.report.freshness.is_current", lambda study: True)
