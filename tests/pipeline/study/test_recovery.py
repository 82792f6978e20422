"""However a driver ends, the same command finishes the study as if nothing had happened."""

import contextlib
import json
import os
import signal
import subprocess

import psutil
import pytest

import shoplab as api
from pipeline.store.rows import Outcome
from pipeline.study.agenda import Agenda
from pipeline.study.loading import load_plan
from tests.command import SHOPLAB, shoplab, wait_until

STUDY = """\
name: s
instances: [ta001..ta010]
budget: {iterations: 10}
seeds: 12
variants:
  slow: {solver: "slow.py:search", params: {swaps: 1}}
  tuned:
    solver: slow.py:search
    params: {swaps: 1}
    tune: {instances: ta011..ta016, runs: 200, space: {swaps: {low: 1, high: 60}}}
"""
# While the file `gate` exists, runs are slow enough for a test to catch the study under way.
SEARCH = """\
import os, time

def search(shop, run, params):
    time.sleep(0.15 if os.path.exists(%r) else 0)
    while run.next_iteration():
        for _ in range(params.swaps):
            run.evaluate(run.permutation(shop.jobs))
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.yaml").write_text(STUDY)
    (tmp_path / "slow.py").write_text(SEARCH % str(tmp_path / "gate"))
    return tmp_path


def undisturbed():
    """The study's results, made one by one in this process with no pool and no store."""
    agenda, makespans = Agenda(load_plan("study.yaml"), {}), {}
    agenda.resume({})
    while batch := agenda.urgent() or agenda.take(100):
        for pending in batch:
            planned, variant = pending.planned, pending.owner.variant
            given = {
                "params": json.loads(planned.params),
                "budget": variant.budget,
                "seed": planned.seed,
            }
            makespan = api.solve(pending.instance, variant.solver, **given).makespan
            agenda.record(pending, Outcome("ok", 0, 0, "", "", "", value=makespan), made=True)
            makespans[planned.run_id] = makespan
    return makespans


def stored():
    with contextlib.suppress(api.InputError):
        return sum(each.ok for each in api.status())
    return 0


def alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def assert_whole(expected, store=None):
    runs = api.load_runs("s", store=store)
    assert runs.run_id.is_unique
    assert dict(zip(runs.run_id, runs.makespan, strict=True)) == expected


@pytest.mark.slow
def test_signals_a_second_driver_and_a_damaged_file(folder):
    expected = undisturbed()
    (folder / "gate").touch()
    for number, status in (signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9):
        before, log = stored(), folder / "log"
        with log.open("w") as output:
            words = [SHOPLAB, "run", "study.yaml", "--workers", "2"]
            driver = subprocess.Popen(words, stderr=output, start_new_session=True)
        try:
            wait_until(lambda before=before: stored() > before + 4, "runs are stored")
            if number == signal.SIGKILL:
                assert api.status()[0].state == "running"
                assert "already running" in shoplab("run", "study.yaml", status=2).stderr
            children = psutil.Process(driver.pid).children(recursive=True)
            # A terminal sends Ctrl-C to the whole group.
            (os.killpg if number == signal.SIGINT else os.kill)(driver.pid, number)
            assert driver.wait(120) == status
        finally:
            driver.kill()
        assert "Traceback" not in log.read_text()
        wait_until(lambda children=children: not any(map(alive, children)), "its processes end")
        (now,) = api.status()
        assert (now.state, now.failed) == ("interrupted", 0)

    shoplab("export", "s", "--output", "unfinished.csv")
    damaged = min(folder.glob("shoplab-store/studies/*/runs/*.parquet"))
    damaged.write_bytes(damaged.read_bytes()[:-20])
    (folder / "gate").unlink()
    assert damaged.name in shoplab("run", "study.yaml", "--workers", "3").stderr
    assert_whole(expected)


@pytest.fixture
def small_disk(tmp_path, program):
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(
        [program("mount"), "-t", "tmpfs", "-o", "size=20m", "tmpfs", disk]
    ).returncode:
        pytest.skip("needs the right to mount a file system")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


@pytest.mark.slow
def test_a_full_disk(folder, small_disk, monkeypatch):
    expected = undisturbed()
    monkeypatch.setenv("SHOPLAB_STORE", str(small_disk / "store"))
    (folder / "gate").touch()
    words = [SHOPLAB, "run", "study.yaml"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as driver:
        try:
            wait_until(stored, "runs are stored")
            with contextlib.suppress(OSError), (small_disk / "ballast").open("wb", 0) as ballast:
                while True:
                    ballast.write(bytes(4096))
            said = driver.communicate(timeout=120)[1]
        finally:
            driver.kill()
    assert driver.returncode == 1
    assert "Make room on the disk" in said and "Traceback" not in said
    (small_disk / "ballast").unlink()
    (folder / "gate").unlink()
    shoplab("run", "study.yaml")
    assert_whole(expected)
