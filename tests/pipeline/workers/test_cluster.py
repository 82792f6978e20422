"""A real head and worker nodes. The tests share one cluster, and run in this order."""

import os
import re
import shlex
import shutil
import sys
import tempfile
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pytest
import yaml

import shoplab
from pipeline.workers.launch import ROOT
from pipeline.workers.private import OFFLINE
from tests.pipeline.workers.bench import HERE, until
from tests.pipeline.workers.namespaces import ADDRESS, HEAD, Network

pytestmark = pytest.mark.cluster

#: While the file `gate` exists, each machine does three runs and stays in its fourth.
SOLVER = """
import itertools, os, time
from descent import Params, search as descend

begun = itertools.count()

def search(shop, run, params: Params):
    if next(begun) >= 3:
        while os.path.exists({shared!r} + "/gate"):
            time.sleep(0.1)
    descend.search(shop, run, params)
"""
SEEDS = 60
SUBMIT = ["ray", "job", "submit", "--address", "http://127.0.0.1:8265"]
CPUS = "import ray, sys; ray.init(sys.argv[1]); print(ray.cluster_resources()['CPU'])"
#: What a browser sends to the port that Compose publishes.
BROWSE = """
import sys, urllib.request as web
headers = {"Host": "127.0.0.1:5000", "Origin": "http://127.0.0.1:5000"}
request = web.Request(sys.argv[1], b'{"max_results": 9}', headers)
request.add_header("Content-Type", "application/json")
print(web.build_opener(web.ProxyHandler({})).open(request).read().decode())
"""


@contextmanager
def new_network():
    with (
        tempfile.TemporaryDirectory(dir="/tmp") as folder,
        closing(Network(Path(folder))) as network,
    ):
        shutil.copytree(ROOT / "examples/python", network.private, dirs_exist_ok=True)
        shutil.copy(ROOT / "examples/program/sampler.py", network.private)
        (network.private / "mine.py").write_text(SOLVER.format(shared=str(network.shared)))
        try:
            yield network
        finally:
            for machine in network.machines:
                print(f"--- {machine.name}\n{machine.log.read_text()[-3000:]}")


@pytest.fixture(scope="module")
def cluster(allowed):
    """A head with no CPUs, started by the Compose file's command."""
    with new_network() as network:
        network.first.shell(f"echo '{HEAD} head' > {network.shared}/hosts")
        head, said = start_service(network, network.first, "head"), network.first.log.read_text
        until(lambda: head.poll() is not None or "Ray runtime started" in said())
        assert head.poll() is None
        yield network


def start_service(network, machine, service, **options):
    machine.shell(f"mount --bind {network.shared}/hosts /etc/hosts")
    command = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"][service]
    return machine.start(*shlex.split(command["command"].replace("${CPUS:-1}", "1")), **options)


def join(network, name, **options):
    start_service(network, machine := network.add(name), "worker", **options)
    return machine


def study(network, name, seeds, **variants):
    mine = {"solver": "mine.py:search"}
    content = {"name": name, "instances": ["ta001"], "budget": {"iterations": 30}, "seeds": seeds}
    content["limits"] = {"stall_seconds": 3600}
    file = network.private / f"{name}.yaml"
    file.write_text(yaml.safe_dump(content | {"variants": {"mine": mine, **variants}}))
    return ["shoplab", "run", file, "--store", network.private / name]


def runs(network, name):
    return shoplab.load_runs(name, store=network.private / name)


def wait_for_runs(network, driver, name, host):
    """Until the study has stored a run from that machine."""

    def stored():
        assert driver.poll() is None, network.first.log.read_text()[-3000:]
        time.sleep(1)
        with suppress(shoplab.InputError):
            return host in set(runs(network, name).host)

    until(stored)


def assert_undisturbed(network, name, seeds):
    stored = runs(network, name).query("variant == 'mine'").sort_values("seed")
    assert stored.seed.tolist() == list(range(1, seeds + 1))
    assert set(stored.status) == {"ok"}
    (instance,) = shoplab.load_instances("ta001")
    solver, budget = f"{ROOT}/examples/python/descent.py:search", shoplab.Budget(iterations=30)
    expected = [
        shoplab.solve(instance, solver, budget=budget, seed=s).makespan for s in stored.seed
    ]
    assert stored.makespan.tolist() == expected


def demand(network):
    """The CPUs that the autoscaler sees in use, and the ones that it is asked for."""
    time.sleep(2)
    status = network.first.run("ray", "status", "--address", ADDRESS)[1]
    used = re.search(r"([\d.]+)/[\d.]+ CPU", status)
    pending = re.search(r"\{'CPU': 1(?:\.0)?\}: (\d+)\+", status)
    assert "Resources" in status or "No cluster status" in status, status
    return (float(used[1]) if used else 0), (int(pending[1]) if pending else 0)


