"""A study of another objective than the makespan, in MLflow."""

import json

from tests.pipeline.store.made_up import row, run_id, write
from tests.pipeline.tracking.sample import view

TARDINESS = {"objective": "tardiness", "scale": "rdi", "instance": "i"}


def test_runs_summaries_and_views_follow_an_edit_of_the_objective(store, client):
    write(store, [row(0)])
    assert view(client, "variants")["orderByKey"] == "metrics.`arpd`"
    own = json.dumps({"name": "Trials", "state": "mine"})
    experiment = client.get_experiment_by_name("s").experiment_id
    client.set_experiment_tag(experiment, "mlflow.sharedViewState.trials", own)

    runs = [
        row(number, variant=variant, value=value, curve_value=[value + 9, value], **TARDINESS)
        for number, variant, value in [(1, "a", 0), (2, "a", 2), (3, "b", 8)]
    ]
    write(store, runs, superseding=[run_id(0)])
    assert view(client, "variants")["orderByKey"] == "metrics.`ardi`"
    assert view(client, "results")["selectedColumns"][:2] == ["metrics.`value`", "metrics.`rdi`"]
    assert client.get_experiment(experiment).tags["mlflow.sharedViewState.trials"] == own

    search = "tags.objective = 'tardiness' and params.removed = '2' and metrics.value = 2"
    (run,) = client.search_runs([experiment], search)
    assert (run.data.metrics["rdi"], run.data.metrics["makespan"]) == (25, 102)
    assert "rpd" not in run.data.metrics and run.data.tags["checked"] == "true"
    curve = client.get_metric_history(run.info.run_id, "best_so_far")
    assert [point.value for point in curve] == [11, 2, 2]
    variants = client.search_runs([experiment], "tags.kind = 'variant'", order_by=["metrics.ardi"])
    assert [each.data.metrics["ardi"] for each in variants] == [12.5, 100]
