"""`shoplab export --to-mlflow`, against a stock `mlflow server` on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from collections import Counter
from itertools import count

import pytest
from mlflow import MlflowClient
from mlflow.entities import ViewType
from mlflow.exceptions import MlflowException

import shoplab
from solvers.errors import InputError
from tests import command
from tests.command import wait_until
from tests.pipeline.store.made_up import row, run_id, write
from tests.pipeline.tracking.proxy import proxy
from tests.pipeline.tracking.sample import experiment_id, found, quoting_study, view

NOTE = "mlflow.note.content"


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
    return lambda uri=server, **options: shoplab.export(
        name, to_mlflow=uri, store=store.path, **options
    )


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
    writes = ["create_experiment", "create_run", "log_batch", "set_tag", "set_terminated"]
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


def with_report(store, name, *rows):
    study = write(store, [row(0), row(1, variant="b", instance="i0"), *rows], study=name)
    (study.report_folder / "tables").mkdir(parents=True)
    (study.report_folder / "index.html").write_text("<p>report</p>" * 3000)
    (study.report_folder / "tables" / "arpd.csv").write_text("variant,ARPD\n")
    return study


def variants(server, name):
    runs = found(MlflowClient(server), "tags.kind = 'variant'", name=name).values()
    return {run.data.params["variant"]: run for run in runs}


@pytest.mark.slow
@pytest.mark.parametrize(
    "location, cause",
    [
        ("s3://bucket/runs", "needs the Python package boto3"),
        # This path leads the server to one folder, and us to another.
        ("/proc/self/cwd/only/there", "on its own disk"),
        ("/proc/self/cwd/also-here", "on its own disk"),
    ],
    ids=["s3", "disk", "namesake"],
)
def test_artifacts_out_of_reach_stop_no_run(
    store, server, name, copy, in_step, location, cause, tmp_path, monkeypatch, capsys
):
    monkeypatch.setitem(sys.modules, "boto3", None)
    monkeypatch.chdir(tmp_path)
    with_report(store, name)
    MlflowClient(server).create_experiment(name, location)
    for added in 2, 0:
        assert copy() == added
        said = capsys.readouterr().err
        assert "artifacts: study.yaml, report/index.html, report/tables/arpd.csv." in said
        assert cause in said
    assert len(in_step()) == 4 and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_disk_that_the_server_shares_gets_the_artifacts(
    store, server, name, copy, tmp_path, capsys
):
    with_report(store, name)
    MlflowClient(server).create_experiment(name, str(tmp_path / "experiment"))
    copy()
    assert len(list(tmp_path.glob("experiment/*/artifacts/report/index.html"))) == 2
    assert "not these artifacts" not in capsys.readouterr().err


@pytest.mark.slow
def test_behind_a_size_limit_only_large_files_are_left(store, server, name, copy, in_step, capsys):
    steps = list(range(300))
    long = {"curve_seconds": [n / 4000 for n in steps], "curve_evaluations": steps}
    long |= {"curve_value": [401 - n for n in steps], "evaluations": 1500}
    with_report(store, name, row(2, **long))
    limit, uploads = 10_000, []

    def refusal(path, body):
        uploads.extend([path.rpartition("/")[2]] * ("mlflow-artifacts/artifacts/" in path))
        return 413 if len(body) > limit else None

    with proxy(server, refusal) as address:
        assert copy(address) == 3 and len(in_step()) == 5
        said = capsys.readouterr().err
        assert "not these artifacts: report/index.html.\n" in said and "(413)" in said
        assert Counter(uploads) == {"study.yaml": 2, "arpd.csv": 2, "index.html": 1}
        limit, uploads[:] = 10**6, []
        assert copy(address) == 0 and copy(address) == 0
    assert uploads == ["index.html"] * 2 and "not these" not in capsys.readouterr().err


@pytest.fixture
def slept(monkeypatch):
    """Nobody waits. This counts the seconds for which each thread would have."""
    seconds = Counter()
    monkeypatch.setattr(time, "sleep", lambda pause: seconds.update({threading.get_ident(): pause}))
    return seconds


@pytest.mark.slow
@pytest.mark.parametrize("first", ["get-by-name", "log-batch", "study.yaml"])
def test_a_minute_of_429_is_ridden_out(store, server, name, copy, in_step, first, slept, capsys):
    with_report(store, name)
    refused = []

    def refusal(path, body):
        if (refused or first in path) and max(slept.values(), default=0) <= 60:
            refused.append(path)
            return 429
        return None

    with proxy(server, refusal) as address:
        assert copy(address) == 2
    said = capsys.readouterr().err
    assert refused and said.count("the copy waits") == 1 and "not these" not in said
    assert len(in_step()) == len(found(MlflowClient(server), "", ViewType.ALL, name)) == 4


@pytest.mark.slow
def test_endless_429_ends_the_copy(store, server, name, copy, slept):
    write(store, [row(0)], study=name)
    with (
        proxy(server, lambda path, body: 429) as address,
        pytest.raises(InputError, match="answered 429, too many requests"),
    ):
        copy(address)


@pytest.mark.slow
def test_studies_can_share_an_experiment_of_any_name(store, server):
    experiment, remote = "team/it's 50% é", MlflowClient(server)
    for study in "one", "two":
        write(store, [row(0, study)], study=study, description=f"About {study}")
    address = server.replace("://", "://me:secret@")
    asked = "--to-mlflow", address, "--experiment", experiment, "--store", store.path
    done = command.shoplab("export", "one", *asked)
    assert f"{server}/#/experiments/{experiment_id(remote, experiment)}/runs" in done.stderr
    assert "secret" not in done.stdout + done.stderr
    for study, added in ("two", 1), ("one", 0):
        options = {"to_mlflow": server, "experiment": experiment, "store": store.path}
        assert shoplab.export(study, **options) == added
    runs = found(remote, "", name=experiment).values()
    assert Counter(run.data.tags["shoplab.study"] for run in runs) == {"one": 2, "two": 2}
    assert "tags.`shoplab.study`" in view(remote, "variants", experiment)["selectedColumns"]
    assert remote.get_experiment_by_name(experiment).tags[NOTE] == "About one"
    assert remote.get_experiment_by_name("one") is None


@pytest.mark.slow
def test_notes_on_the_server_outlast_an_edit_of_the_solver(store, server, name, copy):
    remote = MlflowClient(server)
    write(store, [row(0), row(1, makespan=None)], study=name)
    copy()
    first = variants(server, name)["a"]
    remote.set_tag(first.info.run_id, NOTE, "Looks good")
    write(store, study=name, superseding=[run_id(0), run_id(1)])
    copy()  # just when the variant has no run
    write(store, [row(2, code="edited")], study=name, description="Added later")
    copy()
    tags = variants(server, name)["a"].data.tags
    assert tags[NOTE] == "Looks good" and "error" in first.data.tags.keys() - tags.keys()
    assert remote.get_experiment_by_name(name).tags[NOTE] == "Added later"


@pytest.mark.slow
def test_quoted_variants_are_copied_and_follow_their_table(store, server, name, copy):
    for values, figures in [
        ((101, 102), {"arpd": 1.5, "instances": 2}),
        ((101, 104), {"arpd": 2.5, "instances": 2}),
        ((101,), {"quoted_arpd": 1, "instances": 1}),
    ]:
        quoting_study(store, name, values)
        copy()
        run = variants(server, name)["whole (quoted)"]
        assert run.data.metrics == figures and run.data.tags["quoted"].startswith("Ruiz")


def test_an_experiments_name_needs_a_server_and_some_text(store, tmp_path):
    write(store, [row(0)])
    with pytest.raises(InputError, match="needs --to-mlflow"):
        shoplab.export("s", tmp_path / "runs.csv", experiment="e", store=store.path)
    for wrong in " ", 7:
        with pytest.raises(InputError, match="an experiment's name is some text"):
            shoplab.export("s", to_mlflow="http://127.0.0.1:1", experiment=wrong, store=store.path)
