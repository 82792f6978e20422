"""What people do to runs in MLflow, and what then becomes of it."""

import os
import shlex
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import mlflow
import pytest
from click.testing import CliRunner
from mlflow import MlflowClient
from mlflow.cli import gc
from mlflow.entities import ViewType
from mlflow.exceptions import MlflowException
from mlflow.tracking._tracking_service.utils import _artifact_repos_cache, _tracking_store_registry

from pipeline.tracking.plugin import store_uri, tracking_store
from tests.command import SHOPLAB
from tests.pipeline.store.made_up import row, rows, run_id, seeds, write
from tests.pipeline.tracking.sample import RUNS, by_name, experiment_id, found


def ids(*numbers):
    return set(map(run_id, numbers))


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def fluent(store, monkeypatch):
    """MLflow's global functions, pointed at the store."""
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store_uri(store.path))
    monkeypatch.setattr(mlflow.tracking.fluent, "_active_experiment_id", None)
    yield
    mlflow.set_tracking_uri(None)
    os.environ.pop("MLFLOW_EXPERIMENT_ID", None)


@pytest.fixture
def collect(store, fluent):
    """Runs `mlflow gc`, which has a tracking store to itself, as in a process of its own."""

    def run(*arguments):
        _tracking_store_registry._get_store_with_resolved_uri.cache_clear()
        done = CliRunner().invoke(gc, ["--backend-store-uri", store_uri(store.path), *arguments])
        _tracking_store_registry._get_store_with_resolved_uri.cache_clear()
        assert done.exit_code == 0, (done.output, done.exception)

    return run


def test_edits_last_and_leave_the_record_alone(store, client):
    study = write(store, rows(range(3)))
    before = files(study.folder)
    client.set_tag(run_id(0), "mlflow.note.content", "A *note*")
    client.update_run(run_id(0), name="first")
    client.log_text(run_id(0), "hello", "a.txt")
    client.delete_run(run_id(1))
    client.rename_experiment(experiment_id(client), "other")
    again = tracking_store(store_uri(store.path))
    run = again.get_run(run_id(0))
    assert (run.info.run_name, run.data.tags["mlflow.note.content"]) == ("first", "A *note*")
    assert [each.name for each in again.search_experiments()] == ["Default", "other"]
    assert found(client, name="other").keys() == ids(0, 2)
    assert [each.path for each in client.list_artifacts(run_id(0))] == ["a.txt"]
    assert files(study.folder) == before


def test_a_parameter_cannot_be_changed_nor_a_deleted_run_edited(store, client):
    write(store, rows(range(2)))
    with pytest.raises(MlflowException, match="Changing param values is not allowed"):
        client.log_param(run_id(0), "removed", 5)
    client.delete_run(run_id(1))
    with pytest.raises(MlflowException, match="must be in the 'active' state"):
        client.set_tag(run_id(1), "a", "b")
    with pytest.raises(MlflowException, match="not found"):
        client.set_tag(run_id(7), "a", "b")


def test_first_edits_at_once_are_all_kept(store, client):
    write(store, [row(0)])
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda key: client.set_tag(run_id(0), key, "x"), "abcdef"))
    assert set("abcdef") < found(client)[run_id(0)].data.tags.keys()


def test_an_edited_run_still_follows_its_study(store, client):
    write(store, [row(0, instance="i", makespan=150), row(1, instance="i", makespan=None), row(2)])
    for number in range(3):
        client.set_tag(run_id(number), "mark", "x")
    write(store, [row(1, instance="i", makespan=100)], superseding=ids(1, 2))
    runs = found(client, "tags.mark = 'x'")
    assert {key: run.data.metrics["rpd"] for key, run in runs.items()} == {
        run_id(0): 50,
        run_id(1): 0,
    }
    retried = runs[run_id(1)]
    assert retried.info.status == "FINISHED" and "error" not in retried.data.tags
    with pytest.raises(MlflowException, match="not found"):
        client.get_run(run_id(2))
    write(store, [row(2)])
    assert client.get_run(run_id(2)).data.tags["mark"] == "x"


def test_an_experiment_is_deleted_and_restored_with_its_runs(store, client):
    write(store, rows(range(3)))
    client.set_tag(run_id(0), "mark", "x")
    client.delete_experiment(experiment_id(client))
    assert not found(client, "")
    assert found(client, view=ViewType.DELETED_ONLY).keys() == ids(0, 1, 2)
    client.restore_experiment(experiment_id(client))
    assert found(client).keys() == ids(0, 1, 2)


def test_gc_removes_runs_from_mlflow_only(store, client, collect):
    study = write(store, rows(range(3)))
    summary = by_name(client, "tags.kind = 'variant'")["a"]
    own = client.create_run(experiment_id(client)).info.run_id
    for identity in run_id(0), run_id(2), summary.info.run_id, own:
        client.delete_run(identity)
    write(store, superseding=ids(2))
    before = files(study.folder)
    collect("--older-than", "1d")
    assert len(found(client, "", ViewType.DELETED_ONLY)) == 3
    collect()
    assert found(client, "", ViewType.ALL).keys() == ids(1)
    with pytest.raises(MlflowException, match="not found"):
        client.restore_run(run_id(0))
    assert files(study.folder) == before and seeds(study) == [0, 1]


def test_gc_hides_a_deleted_study_until_it_is_run_again(store, client, collect):
    study = write(store, rows(range(3)))
    before = files(study.folder)
    client.set_tag(run_id(0), "mark", "x")
    client.delete_experiment(experiment_id(client))
    collect()
    assert client.get_experiment_by_name("s") is None and files(study.folder) == before
    write(store, started_at=4e9)
    assert found(client).keys() == ids(0, 1, 2) and not found(client, "tags.mark = 'x'")


