import os

import pytest

from pipeline.store.snapshot import connect
from pipeline.workers import machine


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "_CPUS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(16)), raising=False)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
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


def test_a_limit_is_found_on_the_job_above_our_own_group_of_version_1(cgroups):
    job, unlimited = "slurm/uid_1000/job_7", 9223372036854771712
    cgroups(
        {
            "own": f"4:memory:/{job}/step_0\n3:cpu,cpuacct:/pod\n1:name=systemd:/other\n0::/",
            "memory/memory.limit_in_bytes": unlimited,
            f"memory/{job}/memory.limit_in_bytes": 2**30,
            f"memory/{job}/step_0/memory.limit_in_bytes": unlimited,
            "cpu/pod/cpu.cfs_quota_us": 500000,
            "cpu/pod/cpu.cfs_period_us": 100000,
        }
    )
    assert (machine.usable_memory(), machine.usable_cpus()) == (2**30, 5)


@pytest.mark.parametrize(
    ("variables", "megabytes"),
    [({"MEM_PER_NODE": "0"}, 1000), ({"MEM_PER_NODE": "500"}, 500), ({"MEM_PER_CPU": "200"}, 600)],
)
def test_what_slurm_grants_counts_even_where_it_is_not_enforced(
    cgroups, monkeypatch, variables, megabytes
):
    cgroups({"memory.max": 1000 * 2**20})
    for name, value in (variables | {"CPUS_ON_NODE": "3"}).items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert machine.usable_cpus() == 16  # on the login node, under salloc
    monkeypatch.setenv("SLURMD_NODENAME", "n1")
    assert (machine.usable_cpus(), machine.usable_memory()) == (3, megabytes * 2**20)
    with connect() as duckdb:
        said = duckdb.sql(
            "SELECT count(DISTINCT range), current_setting('memory_limit') FROM range(99)"
        )
        assert said.fetchall() == [(99, f"{0.8 * megabytes:.1f} MiB")]


def test_the_threads_of_one_core_count_once(cgroups):
    siblings = {f"cpu{n}/topology/thread_siblings_list": f"{n % 8},{n % 8 + 8}" for n in range(16)}
    cgroups(siblings)
    assert len(machine.physical_cores()) == 8
