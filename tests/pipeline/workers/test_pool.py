import json
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import shoplab
from pipeline.workers.launch import ROOT
from pipeline.workers.machine import cpu_model
from pipeline.workers.outcomes import schedule_of
from pipeline.workers.pool import ClusterLost, Pool
from pipeline.workers.private import private_environment
from solvers.cache import cache_folder
from solvers.errors import InputError
from solvers.external.finding import find_solver
from tests.pipeline.workers.bench import BY_NEH, Bench, attempts, is_gone, until
from tests.solvers.shorthand import check


def state():
    handlers = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    environment = {k: v for k, v in os.environ.items() if k != "PYTEST_CURRENT_TEST"}
    return environment, handlers, os.getpgrp()


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    """Three workers, beside files that are named like our packages and on $PYTHONPATH."""
    folder = tmp_path_factory.mktemp("études à part")
    for name in "solvers", "tuning", "pipeline":
        (folder / f"{name}.py").write_text("raise SystemExit('the wrong file')")
    notes = []
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("PYTHONPATH", f".{os.pathsep}{os.environ.get('PYTHONPATH', '')}")
        patch.setenv("RAY_ADDRESS", "127.0.0.1:1")
        before = state()
        pool = Pool(None, 3, notes.append).__enter__()
        assert state() == before
    bench = Bench(pool)
    bench.notes = notes
    bench.until(lambda: pool.size == 3)
    yield bench
    pool.__exit__()


def ray_processes(pool):
    return psutil.Process(pool._broker.pid).children(recursive=True)


def test_each_run_comes_back_once_with_its_machine(bench):
    outcomes = bench.run(bench.quick(3000))
    assert {(each.status, each.makespan, each.cpu_model) for each in outcomes} == {
        ("ok", BY_NEH, cpu_model())
    }
    assert bench.pool.cpu_models == {cpu_model()}
    assert outcomes[0].host == socket.gethostname()
    assert json.loads(outcomes[0].versions)["shoplab"] == shoplab.__version__
    assert bench.most_room > 100  # the last few replies are small, and shrink the queues again


@pytest.mark.parametrize("problem", ["transport_flowshop", "flexible_jobshop"])
def test_a_worker_finds_what_this_process_finds(bench, problem):
    (instance,) = shoplab.generate(problem, jobs=8, machines=4, count=1, seed=1)
    examples = ROOT / "examples"
    name = "package/random_dispatch.py" if "job" in problem else "python/descent.py"
    source = find_solver(f"{name}:search", base=examples)
    bench.pool.add_instance(instance)
    params, budget = source.load().resolve({}), {"iterations": 20}
    (outcome,) = bench.run([bench.task(bench.add(source), params, budget, 7, instance)])
    here = shoplab.solve(instance, source.load(), budget=shoplab.Budget(**budget), seed=7)
    schedule = schedule_of(instance, outcome)
    assert check(instance, schedule) == outcome.makespan == here.makespan
    assert schedule.starts.tolist() == here.schedule.starts.tolist()
    points = [*here.curve, *here.checkpoints.values()]
    assert outcome.curve_value == sorted({point[2] for point in points}, reverse=True)


def test_no_run_pays_for_collecting_what_the_compiler_left(bench, tmp_path):
    (tmp_path / "counting.py").write_text(
        "import gc, numba\n"
        "def search(shop, run, params):\n"
        "    numba.njit(lambda: [each for each in range(3)])()\n"
        "    assert len(gc.get_objects()) < 1000\n"
        "    run.evaluate(run.permutation(shop.jobs))\n"
    )
    code = bench.add(find_solver("counting.py:search", base=tmp_path))
    assert [each.error for each in bench.run([bench.task(code)])] == [None]


def test_long_runs_hold_back_neither_short_ones_nor_each_other(bench, tmp_path):
    bench.run(bench.quick(1000))  # so that the workers take deep queues
    logs = [tmp_path / name for name in "abc"]
    long = [bench.bad("wait", log, {"evaluations": 10**9}) for log in logs]
    before, after = bench.quick(30), bench.quick(200)
    bench.pool.submit([*before, *long[:2], *after])
    bench.wait(before + after)
    bench.pool.submit(long[2:])
    bench.until(lambda: all(map(attempts, logs)))

    bench.pool.submit(extra := bench.quick(5000))
    dropped = set(bench.pool.withdraw([long[0].id, *(task.id for task in extra[-10:])]))
    assert dropped == {task.id for task in extra[-10:]}
    dropped |= set(bench.pool.withdraw(task.id for task in extra))
    for log in logs:
        Path(f"{log}.go").touch()
    assert {each.status for each in bench.wait(long)} == {"ok"}
    bench.wait([task for task in extra if task.id not in dropped])
    assert dropped.isdisjoint(bench.outcomes)