def test_what_cannot_join_is_told_why(cluster):
    outsider, command = cluster.first, study(cluster, "refused", 1)
    wrong = {"RAY_AUTH_TOKEN": "not-the-token"}
    for address, environment, cause in [
        (ADDRESS, wrong, "needs its token, and ours is missing or wrong"),
        ("10.77.0.200:6379", {}, "cannot reach a Ray head at 10.77.0.200:6379"),
        ("127.0.0.1:8265", {}, "is a web server"),
    ]:
        status, output = outsider.run(*command, "--address", address, env=environment)
        assert (status, cause in output, "Traceback" in output) == (2, True, False), output
    command = ["shoplab", "run", "quickstart", "--store", cluster.private / "elsewhere"]
    status, output = cluster.add("laptop").run(*command, "--address", ADDRESS)
    assert status == 2 and "this machine is not a node of the cluster" in output, output


def test_nodes_join_die_and_are_cut_off_in_mid_study(cluster):
    (cluster.shared / "gate").touch()
    command = study(cluster, "rough", SEEDS, neh={"solver": "neh"})
    driver = cluster.first.start(*command, "--address", "head:6379", "--workers", 5)
    until(lambda: demand(cluster) == (0, 5))
    first = join(cluster, "first")
    wait_for_runs(cluster, driver, "rough", "first")
    second = join(cluster, "second")
    wait_for_runs(cluster, driver, "rough", "second")
    until(lambda: demand(cluster) == (2, 3))

    first.switch_off()
    cluster.cut_off(second)
    cluster.survivor = join(cluster, "third")
    wait_for_runs(cluster, driver, "rough", "third")
    until(lambda: re.search("Lost workers on .*second", cluster.first.log.read_text()))
    cluster.reconnect(second)  # what it still has to say must not be stored a second time
    (cluster.shared / "gate").unlink()
    assert driver.wait(600) == 0
    second.switch_off()

    assert_undisturbed(cluster, "rough", SEEDS)
    assert set(runs(cluster, "rough").host) == {"first", "second", "third"}
    until(lambda: demand(cluster) == (0, 0))
    until(lambda: not any(map(cluster.survivor.is_running, ["workers.runner", "shoplab-guard"])))


def test_ray_job_submit_beside_files_named_like_our_packages(cluster):
    words = ["./sampler.py", "{instance}", "{seed}", "0", "20"]
    study(cluster, "job", 2, program={"command": words})
    folder = cluster.private / "upload"
    folder.mkdir()
    for name in "job.yaml", "mine.py", "descent.py", "sampler.py":
        shutil.copy(cluster.private / name, folder)
    for name in "solvers", "tuning", "pipeline":
        (folder / f"{name}.py").write_text("raise SystemExit('the wrong file')")
    command = ["shoplab", "run", "job.yaml", "--store", cluster.private / "job"]
    status, output = cluster.first.run(*SUBMIT, "--working-dir", folder, "--", *command)
    assert status == 0, output
    assert runs(cluster, "job")[["host", "status"]].values.tolist() == [["third", "ok"]] * 4


def test_opaque_instances_reach_a_node_that_cannot_see_their_files(cluster):
    for size in 3, 3_000_000:
        (cluster.private / f"{size}.bin").write_bytes(b"\xff" * size)
    count = {"command": ["wc", "-c", "{instance}"], "output": {"value": r"^\s*(\d+)"}}
    content = {"problem": "opaque", "instances": ["*.bin"], "variants": {"count": count}}
    (file := cluster.private / "sizes.yaml").write_text(yaml.safe_dump(content))
    command = "shoplab", "run", file, "--store", cluster.private / "sizes", "--address", ADDRESS
    status, output = cluster.first.run(*command)
    assert status == 0, output
    stored = runs(cluster, "sizes")[["host", "value"]]
    assert stored.values.tolist() == [["third", 3], ["third", 3_000_000]]


def test_the_rayjobs_entrypoint_fills_the_store_that_composes_ui_shows(cluster):
    (store := cluster.private / "volume").mkdir()
    start_service(cluster, cluster.first, "ui", env={"SHOPLAB_STORE": store})
    study(cluster, "study", 2)
    job = [*yaml.safe_load_all((ROOT / "deploy/rayjob.yaml").read_text())][-1]
    paths = {"/study/study.yaml": cluster.private / "study.yaml", "/store": store}
    words = [paths.get(word, word) for word in job["spec"]["entrypoint"].split()]
    status, output = cluster.first.run(*SUBMIT, "--", *words)
    assert status == 0, output
    assert shoplab.load_runs("study", store=store).status.tolist() == ["ok"] * 2

    until(lambda: "http://localhost:5000" in cluster.first.log.read_text())
    link = f"http://{HEAD}:5000/ajax-api/2.0/mlflow/experiments/search"
    status, output = cluster.survivor.run(sys.executable, "-c", BROWSE, link)
    assert status == 0 and '"name": "study"' in output, output


