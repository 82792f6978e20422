"""Summaries of variants and trials, and the same numbers wherever one looks."""

import json

import duckdb
import mlflow
import pandas as pd
import pytest

import shoplab
from pipeline.store.manifest import TuningEntry
from pipeline.tracking.plugin import store_uri
from tests.pipeline.report.made_up import FAILED, instance, make_study, read_csv
from tests.pipeline.store.made_up import START, manifest, row, run_id, write
from tests.pipeline.tracking.sample import RUNS, by_name, found
from tuning.protocol import Trial, Tuned

VARIANTS = "tags.kind = 'variant'"


def test_every_reader_gives_the_same_rpd_against_the_studys_best(store, client, monkeypatch):
    instances = [instance(1, None), instance(2, None), instance(3, 50), instance(4, None)]
    results = {
        "a": [[100, 110], [220, 240], [55, 65], [90, 90]],
        "b": [[120, 130], [200, FAILED], [50, 50], [FAILED, FAILED]],
    }
    made, _ = make_study(store.path.parent, results, instances)
    for path in made.folder.parents[1].iterdir():
        path.replace(store.path / path.name)
    expected = {
        **{("a", "i1"): [0, 10], ("a", "i2"): [10, 20], ("a", "i3"): [10, 30], ("a", "i4"): [0, 0]},
        **{("b", "i1"): [20, 30], ("b", "i2"): [0], ("b", "i3"): [0, 0]},
    }
    arpds = {"a": pytest.approx(40 / 3), "b": pytest.approx(25 / 3)}  # on i1 to i3, as b has no i4

    def cells(frame):
        groups = frame.dropna(subset="rpd").groupby(["variant", "instance"]).rpd
        return {cell: sorted(rpds) for cell, rpds in groups}

    monkeypatch.setenv("MLFLOW_TRACKING_URI", store_uri(store.path))
    searched = mlflow.search_runs(experiment_names=["study"], filter_string=RUNS)
    searched = searched.rename(columns=lambda name: name.rpartition(".")[2])
    exported = store.path.parent / "runs.parquet"
    shoplab.export("study", exported, store=store.path)
    for frame in searched, pd.read_parquet(exported), shoplab.load_runs("study", store=store.path):
        assert cells(frame) == expected

    folder = store.study("study").folder / "runs"
    raw = duckdb.read_parquet(f"{folder}/*.parquet").select("run_id, makespan").df()
    makespans = [
        frame.set_index("run_id").makespan.astype(float).fillna(-1).to_dict()
        for frame in (searched, raw, pd.read_parquet(folder))
    ]
    assert makespans[0] == makespans[1] == makespans[2] and len(makespans[0]) == 16

    tables = shoplab.report("study", store=store.path).parent / "tables"
    lines = read_csv(tables / "arpd.csv")
    assert {line["variant"]: float(line["ARPD"]) for line in lines} == arpds
    lines = {line["instance"]: line for line in read_csv(tables / "rpd-by-instance.csv")}
    for (variant, name), rpds in expected.items():
        if name != "i4":
            assert float(lines[name][variant]) == sum(rpds) / len(rpds)

    summaries = {run.info.run_name: run for run in found(client, VARIANTS, name="study").values()}
    assert {name: run.data.metrics["arpd"] for name, run in summaries.items()} == arpds
    counts = {"instances": 3, "runs": 8, "failed": 3, "mean_cpu_seconds": 1}
    assert summaries["b"].data.metrics == counts | {"arpd": arpds["b"]}
    summary = summaries["a"].info.run_id
    assert [each.path for each in client.list_artifacts(summary)] == ["report", "study.yaml"]
    page = mlflow.artifacts.load_text(f"{summaries['a'].info.artifact_uri}/report/index.html")
    assert page == (tables.parent / "index.html").read_text()