@pytest.mark.parametrize("victim", [0, 1], ids=["solver", "worker"])
def test_a_killed_process_is_replaced_and_no_run_fails(bench, tmp_path, victim):
    log = tmp_path / "log"
    bench.pool.submit([task := bench.bad("wait", log, {"evaluations": 10**9})])
    processes = bench.until(lambda: attempts(log))[0]
    os.kill(processes[victim], signal.SIGKILL)
    bench.until(lambda: len(attempts(log)) == 2)
    until(lambda: is_gone(processes[0]), 10)
    Path(f"{log}.go").touch()
    assert bench.wait([task])[0].status == "ok"
    bench.until(lambda: bench.pool.size == 3 and len(bench.notes) == victim)


def test_solvers_get_the_users_home_and_ray_listens_on_loopback_only(bench):
    processes = ray_processes(bench.pool)
    living = [each for each in processes if not is_gone(each.pid)]
    listening = {
        connection.laddr.ip.removeprefix("::ffff:")
        for process in [psutil.Process(bench.pool._broker.pid), *living]
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }
    assert listening and listening <= {"127.0.0.1", "::1"}
    (server,) = (each for each in living if each.name() == "gcs_server")
    assert server.environ()["RAY_AUTH_MODE"] == "token"
    assert Path(server.environ()["HOME"], "ray_bootstrap_config.yaml").read_text() == "{}\n"
    runners = [each for each in living if "workers.runner" in " ".join(each.cmdline())]
    assert {runner.environ().get("HOME") for runner in runners} == {os.environ.get("HOME")}


def test_nobody_can_take_the_port_of_an_agent_that_is_left_out(bench):
    (raylet,) = (each for each in ray_processes(bench.pool) if each.name() == "raylet")
    ports = dict(re.findall(r"--([\w-]+port)=(\d+)", " ".join(raylet.cmdline())))
    agents = "metrics-agent-port", "metrics_export_port", "runtime_env_agent_port"
    for name in *agents, "dashboard_agent_listen_port":
        with pytest.raises(OSError, match="in use"):
            socket.create_server(("127.0.0.1", int(ports[name]))).close()


def test_a_lost_head_is_reported_and_leaves_nothing(bench):
    """Last of those that share the pool."""
    processes, folder = ray_processes(bench.pool), bench.pool._folder
    next(each for each in processes if each.name() == "gcs_server").kill()
    with pytest.raises(ClusterLost, match="lost the local Ray"):
        bench.until(lambda: False)
    bench.pool.__exit__()
    until(lambda: all(is_gone(each.pid) for each in processes), 10)
    assert not folder.exists()


@pytest.mark.parametrize("address", ["", "head", "head:port", "ray://127.0.0.1:10001"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(InputError, match="HOST:PORT"), Pool(address, None, print):
        pass


def test_an_unreachable_address_is_refused():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot reach .* {address}"), Pool(address, 1, print):
            pass


USERS_PROGRAM = """
import sys, ray
from pipeline.workers.pool import Pool
from pipeline.workers.ray_internals import spare_slow_agents
from tests.pipeline.workers.bench import Bench

spare_slow_agents()
ray.init(num_cpus=1, include_dashboard=False, object_store_memory=2**27, _temp_dir=sys.argv[1])
with Pool(None, None, print) as pool:
    bench = Bench(pool)
    print(bench.run(bench.quick(1))[0].makespan, ray.available_resources().get("CPU", 0))
print(ray.get(ray.remote(lambda: "still running").remote()))
"""


@pytest.mark.slow
def test_a_ray_of_the_users_own_is_used_and_left_running(short_folder):
    command = [sys.executable, "-c", USERS_PROGRAM, short_folder]
    environment = private_environment(short_folder, os.environ) | {
        "SHOPLAB_CACHE": str(cache_folder())
    }
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, timeout=400)
    assert done.stdout.decode().splitlines() == [f"{BY_NEH} 0", "still running"], done.stderr