def test_a_removed_study_leaves_no_run_behind(store, client, collect):
    study = write(store, rows(range(2)))
    client.set_tag(run_id(0), "mark", "x")
    shutil.rmtree(study.folder)
    assert not found(client, "", ViewType.ALL)
    client.delete_experiment(experiment_id(client))
    collect()
    assert client.get_experiment_by_name("s") is None


def test_a_users_own_runs_live_beside_a_studys(store, client, fluent):
    mlflow.set_experiment("s")  # before the study exists
    with mlflow.start_run(run_name="mine") as own:
        mlflow.log_param("variant", "by hand")
        mlflow.log_metric("makespan", 100.5)
        mlflow.log_text("hello", "a.txt")
    study = write(store, rows(range(2)))
    with mlflow.start_run(run_id(1)):
        mlflow.log_metric("tardiness", 7)
    frame = mlflow.search_runs(filter_string="metrics.makespan > 0", order_by=["metrics.makespan"])
    assert list(frame.run_id) == [run_id(0), own.info.run_id, run_id(1)]
    assert frame["metrics.tardiness"].iloc[2] == 7
    assert mlflow.artifacts.load_text(f"{own.info.artifact_uri}/a.txt") == "hello"
    assert seeds(study) == [0, 1]
    client.create_registered_model("model")
    assert [model.name for model in client.search_registered_models()] == ["model"]


def test_a_moved_store_keeps_its_edits_and_artifacts(store, client, tmp_path):
    write(store, [row(0)])
    own = client.create_run(experiment_id(client)).info.run_id
    for identity in own, run_id(0):
        client.set_tag(identity, "mark", "x")
        client.log_text(identity, "hello", "a.txt")
    _artifact_repos_cache.clear()  # as in a new process
    moved = MlflowClient(f"parquet://{shutil.move(store.path, tmp_path / 'new 100% place')}")
    assert found(moved, "tags.mark = 'x'").keys() == {own, run_id(0)}
    for identity in own, run_id(0):
        assert [each.path for each in moved.list_artifacts(identity)] == ["a.txt"]


def test_losing_mlflows_own_file_loses_only_edits(store, client, blank_database):
    write(store, rows(range(2)))
    experiment = experiment_id(client)
    client.delete_run(run_id(0))
    database = store.path / "mlflow" / "mlflow.db"
    database.write_bytes(b"damaged" * 1000)
    with pytest.raises(MlflowException, match="Moving it away loses no run"):
        tracking_store(store_uri(store.path))
    database.unlink()
    shutil.copy(blank_database, database)
    runs = tracking_store(store_uri(store.path)).search_runs([experiment], RUNS, 1)
    assert {run.info.run_id for run in runs} == ids(0, 1)


def test_a_read_only_store_can_be_browsed(store, monkeypatch, caplog):
    write(store, [row(0)])
    before = files(store.path)
    with monkeypatch.context() as patch:  # no file mode stops root
        patch.setattr(os, "access", lambda path, mode: mode != os.W_OK)
        tracking = tracking_store(store_uri(store.path))
    tracking.delete_run(run_id(0))
    assert tracking.get_run(run_id(0)).info.lifecycle_stage == "deleted"
    assert "read-only" in caplog.text and files(store.path) == before


def variant(client, view=ViewType.ACTIVE_ONLY):
    (run,) = found(client, "tags.kind = 'variant'", view).values()
    return run


def test_edits_of_a_variant_outlast_edits_of_its_solver(store, client, collect):
    past = {"started_at": 1e9, "finished_at": 1e9 + 1}
    write(store, [row(0, **past)])
    identity = variant(client).info.run_id
    client.set_tag(identity, "mlflow.note.content", "Looks good")
    client.log_param(identity, "mine", "1")
    client.update_run(identity, name="renamed")
    for number in 1, 2:
        edited = row(number, code=f"edit {number}", params='{"rho": 1}', best_known=100, **past)
        write(store, [edited], superseding=ids(number - 1))
        for run in variant(client), client.get_run(identity):
            assert (run.info.run_id, run.info.run_name) == (identity, "renamed")
            assert run.data.tags["mlflow.note.content"] == "Looks good"
            assert run.data.params == {"variant": "a", "solver": "ig", "rho": "1", "mine": "1"}
            assert run.data.metrics["arpd"] == number
    client.delete_run(identity)
    assert variant(client, ViewType.ALL).info.lifecycle_stage == "deleted"
    collect()
    assert found(client, "", ViewType.ALL).keys() == ids(2)


def test_a_deleted_variant_comes_back_with_a_new_solvers_runs(store, client):
    write(store, [row(0)])
    client.delete_run(variant(client).info.run_id)
    write(store, [row(1, code="edited", started_at=4e9, finished_at=4e9)], superseding=ids(0))
    assert variant(client).data.metrics["runs"] == 1


@pytest.mark.slow
def test_the_ui_names_hidden_experiments_and_brings_one_back(store, client, collect):
    for name in "deleted", "gone":
        write(store, [row(0, name)], study=name)
    client.delete_experiment(experiment_id(client, "gone"))
    collect()
    client.delete_experiment(experiment_id(client, "deleted"))

    def said_until_a_link(*arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen([SHOPLAB, *arguments], **pipes) as ui:
            link = ui.stdout.readline()
            ui.terminate()
            return ui.stderr.read() + link

    said = said_until_a_link("ui", "--store", store.path)
    assert "'deleted' was deleted in MLflow" in said and "'gone' was removed by `mlflow gc`" in said
    (advice,) = (line for line in said.splitlines() if line.startswith("shoplab ui"))
    assert said_until_a_link(*shlex.split(advice)[1:]).startswith("gone: http://")
    assert found(client, name="gone").keys() == {run_id(0, "gone")}
