"""A real head and worker nodes. The tests share one cluster, and run in this order."""

import re
import shlex
import shutil
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
import yaml

import shoplab
from pipeline.workers.launch import ROOT
from tests.pipeline.workers import namespaces
from tests.pipeline.workers.bench import until
from tests.pipeline.workers.namespaces import ADDRESS, HEAD, Network

pytestmark = pytest.mark.cluster

SOLVER = """
import os, platform, time
from descent import Params, search as descend

def search(shop, run, params: Params):
    with open({shared!r} + "/ran-on-" + platform.node(), "a") as log:
        log.write(".")
    if os.path.exists({shared!r} + "/slow"):
        time.sleep(0.5)
    descend.search(shop, run, params)
"""
SEEDS = 600


@pytest.fixture(scope="module")
def allowed(program):
    for name in "unshare", "nsenter", "ip":
        program(name)
    if not namespaces.are_allowed():
        pytest.skip("needs the right to make namespaces")


def new_network():
    with (
        tempfile.TemporaryDirectory(dir="/tmp") as folder,
        closing(Network(Path(folder))) as network,
    ):
        shutil.copytree(ROOT / "examples/python", network.private, dirs_exist_ok=True)
        shutil.copy(ROOT / "examples/program/sampler.py", network.private)
        (network.private / "mine.py").write_text(SOLVER.format(shared=str(network.shared)))
        yield network
        for log in network.shared.glob("*.log"):
            print(f"--- {log.name}\n{log.read_text()[-3000:]}")


@pytest.fixture(scope="module")
def cluster(allowed):
    """A head with no CPUs, started by the Compose file's command."""
    for network in new_network():
        network.first.shell(f"echo '{HEAD} head' > {network.shared}/hosts")
        start_service(network, network.first, "head")
        until(lambda network=network: "Ray runtime started" in network.first.log.read_text())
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
    file = network.private / f"{name}.yaml"
    file.write_text(yaml.safe_dump(content | {"variants": {"mine": mine, **variants}}))
    return ["shoplab", "run", file, "--store", network.private / name]


def runs(network, name):
    return shoplab.load_runs(name, store=network.private / name)


def wait_for_runs(network, driver, name):
    """Until that machine has begun three more."""
    log = network.shared / f"ran-on-{name}"
    log.unlink(missing_ok=True)
    until(lambda: driver.poll() is not None or (log.exists() and len(log.read_text()) > 2))
    assert driver.poll() is None, network.first.log.read_text()[-3000:]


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
        ("127.0.0.1:8265", {}, "Is that the head's own port"),
    ]:
        status, output = outsider.run(*command, "--address", address, env=environment)
        assert (status, cause in output, "Traceback" in output) == (2, True, False), output
    command = ["shoplab", "run", "quickstart", "--store", cluster.private / "elsewhere"]
    status, output = cluster.add("laptop").run(*command, "--address", ADDRESS)
    assert status == 2 and "this machine is not a node of the cluster" in output, output


def test_nodes_join_die_and_are_cut_off_in_mid_study(cluster):
    (cluster.shared / "slow").touch()
    command = study(cluster, "rough", SEEDS, neh={"solver": "neh"})
    driver = cluster.first.start(*command, "--address", "head:6379", "--workers", 5)
    until(lambda: demand(cluster) == (0, 5))
    first = join(cluster, "first")
    wait_for_runs(cluster, driver, "first")
    second = join(cluster, "second")
    wait_for_runs(cluster, driver, "second")
    until(lambda: demand(cluster) == (2, 3))

    first.switch_off()
    cluster.cut_off(second)
    cluster.survivor = join(cluster, "third")
    wait_for_runs(cluster, driver, "third")
    (cluster.shared / "slow").unlink()
    assert driver.wait(600) == 0
    second.switch_off()

    assert_undisturbed(cluster, "rough", SEEDS)
    assert set(runs(cluster, "rough").host) == {"first", "second", "third"}
    assert re.search("Lost workers on .*second", cluster.first.log.read_text())
    until(lambda: demand(cluster) == (0, 0))
    left = [each.cmdline() for each in cluster.survivor.processes()]
    assert "pipeline.workers.runner" not in str(left) and "shoplab-guard" not in str(left)


def test_ray_job_submit_beside_files_named_like_our_packages(cluster):
    words = ["./sampler.py", "{instance}", "{seed}", "0", "20"]
    study(cluster, "job", 2, program={"command": words})
    folder = cluster.private / "upload"
    folder.mkdir()
    for name in "job.yaml", "mine.py", "descent.py", "sampler.py":
        shutil.copy(cluster.private / name, folder)
    for name in "solvers", "tuning", "pipeline":
        (folder / f"{name}.py").write_text("raise SystemExit('the wrong file')")
    submit = ["ray", "job", "submit", "--address", "http://127.0.0.1:8265", "--working-dir", folder]
    command = ["shoplab", "run", "job.yaml", "--store", cluster.private / "job"]
    status, output = cluster.first.run(*submit, "--", *command)
    assert status == 0, output
    assert runs(cluster, "job")[["host", "status"]].values.tolist() == [["third", "ok"]] * 4


def test_a_node_with_another_version_is_named(cluster):
    other = cluster.shared / "other"
    for package in "solvers", "pipeline":
        shutil.copytree(ROOT / package, other / package)
    shutil.copy(ROOT / "shoplab.py", other)
    (other / "solvers/__init__.py").write_text('__version__ = "0.0.1"\n')
    stale = join(cluster, "stale", env={"PYTHONPATH": str(other)})
    until(lambda: "Ray runtime started" in stale.log.read_text())
    (cluster.shared / "slow").touch()
    status, output = cluster.first.run(*study(cluster, "mixed", SEEDS), "--address", "auto")
    stale.switch_off()
    assert status == 2, output
    assert "the node stale cannot be used: it has shoplab 0.0.1" in " ".join(output.split())


def test_after_a_lost_head_the_same_study_goes_on_elsewhere(cluster):
    command = study(cluster, "beheaded", SEEDS)
    (cluster.shared / "slow").touch()
    driver = cluster.first.start(*command, "--address", ADDRESS)
    wait_for_runs(cluster, driver, "third")
    wait_for_runs(cluster, driver, "third")
    next(each for each in cluster.first.processes() if each.name() == "gcs_server").kill()
    assert driver.wait(300) == 1
    said = cluster.first.log.read_text()
    assert f"lost the cluster at {ADDRESS}" in " ".join(said.split())
    cluster.survivor.switch_off()

    (cluster.shared / "slow").unlink()
    status, output = cluster.first.run(*command, "--workers", 1)
    assert status == 0, output
    assert_undisturbed(cluster, "beheaded", SEEDS)
    assert set(runs(cluster, "beheaded").host) == {"third", "head"}


def test_the_slurm_script_on_one_node(allowed, program):
    """Slurm's variables are set by hand, so its `srun` line is not reached."""
    program("pgrep")
    for network in new_network():
        slurm = {"CPUS_ON_NODE": "2", "JOB_NUM_NODES": "1"}
        environment = {f"SLURM_{name}": value for name, value in slurm.items()}
        environment |= {"SLURM_SUBMIT_DIR": str(network.private), "SHOPLAB_HEAD_IP": HEAD}
        file = study(network, "batch", 3)[2]
        status, output = network.first.run(ROOT / "deploy/slurm.sh", file, env=environment)
        assert status == 0, output
        stored = shoplab.load_runs("batch", store=network.private / "shoplab-store")
        assert stored.status.tolist() == ["ok"] * 3
        until(lambda: "raylet" not in str(list(network.first.processes())), 30)  # noqa: B023
