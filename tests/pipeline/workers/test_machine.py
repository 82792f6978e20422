import os

import pytest

from pipeline.workers import machine


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(16)), raising=False)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return write


@pytest.mark.parametrize(
    ("files", "cpus"),
    [
        ({}, 16),
        ({"cpu.max": "max 100000"}, 16),
        ({"cpu.max": "350000 100000"}, 3),
        ({"cpu.max": "50000 100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 4),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
    ],
)
def test_cpus_follow_affinity_and_quota(cgroups, files, cpus):
    cgroups(files)
    assert machine.usable_cpus() == cpus


def test_cpus_are_counted_where_there_is_no_affinity(cgroups, monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity")
    assert machine.usable_cpus() == os.cpu_count()


def test_memory_follows_the_containers_limit(cgroups):
    cgroups({"memory.max": "123456"})
    assert machine.usable_memory() == 123456
