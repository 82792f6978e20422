"""Processes that share a cache compile once for each CPU model, with or without locks."""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from solvers.engine import turns

ROOT = Path(__file__).parents[3]
FUNCTIONS = """
from {module} import {decorator}

@{decorator}
def inner(x):
    return 3 * x

@{decorator}
def outer(x):
    return inner(x) + 1
"""
KERNELS = FUNCTIONS.format(module="solvers.engine.compiling", decorator="kernel")
OWN = FUNCTIONS.format(module="numba", decorator="njit")
#: It loads the code, waits for the others, and then says what it had to compile.
WORKER = """
import json, sys
from pathlib import Path
from solvers.external.finding import find_file
from solvers.external.own_module import unpack

folder = Path(sys.argv[1])
sys.path.append(str(folder))
import kernels
own = unpack(find_file("own.py:outer", folder)).import_main()
print(flush=True)
input()
assert [each.outer(x) for each in (kernels, own) for x in (2, 0.5)] == [7, 2.5] * 2
functions = kernels.inner, kernels.outer, own.inner, own.outer
print(json.dumps([sum(each.stats.cache_misses.values()) for each in functions]))
"""


def outwait(path, looks=5):
    """Whether the turn came before so many looks at it."""
    left = iter(range(looks))
    with turns.turn(path, lambda: next(left, None) is None):
        return path in turns._held


def left_by(path, holder):
    turns._numbered(path, 0).write_bytes(holder)


def test_turns_nest_and_leave_nothing(tmp_path):
    with turns.turn(path := tmp_path / "f", bool):
        assert outwait(path) and list(tmp_path.iterdir())
    assert not list(tmp_path.iterdir())


def test_a_living_holder_is_waited_for_and_a_killed_one_is_not(tmp_path):
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as holder:
        left_by(path := tmp_path / "f", b"%b %d\n" % (turns._host(), holder.pid))
        assert not outwait(path)
        holder.kill()
    assert outwait(path) and not list(tmp_path.iterdir())


@pytest.mark.parametrize("holder", [b"elsewhere 99999999\n", b""], ids=["another host", "empty"])
def test_any_other_holder_loses_its_turn_by_silence(tmp_path, monkeypatch, holder):
    left_by(path := tmp_path / "f", holder)
    monkeypatch.setattr(turns, "_SILENCE", float("inf"))
    assert not outwait(path)
    monkeypatch.setattr(turns, "_SILENCE", 0.001)
    assert outwait(path) and not list(tmp_path.iterdir())


def test_a_holder_that_gives_signs_of_life_keeps_its_turn(tmp_path, monkeypatch):
    def beat(seconds):
        os.utime(turns._numbered(path, 0), (now := next(clock), now))

    clock = iter(range(0, 10**6, 100))
    left_by(path := tmp_path / "f", b"elsewhere 1\n")
    with monkeypatch.context() as patch:
        patch.setattr(turns, "time", type("Time", (), {"sleep": beat}))
        turns.time.monotonic = lambda: turns._numbered(path, 0).stat().st_mtime
        assert not outwait(path, 50)


def test_a_holder_gives_signs_of_life_and_leaves_no_thread(tmp_path, monkeypatch):
    monkeypatch.setattr(turns, "_BEAT", 0.001)
    before = set(threading.enumerate())
    with turns.turn(tmp_path / "f", bool):
        os.utime(file := next(tmp_path.iterdir()), (0, 0))
        deadline = time.monotonic() + 60
        while not file.stat().st_mtime:
            assert time.monotonic() < deadline
    assert set(threading.enumerate()) <= before


@pytest.mark.slow
def test_each_cpu_model_compiles_once_and_evicts_no_other(tmp_path, lacking):
    def compilations(models):
        with ExitStack() as stack:
            workers = []
            for model in models:
                worker = subprocess.Popen(
                    [sys.executable, "-c", WORKER, tmp_path],
                    env=environment | ({"NUMBA_CPU_NAME": model} if model else {}),
                    cwd=ROOT,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                )
                workers.append(stack.enter_context(worker))
                worker.stdout.readline()
            for worker in workers:
                os.write(worker.stdin.fileno(), b"\n")
            counts = [json.loads(worker.stdout.read()) for worker in workers]
        return [sum(of_a_function) for of_a_function in zip(*counts, strict=True)]

    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "own.py").write_text(OWN)
    environment = lacking("flock fcntl", tmp_path) | {"SHOPLAB_CACHE": str(tmp_path / "cache")}
    models = ["", "generic"]
    assert compilations(models * 3) == [4] * 4  # two models, and two types of argument
    assert compilations(models) == [0] * 4
    assert not list(tmp_path.rglob("*.turn"))
