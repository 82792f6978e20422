"""The plugin against MLflow's stock store: the same runs, the same edits, generated searches."""

import json
import shutil
from math import nan
from unittest.mock import patch
from uuid import UUID

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput, Metric, Param, RunTag, ViewType
from mlflow.exceptions import MlflowException

from pipeline.tracking.plugin import store_uri
from tests.pipeline.store.made_up import START, row, run_id, write
from tests.pipeline.tracking.sample import VARIANTS, experiment_id, found, mixed_rows

NOW = 1000 * (START + 5)


def create(client, experiment, identity, start, tags):
    with patch("uuid.uuid4", return_value=UUID(identity)):
        assert client.create_run(experiment, start, tags).info.run_id == identity


def log_by_hand(client, experiment, rows):
    """What docs/mlflow.md promises, worked out without the plugin."""
    for planned, outcome in rows:
        start, end = (round(1000 * each) for each in (outcome.started_at, outcome.finished_at))
        trial = "" if planned.trial is None else f" trial {planned.trial}"
        tags = {
            "mlflow.runName": f"{planned.variant}{trial} on {planned.instance}, "
            f"seed {planned.seed}",
            "kind": "run",
            **{key: getattr(planned, key) for key in ("phase", "problem", "budget", "trial")},
            **{"jobs": 3, "machines": 2, "host": "host", "cpu_model": "cpu"},
            **{f"factor.{key}": value for key, value in json.loads(planned.factors).items()},
            **{"objective": "makespan", "scale": "rpd", "checked": outcome.checked and "true"},
            "error": outcome.error,
        }
        tags = {key: str(value) for key, value in tags.items() if value is not None}
        params = json.loads(planned.params.replace('"seed"', '"solver.seed"'))
        params |= {key: getattr(planned, key) for key in ("variant", "solver", "instance", "seed")}
        reference = planned.best_known or min(
            other.makespan
            for same, other in rows
            if same.instance == planned.instance and other.makespan
        )
        metrics = [Metric("reference", reference, end, 0)]
        if makespan := outcome.makespan:
            numbers = {"makespan": makespan, "rpd": 100 * (makespan - reference) / reference}
            numbers |= {"value": makespan, "cpu_seconds": 0.375, "iterations": 3, "evaluations": 40}
            metrics += [Metric(key, value, end, 0) for key, value in numbers.items()]
            curve = (makespan + 9, start + 125, 1), (makespan, start + 250, 17), (makespan, end, 40)
            metrics += [Metric("best_so_far", *point) for point in curve]
        create(client, experiment, planned.run_id, start, tags)
        client.log_batch(planned.run_id, metrics, [Param(key, str(params[key])) for key in params])
        client.set_terminated(planned.run_id, "FINISHED" if makespan else "FAILED", end)


def mirror(client, experiment, summary):
    """A summary's numbers have tests of their own. Here it only has to be found and sorted."""
    info, data = summary.info, summary.data
    create(client, experiment, info.run_id, info.start_time, data.tags)
    client.log_batch(info.run_id, data._metric_objs, [Param(*each) for each in data.params.items()])
    client.set_terminated(info.run_id, info.status, info.end_time)


def edit(client, experiment):
    client.set_tag(run_id(1), "mark", "good")
    client.set_tag(run_id(2), "phase", "redone")
    client.delete_tag(run_id(3), "kind")
    client.set_tag(run_id(4), "mlflow.runName", "renamed")
    client.set_terminated(run_id(5), "KILLED", NOW)
    client.log_batch(run_id(6), [Metric("gap", nan, NOW, 0)], [Param("extra", "1")])
    client.log_batch(run_id(7), [Metric("gap", 2, NOW, 0)], tags=[RunTag("mark", "Good")])
    client.log_metric(run_id(7), "best_so_far", 90, NOW + 60_000, 50)
    client.log_inputs(run_id(8), [DatasetInput(Dataset("plant", "d", "local", "{}"))])
    for number in 9, 10, 11:
        client.delete_run(run_id(number))
    client.restore_run(run_id(10))
    for number, rpd in enumerate([nan, 0, 4, -7]):
        own = run_id(number, "own")
        create(client, experiment, own, NOW, {"mlflow.runName": f"own {number}"})
        client.log_batch(own, [Metric("rpd", rpd, NOW, 0)], [Param("variant", VARIANTS[number])])
    client.delete_run(run_id(3, "own"))


