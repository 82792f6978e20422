"""A study's experiment: its description, its saved views, and what is said about it."""

import json
import shutil

import pytest
from mlflow import MlflowClient

from pipeline.tracking.plugin import store_uri
from pipeline.tracking.views import FILTERS
from tests.conftest import ROOT
from tests.pipeline.store.made_up import manifest, row, run_id, write
from tests.pipeline.tracking.sample import by_name, experiment_id, found, tuned_study, view

NOTE = "mlflow.note.content"


def listed(client):
    return {each.name: each.tags for each in client.search_experiments() if each.name != "Default"}


def test_each_view_has_its_own_rows(store, client):
    tuned_study(store)
    names = {name: by_name(client, view(client, name)["searchFilter"]).keys() for name in FILTERS}
    assert names == {
        "results": {"a on i, seed 10", "b on i, seed 11", "b on i, seed 12"},
        "variants": {"a", "b"},
        "trials": {f"a trial {n}" for n in range(3)},
        "tuning-runs": {f"a trial {n} on i{n}, seed {n}" for n in range(3)},
        "failed-runs": {"a trial 2 on i2, seed 2", "b on i, seed 12"},
    }


def test_a_view_follows_the_study_until_it_is_changed_or_deleted(store, client):
    write(store, [row(99)])
    experiment = experiment_id(client)
    client.delete_experiment_tag(experiment, "mlflow.sharedViewState.failed-runs")
    own = json.dumps({"name": "Mine", "state": json.dumps({"searchFilter": "mine"})})
    client.set_experiment_tag(experiment, "mlflow.sharedViewState.variants", own)
    tuned_study(store)
    assert {"params.`removed`", "params.`solver.seed`"} < {*view(client, "trials")["columnOrder"]}
    assert view(client, "variants") == {"searchFilter": "mine"}
    assert "mlflow.sharedViewState.failed-runs" not in listed(client)["s"]


def test_the_description_follows_the_study_until_it_is_edited(store, client):
    for description in "", "Added later", "Reworded", "":
        write(store, [row(0)], description=description)
        assert listed(client)["s"].get(NOTE, "") == description
    client.set_experiment_tag(experiment_id(client), NOTE, "My own words")
    write(store, description="Reworded again")
    assert client.get_experiment_by_name("s").tags[NOTE] == "My own words"


def test_a_removed_study_is_not_listed_unless_users_logged_to_it(store, client, tmp_path):
    studies = [write(store, [row(0, name)], study=name) for name in ("s", "t")]
    client.set_tag(run_id(0), NOTE, "Keep me")
    client.create_run(experiment_id(client, "t"))
    for study in studies:
        shutil.move(study.folder, tmp_path)
    assert listed(client).keys() == {"t"}
    shutil.move(tmp_path / "s", studies[0].folder)
    assert listed(client).keys() == {"s", "t"}
    assert found(client)[run_id(0)].data.tags[NOTE] == "Keep me"


@pytest.mark.parametrize(
    "rows, state, said",
    [
        ([], "running", {"*": "No run has finished yet. The study is running"}),
        ([], "interrupted", {"*": "No run has finished yet. The study stopped early"}),
        (
            [row(0, phase="tune", trial=0, makespan=None)],
            "running",
            dict.fromkeys(["results", "variants"], "So far there are only runs of the tuning"),
        ),
        (
            [row(0)],
            "finished",
            dict.fromkeys(["trials", "tuning-runs"], "This study tunes nothing")
            | {"failed-runs": "No run has failed"},
        ),
    ],
)
def test_each_empty_view_has_its_reason(store, client, rows, state, said):
    with store.writer("s", print) as writer:
        for each in rows:
            writer.append(*each)
        writer.flush()
        planned = manifest([row(0)], state=state)
        if rows and rows[0][0].trial is not None:
            planned.variants[0].tuning = tuned_study(store, "t").manifest.variants[0].tuning
        writer.save(planned)
        reasons = client._tracking_client.store.page_notices(experiment_id(client))["empty"]
    assert len(reasons) == len(said)
    for name, start in said.items():
        assert reasons[FILTERS.get(name, name)].startswith(start)


def test_the_first_releases_views_are_replaced(tmp_path):
    store = shutil.copytree(ROOT / "tests" / "releases" / "0.1.0" / "store", tmp_path / "store")
    client = MlflowClient(store_uri(store))
    assert {
        each: view(client, each, "Tuned & failed")["searchFilter"] for each in FILTERS
    } == FILTERS
    assert "compareRunCharts" in view(client, "trials", "Tuned & failed")
