"""Drives a Pool as a study does, one test at a time."""

import json
import time
from itertools import count
from pathlib import Path

import psutil

from pipeline.workers.pool import Task
from solvers.external.finding import find_solver
from solvers.sets.resolve import load_instances

HERE = Path(__file__).parent
(INSTANCE,) = load_instances("ta001", base=HERE)
#: Of ta001 with its jobs in their own order, and by NEH.
IN_ORDER, BY_NEH = 1448, 1286
_ids = count()


def until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def attempts(log):
    """The process of the solver, and of its worker, for each attempt at a misbehaving run."""
    lines = log.read_text().splitlines() if log.exists() else []
    return [tuple(map(int, line.split())) for line in lines]


class Bench:
    def __init__(self, pool):
        self.pool, self.outcomes, self.most_room = pool, {}, 0
        self.neh = self.add(find_solver("neh", base=HERE))
        self.misbehaving = self.add(find_solver("misbehaving.py:search", base=HERE))
        pool.add_instance(INSTANCE)

    def add(self, source):
        self.pool.add_source(source.fingerprint, source)
        return source.fingerprint

    def task(self, code, params=None, budget=None, seed=1, instance=INSTANCE):
        texts = json.dumps(params or {}), json.dumps(budget or {})
        return Task(next(_ids), code, instance.digest, *texts, seed)

    def quick(self, number):
        return [self.task(self.neh, seed=seed) for seed in range(number)]

    def bad(self, way, log, budget=None):
        return self.task(
            self.misbehaving, {"log": str(log), "way": way}, budget or {"iterations": 9}
        )

    def collect(self):
        for task, outcome in self.pool.collect(0.1):
            assert task not in self.outcomes
            self.outcomes[task] = outcome
        self.most_room = max(self.most_room, self.pool.room())

    def until(self, condition):
        return until(lambda: self.collect() or condition())

    def wait(self, tasks):
        self.until(lambda: all(task.id in self.outcomes for task in tasks))
        return [self.outcomes[task.id] for task in tasks]

    def run(self, tasks):
        self.pool.submit(tasks)
        return self.wait(tasks)