@pytest.fixture(scope="module")
def both(new_store, blank_database, tmp_path_factory):
    """For our store and the stock one: the URI, and the ids of two experiments."""
    store, rows = new_store(), mixed_rows()
    studies = {"s": rows, "t": [row(number, "t") for number in range(3)]}
    write(store, rows[:20], [row(99)], rows[20:])
    write(store, superseding=[run_id(99)])
    write(store, studies["t"], study="t")
    folder = tmp_path_factory.mktemp("stock")
    uris = store_uri(store.path), f"sqlite:///{shutil.copy(blank_database, folder)}"
    ours, stock = map(MlflowClient, uris)
    for name, runs in studies.items():
        experiment = stock.create_experiment(name, folder.as_uri())
        log_by_hand(stock, experiment, runs)
        for summary in found(ours, "tags.kind != 'run'", name=name).values():
            mirror(stock, experiment, summary)
    for client in ours, stock:
        edit(client, experiment_id(client))
    return [(each, [experiment_id(each, name) for name in studies]) for each in (ours, stock)]


def content(run):
    info, data = run.info, run.data
    metrics = sorted((m.key, repr(float(m.value)), m.timestamp, m.step) for m in data._metric_objs)
    times = info.start_time, info.end_time
    inputs = [each.dataset.name for each in run.inputs.dataset_inputs]
    state = info.run_id, info.run_name, info.status, info.lifecycle_stage
    return *state, *times, metrics, data.params, data.tags, inputs


def pages(client, experiments, filter_string, order, view, size):
    """The first three."""
    seen, token = [], None
    try:
        while len(seen) < 3 and (token or not seen):
            page = client.search_runs(experiments, filter_string, view, size, order, token)
            seen.append(([content(run) for run in page], bool(token := page.token)))
    except MlflowException as error:
        return error.error_code, error.message
    return seen


def among(*values):
    return st.sampled_from(values)


TEXTS = {
    "params.variant": [*VARIANTS, "i%", "%\\%", "%_É", "_G"],
    "params.instance": ["i0", "i1", "I_"],
    "params.seed": ["1", "1%", "7"],
    "params.removed": ["2", "10"],
    "params.rho": ["0.5"],
    "params.fast": ["True", "true"],
    "params.`solver.seed`": ["7"],
    "params.extra": ["1"],
    "tags.kind": ["run", "variant", "trial"],
    "tags.phase": ["tune", "compare", "redone"],
    "tags.trial": ["0", "11"],
    "tags.error": ["boom"],
    "tags.mark": ["good", "%ood"],
    "tags.`factor.times`": ["1..9"],
    "tags.`no; such -- tag`": ["x"],
    "attributes.status": ["FINISHED", "FAILED", "KILLED", "RUNNING"],
    "attributes.run_name": ["renamed", "ig%", "%seed 1_", "own%"],
}
NUMBERS = {
    "metrics.rpd": [-2, 0, 4, 10.5],
    "metrics.makespan": [100, 104],
    "metrics.best_so_far": [90, 100],
    "metrics.reference": [98, 100],
    "metrics.arpd": [0, 5],
    "metrics.gap": [0, 2],
    "attributes.start_time": [NOW, NOW + 3000],
    "attributes.created": [NOW],
    "attributes.end_time": [NOW, NOW + 500],
}


