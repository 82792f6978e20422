"""Ray's start on a busy machine. Only the processes in question are held up, and for real."""

import os

import pytest

from pipeline.workers import pool as pool_module
from pipeline.workers.pool import ClusterLost, Pool
from tests.pipeline.workers import namespaces
from tests.pipeline.workers.bench import BY_NEH, Bench, is_gone, until

#: Each of these is a sitecustomize.py, which every Python runs first. A raylet that waits for its
#: agents gives up after 15 s.
SLOW_AGENTS = """
import sys, time
if any(word.endswith(("dashboard/agent.py", "agent/main.py")) for word in sys.orig_argv):
    with open(LOG, "a") as log:
        print("agent", file=log)
    time.sleep(40)
"""
#: The first raylets do something else instead, after starting a process that loses its parent.
BAD_RAYLETS = """
import subprocess
begin = subprocess.Popen.__init__

def begin_badly(self, command, *arguments, **options):
    if str(command[0]).endswith("/raylet") and len(open(LOG).readlines()) < COUNT:
        script = '(setsid sleep 987 & echo $$ $! >> "$0"); ' + INSTEAD
        command = ["sh", "-c", script, LOG]
    begin(self, command, *arguments, **options)

subprocess.Popen.__init__ = begin_badly
"""
STUDY = "{name: s, instances: [ta001], seeds: 1, variants: {neh: neh}}"


@pytest.fixture
def hinder(short_folder, monkeypatch):
    """Has all new Pythons run some code first, and gives the file in which that code logs."""

    def install(code, **constants):
        (log := short_folder / "log").touch()
        values = "".join(f"{name} = {value!r}\n" for name, value in constants.items())
        (short_folder / "sitecustomize.py").write_text(f"LOG = {str(log)!r}\n{values}{code}")
        monkeypatch.setenv("PYTHONPATH", str(short_folder), prepend=os.pathsep)
        return log

    return install


@pytest.fixture
def network(short_folder, allowed):
    """Gives a machine without a route out, once the test has said what to hold up."""
    made = []
    yield lambda: made.append(namespaces.Network(short_folder)) or made[0]
    for each in made:
        print(each.first.log.read_text()[-3000:])
        each.close()


def solves(pool):
    bench = Bench(pool)
    return bench.run(bench.quick(1))[0].makespan == BY_NEH


def all_gone(log):
    pids = [int(word) for word in log.read_text().split()]
    return bool(pids) and all(map(is_gone, pids))


def start_head(network):
    machine = network.first
    options = [
        "--num-cpus",
        "1",
        "--include-dashboard",
        "false",
        "--object-store-memory",
        "134217728",
    ]
    head = machine.start("shoplab", "node", "--host", namespaces.HEAD, *options)
    until(lambda: head.poll() is not None or "Ray runtime started" in machine.log.read_text())
    assert head.poll() is None
    return head


def run_study(network):
    (network.private / "study.yaml").write_text(STUDY)
    command = "shoplab", "run", "study.yaml", "--address", namespaces.ADDRESS
    status, output = network.first.run(*command, cwd=network.private)
    assert status == 0 and "Made 1 runs" in output, output


@pytest.mark.slow
def test_a_private_ray_starts_no_agent_that_could_be_slow(hinder):
    log, notes = hinder(SLOW_AGENTS), []
    with Pool(None, 1, notes.append) as pool:
        assert solves(pool)
    assert not log.read_text() and not notes


@pytest.mark.slow
def test_a_start_that_times_out_is_tried_again_and_leaves_no_process(hinder):
    log, notes = hinder(BAD_RAYLETS, COUNT=1, INSTEAD="exec sleep 987"), []
    with Pool(None, 1, notes.append) as pool:
        assert all_gone(log)
        assert solves(pool)
    (note,) = notes
    assert "timed out" in note and "Trying again" in note


@pytest.mark.slow
def test_a_start_that_always_hangs_is_given_up(hinder, monkeypatch):
    monkeypatch.setattr(pool_module, "_START_SECONDS", 15)
    log, notes = hinder(BAD_RAYLETS, COUNT=99, INSTEAD="exec sleep 987"), []
    with (
        pytest.raises(ClusterLost, match="did not start in 3 attempts"),
        Pool(None, 1, notes.append),
    ):
        pass
    assert len(notes) == 2 and all_gone(log)


@pytest.mark.cluster
def test_a_node_starts_at_the_first_attempt_although_its_agents_are_slow(hinder, network):
    log = hinder(SLOW_AGENTS)
    start_head(made := network())
    run_study(made)
    assert log.read_text().split() == ["agent"] * 2


@pytest.mark.cluster
def test_a_node_whose_start_times_out_tries_again_and_leaves_no_process(hinder, network):
    log = hinder(BAD_RAYLETS, COUNT=1, INSTEAD="exec sleep 987")
    start_head(made := network())
    assert log.read_text() and not made.first.is_running("sleep 987")
    assert sum(each.name() == "gcs_server" for each in made.first.processes()) == 1
    run_study(made)
