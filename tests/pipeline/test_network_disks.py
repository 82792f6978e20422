"""The real commands, where the C library refuses locks or the machine is at fault."""

import json
import socket
import subprocess
from urllib.request import urlopen

import pytest

from pipeline.store.store import Store
from shoplab import load_runs
from tests.command import SHOPLAB, shoplab, wait_until
from tests.pipeline.store.made_up import rows, write

pytestmark = pytest.mark.slow

STUDY = """
instances: [ta001]
budget: {iterations: 3}
seeds: 2
variants: {neh: {solver: neh}, mine: {solver: "mine.py:search"}}
"""
COMPILED = """
import numpy, numba

@numba.njit
def search(shop, run):
    while run.next_iteration():
        run.evaluate(numpy.arange(shop.jobs))
"""
WAITING = """
import os, time

def search(shop, run):
    open({started!r}, "w").close()
    while not os.path.exists({gate!r}):
        time.sleep(0.05)
        run.spend(1)
    run.evaluate(list(range(shop.jobs)))
"""
STALE = """
def search(shop, run):
    try:
        raise OSError(116, "Stale file handle", "table.txt")
    except OSError as error:
        raise RuntimeError("no table") from error
"""
RUN = "run", "study.yaml", "--workers", "1"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "study.yaml").write_text(STUDY)
    (tmp_path / "mine.py").write_text(COMPILED)
    return tmp_path


def values(folder):
    runs = load_runs("study", store=folder / "shoplab-store")
    return sorted(zip(runs.variant, runs.status, runs.value, strict=True))


EXPECTED = [("mine", "ok", 1448)] * 2 + [("neh", "ok", 1286)] * 2


def test_compiled_solvers_run_with_a_cache_that_has_no_locks(folder, lacking):
    environment = lacking("flock fcntl", cache := folder / "cache") | {"SHOPLAB_CACHE": str(cache)}
    shoplab(*RUN, cwd=folder, env=environment)
    assert values(folder) == EXPECTED
    assert all(list((cache / each).rglob("*.nbc")) for each in ("kernels", "sources"))


def test_a_store_without_flock_has_one_writer_and_resumes_after_a_kill(folder, lacking):
    started, gate = folder / "started", folder / "gate"
    (folder / "mine.py").write_text(WAITING.format(started=str(started), gate=str(gate)))
    options = {"cwd": folder, "env": lacking("flock", folder)}
    with subprocess.Popen([SHOPLAB, *RUN], **options) as driver:
        try:
            wait_until(started.exists, "a run has begun")
            for host in options, {"cwd": folder}:
                assert "already running" in shoplab(*RUN, status=2, **host).stderr
        finally:
            driver.kill()
    gate.touch()
    shoplab(*RUN, **options)
    assert values(folder) == EXPECTED
    assert (folder / "shoplab-store/studies/study/documents/report/index.html").exists()


def test_a_store_without_any_lock_is_refused_before_any_run(folder, lacking):
    said = shoplab(*RUN, cwd=folder, env=lacking("flock fcntl", folder), status=2).stderr
    assert "--store or SHOPLAB_STORE" in said and "Ray" not in said


@pytest.mark.parametrize("kinds", ["flock", "flock fcntl"])
def test_the_ui_shows_a_store_and_warns_if_edits_will_not_last(tmp_path, lacking, kinds):
    write(store := Store(tmp_path / "store", create=True), rows(range(2)), study="shown")
    command = [SHOPLAB, "ui", "--store", store.path]
    with (
        (log := tmp_path / "log").open("w") as output,
        subprocess.Popen(command, env=lacking(kinds, tmp_path), stdout=output, stderr=output) as ui,
    ):
        try:
            wait_until(lambda: "http://" in log.read_text() or ui.poll() is not None, "it serves")
            address = log.read_text().partition("http://")[2].partition("/")[0]
            search = f"http://{address}/api/2.0/mlflow/experiments/search?max_results=9"
            with urlopen(search) as answer:
                assert "shown" in [each["name"] for each in json.load(answer)["experiments"]]
        finally:
            ui.terminate()
    lasts = "fcntl" not in kinds
    assert (store.path / "mlflow/mlflow.db").exists() == lasts
    assert ("--store or SHOPLAB_STORE" in log.read_text()) != lasts


def test_the_ui_names_the_setting_if_a_copy_has_no_locks_either(tmp_path, lacking):
    write(store := Store(tmp_path / "store", create=True), rows(range(2)))
    environment = lacking("flock fcntl", tmp_path) | {"TMPDIR": str(tmp_path)}
    assert "Set TMPDIR" in shoplab("ui", "--store", store.path, env=environment, status=2).stderr


def test_a_fault_of_the_machine_stops_the_study_and_fails_no_run(folder):
    (folder / "mine.py").write_text(STALE)
    said = shoplab(*RUN, cwd=folder, status=2).stderr
    assert all(part in said for part in (socket.gethostname(), "Stale file handle", "TMPDIR"))
    assert {status for _, status, _ in values(folder)} <= {"ok"}