def clauses(values, *comparators):
    def written(value):
        if not isinstance(value, str):
            return value
        return f'"{value}"' if "'" in value else f"'{value}'"

    return among(*(f"{key} {{}} {written(v)}" for key in values for v in values[key])).flatmap(
        lambda clause: among(*comparators).map(clause.format)
    )


CLAUSE = st.one_of(
    clauses(TEXTS, "=", "!=", "LIKE", "ilike"),
    clauses(NUMBERS, "=", "!=", "<", "<=", ">", ">="),
    st.builds("{} {}".format, among(*list(TEXTS)[:-2]), among("IS NULL", "IS NOT NULL")),
    among(
        f"run_id IN ('{run_id(1)}', '{run_id(12)}', '{run_id(99)}', '{run_id(1, 'own')}')",
        f"run_id NOT IN ('{run_id(1)}', '{run_id(12)}')",
        "datasets.name = 'plant'",
        "tags.kind = 'run'",
    ),
)
ORDER = st.builds("{} {}".format, among(*TEXTS, *NUMBERS, "run_id"), among("ASC", "DESC"))


@pytest.mark.slow
@given(
    st.lists(CLAUSE, max_size=2).map(" and ".join),
    st.lists(ORDER, max_size=3),
    among(ViewType.ACTIVE_ONLY, ViewType.ALL, ViewType.ACTIVE_ONLY, ViewType.DELETED_ONLY),
    among(1000, 7, 2),
    among(1, 2),
)
@example("", [], ViewType.ALL, 1000, 2)
@example("", ["metrics.rpd DESC"], ViewType.ALL, 20, 2)
@example("metrics.rpd > -100", ["params.removed", "metrics.gap"], ViewType.ALL, 1000, 1)
@example("metrics.gap != 2", [], ViewType.ALL, 1, 1)
def test_searches_agree(both, filter_string, order, view, size, studies):
    ours, stock = (
        pages(client, experiments[:studies], filter_string, order, view, size)
        for client, experiments in both
    )
    assert ours == stock


@pytest.mark.parametrize(
    "filter_string, order",
    [
        ("metrics.rpd LIKE 1", []),
        ("params.seed > '1'", []),
        ("params.variant = 'a' OR params.variant = 'b'", []),
        ("params.variant = 'a'; DROP TABLE runs", []),
        ("", ["metrics.rpd sideways"]),
        ("", ["metrics.rpd", "metrics.rpd DESC"]),
    ],
)
def test_a_wrong_search_gets_mlflows_own_error(both, filter_string, order):
    ours, stock = (pages(*each, filter_string, order, ViewType.ALL, 5) for each in both)
    assert ours == stock and isinstance(ours, tuple)


def test_runs_fetched_by_id_agree(both):
    (ours, _), (stock, _) = both
    everything = found(stock, "", ViewType.ALL)
    assert len(everything) > 40
    for identity, run in list(everything.items())[::2]:
        assert content(ours.get_run(identity)) == content(run)


def test_histories_agree(both):
    ids = [run_id(number) for number in range(5, 10)] + [run_id(1, "own")]

    def histories(store, key):
        first = store.get_metric_history(run_id(7), key, 2)
        lists = [
            *(store.get_metric_history(each, key) for each in ids),
            first,
            store.get_metric_history(run_id(7), key, 2, first.token),
            store.get_metric_history_bulk(ids, key, 8),
            store.get_metric_history_bulk_interval(ids, key, 320, None, None),
            store.get_metric_history_bulk_interval(ids, key, 2, None, None),
            store.get_metric_history_bulk_interval(ids, key, 320, 2, 39),
            store.get_metric_history_bulk_interval_from_steps(run_id(7), key, [0, 1, 50], 9),
        ]
        points = [[(m.value, m.timestamp, m.step) for m in each] for each in lists]
        return points, store.get_max_step_for_metric(run_id(7), key)

    ours, stock = (client._tracking_client.store for client, _ in both)
    for key in "best_so_far", "rpd", "unknown":
        assert histories(ours, key) == histories(stock, key)
