"""`shoplab export --to-mlflow`, against a stock `mlflow server` on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from collections import Counter
from itertools import count

import pytest
from mlflow import MlflowClient
from mlflow.entities import ViewType
from mlflow.exceptions import MlflowException

import shoplab
from solvers.errors import InputError
from tests.command import wait_until
from tests.pipeline.store.made_up import row, run_id, write
from tests.pipeline.tracking.sample import experiment_id, found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@pytest.fixture(scope="module")
def server(blank_database, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("server"), free_port()
    options = f"--host 127.0.0.1 --port {port} --workers 1 --backend-store-uri sqlite:///mlflow.db"
    shutil.copy(blank_database, folder)
    process = subprocess.Popen(
        [sys.executable, "-m", "mlflow", "server", *options.split()],
        cwd=folder,
        env=os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"},
        start_new_session=True,
    )

    def listens():
        assert process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    try:
        wait_until(listens, "MLflow's server listens")
        yield f"http://127.0.0.1:{port}"
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture
def name(request):
    """The tests share a server, so each has a study of its own."""
    return request.node.name


@pytest.fixture
def copy(store, server, name):
    return lambda: shoplab.export(name, to_mlflow=server, store=store.path)


@pytest.fixture
def in_step(client, server, name):
    """Asserts that the server has each of the store's runs once, and returns its copies."""

    def content(client, run):
        tags = {key: value for key, value in run.data.tags.items() if "shoplab." not in key}
        curve = client.get_metric_history(run.info.run_id, "best_so_far")
        points = [(each.step, each.timestamp, each.value) for each in curve]
        state = run.info.run_name, run.info.status, run.info.end_time
        return *state, run.data.params, run.data.metrics, tags, points

    def check():
        remote = MlflowClient(server)
        runs = found(remote, "", name=name).values()
        copies = {run.data.tags["shoplab.run_id"]: run for run in runs}
        assert len(copies) == len(runs)
        assert {key: content(remote, run) for key, run in copies.items()} == {
            key: content(client, run) for key, run in found(client, "", name=name).items()
        }
        return copies

    return check


@pytest.mark.slow
def test_a_copy_is_whole_and_a_repeat_adds_nothing(store, server, name, copy, in_step):
    steps = list(range(1200))  # more than a server takes at once
    long = {"curve_seconds": [n / 4000 for n in steps], "curve_evaluations": steps}
    long |= {"curve_value": [1302 - n for n in steps], "evaluations": 1500}
    rows = [row(0, makespan=None), row(1, phase="tune", trial=0), row(2, **long), row(3)]
    study = write(store, rows, study=name)
    study.report_folder.mkdir()
    (study.report_folder / "index.html").write_text("<p>report</p>")
    assert copy() == 4
    copies, remote = in_step(), MlflowClient(server)
    kinds = {run.data.tags["kind"]: run.info.run_id for run in copies.values()}
    assert [each.path for each in remote.list_artifacts(kinds["variant"])] == [
        "report",
        "study.yaml",
    ]
    assert copy() == 0
    assert found(remote, "", ViewType.ALL, name).keys() == {r.info.run_id for r in copies.values()}


def test_a_copy_follows_the_study(store, name, copy, in_step):
    rows = [row(0, instance="i", makespan=150), row(1, instance="i", makespan=None)]
    write(store, [*rows, row(2, variant="dropped")], study=name)
    assert copy() == 3
    first = in_step()[run_id(0)]
    retried = row(1, instance="i", makespan=100)
    write(store, [retried], study=name, superseding=[run_id(1), run_id(2)])
    assert copy() == 1
    later = in_step()[run_id(0)]
    assert later.info.run_id == first.info.run_id
    assert (first.data.metrics["rpd"], later.data.metrics["rpd"]) == (0, 50)
    write(store, [row(2, variant="dropped")], study=name)
    assert copy() == 1 and run_id(2) in in_step()


def test_a_copy_resumes_after_losing_any_answer(store, server, name, copy, in_step, monkeypatch):
    write(store, [row(0), row(1)], study=name)
    writes = ["create_experiment", "create_run", "log_batch", "log_artifacts", "set_terminated"]
    lost = Counter()

    def losing(method):
        real = getattr(MlflowClient, method)

        def call(*arguments, **options):
            answer = real(*arguments, **options)
            if lost[method] < 2:
                lost[method] += 1
                raise MlflowException("the connection was cut")
            return answer

        return call

    with monkeypatch.context() as patch:
        for method in writes:
            patch.setattr(MlflowClient, method, losing(method))
        for attempt in count():
            assert attempt < 12
            try:
                copy()
                break
            except InputError as error:
                assert "The same command goes on" in str(error)
    assert lost.keys() == set(writes)
    assert found(MlflowClient(server), "", ViewType.ALL, name).keys() == {
        run.info.run_id for run in in_step().values()
    }


def test_what_people_did_on_the_server_stays(store, server, name, copy, in_step):
    write(store, [row(0), row(1, instance="i0")], study=name)
    copy()
    copies, remote = in_step(), MlflowClient(server)
    marked, deleted = (copies[run_id(number)].info.run_id for number in (1, 0))
    remote.update_run(marked, name="renamed")
    remote.delete_run(deleted)
    own = remote.create_run(experiment_id(remote, name)).info.run_id
    write(store, [row(2, instance="i0", makespan=50)], study=name)
    assert copy() == 1
    runs = found(remote, "", name=name)
    assert own in runs and deleted not in runs and len(runs) == 4
    assert (runs[marked].info.run_name, runs[marked].data.metrics["rpd"]) == ("renamed", 102)
    remote.delete_experiment(experiment_id(remote, name))
    with pytest.raises(InputError, match="deleted experiment"):
        copy()


def test_a_wrong_address_is_named_without_its_password(store, monkeypatch):
    write(store, [row(0)])
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    for address in "127.0.0.1:5000", f"parquet://{store.path}":
        with pytest.raises(InputError, match="not the address of another MLflow"):
            shoplab.export("s", to_mlflow=address, store=store.path)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{closed.getsockname()[1]}"
        for scheme in "http", "htp":
            with pytest.raises(InputError, match=f"the copy to {place} stopped") as caught:
                shoplab.export("s", to_mlflow=f"{scheme}://me:secret@{place}", store=store.path)
            assert "secret" not in str(caught.value)
