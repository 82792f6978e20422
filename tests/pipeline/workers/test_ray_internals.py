"""What pipeline/workers/ray_internals.py takes for granted. Run these first after changing Ray.

That it works on a running Ray is tested in test_pool.py, test_slow_start.py and test_cluster.py.
"""

import inspect
import json
import os
import re
import subprocess
import sys

import pytest

from pipeline.workers.launch import ROOT
from pipeline.workers.private import OFFLINE, private_environment

#: Starts a head as a pool does, and then a second node beside it.
TWO_NODES = """
import json, os, sys, time, psutil, ray
from pipeline.workers import ray_internals as ours

ours.leave_out_services()
small = {"num_cpus": 1, "object_store_memory": 2**27}
ray.init("local", include_dashboard=False, _temp_dir=sys.argv[1], **small)
address = ray.get_runtime_context().gcs_address
ours.greet_head(address)
node = ours.join_as_node(address, node_ip_address="127.0.0.1", node_name="second", **small)
ours.require_running(), ours.require_running(node)
started = psutil.Process().children(recursive=True)
found = {
    "names": [each["NodeName"] for each in ray.nodes()],
    "commands": [" ".join(each.cmdline()) for each in started],
    "is_found": ours.has_local_node(),
    "cluster": ours.local_cluster() == address,
}
node.all_processes["raylet"][0].process.kill()
node.all_processes["raylet"][0].process.wait()
try:
    ours.require_running(node)
except ConnectionError as error:
    found["death"] = str(error)
print(json.dumps(found))
"""


@pytest.fixture
def private(monkeypatch):
    for name, value in OFFLINE.items():
        monkeypatch.setenv(name, value)
    import ray._private.node

    return ray._private


def test_no_other_file_uses_a_private_module_of_ray():
    files = [
        *ROOT.glob("*.py"),
        *(f for p in ("pipeline", "tuning") for f in (ROOT / p).rglob("*.py")),
    ]
    users = [file.name for file in files if re.search(r"\bray\.(_|scripts)", file.read_text())]
    assert users == ["ray_internals.py"]


def test_a_node_starts_each_service_that_we_leave_out_by_a_method_with_keywords(private):
    source = inspect.getsource(private.node.Node)
    for start in "start_api_server", "start_monitor", "start_log_monitor":
        assert re.search(rf"self\.{start}\(\s*(\)|\w+=)", source)


def test_a_node_checks_its_ports_before_it_starts_the_raylet(private):
    from ray._private.parameter import RayParams

    from pipeline.workers.ray_internals import _AGENT_PORTS

    source = inspect.getsource(private.node.Node.__init__)
    assert source.index("update_pre_selected_port()") < source.index("self.start_ray_processes()")
    params = RayParams(node_manager_port=20_001)
    params.update_pre_selected_port()
    assert 20_001 in params.reserved_ports and all(hasattr(params, name) for name in _AGENT_PORTS)


def test_ray_still_keeps_the_listen_port_from_the_raylet(private):
    source = inspect.getsource(private.services.start_raylet)
    assert "--runtime_env_agent_command=" in source
    assert "--dashboard_agent_command=" in source and "--listen-port=" in source
    assert "--dashboard_agent_listen_port" not in source
    start = inspect.signature(private.services.start_ray_process)
    assert list(start.parameters)[:2] == ["command", "process_type"]


def test_a_slow_start_raises_from_the_constructor_of_a_node_with_the_words_that_we_know(private):
    constructor = private.node.Node.__init__
    assert list(inspect.signature(constructor).parameters)[:2] == ["self", "ray_params"]
    assert "timed out during startup" in inspect.getsource(constructor)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_ray_start_reads_the_switch_and_the_address_when_it_is_called(private):
    from ray.scripts.scripts import start

    source = inspect.getsource(start.callback)
    assert "ray_constants.ENABLE_RAY_CLUSTER" in source
    assert "services.get_node_ip_address(" in source
    given = ["--num-cpus", "8", "--temp-dir", "ours", "--num-cpus=1", "--temp-dir=theirs"]
    params = start.make_context("start", given).params
    assert (params["num_cpus"], params["temp_dir"]) == (1, "theirs")


def test_a_missing_token_is_an_error_and_none_is_made(tmp_path):
    program = "from pipeline.workers.ray_internals import greet_head; greet_head('127.0.0.1:1')"
    environment = private_environment(tmp_path, os.environ)
    (token := tmp_path / "home/.ray/auth_token").unlink()
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    assert "AuthenticationError" in done.stderr and not token.exists()


@pytest.mark.cluster
def test_nodes_start_without_the_services_and_are_found_and_missed(short_folder, allowed):
    alone = "unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc", "sh", "-c"
    done = subprocess.run(
        [*alone, 'ip link set lo up && "$@"', "sh", sys.executable, "-c", TWO_NODES, short_folder],
        cwd=ROOT,
        env=private_environment(short_folder, os.environ) | {"RAY_TMPDIR": str(short_folder)},
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout.splitlines()[-1])
    assert "second" in found["names"] and found["is_found"] and found["cluster"]
    assert found["death"] == "its raylet was ended by signal SIGKILL"
    assert sum("/raylet " in command for command in found["commands"]) == 2
    assert not re.search(
        r"monitor\.py|dashboard\.py|agent\.py|ray::\w+Agent", " ".join(found["commands"])
    )