def test_trials_are_ranked_as_in_the_report(store, client):
    makespans = {0: [120, 110], 1: [100], 2: [105, 115], 3: [None]}
    rows = [
        row(10 * trial + n, phase="tune", trial=trial, instance=f"i{n}", makespan=makespan)
        for trial in makespans
        for n, makespan in enumerate(makespans[trial])
    ]
    trials = [
        Trial(0, {}, "finalist", 2, 0.0),
        Trial(1, {}, "dropped", 1, -9.0),
        Trial(2, {}, "best", 2, -1.0),
        Trial(3, {}, "failed", 1, None),
    ]
    (variant,) = manifest([row(0)]).variants
    tuned = Tuned(True, 6, {}, [], 2, trials)
    variant.tuning = TuningEntry(
        method="race", runs=6, instances=[], default_variant="a", tuned=tuned
    )
    write(store, rows, variants=[variant])
    runs = by_name(client, "tags.kind = 'trial'")
    assert {
        name: (run.info.status, run.data.tags["state"])
        + tuple(map(run.data.metrics.get, ["rank", "score", "arpd"]))
        for name, run in runs.items()
    } == {
        "a trial 2": ("FINISHED", "best", 1, -1, pytest.approx((5 + 500 / 110) / 2)),
        "a trial 0": ("FINISHED", "finalist", 3, 0, 10),
        "a trial 1": ("FINISHED", "dropped", 2, -9, 0),
        "a trial 3": ("FAILED", "failed", 4, None, None),
    }
    assert runs["a trial 2"].data.params == {"removed": "2", "variant": "a", "solver": "ig"}


def test_runs_and_summaries_follow_a_running_study(store, client):
    rows = [row(n, instance="i", makespan=each) for n, each in enumerate([150, 100, 125])]
    assert client.get_experiment_by_name("s") is None
    with store.writer("s", print) as writer:
        writer.save(manifest(rows, state="running", seeds=[0, 1, 2]))
        assert not found(client, "")
        for done, arpd in (1, 0), (2, 25):
            writer.append(*rows[done - 1])
            writer.flush()
            summary = by_name(client, VARIANTS)["a"]
            assert len(found(client)) == done
            assert (summary.info.status, summary.data.metrics["arpd"]) == ("RUNNING", arpd)
    assert client.get_run(summary.info.run_id).info.status == "KILLED"
    write(store, rows[2:], seeds=[0, 1, 2])
    assert client.get_run(summary.info.run_id).info.status == "FINISHED"


def test_runs_are_shown_without_a_manifest(store, client):
    study = write(store, [row(0)])
    for path in study.folder.glob("manifest*"):
        path.unlink()
    assert by_name(client, "").keys() == {"a", "a on i0, seed 0"}


def test_the_curve_of_a_program_runs_over_milliseconds(store, client):
    write(
        store, [row(0, evaluations=None, curve_evaluations=[0, 0], params=json.dumps({"a/b": 1}))]
    )
    curve = client.get_metric_history(run_id(0), "best_so_far")
    assert [(each.step, each.value) for each in curve] == [(125, 109), (250, 100), (375, 100)]
    assert curve[0].timestamp == 1000 * START + 125
    assert found(client, f"{RUNS} and params.a_b = '1'").keys() == {run_id(0)}


def test_a_summary_lasts_as_long_as_its_mean_run_and_names_its_commonest_failure(store, client):
    quick = [row(number, variant="neh", cpu_seconds=0.002) for number in (0, 900)]
    slow = [row(number, cpu_seconds=number) for number in (1, 2)]
    errors = {3: "a rare one", 4: "boom\nat line 4", 5: "boom\nat line 5"}
    write(store, quick, slow, [row(n, makespan=None, error=text) for n, text in errors.items()])
    assert {
        name: (run.info.end_time - run.info.start_time, run.data.tags.get("error"))
        for name, run in by_name(client, VARIANTS).items()
    } == {"neh": (2, None), "a": (1500, "boom")}