def test_a_run_that_kills_every_worker_it_meets_fails_alone(cluster):
    params = {"log": str(cluster.shared / "attempts"), "way": "kill the worker"}
    killer = {"solver": f"{HERE}/misbehaving.py:search", "params": params}
    command = study(cluster, "lethal", 1, killer=killer, neh={"solver": "neh"})
    status, output = cluster.first.run(*command, "--address", ADDRESS, "--workers", 1)
    assert status == 1, output
    stored = runs(cluster, "lethal").set_index("variant")
    assert stored.status.to_dict() == {"killer": "failed", "mine": "ok", "neh": "ok"}
    assert stored.error["killer"].startswith("Crash: its worker died")


def test_a_node_with_another_version_is_named(cluster):
    other = cluster.shared / "other"
    for package in "solvers", "tuning", "pipeline":
        shutil.copytree(ROOT / package, other / package)
    shutil.copy(ROOT / "shoplab.py", other)
    (other / "solvers/__init__.py").write_text('__version__ = "0.0.1"\n')
    stale = join(cluster, "stale", env={"PYTHONPATH": str(other)})
    until(lambda: "Ray runtime started" in stale.log.read_text())
    (cluster.shared / "gate").touch()
    status, output = cluster.first.run(*study(cluster, "mixed", SEEDS), "--address", "auto")
    stale.switch_off()
    assert status == 2, output
    assert "the node stale cannot be used: it has shoplab 0.0.1" in " ".join(output.split())


def test_after_a_lost_head_the_same_study_goes_on_elsewhere(cluster):
    command = study(cluster, "beheaded", SEEDS)
    (cluster.shared / "gate").touch()
    driver = cluster.first.start(*command, "--address", ADDRESS)
    wait_for_runs(cluster, driver, "beheaded", "third")
    next(each for each in cluster.first.processes() if each.name() == "gcs_server").kill()
    assert driver.wait(300) == 1
    said = cluster.first.log.read_text()
    assert f"lost the cluster at {ADDRESS}" in " ".join(said.split())
    cluster.survivor.switch_off()

    (cluster.shared / "gate").unlink()
    status, output = cluster.first.run(*command, "--workers", 1)
    assert status == 0, output
    assert_undisturbed(cluster, "beheaded", SEEDS)
    assert set(runs(cluster, "beheaded").host) == {"third", "head"}


def test_a_node_with_a_long_tmpdir_and_one_cpu_starts_and_offers_one(allowed, program):
    with new_network() as network:
        (long := network.shared / ("long-" * 12)).mkdir()
        environment = {"TMPDIR": str(long), "RAY_TMPDIR": ""}
        command = program("taskset"), "--cpu-list", min(os.sched_getaffinity(0)), "shoplab", "node"
        head = network.first.start(*command, "--host", HEAD, env=environment)
        until(lambda: head.poll() is not None or "runtime started" in network.first.log.read_text())
        status, output = network.first.run(
            *study(network, "long", 2), "--address", "auto", env=environment
        )
        assert status == 0, output
        said = network.first.run(sys.executable, "-c", CPUS, ADDRESS, env=OFFLINE)[1]
        assert said.splitlines()[-1] == "1.0", said


def test_variants_keep_to_one_cpu_model_also_when_they_come_later(allowed):
    """Both nodes are confined to one core, on which the second has two workers."""
    with new_network() as network:
        one_core = "taskset", "--cpu-list", min(os.sched_getaffinity(0)), "shoplab", "node"
        old = network.add("old")
        (network.shared / "cpuinfo").write_text("model name : An older CPU\n")
        old.shell(f"mount --bind {network.shared}/cpuinfo /proc/cpuinfo")
        network.first.start(*one_core, "--host", HEAD, "--include-dashboard", "false")
        old.start(*one_core, "--address", ADDRESS, "--num-cpus", 2)
        until(lambda: "Ray runtime started" in old.log.read_text())

        def variant(name):
            script = f"while [ -e {network.shared}/gate ] && [ $1 -gt 1 ]; do touch "
            script += f"{network.shared}/at-$PPID-$(hostname); sleep 0.1; done; echo 1 # {name}"
            words = ["sh", "-c", script, "{instance}", "{seed}"]
            return {"command": words, "output": {"value": r"(\d+)"}}

        def command(name, variants):
            content = {"name": name, "problem": "opaque", "instances": "mine.py", "seeds": 20}
            content |= {"budget": "1h", "variants": {each: variant(each) for each in variants}}
            (file := network.private / f"{name}.yaml").write_text(yaml.safe_dump(content))
            return "shoplab", "run", file, "--store", network.private / "s", "--address", ADDRESS

        (network.shared / "gate").touch()
        driver = network.first.start(*command("unlike", "abc"))
        until(lambda: len(list(network.shared.glob("at-*"))) == 3)
        until(lambda: "workers on old share 1 physical core." in network.first.log.read_text())
        (network.shared / "gate").unlink()
        assert driver.wait(600) == 0
        status, output = network.first.run(*command("unlike", "abcde"))
        assert status == 0 and "all variants had the same model" in " ".join(output.split()), output
        stored = shoplab.load_runs("unlike", store=network.private / "s")
        assert len(stored) == 100 and stored.cpu_model.nunique() == 2
        assert set(stored.groupby("seed").cpu_model.nunique()) == {1}
