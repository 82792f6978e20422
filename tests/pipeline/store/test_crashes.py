"""A writer is stopped at each of its steps on the disk in turn, by a kill or by a full disk."""

import errno
import os
import shutil
import subprocess
import sys
import threading
from contextlib import suppress
from itertools import count

import pyarrow.parquet as pq
import pytest

from pipeline.store import compaction
from pipeline.store.store import Store
from tests.command import wait_until
from tests.conftest import ROOT
from tests.pipeline.store.made_up import manifest, row, rows, run_id, seeds, write

OLD = [0, 1, 2]  # to be superseded
WANTED = [3, 4, 5, 6, 7]


def drive(store, flushed):
    """Like a driver: it supersedes what is not wanted and appends what is missing."""
    with store.writer("s", pytest.fail) as writer:
        stored = writer.study.stored()
        writer.supersede([run_id(n) for n in OLD if run_id(n) in stored])
        for number in WANTED:
            if run_id(number) not in stored:
                writer.append(*row(number))
                writer.flush()
                flushed.append(number)
        writer.save(manifest([]))


def on_disk(folder):
    """What a plain pattern finds."""
    tables = (pq.ParquetFile(path).read(["seed"]) for path in folder.glob("*.parquet"))
    return sorted(seed for table in tables for seed in table["seed"].to_pylist())


def check_and_finish(store, flushed):
    study = store.study("s")
    seen = study.read(lambda now: [r.read(["seed"])["seed"].to_pylist() for _, r in now.readers()])
    seen = [number for file in seen for number in file]
    assert len(seen) == len(set(seen)) and {3, *flushed} <= set(seen)
    assert set(OLD) & set(seen) in (set(), set(OLD))
    drive(store, [])
    assert study.stored().keys() == set(map(run_id, WANTED))
    assert (on_disk(study.folder / "runs"), on_disk(study.folder / "superseded")) == (WANTED, OLD)
    assert not list(study.folder.rglob("*.draft"))


@pytest.fixture
def before(tmp_path, monkeypatch):
    store = Store(tmp_path / "before", create=True)
    with monkeypatch.context() as patch:
        patch.setattr(compaction, "FULL", 1)
        write(store, rows([0, 1]), rows([2, 3]))
    monkeypatch.setattr(compaction, "FAN_IN", 2)
    monkeypatch.setattr(compaction, "_GROWTH", 0)
    return store


def before_each(patch, names, hook):
    for name in names:
        real = getattr(os, name)
        patch.setattr(os, name, lambda *a, real=real, **k: (hook(), real(*a, **k))[1])


def test_a_kill_at_any_step_leaves_every_run_once(before, tmp_path, monkeypatch):
    """A kill leaves the disk as it is at that instant, so each such state is kept and resumed."""
    states, flushed = [], []

    def keep():
        if threading.current_thread() is threading.main_thread():
            folder = tmp_path / str(len(states))
            shutil.copytree(before.path, folder)
            states.append((folder, list(flushed)))

    with monkeypatch.context() as patch:
        before_each(patch, ["replace", "unlink"], keep)
        drive(before, flushed)
    assert len(states) > 25
    for folder, flushed_by_then in states:
        check_and_finish(Store(folder), flushed_by_then)


@pytest.mark.slow
@pytest.mark.parametrize("stays_full", [True, False])
def test_a_full_disk_at_any_step_leaves_every_run_once(before, tmp_path, monkeypatch, stays_full):
    for failing in count():
        store = Store(shutil.copytree(before.path, tmp_path / str(failing)))
        steps, flushed = count(), []

        def fail(steps=steps, failing=failing):
            if (step := next(steps)) == failing or (stays_full and step > failing):
                raise OSError(errno.ENOSPC, "No space left on device")

        with monkeypatch.context() as patch, suppress(OSError):
            before_each(patch, ["replace" if stays_full else "fsync"], fail)
            drive(store, flushed)
        check_and_finish(store, flushed)
        if next(steps) <= failing:
            break
    assert failing > 10


WRITER = """
import itertools, resource, sys
from pipeline.store.store import Store
from tests.pipeline.store.made_up import row
with Store(sys.argv[1]).writer("s", sys.exit) as writer:
    for number in itertools.count(len(writer.stored())):
        writer.append(*row(number))
        writer.flush()
        if number >= int(sys.argv[2]):
            resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
"""


def test_readers_see_each_run_once_while_a_real_writer_compacts_and_is_killed(store):
    study, counts = write(store, [row(0)]), [1]

    def has(wanted):
        seen = seeds(study)
        assert seen == list(range(len(seen))) and len(seen) >= counts[-1]
        counts.append(len(seen))
        return len(seen) >= wanted

    command = [sys.executable, "-c", WRITER, store.path]
    with subprocess.Popen([*command, "100000"], cwd=ROOT) as writer:
        try:
            wait_until(lambda: has(80), "the writer has stored 80 runs")
        finally:
            writer.kill()
    cut_short = subprocess.run([*command, "0"], cwd=ROOT, capture_output=True, text=True)
    assert "File too large" in cut_short.stderr
    assert has(80) and seeds(write(store)) == on_disk(study.folder / "runs")
